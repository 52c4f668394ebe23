//! System OFF, the reasons for resets, and the registers that outlast them.

use serde::{Deserialize, Serialize};

use crate::Access;

const RESETREAS: u32 = 0x400;
const RAMSTATUS: u32 = 0x428;
const SYSTEMOFF: u32 = 0x500;
const RAMON: u32 = 0x524;
const RAMONB: u32 = 0x554;

/// The registers that only store, and that are retained: the offset, the bits, and the value at power-on.
const RETAINED: [(u32, u32, u32); 7] = [
    (0x510, 0x7, 0),  // POFCON
    (0x51c, 0xff, 0), // GPREGRET
    (RAMON, 0x3_0003, 3),
    (0x544, 0x1, 0), // RESET
    (RAMONB, 0x3_0003, 3),
    (0x578, 0x1, 0), // DCDCEN
    (0xa08, 0x3, 0), // DCDCFORCE
];

// RESETREAS
const DOG: u32 = 1 << 1;
const SREQ: u32 = 1 << 2;
const OFF: u32 = 1 << 16;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Power {
    pub is_off: bool,
    reasons: u32,
    /// The reason for the reset that it has asked for. Any other is the processor's or a debugger's request.
    coming_reason: Option<u32>,
    retained: [u32; RETAINED.len()],
}

impl Default for Power {
    fn default() -> Self {
        Power { is_off: false, reasons: 0, coming_reason: None, retained: RETAINED.map(|(.., value)| value) }
    }
}

fn retained_index(offset: u32) -> Option<usize> {
    RETAINED.iter().position(|register| register.0 == offset)
}

impl Power {
    pub fn read(&self, offset: u32) -> Option<u32> {
        Some(match offset {
            RESETREAS => self.reasons,
            RAMSTATUS => self.read(RAMON)? & 3 | (self.read(RAMONB)? & 3) << 2,
            SYSTEMOFF => 0,
            _ => self.retained[retained_index(offset)?],
        })
    }

    pub fn write(&mut self, at: Access, value: u32) -> Option<()> {
        match at.offset {
            RESETREAS => self.reasons &= !value,
            RAMSTATUS => {}
            SYSTEMOFF => self.is_off |= value & 1 != 0,
            _ => {
                let index = retained_index(at.offset)?;
                self.retained[index] = at.merge(self.retained[index], value) & RETAINED[index].1;
            }
        }
        Some(())
    }

    /// Whether the inputs call for a reset. If so, it remembers why.
    pub fn wants_reset(&mut self, has_timed_out: bool, is_detecting: bool) -> bool {
        let reason = if self.is_off { is_detecting.then_some(OFF) } else { has_timed_out.then_some(DOG) };
        self.coming_reason = self.coming_reason.or(reason);
        reason.is_some()
    }

    /// The watchdog's reset clears the retained registers, all but RESETREAS.
    pub fn after_reset(&self) -> Power {
        let reason = self.coming_reason.unwrap_or(SREQ);
        let retained = if reason == DOG { Power::default().retained } else { self.retained };
        Power { reasons: self.reasons | reason, retained, ..Power::default() }
    }
}
