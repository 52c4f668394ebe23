//! Catching up with something that repeats.

/// The first of `start`, `start + period` and so on that is later than `now`.
pub(super) fn next_after(start: u64, period: u64, now: u64) -> u64 {
    let Some(elapsed) = now.checked_sub(start) else { return start };
    now.saturating_add(period - elapsed.checked_rem(period).unwrap_or(0))
}
