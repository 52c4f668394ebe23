//! The MAC, and through it the PHY. Follows the data sheet, "MAC Control and Status Registers" and "Address Filtering
//! Functional Description".

use serde::{Deserialize, Serialize};

use super::phy::Phy;
use crate::ethernet::{self, BROADCAST, MacAddress};

const MAC_CR: u32 = 1;
const ADDRH: u32 = 2;
const ADDRL: u32 = 3;
const HASHH: u32 = 4;
const HASHL: u32 = 5;
const MII_ACC: u32 = 6;
const MII_DATA: u32 = 7;
const FLOW: u32 = 8;
const VLAN1: u32 = 9;
const VLAN2: u32 = 10;
const WUCSR: u32 = 12;

// MAC_CR
pub(super) const RXEN: u32 = 1 << 2;
const BCAST: u32 = 1 << 11;
const HPFILT: u32 = 1 << 13;
const HO: u32 = 1 << 15;
const INVFILT: u32 = 1 << 17;
const PRMS: u32 = 1 << 18;
const MCPAS: u32 = 1 << 19;
const LOOPBK: u32 = 1 << 21;
pub(super) const RXALL: u32 = 1 << 31;
// MII_ACC
const MII_WRITE: u32 = 2;
const MIIRINDA_SHIFT: u32 = 6;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Mac {
    pub control: u32,
    /// ADDRL and ADDRH.
    pub address: [u32; 2],
    /// HASHL and HASHH.
    hash: [u32; 2],
    mii_access: u32,
    mii_data: u32,
    flow: u32,
    vlan_tags: [u32; 2],
    wake_up: u32,
    pub phy: Phy,
}

impl Default for Mac {
    fn default() -> Self {
        Mac {
            control: PRMS,
            address: [0x0fff_ffff, 0xffff],
            hash: [0; 2],
            mii_access: 0,
            mii_data: 0,
            flow: 0,
            vlan_tags: [0; 2],
            wake_up: 0,
            phy: Phy::default(),
        }
    }
}

impl Mac {
    /// A register, and the bits of it that can be written.
    fn register(&mut self, index: u32) -> Option<(&mut u32, u32)> {
        Some(match index {
            MAC_CR => (&mut self.control, 0x80bf_bdec),
            ADDRH => (&mut self.address[1], 0xffff),
            ADDRL => (&mut self.address[0], u32::MAX),
            HASHH => (&mut self.hash[1], u32::MAX),
            HASHL => (&mut self.hash[0], u32::MAX),
            MII_ACC => (&mut self.mii_access, 0xffc2),
            MII_DATA => (&mut self.mii_data, 0xffff),
            FLOW => (&mut self.flow, 0xffff_0006),
            VLAN1 => (&mut self.vlan_tags[0], 0xffff),
            VLAN2 => (&mut self.vlan_tags[1], 0xffff),
            WUCSR => (&mut self.wake_up, 0x206),
            _ => return None,
        })
    }

    pub fn read(&mut self, index: u32) -> u32 {
        self.register(index).map_or(0, |(register, _)| *register)
    }

    pub fn write(&mut self, index: u32, value: u32) {
        if let Some((register, bits)) = self.register(index) {
            *register = value & bits;
        }
        if index == MII_ACC {
            let register = value >> MIIRINDA_SHIFT & 0x1f;
            match value & MII_WRITE {
                0 => self.mii_data = self.phy.read(register),
                _ => self.phy.write(register, self.mii_data as u16),
            }
        }
    }

    pub fn is_looped_back(&self) -> bool {
        self.control & LOOPBK != 0 || self.phy.standard.is_looped_back()
    }

    pub fn passes_filter(&self, destination: MacAddress) -> bool {
        let is_set = |bit: u32| self.control & bit != 0;
        let is_multicast = ethernet::is_multicast(destination);
        if is_set(PRMS) {
            true
        } else if destination == BROADCAST {
            !is_set(BCAST)
        } else if is_multicast && is_set(MCPAS) {
            true
        } else if is_set(if is_multicast { HPFILT } else { HO }) {
            // The index is the top six bits of the CRC register, which holds the check sequence inverted and reversed.
            let index = (!crc32fast::hash(&destination)).reverse_bits() >> 26;
            self.hash[index as usize / 32] >> (index % 32) & 1 != 0
        } else {
            (ethernet::address_to_words(destination) == self.address) != is_set(INVFILT)
        }
    }
}
