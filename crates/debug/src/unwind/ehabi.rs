//! Unwinding by the tables of the Exception Handling ABI for the Arm Architecture (EHABI), which stripping leaves
//! in place.

use opposable_cpu::Cpu;
use opposable_image::Image;

use crate::peek::{LR, PC, SP};

const CANNOT_UNWIND: u32 = 1;
/// Set in a word that holds opcodes itself, and clear in one that is an offset.
const COMPACT: u32 = 1 << 31;
const FINISH: u8 = 0xb0;

/// The EHABI index table of an image.
pub struct Index<'a> {
    image: &'a Image,
    /// The address of `.ARM.exidx`, which has two words for each function, in order of address.
    address: u32,
    words: Vec<u32>,
}

/// The address that the signed 31-bit offset (prel31) in the `word` at `address` points to.
fn follow_offset(address: u32, word: u32) -> u32 {
    address.wrapping_add_signed((word << 1) as i32 >> 1)
}

impl Index<'_> {
    pub fn new(image: &Image) -> Index<'_> {
        let (address, table) = image.unwind_index().unwrap_or_default();
        let bytes = image.bytes(table).unwrap_or_default();
        let word = if image.big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        let words = bytes.as_chunks().0.iter().copied().map(word).collect();
        Index { image, address, words }
    }

    /// The registers after a return from the code at `address`, with the Thumb state in bit 0 of the PC.
    pub fn caller(&self, cpu: &Cpu, address: u32, r: &[u32; 16]) -> Option<[u32; 16]> {
        self.image.section_at(address).filter(|section| section.executable)?;
        let mut frame = Unwinding { cpu, r: *r, has_popped_pc: false };
        let mut opcodes = self.opcodes(cpu, address)?.into_iter();
        while let Some(opcode) = opcodes.next().filter(|&opcode| opcode != FINISH) {
            frame.apply(opcode, &mut opcodes)?;
        }
        if !frame.has_popped_pc {
            frame.r[PC] = frame.r[LR];
        }
        Some(frame.r)
    }

    /// The address and the value of the second word of the entry that covers `address`.
    fn entry(&self, address: u32) -> Option<(u32, u32)> {
        let (entries, _) = self.words.as_chunks::<2>();
        let place = |index: usize| self.address.wrapping_add(8 * index as u32);
        let (mut low, mut high) = (0, entries.len());
        while low < high {
            let middle = low.midpoint(high);
            if follow_offset(place(middle), entries[middle][0]) & !1 <= address {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        low.checked_sub(1).map(|index| (place(index).wrapping_add(4), entries[index][1]))
    }

    fn opcodes(&self, cpu: &Cpu, address: u32) -> Option<Vec<u8>> {
        let (mut place, mut word) = self.entry(address).filter(|(_, word)| *word != CANNOT_UNWIND)?;
        if word & COMPACT == 0 {
            place = follow_offset(place, word);
            word = cpu.peek_word(place)?;
        }
        let (more_words, mut opcodes) = match word.to_be_bytes() {
            [0x80, opcodes @ ..] => (0, opcodes.to_vec()),
            [0x81 | 0x82, more_words, opcodes @ ..] => (more_words, opcodes.to_vec()),
            _ if word & COMPACT != 0 => return None,
            // GCC's and LLVM's personality routines keep their opcodes after their own address.
            _ => {
                place = place.wrapping_add(4);
                let [more_words, opcodes @ ..] = cpu.peek_word(place)?.to_be_bytes();
                (more_words, opcodes.to_vec())
            }
        };
        for index in 1..=u32::from(more_words) {
            opcodes.extend(cpu.peek_word(place.wrapping_add(4 * index))?.to_be_bytes());
        }
        Some(opcodes)
    }
}

/// The registers of one frame, while its unwinding opcodes are applied.
struct Unwinding<'a> {
    cpu: &'a Cpu,
    r: [u32; 16],
    has_popped_pc: bool,
}

impl Unwinding<'_> {
    fn apply(&mut self, opcode: u8, rest: &mut impl Iterator<Item = u8>) -> Option<()> {
        let low = |bits: u32| u32::from(opcode) & ((1 << bits) - 1);
        let mut operand = || rest.next().map(u32::from);
        let doubles = |last: u32| 8 * (last + 1);
        let released = match opcode {
            0x00..=0x3f => 4 * (low(6) + 1),
            0x40..=0x7f => (4 * (low(6) + 1)).wrapping_neg(),
            0x80..=0x8f => return self.pop((low(4) << 8 | operand()?) << 4),
            0x90..=0x9f => self.r[low(4) as usize].wrapping_sub(self.r[SP]),
            0xa0..=0xaf => return self.pop(((2 << low(3)) - 1) << 4 | (low(4) >> 3) << LR),
            0xb1 => return self.pop(operand()? & 0xf),
            0xb2 => unsigned_leb128(rest)?.wrapping_mul(4).wrapping_add(0x204),
            // FSTMX leaves a spare word, and VPUSH does not.
            0xb3 => doubles(operand()? & 0xf) + 4,
            0xb8..=0xbf => doubles(low(3)) + 4,
            0xc8 | 0xc9 => doubles(operand()? & 0xf),
            0xd0..=0xd7 => doubles(low(3)),
            _ => return None,
        };
        self.r[SP] = self.r[SP].wrapping_add(released);
        Some(())
    }

    /// Pops the registers in `mask`. An empty one is EHABI's "refuse to unwind".
    fn pop(&mut self, mask: u32) -> Option<()> {
        let mut address = self.r[SP];
        for register in (0..=PC).filter(|register| mask >> register & 1 != 0) {
            self.r[register] = self.cpu.peek_word(address)?;
            address = address.wrapping_add(4);
        }
        if mask >> SP & 1 == 0 {
            self.r[SP] = address;
        }
        self.has_popped_pc |= mask >> PC != 0;
        (mask != 0).then_some(())
    }
}

fn unsigned_leb128(bytes: &mut impl Iterator<Item = u8>) -> Option<u32> {
    let mut value = 0;
    for (shift, byte) in (0..u32::BITS).step_by(7).zip(bytes) {
        value |= u32::from(byte & 0x7f) << shift;
        if byte & 0x80 == 0 {
            return Some(value);
        }
    }
    None
}
