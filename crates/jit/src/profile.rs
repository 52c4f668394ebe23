//! What the first translation of some code counts, so that the second can be a better one.

use std::mem::offset_of;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::context::Place;
use crate::host::frame::{Frame, PROFILE_WORDS, in_frame};
use crate::x64::Mem;

/// The two kinds of translation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tier {
    /// Small, and counts its branches and its entries.
    Profiling,
    /// Laid out along the paths that were taken, with small functions inlined.
    Optimised,
}

/// The words of the frame that have been given out as counters.
#[derive(Default)]
pub struct Profile {
    /// For each conditional jump, the first of two counters: the times it ran, and those it fell through.
    branches: FxHashMap<u32, u32>,
    words: u32,
    hot: FxHashSet<Place>,
}

fn operand(word: u32) -> Mem {
    in_frame(offset_of!(Frame, profile) + word as usize * size_of::<u32>())
}

impl Profile {
    pub fn has_room(&self, words: usize) -> bool {
        self.words as usize + words <= PROFILE_WORDS
    }

    pub fn clear(&mut self, frame: &mut Frame) {
        frame.profile[..self.words as usize].fill(0);
        *self = Profile::default();
    }

    pub fn new_counter(&mut self) -> Mem {
        self.words += 1;
        operand(self.words - 1)
    }

    /// The counters of the times that the jump at `address` runs, and that it falls through.
    pub fn branch_counters(&mut self, address: u32) -> [Mem; 2] {
        let first = *self.branches.entry(address).or_insert_with(|| {
            self.words += 2;
            self.words - 2
        });
        [operand(first), operand(first + 1)]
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
