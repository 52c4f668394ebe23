//! The status register that the controllers of the F4 and the L4 have in common.

use serde::{Deserialize, Serialize};

use super::timing::Busy;
use crate::Io;
use crate::access::flag;

const EOP: u32 = 1 << 0;
const OPERR: u32 = 1 << 1;

/// In CR.
pub(super) const EOPIE: u32 = 1 << 24;
pub(super) const ERRIE: u32 = 1 << 25;

/// EOP and OPERR are set only while CR enables their interrupts.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Status {
    pub flags: u32,
    pub busy: Busy,
}

impl Status {
    /// Takes the time of an operation, or the flag of its error.
    pub fn begin(&mut self, outcome: Result<u32, u32>, cr: u32, io: &dyn Io) {
        match outcome {
            Ok(micros) => self.busy.start(micros, io),
            Err(error) => self.fail(error, cr),
        }
    }

    pub fn fail(&mut self, error: u32, cr: u32) {
        self.flags |= error | flag(OPERR, cr & ERRIE != 0);
    }

    pub fn finish(&mut self, time: u64, cr: u32) {
        self.flags |= flag(EOP, self.busy.finish(time) && cr & EOPIE != 0);
    }

    pub fn interrupts(&self, cr: u32) -> bool {
        self.flags & (flag(EOP, cr & EOPIE != 0) | flag(OPERR, cr & ERRIE != 0)) != 0
    }
}
