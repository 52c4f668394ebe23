//! A small generator (SplitMix64) whose sequence never changes.

use std::env;

#[derive(Clone, Debug)]
pub struct Rng(u64);

impl Rng {
    /// Setting `OPPOSABLE_SEED` to a number gives every test other sequences.
    pub fn new(seed: u64) -> Rng {
        let chosen =
            env::var("OPPOSABLE_SEED").map_or(0, |text| text.parse().expect("OPPOSABLE_SEED is a number"));
        Rng(Rng(seed).next_u64() ^ Rng(!chosen).next_u64())
    }

    pub fn next_u64(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    pub fn next_u32(&mut self) -> u32 {
        (self.next_u64() >> 32) as u32
    }

    pub fn below(&mut self, bound: u32) -> u32 {
        ((u64::from(self.next_u32()) * u64::from(bound)) >> 32) as u32
    }

    pub fn one_in(&mut self, times: u32) -> bool {
        self.below(times) == 0
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len() as u32) as usize]
    }
}
