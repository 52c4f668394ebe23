//! I2C and SPI: finds the parts that a controller's step is meant for.

use opposable_devices::{BusStep, Device, Level, PortId, Reply};

use super::{Bus, SELECT, Target};

impl Bus<'_> {
    /// Takes a step on the bus at a `port` of the `controller`.
    pub(super) fn exchange(&mut self, controller: u32, port: PortId, step: BusStep) -> Reply {
        let wiring = self.devices().slots[controller as usize].wiring.clone();
        let replies = wiring.targets(port).map(|target| match target {
            Target::Port(part, _) => self.offer(part, step).unwrap_or(Reply::Nack),
            _ => Reply::Nack,
        });
        replies.fold(Reply::Nack, combine)
    }

    /// Passes `step` on if it is meant for `part`.
    fn offer(&mut self, part: u32, step: BusStep) -> Option<Reply> {
        let slot = self.devices().slot_mut(part)?;
        match step {
            BusStep::Start { address, .. } if slot.wiring.address == Some(address) => {
                let reply = self.tell_part(part, step);
                self.devices().slot_mut(part)?.is_addressed = reply == Some(Reply::Ack);
                reply
            }
            BusStep::Start { .. } | BusStep::Stop => {
                if std::mem::take(&mut slot.is_addressed) {
                    self.tell_part(part, BusStep::Stop);
                }
                None
            }
            BusStep::Write(_) | BusStep::Read if slot.is_addressed => self.tell_part(part, step),
            BusStep::Transfer(_) if !slot.wiring.has_select || slot.inputs.get(SELECT) == Level::Low => {
                self.tell_part(part, step)
            }
            _ => None,
        }
    }

    pub(super) fn tell_part(&mut self, part: u32, step: BusStep) -> Option<Reply> {
        self.operate(part, |model, io| Some(model.part()?.exchange(step, io)))?
    }
}

/// Where two parts answer at once, a low bit wins.
fn combine(a: Reply, b: Reply) -> Reply {
    match (a, b) {
        (Reply::Data(a), Reply::Data(b)) => Reply::Data(a & b),
        (Reply::Nack, other) | (other, _) => other,
    }
}
