//! The digital filters at a timer's inputs. A change passes once it has lasted long enough.

use serde::{Deserialize, Serialize};

use crate::port::each_pin;

pub(super) const LINES: usize = 5;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Filters {
    /// A bit for each line that is high, before and after its filter.
    unfiltered: u8,
    filtered: u8,
    /// Where those differ, the edge at which the change passes.
    passes_at: [u64; LINES],
}

impl Filters {
    /// The level of a line after its filter.
    pub fn is_high(&self, line: usize) -> bool {
        self.filtered >> line & 1 != 0
    }

    /// Takes new levels at once, so that they make no edges.
    pub fn adopt(&mut self, levels: u8) {
        let changed = levels ^ std::mem::replace(&mut self.unfiltered, levels);
        self.filtered = self.filtered & !changed | levels & changed;
    }

    /// Takes new levels at the edge `now`. `times` says how long each line's must last.
    pub fn feed(&mut self, levels: u8, now: u64, times: [u64; LINES]) {
        let changed = levels ^ std::mem::replace(&mut self.unfiltered, levels);
        for line in (0..LINES).filter(|line| changed >> line & 1 != 0) {
            self.passes_at[line] = now.saturating_add(times[line]);
        }
    }

    /// The edge at which a change next passes, and its line.
    pub fn next_to_pass(&self) -> Option<(u64, usize)> {
        let pending = u32::from(self.unfiltered ^ self.filtered) & ((1 << LINES) - 1);
        each_pin(pending).map(|line| (self.passes_at[usize::from(line)], line.into())).min()
    }

    /// Lets a change pass if one is due by the edge `now`, and returns its line.
    pub fn pass(&mut self, now: u64) -> Option<usize> {
        let (_, line) = self.next_to_pass().filter(|&(edge, _)| edge <= now)?;
        self.filtered ^= 1 << line;
        Some(line)
    }
}
