//! The PHY in the LM3S6965. Follows its data sheet, "MII Management Register Descriptions".

use serde::{Deserialize, Serialize};

use crate::access::flag;
use crate::ethernet;

const IDENTIFIER1: u32 = 2;
const IDENTIFIER2: u32 = 3;
const VENDOR_SPECIFIC: u32 = 16;
const INTERRUPTS: u32 = 17;
const DIAGNOSTIC: u32 = 18;
const TRANSCEIVER: u32 = 19;
const LEDS: u32 = 23;
const MDIX: u32 = 24;

// INTERRUPTS, which has their enables in its upper byte
const ANEGCOMP_INT: u32 = 1;
const LSCHG_INT: u32 = 4;
// DIAGNOSTIC
const RX_LOCK_AND_RXSD: u32 = 0x300;
const RATE: u32 = 0x400;
const DPLX: u32 = 0x800;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Phy {
    pub standard: ethernet::Phy,
    pending: u8,
    enabled: u8,
    /// VENDOR_SPECIFIC, TRANSCEIVER, LEDS and MDIX.
    settings: [u16; 4],
}

impl Default for Phy {
    fn default() -> Self {
        let settings = [0x0140, 0x4000, 0x0010, 0x00c0];
        Phy { standard: ethernet::Phy::full_duplex(), pending: 0, enabled: 0, settings }
    }
}

impl Phy {
    fn setting(&mut self, register: u32) -> Option<&mut u16> {
        let index = [VENDOR_SPECIFIC, TRANSCEIVER, LEDS, MDIX].iter().position(|&known| known == register)?;
        Some(&mut self.settings[index])
    }

    pub fn is_interrupting(&self) -> bool {
        self.pending & self.enabled != 0
    }

    pub fn read(&mut self, register: u32) -> u16 {
        let link = self.standard;
        match register {
            IDENTIFIER1 => 0x000e,
            IDENTIFIER2 => 0x7237,
            INTERRUPTS => u16::from_le_bytes([std::mem::take(&mut self.pending), self.enabled]),
            DIAGNOSTIC => {
                let mode = flag(RATE, link.is_100_mbit()) | flag(DPLX, link.is_full_duplex());
                flag(RX_LOCK_AND_RXSD | mode, link.has_link()) as u16
            }
            _ => self.setting(register).map_or(link.read(register), |setting| *setting),
        }
    }

    pub fn write(&mut self, register: u32, value: u16) {
        let effects = self.standard.write(register, value);
        self.pending |=
            (flag(ANEGCOMP_INT, effects.has_negotiated) | flag(LSCHG_INT, effects.has_link_changed)) as u8;
        if effects.was_reset {
            *self = Phy::default();
        } else if register == INTERRUPTS {
            self.enabled = (value >> 8) as u8;
        } else if let Some(setting) = self.setting(register) {
            *setting = value;
        }
    }
}
