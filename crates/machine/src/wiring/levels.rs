//! The levels of all of a device's ports.

use opposable_devices::{Level, PortId};
use serde::{Deserialize, Serialize};

/// A bit for each port. One that is in neither set floats.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Levels {
    pub high: u128,
    pub low: u128,
}

#[inline]
fn bit(port: PortId) -> u128 {
    1u128.checked_shl(port.into()).unwrap_or(0)
}

impl Levels {
    #[inline]
    pub fn get(self, port: PortId) -> Level {
        match (self.high & bit(port), self.low & bit(port)) {
            (0, 0) => Level::Floating,
            (0, _) => Level::Low,
            _ => Level::High,
        }
    }

    /// Returns the level that the port had.
    pub fn replace(&mut self, port: PortId, level: Level) -> Level {
        let old = self.get(port);
        let with = |bits: u128, is_set: bool| if is_set { bits | bit(port) } else { bits & !bit(port) };
        self.high = with(self.high, level == Level::High);
        self.low = with(self.low, level == Level::Low);
        old
    }
}
