//! Finding and checking the vector table of Cortex-M firmware.

use opposable_cpu::memory::{Memory, Permissions};

use opposable_image::Image;

/// What linker scripts call its section.
const SECTION_NAMES: [&str; 7] =
    [".isr_vector", ".vectors", ".vector_table", ".vector", ".intvec", ".interrupts", "rom_start"];
/// A table is aligned to at least this.
pub(crate) const VECTOR_TABLE_ALIGNMENT: u32 = 128;
/// How far into an image it is looked for, behind a header or a second-stage boot loader.
const HEADER_SIZES: [u32; 5] = [0, 0x100, 0x200, 0x400, 0x1000];
/// Only so many segments are tried.
const MAX_CANDIDATES: usize = 32;
/// How far apart two handlers of one program usually are, at most.
const HANDLER_SPREAD: u32 = 1 << 20;
/// Where chips have the RAM that a stack is in.
const USUAL_RAM: std::ops::RangeInclusive<u32> = 0x1000_0000..=0x4000_0000;

#[derive(Clone, Copy, Debug)]
pub(super) struct VectorTable {
    pub address: u32,
    pub stack: u32,
    reset: u32,
    /// Zero if the table is too short to have one.
    nmi: u32,
}

pub(super) fn find(image: &Image) -> Option<VectorTable> {
    let named =
        SECTION_NAMES.iter().filter_map(|name| image.section(name).filter(|section| section.allocated));
    let mut named = named.filter_map(|section| VectorTable::in_image(image, section.address));
    named.find(|table| table.address.is_multiple_of(VECTOR_TABLE_ALIGNMENT)).or_else(|| find_unnamed(image))
}

/// Takes the lowest plausible table. More is asked of one that is not at the start of the image.
fn find_unnamed(image: &Image) -> Option<VectorTable> {
    let sections = image.sections.iter().filter(|section| section.allocated && section.data.size != 0);
    let mut starts: Vec<u32> = sections.map(|section| section.address).collect();
    starts.sort_unstable();
    let lowest = *starts.first()?;
    let behind_headers = HEADER_SIZES.into_iter().map(|size| lowest.wrapping_add(size));
    let candidates =
        behind_headers.chain(starts).filter(|start| start.is_multiple_of(VECTOR_TABLE_ALIGNMENT));
    let tables = candidates.take(MAX_CANDIDATES).filter_map(|address| VectorTable::in_image(image, address));
    let is_entry = |address: u32| image.entry.is_some_and(|entry| entry | 1 == address | 1);
    tables.filter(|table| table.stack != 0 && table.reset > 1).find(|table| {
        match (table.address == lowest, is_loaded(image, table.reset)) {
            (true, true) => table.stack.is_multiple_of(4) || is_entry(table.reset),
            (true, false) => table.is_unmistakable(),
            (false, true) => table.has_usual_stack() && (is_entry(table.reset) || table.is_unmistakable()),
            (false, false) => false,
        }
    })
}

/// Whether the image has a byte for `address`.
pub(super) fn is_loaded(image: &Image, address: u32) -> bool {
    let holds = |start: u32, size: u32| address.wrapping_sub(start) < size;
    image
        .segments
        .iter()
        .any(|found| holds(found.address, found.data.size) || holds(found.load_address, found.data.size))
}

impl VectorTable {
    fn decode(address: u32, words: [[u8; 4]; 3], big_endian: bool) -> VectorTable {
        let [stack, reset, nmi] = words.map(if big_endian { u32::from_be_bytes } else { u32::from_le_bytes });
        VectorTable { address, stack, reset, nmi }
    }

    /// The table that runs at `address`, which the processor finds where it is stored.
    fn in_image(image: &Image, address: u32) -> Option<VectorTable> {
        let segment =
            image.segments.iter().find(|found| address.wrapping_sub(found.address) < found.data.size)?;
        let offset = address - segment.address;
        let bytes = image.bytes(segment.data.part(offset, 12)).ok().filter(|bytes| bytes.len() >= 8)?;
        let mut words = [[0; 4]; 3];
        words.as_flattened_mut()[..bytes.len()].copy_from_slice(&bytes);
        Some(VectorTable::decode(segment.load_address + offset, words, image.big_endian))
    }

    pub fn in_memory(memory: &Memory, address: u32, big_endian: bool) -> Option<VectorTable> {
        let mut words = [[0; 4]; 3];
        memory.read(address, words.as_flattened_mut()).ok()?;
        Some(VectorTable::decode(address, words, big_endian))
    }

    pub fn has_usual_stack(&self) -> bool {
        USUAL_RAM.contains(&self.stack) && self.stack.is_multiple_of(4)
    }

    /// Whether it is hardly code, wherever its vectors lead.
    fn is_unmistakable(&self) -> bool {
        self.has_usual_stack()
            && self.reset & self.nmi & 1 == 1
            && self.reset.abs_diff(self.nmi) < HANDLER_SPREAD
    }

    fn check_thumb_bit(&self) -> Result<(), String> {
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

    pub fn check(&self, image: &Image) -> Result<(), String> {
        if !is_loaded(image, self.reset & !1) {
            return Err(format!(
                "the reset vector at {:#010x} is {:#010x}, which is outside the image; is it loaded at the address \
                 that it was linked for?",
                self.address + 4,
                self.reset
            ));
        }
        self.check_thumb_bit()
    }

    pub fn check_on_board(&self, memory: &Memory) -> Result<(), String> {
        self.check_thumb_bit()?;
        let allows = |address, needed| {
            memory.check_ram(address, 1).is_ok()
                && memory.resolve(address).is_some_and(|place| place.permissions.contains(needed))
        };
        if !allows(self.reset & !1, Permissions::EXECUTE) {
            return Err(format!("its reset vector, {:#010x}, is outside the board's memory", self.reset));
        }
        // Start-up code that sets the stack pointer itself may leave this word zero.
        if self.stack != 0 && !allows((self.stack & !3).wrapping_sub(4), Permissions::WRITE) {
            return Err(format!(
                "its initial stack pointer, {:#010x}, is outside the board's RAM",
                self.stack
            ));
        }
        Ok(())
    }
}
