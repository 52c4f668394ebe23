//! When a run ends, if it does not end by itself.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crate::Stop;

/// When to end a run that does not end by itself.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    /// How many more instructions to run.
    pub instructions: Option<u64>,
    /// Whether to run none after the processor has taken a fault.
    pub ends_at_fault: bool,
    pub deadline: Option<Instant>,
    /// Set by another thread or a signal handler, and never cleared by the run.
    pub interrupt: Option<Arc<AtomicBool>>,
}

impl Limits {
    /// Why a run must end, if the time is up or the flag is set.
    pub fn check(&self) -> Result<(), Stop> {
        if self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            Err(Stop::Interrupted)
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Err(Stop::TimedOut)
        } else {
            Ok(())
        }
    }
}

/// The first count after `count` in a fixed series, whose gaps double from the `least` to the `most`. Both are
/// powers of two.
#[inline]
pub fn next_count(count: u64, (least, most): (u64, u64)) -> u64 {
    let gap = (count.min(most) + 1).next_power_of_two().clamp(least, most);
    (count | (gap - 1)).saturating_add(1)
}
