//! The sequences of two keys that unlock a register.

use serde::{Deserialize, Serialize};

use super::WRONG_KEY;
use crate::Io;

pub(super) const KEYS: [u32; 2] = [0x4567_0123, 0xcdef_89ab];
pub(super) const OPTION_KEYS: [u32; 2] = [0x0819_2a3b, 0x4c5d_6e7f];

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) enum Lock {
    #[default]
    Locked,
    HasFirstKey,
    Open,
    /// By a wrong key, until the next reset.
    Jammed,
}

impl Lock {
    pub fn is_open(self) -> bool {
        self == Lock::Open
    }

    pub fn offer(&mut self, key: u32, keys: [u32; 2], io: &mut dyn Io) {
        let (expected, next) = match self {
            Lock::Locked => (keys[0], Lock::HasFirstKey),
            Lock::HasFirstKey => (keys[1], Lock::Open),
            Lock::Open | Lock::Jammed => return,
        };
        *self = if key == expected { next } else { Lock::Jammed };
        if key != expected {
            io.warn(
                WRONG_KEY,
                format_args!(
                    "got the key {key:#010x} instead of {expected:#010x}, and stays locked until a reset"
                ),
            );
        }
    }

    pub fn close_if(&mut self, is_closed: bool) {
        if is_closed && self.is_open() {
            *self = Lock::Locked;
        }
    }
}
