//! Finding the vector table of Cortex-M firmware (ARMv7-M Architecture Reference Manual, B1.5.3).
//!
//! No file format marks the table, so it is recognised by the name of its section or by its first words.
//! [`find`] gives the table that the firmware starts from, which is all that a loader needs. [`find_all`] adds what
//! a disassembler needs: where that table ends, its handlers, and the tables of other programs in the same file.

mod arm;
mod handlers;
mod mcuboot;
mod search;

use std::ops::RangeInclusive;

pub use arm::has_arm_vectors_at;
pub use handlers::{Vectors, find_all};
pub use search::find;

use crate::Image;

/// A table is aligned to at least this.
pub const VECTOR_TABLE_ALIGNMENT: u32 = 128;
/// How far apart two handlers of one program usually are, at most.
const HANDLER_SPREAD: u32 = 1 << 20;
/// Where chips have the RAM that a stack is in.
const USUAL_RAM: RangeInclusive<u32> = 0x1000_0000..=0x4000_0000;
const POSSIBLE_RAM: RangeInclusive<u32> = 0x1_0000..=0xe000_0000;

/// The first words of a vector table.
#[derive(Clone, Copy, Debug)]
pub struct VectorTable {
    /// Where it is stored, and so where the processor finds it after a reset.
    pub address: u32,
    /// The address that it was linked for. This differs if start-up code copies it to RAM.
    linked_address: u32,
    /// Where the header is stored that the table follows, if it follows one.
    pub header: Option<u32>,
    /// The initial stack pointer.
    pub stack: u32,
    /// The address of the reset handler, with the Thumb bit.
    pub reset: u32,
    /// Zero if the table is too short to have one.
    nmi: u32,
}

impl VectorTable {
    /// The table at `address` that starts with `words`.
    pub fn decode(address: u32, words: [[u8; 4]; 3], big_endian: bool) -> VectorTable {
        let [stack, reset, nmi] = words.map(|word| decode_word(word, big_endian));
        VectorTable { address, linked_address: address, header: None, stack, reset, nmi }
    }

    /// `None` if there are too few `words`.
    fn of_words(address: u32, words: &[u32]) -> Option<VectorTable> {
        let [stack, reset, ..] = *words else { return None };
        let nmi = words.get(2).copied().unwrap_or(0);
        Some(VectorTable { address, linked_address: address, header: None, stack, reset, nmi })
    }

    /// Whether `vector` leads to Thumb code near the stack, where some firmware copies its handlers. A flat image does
    /// not show them there.
    fn is_in_ram(&self, vector: u32) -> bool {
        vector & 1 == 1 && self.has_usual_stack() && self.stack.abs_diff(vector) < HANDLER_SPREAD
    }

    /// Whether the initial stack pointer is aligned, and where chips have RAM.
    pub fn has_usual_stack(&self) -> bool {
        USUAL_RAM.contains(&self.stack) && self.stack.is_multiple_of(4)
    }

    /// Whether the initial stack pointer is where no chip has RAM. Start-up code that sets it itself may leave anything
    /// in the table, as Nordic's master boot record does.
    pub fn has_placeholder_stack(&self) -> bool {
        !POSSIBLE_RAM.contains(&self.stack)
    }

    /// Whether these words are very unlikely to be code, even if the handlers are not in the image.
    fn is_unmistakable(&self) -> bool {
        self.has_usual_stack()
            && self.reset & self.nmi & 1 == 1
            && self.reset.abs_diff(self.nmi) < HANDLER_SPREAD
    }

    /// Explains an even reset vector.
    pub fn check_thumb_bit(&self) -> Result<(), String> {
        if self.reset & 1 == 1 {
            return Ok(());
        }
        Err(format!(
            "the reset vector at {:#010x} is {:#010x}, which is even: without the Thumb bit, a Cortex-M faults at its \
             first instruction; mark the handler with `.thumb_func`, or add 1",
            self.address + 4,
            self.reset
        ))
    }

    /// Explains a reset vector that does not lead to Thumb code in `image`.
    pub fn check(&self, image: &Image) -> Result<(), String> {
        if !image.is_loaded(self.reset & !1) {
            return Err(format!(
                "the reset vector at {:#010x} is {:#010x}, which is outside the image; is it loaded at the address \
                 that it was linked for?",
                self.address + 4,
                self.reset
            ));
        }
        self.check_thumb_bit()
    }
}

fn decode_word(bytes: [u8; 4], big_endian: bool) -> u32 {
    if big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
}
