//! Tells the chip's power and clock controllers when the processor sleeps.

use opposable_devices::{Device, Sleep};

use super::{Bus, Devices};

impl Devices {
    /// Whether they have been told of a sleep, and not of its end.
    #[inline]
    pub fn know_of_sleep(&self) -> bool {
        self.sleep != Sleep::Awake
    }

    #[inline]
    pub fn await_sleep(&self) -> bool {
        !self.sleep_monitors.is_empty() && !self.know_of_sleep()
    }
}

impl Bus<'_> {
    /// To be called when the processor has gone to sleep or woken.
    #[inline(never)]
    pub(crate) fn announce_sleep(&mut self) {
        let sleep = match (self.cpu.is_asleep(), self.cpu.sleeps_deeply()) {
            (false, _) => Sleep::Awake,
            (true, false) => Sleep::Light,
            (true, true) => Sleep::Deep,
        };
        self.devices().sleep = sleep;
        for index in 0..self.devices().sleep_monitors.len() {
            let monitor = self.devices().sleep_monitors[index];
            self.operate(monitor, |model, io| model.hear_sleep(sleep, io));
        }
    }
}
