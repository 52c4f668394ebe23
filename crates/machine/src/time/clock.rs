//! Clocks whose rates change. Each remembers where it stood at its last change, and is exact from there on.

use opposable_cpu::forecast::Slope;
use opposable_devices::Ratio;
use serde::{Deserialize, Serialize};

use super::Tick;

/// How `ratio` times a number grows as that goes on from `count`.
fn slope_from(ratio: Ratio, count: u64) -> Option<Slope> {
    let (remainder, numerator, denominator) = ratio.remainder_and_terms(count);
    Slope::new(remainder, numerator, denominator)
}

/// Counts edges as time passes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Clock {
    since: Tick,
    /// How many it had counted by then.
    edges: u64,
    /// Edges in a tick. Zero is gated.
    rate: Ratio,
}

impl Clock {
    pub const GATED: Clock = Clock { since: 0, edges: 0, rate: Ratio::ZERO };

    pub fn rate(&self) -> Ratio {
        self.rate
    }

    #[inline(never)]
    pub fn edges_at(&self, now: Tick) -> u64 {
        self.edges.saturating_add(self.rate.times(now.saturating_sub(self.since)))
    }

    /// The first time at which it has counted `edges`, if it ever does at its present rate.
    #[inline(never)]
    pub fn time_of(&self, edges: u64) -> Option<Tick> {
        self.since.checked_add(self.rate.count_to_reach(edges.saturating_sub(self.edges))?)
    }

    pub fn edges_from(&self, now: Tick) -> Option<Slope> {
        slope_from(self.rate, now.checked_sub(self.since)?)
    }

    /// A new rate starts a new period, so the part of one that has passed is lost.
    pub fn set_rate(&mut self, now: Tick, rate: Ratio) {
        if rate != self.rate {
            *self = Clock { since: now, edges: self.edges_at(now), rate };
        }
    }
}

/// The processor's clock, which works the other way round: time passes as cycles are counted.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct CoreClock {
    since: Tick,
    /// How many the processor had had by then.
    cycles: u64,
    /// Ticks in a cycle. Zero if the clock is gated.
    period: Ratio,
}

impl CoreClock {
    pub fn new(since: Tick, cycles: u64, rate: Ratio) -> CoreClock {
        CoreClock { since, cycles, period: rate.inverse() }
    }

    #[inline]
    pub fn is_stopped(&self) -> bool {
        self.period.is_zero()
    }

    #[inline(never)]
    pub fn time_at(&self, cycles: u64) -> Tick {
        self.since.saturating_add(self.period.times(cycles.saturating_sub(self.cycles)))
    }

    /// The least count of cycles at which it is `time` or later.
    #[inline(never)]
    pub fn cycles_at(&self, time: Tick) -> Option<u64> {
        self.cycles.checked_add(self.period.count_to_reach(time.saturating_sub(self.since))?)
    }

    pub fn ticks_from(&self, cycles: u64) -> Option<Slope> {
        slope_from(self.period, cycles.checked_sub(self.cycles)?)
    }

    pub fn skip(&mut self, ticks: u64) {
        self.since = self.since.saturating_add(ticks);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        /// The reference is an accumulator that gains the numerator at every tick.
        #[test]
        fn a_clock_counts_as_one_that_is_ticked(
            stretches in proptest::collection::vec((0..7u64, 1..7u64, 0..40u64), 1..8),
        ) {
            let (mut clock, mut now, mut edges) = (Clock::GATED, 0, 0);
            for (numerator, denominator, ticks) in stretches {
                // Gating it first starts a new period even if the rate stays.
                clock.set_rate(now, Ratio::ZERO);
                clock.set_rate(now, Ratio::new(numerator, denominator));
                let mut phase = 0;
                for _ in 0..ticks {
                    now += 1;
                    phase += numerator;
                    while phase >= denominator {
                        phase -= denominator;
                        edges += 1;
                        prop_assert_eq!(clock.time_of(edges), Some(now));
                    }
                    prop_assert_eq!(clock.edges_at(now), edges);
                }
                prop_assert_eq!(clock.time_of(edges + 1).is_some(), numerator != 0);
            }
        }

        #[test]
        fn the_core_reaches_a_time_with_no_cycle_to_spare(
            (numerator, denominator) in (1..500u64, 1..500u64),
            ahead in 1..1u64 << 40,
        ) {
            let core = CoreClock::new(77, 1000, Ratio::new(numerator, denominator));
            let cycles = core.cycles_at(77 + ahead).unwrap();
            prop_assert_eq!(cycles - 1000, (ahead * numerator).div_ceil(denominator));
            prop_assert!(core.time_at(cycles) >= 77 + ahead && core.time_at(cycles - 1) < 77 + ahead);
        }
    }
}
