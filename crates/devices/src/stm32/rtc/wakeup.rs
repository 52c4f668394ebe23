//! The wake-up timer's counter.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct WakeupTimer {
    /// The value that it starts from.
    reload: u32,
    /// The value at which it clears its flag. Zero for none.
    clear_at: u32,
    counter: u32,
}

impl WakeupTimer {
    /// `extension` is added to WUT.
    pub fn start(wutr: u32, extension: u32) -> WakeupTimer {
        let reload = (wutr & 0xffff) + extension;
        WakeupTimer { reload, clear_at: wutr >> 16, counter: reload }
    }

    /// The counts until its flag, which is now `is_set`, changes by itself.
    pub fn counts_to_change(self, is_set: bool) -> Option<u64> {
        if is_set { self.counts_to_clear() } else { Some(u64::from(self.counter) + 1) }
    }

    /// The flag is cleared as the counter leaves WUTOCLR.
    fn counts_to_clear(self) -> Option<u64> {
        let period = u64::from(self.reload) + 1;
        let clears = (1..=self.reload).contains(&self.clear_at);
        clears.then(|| (u64::from(self.counter) + period - u64::from(self.clear_at)) % period + 1)
    }

    /// Returns what has become of its flag, which was `is_set`.
    pub fn advance(&mut self, counts: u64, is_set: bool) -> bool {
        let is_cleared_by =
            |timer: WakeupTimer, counts| timer.counts_to_clear().is_some_and(|needed| counts >= needed);
        let Some(beyond) = counts.checked_sub(u64::from(self.counter) + 1) else {
            let is_cleared = is_cleared_by(*self, counts);
            self.counter -= counts as u32;
            return is_set && !is_cleared;
        };
        let since_reload = beyond % (u64::from(self.reload) + 1);
        self.counter = self.reload - since_reload as u32;
        !is_cleared_by(WakeupTimer { counter: self.reload, ..*self }, since_reload)
    }
}
