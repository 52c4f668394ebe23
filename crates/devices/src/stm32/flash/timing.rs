//! How long flash is busy.

use serde::{Deserialize, Serialize};

use crate::Io;

/// Stands for an erase that takes longer, up to many seconds. Firmware polls BSY meanwhile, and a user would wait as
/// long as on a board.
pub(super) const LONG_ERASE_MICROS: u32 = 30_000;

/// The edge of HCLK at which an operation ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Busy(Option<u64>);

impl Busy {
    pub fn start(&mut self, micros: u32, io: &dyn Io) {
        self.0 = Some(io.now().saturating_add((io.hertz().saturating_mul(micros.into()) / 1_000_000).max(1)));
    }

    pub fn is_set(self) -> bool {
        self.0.is_some()
    }

    pub fn end(self) -> Option<u64> {
        self.0
    }

    pub fn first_end(all: impl IntoIterator<Item = Busy>) -> Option<u64> {
        all.into_iter().filter_map(Busy::end).min()
    }

    /// Ends the operation if it is due by `time`, and returns whether it was.
    pub fn finish(&mut self, time: u64) -> bool {
        self.0.take_if(|end| *end <= time).is_some()
    }
}

/// The `time` by which every operation is due. The chip makes a command wait for the one before it.
pub(super) const AT_ONCE: u64 = u64::MAX;
