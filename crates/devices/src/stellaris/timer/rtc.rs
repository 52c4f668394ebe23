//! The count of seconds in the real-time clock mode.

use serde::{Deserialize, Serialize};

use crate::Ratio;
use crate::countdown::whole_counts;

/// It counts from zero to a match value, and then goes back to zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Rtc {
    pub seconds: u32,
    /// The edge at which this second began, had the clock always had its present rate.
    since: u64,
    hertz: u64,
}

impl Rtc {
    pub fn start(&mut self, now: u64, hertz: u64) {
        *self = Rtc { since: now, hertz, ..*self };
    }

    fn seconds_to_wrap(&self, last: u32) -> u64 {
        u64::from(last.saturating_sub(self.seconds)) + 1
    }

    pub fn next_wrap(&self, last: u32) -> Option<u64> {
        self.since
            .checked_add(self.seconds_to_wrap(last).checked_mul(self.hertz).filter(|&edges| edges != 0)?)
    }

    /// Catches up with `now`, from when on the clock runs at `hertz`. Returns whether it has gone back to zero.
    pub fn advance(&mut self, now: u64, hertz: u64, last: u32) -> bool {
        let passed = if self.hertz == 0 { 0 } else { whole_counts(&mut self.since, now, self.hertz) };
        if hertz != self.hertz && hertz != 0 {
            self.since =
                now.saturating_sub(Ratio::new(hertz, self.hertz).times(now.saturating_sub(self.since)));
            self.hertz = hertz;
        }
        let beyond = passed.checked_sub(self.seconds_to_wrap(last));
        self.seconds = beyond
            .map_or_else(|| u64::from(self.seconds) + passed, |beyond| beyond % (u64::from(last) + 1))
            as u32;
        beyond.is_some()
    }
}
