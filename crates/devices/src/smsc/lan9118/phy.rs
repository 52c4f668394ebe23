//! The PHY. Follows the data sheet, "PHY Registers".

use serde::{Deserialize, Serialize};

use crate::access::flag;
use crate::ethernet;

const IDENTIFIER1: u32 = 2;
const IDENTIFIER2: u32 = 3;
const MODE_CONTROL_STATUS: u32 = 17;
const SPECIAL_MODES: u32 = 18;
const INTERRUPT_SOURCE: u32 = 29;
const INTERRUPT_MASK: u32 = 30;
const SPECIAL_CONTROL_STATUS: u32 = 31;

// MODE_CONTROL_STATUS
const ENERGYON: u32 = 2;
// INTERRUPT_SOURCE and INTERRUPT_MASK
const LINK_DOWN: u32 = 0x10;
const NEGOTIATED: u32 = 0x40;
const ENERGY_FOUND: u32 = 0x80;
// SPECIAL_CONTROL_STATUS
const SPEED_10: u32 = 0x04;
const SPEED_100: u32 = 0x08;
const FULL_DUPLEX: u32 = 0x10;
const ENABLE_4B5B: u32 = 0x40;
const AUTODONE: u32 = 0x1000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Phy {
    pub standard: ethernet::Phy,
    pending: u32,
    enabled: u32,
}

impl Default for Phy {
    fn default() -> Self {
        Phy { standard: ethernet::Phy::default(), pending: NEGOTIATED | ENERGY_FOUND, enabled: 0 }
    }
}

impl Phy {
    pub fn is_interrupting(&self) -> bool {
        self.pending & self.enabled != 0
    }

    pub fn read(&mut self, register: u32) -> u32 {
        let link = self.standard;
        match register {
            IDENTIFIER1 => 0x0007,
            IDENTIFIER2 => 0xc0d1,
            MODE_CONTROL_STATUS => flag(ENERGYON, link.has_link()),
            // It can do every mode, and is at address 1.
            SPECIAL_MODES => 0x00e1,
            INTERRUPT_SOURCE => std::mem::take(&mut self.pending),
            INTERRUPT_MASK => self.enabled,
            SPECIAL_CONTROL_STATUS => {
                let speed = if link.is_100_mbit() { SPEED_100 } else { SPEED_10 };
                ENABLE_4B5B
                    | speed
                    | flag(FULL_DUPLEX, link.is_full_duplex())
                    | flag(AUTODONE, link.has_negotiated())
            }
            _ => link.read(register).into(),
        }
    }

    pub fn write(&mut self, register: u32, value: u16) {
        let effects = self.standard.write(register, value);
        let link_change = if self.standard.has_link() { ENERGY_FOUND } else { LINK_DOWN };
        self.pending |=
            flag(NEGOTIATED, effects.has_negotiated) | flag(link_change, effects.has_link_changed);
        if effects.was_reset {
            *self = Phy::default();
        } else if register == INTERRUPT_MASK {
            self.enabled = (value & 0xff).into();
        }
    }
}
