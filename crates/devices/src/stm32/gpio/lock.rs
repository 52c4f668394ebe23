//! LCKR, which freezes the configuration of pins until the next reset.

use serde::{Deserialize, Serialize};

use crate::Access;
use crate::access::flag;
use crate::port::each_pin;

const LCKK: u32 = 1 << 16;

/// The key is three stores of the same pins, with LCKK set, clear and set, and then a load.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
enum Key {
    #[default]
    Idle,
    Set,
    Cleared,
    SetAgain,
    Locked,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Lock {
    pins: u16,
    key: Key,
}

impl Lock {
    pub fn read(&mut self) -> u32 {
        let value = u32::from(self.pins) | flag(LCKK, self.key == Key::Locked);
        if self.key == Key::SetAgain {
            self.key = Key::Locked;
        }
        value
    }

    pub fn write(&mut self, at: Access, value: u32) {
        if self.key == Key::Locked {
            return;
        }
        let pins = at.merge(self.pins.into(), value) as u16;
        self.key = match (self.key, value & LCKK != 0) {
            _ if at.bytes != 4 => Key::Idle,
            (Key::Set, false) if pins == self.pins => Key::Cleared,
            (Key::Cleared, true) if pins == self.pins => Key::SetAgain,
            (_, true) => Key::Set,
            (_, false) => Key::Idle,
        };
        self.pins = pins;
    }

    /// Stores to a register that has `width` bits for each pin from `first`. Those of locked pins are kept.
    pub fn store(&self, register: &mut u32, at: Access, value: u32, first: u32, width: u32) {
        let locked = flag(u32::from(self.pins) >> first, self.key == Key::Locked);
        let field = |pin| ((1u32 << width) - 1).checked_shl(width * u32::from(pin)).unwrap_or(0);
        let kept = each_pin(locked).fold(0, |mask, pin| mask | field(pin));
        *register = *register & kept | at.merge(*register, value) & !kept;
    }
}
