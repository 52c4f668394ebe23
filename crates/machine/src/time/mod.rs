//! Virtual time.
//!
//! Three quantities are kept apart: instructions, which limits and replays count; a processor's cycles; and the
//! machine's ticks, which pass at the board's `clock_hz`. Only this module converts between them. Unless a board
//! has clocks of its own, every rate is one, and a cycle is a tick.

mod clock;
mod events;
mod tree;

use opposable_cpu::forecast::Slope;
use opposable_devices::Ratio;
use serde::{Deserialize, Serialize};

pub use events::Signal;
pub(crate) use events::{Event, Events};
pub(crate) use tree::{ClockId, ClockTree};

use clock::CoreClock;

/// A time since the machine was made, in periods of the board's `clock_hz`.
pub type Tick = u64;

/// The machine's clocks. The processor's cycles drive them all.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Time {
    pub tree: ClockTree,
    /// What clocks the processors. `None` is the board's own clock.
    pub core_source: Option<ClockId>,
    /// `None` while a cycle is a tick, which is the usual case and much the quickest.
    core: Option<CoreClock>,
    /// The ticks that have passed in sleep.
    asleep: u64,
}

impl Time {
    pub fn new(tree: ClockTree, core_source: Option<ClockId>) -> Time {
        Time { tree, core_source, ..Time::default() }
    }

    /// The time at which the running processor has had `cycles`.
    #[inline]
    pub fn now(&self, cycles: u64) -> Tick {
        self.core.as_ref().map_or(cycles, |core| core.time_at(cycles))
    }

    /// How many more `cycles` the processor needs to reach `time`. `None` if it never does.
    #[inline]
    pub fn cycles_until(&self, time: Tick, cycles: u64) -> Option<u64> {
        let Some(core) = &self.core else { return Some(time.saturating_sub(cycles)) };
        if time <= core.time_at(cycles) {
            return Some(0);
        }
        Some(core.cycles_at(time)?.saturating_sub(cycles).max(1))
    }

    /// The further ticks, as a function of the cycles after the processor has had `cycles`.
    pub fn ticks_from(&self, cycles: u64) -> Option<Slope> {
        self.core.as_ref().map_or(Some(Slope::ONE), |core| core.ticks_from(cycles))
    }

    /// Whether the processor's clock is gated, so that time passes without it.
    #[inline]
    pub fn is_core_stopped(&self) -> bool {
        self.core.as_ref().is_some_and(CoreClock::is_stopped)
    }

    /// Makes `cycles` the processor's count at the time `now`, and runs it on at its source's present rate.
    ///
    /// Each of several `processors` has only its share of the time, so it runs that many times as fast in its turn.
    /// Every processor then keeps its rate on average, and time never goes back.
    pub fn restart_core(&mut self, now: Tick, cycles: u64, processors: u64) {
        let rate = self.tree.rate(self.core_source) * Ratio::new(processors, 1);
        self.core = (rate != Ratio::ONE || now != cycles).then(|| CoreClock::new(now, cycles, rate));
    }

    /// Lets `ticks` pass while the processor's clock is gated.
    pub fn pass_while_stopped(&mut self, ticks: u64) {
        if let Some(core) = &mut self.core {
            core.skip(ticks);
        }
    }

    #[inline]
    pub fn note_sleep(&mut self, ticks: u64) {
        self.asleep = self.asleep.wrapping_add(ticks);
    }

    pub fn asleep(&self) -> u64 {
        self.asleep
    }
}
