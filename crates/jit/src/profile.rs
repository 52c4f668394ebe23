//! What the first translation of some code counts, so that the second can be a better one.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::host::frame::{Frame, PROFILE_WORDS};
use crate::place::Place;

/// The two kinds of translation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tier {
    /// Small, and counts its branches and its entries.
    Profiling,
    /// Laid out along the paths that were taken, with small functions inlined.
    Optimised,
}

/// A word of [`Frame::profile`], which translated code counts in.
#[derive(Clone, Copy)]
pub struct Counter(u32);

impl Counter {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The words of the frame that have been given out as counters.
#[derive(Default)]
pub struct Profile {
    /// For each conditional jump, the first of two counters: the times it ran, and those it fell through.
    branches: FxHashMap<u32, u32>,
    words: u32,
    hot: FxHashSet<Place>,
}

impl Profile {
    pub fn has_room(&self, words: usize) -> bool {
        self.words as usize + words <= PROFILE_WORDS
    }

    pub fn clear(&mut self, frame: &mut Frame) {
        frame.profile[..self.words as usize].fill(0);
        *self = Profile::default();
    }

    pub fn new_counter(&mut self) -> Counter {
        self.words += 1;
        Counter(self.words - 1)
    }

    /// The counters of the times that the jump at `address` runs, and that it falls through.
    pub fn branch_counters(&mut self, address: u32) -> [Counter; 2] {
        let first = *self.branches.entry(address).or_insert_with(|| {
            self.words += 2;
            self.words - 2
        });
        [Counter(first), Counter(first + 1)]
    }

    /// How often the jump at `address` was taken, from 0 to 1, if it was ever seen to run.
    pub fn taken_share(&self, frame: &Frame, address: u32) -> Option<f32> {
        let first = *self.branches.get(&address)? as usize;
        let (runs, fell_through) = (frame.profile[first], frame.profile[first + 1]);
        (runs != 0).then(|| runs.saturating_sub(fell_through) as f32 / runs as f32)
    }

    pub fn note_hot(&mut self, place: Place) {
        self.hot.insert(place);
    }

    /// The kind of translation that code starting at `place` has earned.
    pub fn tier(&self, place: Place) -> Tier {
        if self.hot.contains(&place) { Tier::Optimised } else { Tier::Profiling }
    }
}
