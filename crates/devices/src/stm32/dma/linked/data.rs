//! How a channel moves the data of a block: widths, padding and packing, exchanges of bytes, and addressing.

use serde::{Deserialize, Serialize};

use crate::access::flag;
use crate::stm32::dma::reach::{Reach, Side};

// CxTR1 has the fields of the source in its low half, and those of the destination in its high half.
const INC: u32 = 1 << 3;
const BL_SHIFT: u32 = 4;
const PAM_SIGNED: u32 = 1 << 11;
const PAM_PACKED: u32 = 1 << 12;
const SBX: u32 = 1 << 13;
/// DBX, DHX and DWX exchange neighbouring bytes, halfwords and words.
const DBX: u32 = 1 << 26;

// CxBR1. Each is followed by the destination's.
const SDEC: u32 = 1 << 28;
const BRSDEC: u32 = 1 << 30;
pub const BNDT: u32 = 0xffff;

#[derive(Clone, Copy, PartialEq)]
pub enum End {
    Source,
    Destination,
}

/// Where a register has two halves or two bits, the source has the first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Data {
    pub tr1: u32,
    pub br1: u32,
    pub addresses: [u32; 2],
    pub tr3: u32,
    pub br2: u32,
    /// Those of the present bursts that are done.
    beats: [u8; 2],
    /// Bytes for the destination.
    fifo: Vec<u8>,
}

fn half(register: u32, end: End) -> u32 {
    register >> (16 * end as u32) & 0xffff
}

impl Data {
    /// In bytes.
    pub fn width(&self, end: End) -> usize {
        1 << (half(self.tr1, end) & 3)
    }

    pub fn burst(&self, end: End) -> u8 {
        (half(self.tr1, end) >> BL_SHIFT & 0x3f) as u8 + 1
    }

    /// The bytes of the block that are still at the source.
    pub fn bytes_left(&self) -> u32 {
        self.br1 & BNDT
    }

    /// In beats of the destination.
    pub fn fifo_level(&self) -> usize {
        self.fifo.len() / self.width(End::Destination)
    }

    pub fn is_done(&self) -> bool {
        self.bytes_left() == 0 && self.fifo_level() == 0
    }

    /// Whether the size and the addresses suit the widths.
    pub fn is_valid(&self) -> bool {
        let [source, destination] = [End::Source, End::Destination].map(|end| self.width(end) as u32);
        let unit = if self.tr1 & PAM_PACKED != 0 { source.max(destination) } else { source };
        self.bytes_left().is_multiple_of(unit)
            && self.addresses[0].is_multiple_of(source)
            && self.addresses[1].is_multiple_of(destination)
    }

    pub fn clear(&mut self) {
        self.beats = [0; 2];
        self.fifo.clear();
    }

    /// Moves on to the next block of a repeated one.
    pub fn step_block(&mut self) {
        for end in [End::Source, End::Destination] {
            self.displace(end, half(self.br2, end), BRSDEC);
        }
    }

    fn displace(&mut self, end: End, offset: u32, decrements: u32) {
        let offset = if self.br1 & decrements << end as u32 != 0 { offset.wrapping_neg() } else { offset };
        self.addresses[end as usize] = self.addresses[end as usize].wrapping_add(offset);
    }

    fn step_beat(&mut self, end: End) {
        self.displace(end, flag(self.width(end) as u32, half(self.tr1, end) & INC != 0), 0);
        let beats = self.beats[end as usize].wrapping_add(1) % self.burst(end);
        self.beats[end as usize] = beats;
        self.displace(end, flag(half(self.tr3, end), beats == 0), SDEC);
    }

    /// Either end may be a peripheral.
    fn side(&self) -> Side {
        Side::Peripheral { remaining: (self.bytes_left() as usize / self.width(End::Source)) as u16 }
    }

    /// One beat from the source to the FIFO.
    pub fn load(&mut self, bus: &mut Reach) -> Option<()> {
        let (width, wanted) = (self.width(End::Source), self.width(End::Destination));
        self.br1 -= self.bytes_left().min(width as u32);
        let mut value = 0;
        for offset in (0..width as u32).step_by(4) {
            let word = bus.load(self.side(), self.addresses[0].wrapping_add(offset), width.min(4) as u8)?;
            value |= u64::from(word) << (8 * offset);
        }
        self.step_beat(End::Source);

        let mut bytes = value.to_le_bytes();
        if self.tr1 & SBX != 0 {
            (0..width / 4).for_each(|word| bytes.swap(4 * word + 1, 4 * word + 2));
        }
        let kept = match self.tr1 & (PAM_PACKED | PAM_SIGNED) {
            0 => 0..wanted,
            PAM_SIGNED if wanted < width => width - wanted..width,
            PAM_SIGNED => {
                let sign = (bytes[width - 1] as i8 >> 7) as u8;
                bytes[width..].fill(sign);
                0..wanted
            }
            _ => 0..width,
        };
        self.fifo.extend_from_slice(&bytes[kept]);
        Some(())
    }

    /// One beat from the FIFO, which must hold it, to the destination.
    pub fn store(&mut self, bus: &mut Reach) -> Option<()> {
        let width = self.width(End::Destination);
        let exchanges = (self.tr1 / DBX) as usize & (width - 1);
        let value =
            (0..width).rev().fold(0, |value, byte| value << 8 | u64::from(self.fifo[byte ^ exchanges]));
        self.fifo.drain(..width);
        for offset in (0..width as u32).step_by(4) {
            let address = self.addresses[1].wrapping_add(offset);
            bus.store(self.side(), address, width.min(4) as u8, (value >> (8 * offset)) as u32)?;
        }
        self.step_beat(End::Destination);
        Some(())
    }
}
