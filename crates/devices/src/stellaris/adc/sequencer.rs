//! One of the ADC's sample sequencers, with its FIFO.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::inputs::Source;
use crate::access::flag;

// The four bits of a step in SSCTL
pub(super) const D: u32 = 1;
pub(super) const END: u32 = 2;
pub(super) const IE: u32 = 4;
pub(super) const TS: u32 = 8;
// SSFSTAT
const HPTR_SHIFT: u32 = 4;
const EMPTY: u32 = 0x100;
const FULL: u32 = 0x1000;

/// `depth` is how many steps it has, and how many results its FIFO holds.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Sequencer {
    pub mux: u32,
    pub control: u32,
    fifo: VecDeque<u16>,
    /// How many results have been read, as far as TPTR shows it.
    taken: u8,
}

fn nibble(register: u32, step: u8) -> u32 {
    register >> (4 * (step & 7)) & 0xf
}

impl Sequencer {
    /// The bits of SSCTL for a step. Programs for QEMU may leave it zero, and expect one sample and an interrupt.
    pub fn control_of(&self, step: u8) -> u32 {
        if self.control == 0 { END | IE } else { nibble(self.control, step) }
    }

    pub fn channel_of(&self, step: u8) -> u8 {
        nibble(self.mux, step) as u8
    }

    pub fn source_of(&self, step: u8) -> Source {
        match self.control_of(step) {
            control if control & TS != 0 => Source::Temperature,
            control if control & D != 0 => Source::Pair(self.channel_of(step)),
            _ => Source::Channel(self.channel_of(step)),
        }
    }

    /// How many steps a sequence takes.
    pub fn length(&self, depth: u8) -> u8 {
        (0..depth).find(|&step| self.control_of(step) & END != 0).map_or(depth, |last| last + 1)
    }

    /// Returns whether there was room.
    pub fn put(&mut self, result: u16, depth: u8) -> bool {
        let has_room = self.fifo.len() < depth.into();
        self.fifo.extend(has_room.then_some(result));
        has_room
    }

    pub fn oldest(&self) -> Option<u16> {
        self.fifo.front().copied()
    }

    pub fn take(&mut self) -> Option<u16> {
        self.fifo.pop_front().inspect(|_| self.taken = self.taken.wrapping_add(1))
    }

    /// SSFSTAT.
    pub fn status(&self, depth: u8) -> u32 {
        let (tail, count, depth) = (u32::from(self.taken), self.fifo.len() as u32, u32::from(depth));
        let pointers = (tail % depth) | ((tail + count) % depth) << HPTR_SHIFT;
        pointers | flag(EMPTY, count == 0) | flag(FULL, count >= depth)
    }
}
