//! The counter that most timers are built on.

use serde::{Deserialize, Serialize};

use crate::{Counting, Forecast};

/// How a running counter moves.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pace {
    /// Ticks for each count. Not zero.
    pub divisor: u64,
    /// What follows zero, unless it stops there.
    pub reload: Option<u32>,
}

/// Counts down to zero. It is only worked out when it is looked at.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Countdown {
    pub value: u32,
    /// When it took that value.
    since: u64,
}

impl Countdown {
    pub const FULL: Countdown = Countdown { value: u32::MAX, since: 0 };

    pub fn load(&mut self, value: u32, now: u64) {
        *self = Countdown { value, since: now };
    }

    /// Catches up with `now`, and returns whether it has reached zero on the way. With no `pace` it holds.
    #[inline]
    pub fn advance(&mut self, now: u64, pace: Option<Pace>) -> bool {
        let Some((pace, to_zero)) = pace.and_then(|pace| Some((pace, self.counts_to_zero(pace)?))) else {
            self.since = now;
            return false;
        };
        let counts = whole_counts(&mut self.since, now, pace.divisor);
        let Some(beyond) = counts.checked_sub(to_zero) else {
            if counts != 0 {
                self.value = (to_zero - counts) as u32;
            }
            return false;
        };
        let period = pace.reload.map_or(1, |reload| u64::from(reload) + 1);
        self.value = ((period - beyond % period) % period) as u32;
        true
    }

    /// When it next reaches zero.
    #[inline]
    pub fn next_zero(&self, pace: Option<Pace>) -> Option<u64> {
        self.time_after(self.counts_to_zero(pace?)?, pace?)
    }

    /// For a register that shows it: up to zero.
    pub fn forecast(&self, pace: Option<Pace>) -> Option<Forecast> {
        let Some(pace) = pace else { return Forecast::steady_until(None) };
        let counting = Counting { next: self.time_after(1, pace)?, period: pace.divisor, is_down: true };
        Some(Forecast { until: self.time_after(self.value.into(), pace)?, counting: Some(counting) })
    }

    /// When it has made `counts` more.
    #[inline]
    pub fn time_after(&self, counts: u64, pace: Pace) -> Option<u64> {
        self.since.checked_add(counts.checked_mul(pace.divisor)?)
    }

    #[inline]
    fn counts_to_zero(&self, pace: Pace) -> Option<u64> {
        match self.value {
            0 => pace.reload.filter(|&reload| reload != 0).map(|reload| u64::from(reload) + 1),
            value => Some(value.into()),
        }
    }
}

/// The counts of `divisor` ticks from `since` to `now`. Moves `since` on to the last of them.
#[inline]
pub(crate) fn whole_counts(since: &mut u64, now: u64, divisor: u64) -> u64 {
    let ticks = now.saturating_sub(*since);
    let counts = if divisor == 1 { ticks } else { ticks / divisor };
    *since += counts * divisor;
    counts
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn catching_up_equals_counting_every_tick(
            start in 0..20u32,
            reload in proptest::option::of(1..20u32),
            divisor in 1..5u64,
            gaps in proptest::collection::vec(0..90u64, 1..12),
        ) {
            let pace = Some(Pace { divisor, reload });
            let mut counter = Countdown { value: start, since: 0 };
            let (mut value, mut now) = (start, 0);
            for gap in gaps {
                let mut first_zero = None;
                for tick in (now + 1..=now + gap).filter(|tick| tick % divisor == 0) {
                    if value == 1 {
                        first_zero.get_or_insert(tick);
                    }
                    value = value.checked_sub(1).or(reload).unwrap_or(0);
                }
                now += gap;
                prop_assert_eq!(counter.next_zero(pace).filter(|&time| time <= now), first_zero);
                prop_assert_eq!(counter.advance(now, pace), first_zero.is_some());
                prop_assert_eq!(counter.value, value);
            }
        }
    }
}
