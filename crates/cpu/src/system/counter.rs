//! A cycle counter that is worked out from the time, and never ticked.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct CycleCounter {
    /// The count at the time `since`.
    cycles: u64,
    since: u64,
    running: bool,
}

impl CycleCounter {
    pub fn at(&self, now: u64) -> u64 {
        if self.running { self.cycles.wrapping_add(now.wrapping_sub(self.since)) } else { self.cycles }
    }

    pub fn set(&mut self, now: u64, cycles: u64) {
        self.cycles = cycles;
        self.since = now;
    }

    pub fn set_running(&mut self, now: u64, running: bool) {
        self.set(now, self.at(now));
        self.running = running;
    }
}
