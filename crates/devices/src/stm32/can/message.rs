//! A message, as the four registers of a mailbox hold it and as ISO 11898-1 puts it on the bus.

use serde::{Deserialize, Serialize};

use super::registers::*;
use crate::access::flag;

const CRC_POLYNOMIAL: u16 = 0x4599;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Message {
    pub ir: u32,
    pub dtr: u32,
    /// The first byte is the lowest.
    pub data: u64,
}

impl Message {
    /// `offset` is that of any mailbox's register.
    pub fn read(&self, offset: u32) -> u32 {
        match offset & 0xc {
            0 => self.ir,
            4 => self.dtr,
            8 => self.data as u32,
            _ => (self.data >> 32) as u32,
        }
    }

    /// Writes what firmware may of a transmit mailbox.
    pub fn write(&mut self, offset: u32, value: u32) {
        match offset & 0xc {
            0 => self.ir = value,
            4 => self.dtr = self.dtr & !0xffff | value & (TGT | DLC),
            8 => self.data = self.data & !0xffff_ffff | u64::from(value),
            _ => self.data = self.data & 0xffff_ffff | u64::from(value) << 32,
        }
    }

    fn is_extended(&self) -> bool {
        self.ir & IDE != 0
    }

    fn data_bytes(&self) -> u32 {
        flag((self.dtr & DLC).min(8), self.ir & RTR == 0)
    }

    /// What a receiver learns of it.
    pub fn as_received(&self) -> Message {
        let identifier = u32::MAX << if self.is_extended() { EXID_SHIFT } else { STID_SHIFT };
        let unsent = u64::MAX.checked_shl(8 * self.data_bytes()).unwrap_or(0);
        Message { ir: self.ir & (identifier | IDE | RTR), dtr: self.dtr & !0xfff0, data: self.data & !unsent }
    }

    /// The bits that arbitration compares, of which the first is the highest. The lower value wins.
    pub fn arbitration(&self) -> u32 {
        let (standard, rtr) = (self.ir >> STID_SHIFT << STID_SHIFT, u32::from(self.ir & RTR != 0));
        match self.is_extended() {
            true => standard | 0b11 << 19 | (self.ir >> EXID_SHIFT & 0x3ffff) << 1 | rtr,
            false => standard | rtr << 20,
        }
    }

    /// The bits from the start of the frame to the end of its CRC, with the stuff bits.
    pub fn stuffed_bits(&self) -> u64 {
        // The start of the frame, the arbitration, and the reserved bits are followed by the DLC.
        let (header, header_bits) = match self.is_extended() {
            true => (u64::from(self.arbitration()) << 6, 39),
            false => (u64::from(self.arbitration() >> 20) << 6, 19),
        };
        let data_bits = 8 * self.data_bytes();
        let fields = (u128::from(header | u64::from(self.dtr & DLC)) << 64
            | u128::from(self.data.swap_bytes()))
            >> (64 - data_bits);
        let count = header_bits + data_bits;
        let crc = highest_first(fields, count)
            .fold(0u16, |crc, bit| (crc << 1) ^ if (crc >> 14 & 1 != 0) != bit { CRC_POLYNOMIAL } else { 0 });
        let (mut bits, mut last, mut run) = (0, true, 0);
        for bit in highest_first(fields << 15 | u128::from(crc & 0x7fff), count + 15) {
            bits += 1;
            run = if bit == last { run + 1 } else { 1 };
            last = bit;
            if run == 5 {
                bits += 1;
                run = 1;
                last = !bit;
            }
        }
        bits
    }
}

fn highest_first(bits: u128, count: u32) -> impl Iterator<Item = bool> {
    (0..count).rev().map(move |index| bits >> index & 1 != 0)
}
