//! When a run pauses to attend to the host.

use std::time::{Duration, Instant};

use opposable_cpu::Cpu;

/// Leaving translated code is slow, so the number of instructions between two pauses adapts to take about this long.
const INTERVAL: Duration = Duration::from_millis(10);
const FIRST_GAP: u64 = 1 << 20;
const SHORTEST_GAP: u64 = 1 << 14;
/// This bounds the delay when a fast program turns slow.
const LONGEST_GAP: u64 = 1 << 24;
/// For guests that complete few instructions in a trip round the run loop, or none.
const MAX_TRIPS: u32 = 1 << 12;

pub(super) struct Pauses {
    /// The instruction count of the next.
    pub next: u64,
    gap: u64,
    /// Unknown before the first, so that a short run never reads the clock.
    last: Option<Instant>,
    trips_left: u32,
}

impl Pauses {
    #[inline]
    pub fn new(count: u64) -> Pauses {
        Pauses { next: count.saturating_add(FIRST_GAP), gap: FIRST_GAP, last: None, trips_left: MAX_TRIPS }
    }

    /// Counts a trip round the run loop, and returns whether a pause is due.
    #[inline]
    pub fn is_due(&mut self, cpu: &Cpu) -> bool {
        self.trips_left -= 1;
        cpu.count >= self.next || self.trips_left == 0 || cpu.is_due_a_pause()
    }

    /// To be called at each pause.
    pub fn plan_next(&mut self, cpu: &mut Cpu) {
        cpu.effort = 0;
        let (now, count) = (Instant::now(), cpu.count);
        let elapsed = self.last.replace(now).map(|last| now - last);
        if let Some(elapsed) = elapsed.filter(|_| count >= self.next) {
            let fitting = u128::from(self.gap) * INTERVAL.as_nanos() / elapsed.as_nanos().max(1);
            self.gap = (fitting as u64).clamp(SHORTEST_GAP, LONGEST_GAP);
        }
        self.next = count.saturating_add(self.gap);
        self.trips_left = MAX_TRIPS;
    }
}
