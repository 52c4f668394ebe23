//! Works out what the devices might still do if the processor never touched them again.
//!
//! It follows the wires from each device that has an event to come. It does not know what a model does with an input,
//! so it assumes the most.

use opposable_cpu::system::Line;
use opposable_devices::{Device, PortKind};

use super::Target;
use crate::Context;
use crate::time::Event;

/// What may happen to a machine whose processor uses no device.
#[derive(Default)]
pub struct Outlook {
    /// The interrupt lines that may change.
    pub lines: Vec<Line>,
    pub may_reset: bool,
    /// Whether memory may change, or something be sent, or another processor run.
    pub may_do_more: bool,
}

impl Context<'_> {
    pub fn outlook(&self) -> Outlook {
        let state = &self.platform.state;
        let mut outlook = Outlook { may_do_more: self.has_other_masters(), ..Outlook::default() };
        // Each device that may act, and whether it is another device that sets it off.
        let mut pending = Vec::new();
        for event in state.events.all() {
            match event {
                Event::Device(device) => pending.push((device, false)),
                Event::Input => pending.extend(state.devices.console.map(|uart| (uart, false))),
                Event::Line(line, _) => outlook.lines.push(line),
                Event::Reset => outlook.may_reset = true,
                Event::Turn => {}
            }
        }
        let mut is_seen = vec![false; state.devices.slots.len()];
        while let Some((device, is_set_off)) = pending.pop() {
            let Some(slot) = state.devices.slot(device) else { continue };
            let ports = slot.model.as_deref().map_or(&[][..], Device::ports);
            let may_send =
                (is_set_off || slot.due.is_some()) && ports.iter().any(|port| port.kind == PortKind::Serial);
            outlook.may_do_more |= slot.wiring.is_bus_master || may_send;
            if std::mem::replace(&mut is_seen[device as usize], true) {
                continue;
            }
            outlook.may_reset |= (0..).zip(ports).any(|(id, port)| {
                port.kind == PortKind::ResetRequest && slot.wiring.targets(id).next().is_none()
            });
            for (_, target) in
                state.devices.targets(device).filter(|&(_, target)| state.devices.is_followed(target))
            {
                match target {
                    Target::Port(other, _) => pending.push((other, true)),
                    Target::Line(_, line) => outlook.lines.push(line),
                    Target::Event => outlook.may_do_more = true,
                    Target::MachineReset => outlook.may_reset = true,
                    // A clock that starts can start any device.
                    Target::Clock(_) => pending.extend(state.devices.numbers().map(|other| (other, true))),
                }
            }
        }
        outlook
    }
}
