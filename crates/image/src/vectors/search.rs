//! Choosing the table that firmware starts from.

use super::{VECTOR_TABLE_ALIGNMENT, VectorTable};
use crate::Image;

/// What linker scripts call the section of a vector table.
const SECTION_NAMES: [&str; 7] =
    [".isr_vector", ".vectors", ".vector_table", ".vector", ".intvec", ".interrupts", "rom_start"];
/// How far into an image a table is looked for, behind a header or a second-stage boot loader.
const HEADER_SIZES: [u32; 5] = [0, 0x100, 0x200, 0x400, 0x1000];
/// Only so many addresses are tried.
const MAX_CANDIDATES: usize = 32;

/// The table in a section with a usual name, or else the lowest that looks like one.
pub fn find(image: &Image) -> Option<VectorTable> {
    let named =
        SECTION_NAMES.iter().filter_map(|name| image.section(name).filter(|section| section.allocated));
    let mut named = named.filter_map(|section| read(image, section.address));
    named.find(|table| table.address.is_multiple_of(VECTOR_TABLE_ALIGNMENT)).or_else(|| find_unnamed(image))
}

/// Takes the lowest plausible table. One that is not at the start of the image needs stronger evidence.
fn find_unnamed(image: &Image) -> Option<VectorTable> {
    let sections = image.sections.iter().filter(|section| section.allocated && section.data.size != 0);
    let mut starts: Vec<u32> = sections.map(|section| section.address).collect();
    starts.sort_unstable();
    let lowest = *starts.first()?;
    let behind_headers = HEADER_SIZES.into_iter().map(|size| lowest.wrapping_add(size));
    let candidates =
        behind_headers.chain(starts).filter(|start| start.is_multiple_of(VECTOR_TABLE_ALIGNMENT));
    let tables = candidates.take(MAX_CANDIDATES).filter_map(|address| read(image, address));
    let is_entry = |address: u32| image.entry.is_some_and(|entry| entry | 1 == address | 1);
    tables.filter(|table| table.stack != 0 && table.reset > 1).find(|table| {
        match (table.address == lowest, image.is_loaded(table.reset)) {
            (true, true) => table.stack.is_multiple_of(4) || is_entry(table.reset),
            (true, false) => table.is_unmistakable(),
            (false, true) => table.has_usual_stack() && (is_entry(table.reset) || table.is_unmistakable()),
            (false, false) => false,
        }
    })
}

/// Reads the words that are linked at `address` as a table.
fn read(image: &Image, address: u32) -> Option<VectorTable> {
    let segment =
        image.segments.iter().find(|found| address.wrapping_sub(found.address) < found.data.size)?;
    let offset = address - segment.address;
    let bytes = image.bytes(segment.data.part(offset, 12)).ok().filter(|bytes| bytes.len() >= 8)?;
    let mut words = [[0; 4]; 3];
    words.as_flattened_mut()[..bytes.len()].copy_from_slice(&bytes);
    let table = VectorTable::decode(segment.load_address + offset, words, image.big_endian);
    Some(VectorTable { linked_address: address, ..table })
}
