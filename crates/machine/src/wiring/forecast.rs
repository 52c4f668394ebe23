//! Turns a model's forecast, which is in edges of its clock, into one for the processor, which counts instructions.

use opposable_cpu::forecast::{Counting, Forecast, Slope};
use opposable_devices::{Device, Master};
use opposable_isa::Width;

use super::Bus;

/// Keeps the ticks and the edges of a forecast within what a [`Slope`] takes, with room for rounding.
const MAX_SPAN: u64 = Slope::LIMIT / 2;

impl Bus<'_> {
    pub(crate) fn forecast(
        &mut self,
        device: u32,
        address: u32,
        width: Width,
        master: Master,
    ) -> Option<Forecast> {
        let counts_polls = self.devices().is_console(device) && self.machine().counts_polls();
        let (now, cycles, state) = (self.now(), self.cpu.cycles(), &self.platform.state);
        let slot = state.devices.slot(device)?;
        let promise = slot.model.as_ref()?.forecast(address.wrapping_sub(slot.wiring.base) & !3)?;
        let is_plain = !state.devices.is_shut_out(device) && !state.registers.is_forced(address);
        if counts_polls || !is_plain || promise.counting.is_some() && !address.is_multiple_of(4) {
            return None;
        }
        let (time, clock) = (&state.time, slot.wiring.clock);
        let edges = time.tree.edges_at(clock, now);
        let end = time.tree.time_of(clock, promise.until.min(edges.saturating_add(MAX_SPAN)));
        let length = time.cycles_until(end.unwrap_or(u64::MAX).min(now.saturating_add(MAX_SPAN)), cycles)?;
        let counting = match promise.counting {
            Some(counting) => {
                let phase = counting.period.checked_sub(counting.next.checked_sub(edges)?)?;
                let counts = Slope::new(phase, 1, counting.period)?;
                let slopes = [time.ticks_from(cycles)?, time.tree.edges_from(clock, now)?, counts];
                Some(Counting { slopes, is_down: counting.is_down })
            }
            None => None,
        };
        // The load that has just been made may have cleared a flag.
        let value = (length > 0).then(|| self.read_device(device, address, width, master))??;
        Some(Forecast { value, length, counting })
    }
}
