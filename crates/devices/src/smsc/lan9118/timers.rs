//! The general-purpose timer and the free-running counter. Follows the data sheet, "General Purpose Timer (GP Timer)".

use serde::{Deserialize, Serialize};

use crate::countdown::{Countdown, Pace};
use crate::{Io, Ratio};

// GPT_CFG
const GPT_LOAD: u32 = 0xffff;
const TIMER_EN: u32 = 1 << 29;

const GPT_HZ: u64 = 10_000;
const FREE_RUN_HZ: u64 = 25_000_000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Timers {
    /// GPT_CFG.
    pub configuration: u32,
    pub counter: Countdown,
    /// The edges for each count, while the timer runs.
    divisor: Option<u64>,
    reset_at: u64,
}

impl Default for Timers {
    fn default() -> Self {
        Timers::new(0)
    }
}

impl Timers {
    pub fn new(now: u64) -> Timers {
        let mut counter = Countdown::default();
        counter.load(GPT_LOAD, now);
        Timers { configuration: GPT_LOAD, counter, divisor: None, reset_at: now }
    }

    fn pace(&self) -> Option<Pace> {
        self.divisor.map(|divisor| Pace { divisor: divisor.max(1), reload: Some(GPT_LOAD) })
    }

    pub fn configure(&mut self, value: u32, io: &dyn Io) {
        let is_enabled = value & TIMER_EN != 0;
        self.configuration = value & (TIMER_EN | GPT_LOAD);
        self.divisor = is_enabled.then(|| io.hertz() / GPT_HZ);
        self.counter.load(if is_enabled { value & GPT_LOAD } else { GPT_LOAD }, io.now());
    }

    /// Returns whether the timer has reached zero.
    pub fn advance(&mut self, now: u64) -> bool {
        self.divisor.is_some() && self.counter.advance(now, self.pace())
    }

    pub fn next_zero(&self) -> Option<u64> {
        self.counter.next_zero(self.pace())
    }

    pub fn free_run(&self, io: &dyn Io) -> u32 {
        Ratio::new(FREE_RUN_HZ, io.hertz()).times(io.now().saturating_sub(self.reset_at)) as u32
    }
}
