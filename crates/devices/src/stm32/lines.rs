//! Outputs that follow a model's flags.

use serde::{Deserialize, Serialize};

use crate::port::each_pin;
use crate::{Io, Level, PortId};

/// The levels of a model's first ports, a bit for each. Only those that change are driven.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Lines(u8);

impl Lines {
    /// Drives the first `count` ports low, as after a reset.
    pub fn reset(count: PortId, io: &mut dyn Io) {
        (0..count).for_each(|port| io.drive(port, Level::Low));
    }

    #[inline]
    pub fn set<const N: usize>(&mut self, levels: [bool; N], io: &mut dyn Io) {
        let new = levels.iter().rev().fold(0, |bits, &is_high| bits << 1 | u8::from(is_high));
        for port in each_pin(u32::from(self.0 ^ new) & ((1 << N) - 1)) {
            io.drive(port, Level::from(new >> port & 1 != 0));
        }
        self.0 = new;
    }
}
