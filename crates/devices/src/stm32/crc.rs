//! The CRC unit.
//!
//! Follows RM0090 for the fixed one, and RM0440 for the rest, "Cyclic redundancy check calculation unit". Left out: the
//! few cycles for which it holds up the bus.

use serde::{Deserialize, Serialize};

use crate::{Access, Device, Io};

const DR: u32 = 0x00;
const IDR: u32 = 0x04;
const CR: u32 = 0x08;
const INIT: u32 = 0x10;
const POL: u32 = 0x14;

const RESET: u32 = 1 << 0;
const POLYSIZE: u32 = 3 << 3;
const REV_IN: u32 = 3 << 5;
const REV_OUT: u32 = 1 << 7;

const ETHERNET_POLYNOMIAL: u32 = 0x04c1_1db7;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Version {
    /// It takes only words, and has no settings.
    V1,
    /// It also takes bytes and halfwords, reverses bits, and has INIT.
    V2,
    /// It also has POL and POLYSIZE.
    #[default]
    V3,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub version: Version,
    /// Whether IDR holds a word, and not a byte.
    pub has_wide_idr: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Crc {
    config: Config,
    remainder: u32,
    idr: u32,
    cr: u32,
    init: u32,
    pol: u32,
}

impl From<Config> for Crc {
    fn from(config: Config) -> Crc {
        Crc { config, ..Crc::default() }
    }
}

impl Crc {
    /// The bits of a word that the polynomial's size leaves unused.
    fn spare_bits(&self) -> u32 {
        [0, 16, 24, 25][(self.cr & POLYSIZE) as usize >> 3]
    }

    fn result(&self) -> u32 {
        let top_aligned = self.remainder << self.spare_bits();
        if self.cr & REV_OUT != 0 { top_aligned.reverse_bits() } else { top_aligned >> self.spare_bits() }
    }

    /// Takes the low `bits` of `data`, the highest first.
    fn feed(&mut self, data: u32, bits: u32) {
        let unused = 32 - bits;
        let top_aligned = match (self.cr & REV_IN) >> 5 {
            0 => data << unused,
            1 => data.reverse_bits().swap_bytes() << unused,
            2 if bits == 32 => data.reverse_bits().rotate_left(16),
            _ => data.reverse_bits(),
        };
        let spare = self.spare_bits();
        let polynomial = self.pol << spare;
        let mut remainder = self.remainder << spare ^ top_aligned;
        for _ in 0..bits {
            remainder = (remainder << 1) ^ (polynomial * (remainder >> 31));
        }
        self.remainder = remainder >> spare;
    }
}

impl Device for Crc {
    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        Some(match at.offset {
            DR => self.result(),
            IDR => self.idr,
            CR => self.cr,
            INIT | POL if self.config.version == Version::V1 => 0,
            INIT => self.init,
            POL => self.pol,
            _ => return None,
        })
    }

    fn write(&mut self, at: Access, value: u32, _: &mut dyn Io) -> Option<()> {
        match (at.offset, self.config.version) {
            (DR, Version::V1) => self.feed(value, 32),
            (DR, _) => self.feed(value >> at.shift(), 8 * u32::from(at.bytes)),
            (IDR, _) => {
                self.idr = at.merge(self.idr, value) & if self.config.has_wide_idr { u32::MAX } else { 0xff }
            }
            (CR, version) => {
                let writable = match version {
                    Version::V1 => 0,
                    Version::V2 => REV_IN | REV_OUT,
                    Version::V3 => REV_IN | REV_OUT | POLYSIZE,
                };
                self.cr = at.merge(self.cr, value) & writable;
                if value & RESET != 0 {
                    self.remainder = self.init;
                }
            }
            (INIT, Version::V2 | Version::V3) => {
                self.init = at.merge(self.init, value);
                self.remainder = self.init;
            }
            (POL, Version::V3) => self.pol = at.merge(self.pol, value),
            (INIT | POL, _) => {}
            _ => return None,
        }
        Some(())
    }

    fn reset(&mut self, _: &mut dyn Io) {
        *self =
            Crc { remainder: u32::MAX, init: u32::MAX, pol: ETHERNET_POLYNOMIAL, ..Crc::from(self.config) };
    }
}
