//! Numbers that look random, and are the same in every run.

/// 2^64 divided by the golden ratio, which spreads neighbouring numbers far apart.
const SPREAD: u64 = 0x9e37_79b9_7f4a_7c15;

/// Its highest bits are the best.
pub(crate) fn hash(number: u64) -> u64 {
    let mixed = number.wrapping_mul(SPREAD);
    (mixed ^ mixed >> 32).wrapping_mul(SPREAD)
}
