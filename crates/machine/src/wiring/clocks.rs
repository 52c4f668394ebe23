//! What a clock controller does to the devices: their rates, and the gates in front of their registers.

use opposable_devices::{Gate, PortId, Ratio};

use super::{Bus, Devices, Target};
use crate::time::ClockId;

impl Devices {
    fn clock_at(&self, device: u32, port: PortId) -> Option<ClockId> {
        self.slots[device as usize].wiring.targets(port).find_map(Target::clock)
    }

    #[inline]
    pub(super) fn is_shut_out(&self, device: u32) -> bool {
        self.slot(device).is_some_and(|slot| slot.gate != Gate::Open)
    }
}

impl Bus<'_> {
    pub(super) fn deliver_rate(&mut self, controller: u32, port: PortId, rate: Ratio) {
        let Some(clock) = self.devices().clock_at(controller, port) else { return };
        let (now, state) = (self.now(), &mut self.platform.state);
        let changed = state.time.tree.set_factor(clock, rate, now);
        if changed.is_empty() {
            return;
        }
        let has_changed = |clock: Option<ClockId>| clock.is_some_and(|clock| changed.contains(&clock));
        if has_changed(state.time.core_source) {
            state.restart_core(now, self.cpu.cycles());
        }
        // The engine must not run on with the old rates, and changing a large tree of clocks is slow.
        self.machine().ask_for_pause();
        for device in self.devices().numbers() {
            let slot = &self.platform.state.devices.slots[device as usize];
            // An event that is due already is about to be served, and moving it would make it late.
            let may_move = has_changed(slot.wiring.clock) && slot.due.is_none_or(|due| due > now);
            // The call also lets a model that counts seconds see the rate as it changes.
            if may_move || slot.wiring.clock_inputs.iter().any(|&(_, clock)| has_changed(Some(clock))) {
                self.operate(device, |_, _| ());
            }
        }
    }

    /// Returns how many devices it has reset.
    pub(super) fn deliver_gate(&mut self, controller: u32, port: PortId, gate: Gate) -> usize {
        let Some(clock) = self.devices().clock_at(controller, port) else { return 0 };
        let mut resets = 0;
        for device in self.devices().numbers() {
            let slot = &mut self.devices().slots[device as usize];
            if slot.wiring.clock == Some(clock)
                && std::mem::replace(&mut slot.gate, gate) != gate
                && gate == Gate::Reset
            {
                self.reset_device(device);
                resets += 1;
            }
        }
        resets
    }
}
