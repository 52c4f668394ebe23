//! Choosing the table that firmware starts from.

use super::{VECTOR_TABLE_ALIGNMENT, VectorTable, decode_word, mcuboot};
use crate::{Image, Section};

/// What linker scripts call the section of a vector table.
const SECTION_NAMES: [&str; 7] =
    [".isr_vector", ".vectors", ".vector_table", ".vector", ".intvec", ".interrupts", "rom_start"];
/// The sizes of the most usual headers and second-stage boot loaders.
const USUAL_HEADER_SIZES: [u32; 4] = [0x100, 0x200, 0x400, 0x1000];
/// How far a table is looked for behind a header that does not say its size.
const MAX_HEADER_SIZE: u32 = 64 << 10;
/// Only so many sections are tried.
const MAX_SECTIONS: usize = 32;
/// This many equal bytes are taken for the padding at the end of a header.
const PADDING_SIZE: usize = 16;
/// The numbers of the exceptions that have a handler or zero. Vendors keep other things in the reserved ones.
const SYSTEM_HANDLERS: [usize; 7] = [4, 5, 6, 11, 12, 14, 15];

/// The table in a section with a usual name, or else the lowest that looks like one.
pub fn find(image: &Image) -> Option<VectorTable> {
    let mut named =
        SECTION_NAMES.iter().filter_map(|name| image.section(name).filter(|section| section.allocated));
    named.find_map(|section| find_in(image, section)).or_else(|| find_unnamed(image))
}

/// The section may start with a header, or with room for one. If no table follows, its start is taken however wrong
/// that looks, so that the mistake can be explained.
fn find_in(image: &Image, section: &Section) -> Option<VectorTable> {
    let first = read(image, section.address);
    let behind = || behind_header(image, section.address, section.size);
    first.filter(|table| is_convincing(image, table)).or_else(behind).or(first)
}

/// Takes the lowest plausible table. One that is not at the start of the image needs stronger evidence.
fn find_unnamed(image: &Image) -> Option<VectorTable> {
    let sections = image.sections.iter().filter(|section| section.allocated && section.data.size != 0);
    let mut sections: Vec<&Section> = sections.collect();
    sections.sort_by_key(|section| section.address);
    let (lowest, later) = sections.split_first().map(|(lowest, later)| (lowest.address, later))?;
    let first = read(image, lowest).filter(|table| may_start_image(image, table));
    // A table with a mistake in it is still the program's own.
    if first.is_some_and(|table| table.has_usual_stack() || is_convincing(image, &table)) {
        return first;
    }
    let later = later.iter().filter(|section| section.address.is_multiple_of(VECTOR_TABLE_ALIGNMENT));
    let in_later = |section: &&Section| {
        // The pieces of a flat image are few, and start where its author put something.
        let is_table = |table: &VectorTable| {
            is_likely(image, table) || !image.format.is_elf() && leads_forward(image, table)
        };
        let behind = || behind_header(image, section.address, section.size);
        let behind = || behind().filter(|table| thumb_entry(image).is_none_or(|entry| entry == table.reset));
        read(image, section.address).filter(is_table).or_else(behind)
    };
    (behind_header(image, lowest, MAX_HEADER_SIZE).or(first))
        .or_else(|| later.take(MAX_SECTIONS).find_map(in_later))
}

/// The first table in the `size` bytes from `start`, other than at `start` itself.
fn behind_header(image: &Image, start: u32, size: u32) -> Option<VectorTable> {
    if let Some(table) = mcuboot::table(image, start) {
        return Some(table);
    }
    let (segment, offset) = image.loaded_at(start)?;
    let bytes =
        image.bytes(segment.data.part(offset, size.min(MAX_HEADER_SIZE) + VECTOR_TABLE_ALIGNMENT)).ok()?;
    let first = VECTOR_TABLE_ALIGNMENT - start % VECTOR_TABLE_ALIGNMENT;
    let mut offsets = (first..size.min(bytes.len() as u32)).step_by(VECTOR_TABLE_ALIGNMENT as usize);
    let table_at = |offset: u32| {
        let (header, rest) = bytes.split_at(offset as usize);
        let words: Vec<u32> =
            rest.as_chunks().0.iter().take(16).map(|&word| decode_word(word, image.big_endian)).collect();
        // Code and data are full of pointers, so most places need more evidence than the usual ones do.
        let table =
            VectorTable::of_words(start + offset, &words).filter(|table| has_possible_stack(image, table))?;
        let follows_padding = header
            .last_chunk::<PADDING_SIZE>()
            .is_some_and(|&end| [0, 0xff].iter().any(|&byte| end == [byte; _]));
        let is_table = match thumb_entry(image) {
            _ if is_likely(image, &table) && USUAL_HEADER_SIZES.contains(&offset) => true,
            Some(entry) => entry == table.reset | 1 && image.is_loaded(table.reset),
            None => {
                has_system_handlers(image, &table, &words) || follows_padding && leads_forward(image, &table)
            }
        };
        is_table.then(|| read(image, start + offset))?
    };
    let header = Some(segment.load_address + offset);
    offsets.find_map(table_at).map(|table| VectorTable { header, ..table })
}

/// The entry point, if it is surely code. Tools also give the address of a header or of the table.
fn thumb_entry(image: &Image) -> Option<u32> {
    image.entry.filter(|entry| entry & 1 == 1)
}

/// Evidence enough for the start of an image, if nothing better is found.
fn may_start_image(image: &Image, table: &VectorTable) -> bool {
    // An ELF file has section names and an entry point to go by.
    let has_handlers = table.reset > 1 && table.check(image).is_ok() && is_handler(image, table, table.nmi);
    if !image.format.is_elf() && has_handlers {
        true
    } else if table.stack == 0 || table.reset <= 1 {
        false
    } else if image.is_loaded(table.reset) {
        table.stack.is_multiple_of(4) || is_entry(image, table.reset)
    } else {
        table.is_unmistakable()
    }
}

fn is_entry(image: &Image, address: u32) -> bool {
    image.entry.is_some_and(|entry| entry | 1 == address | 1)
}

/// The stack may also be in external RAM, but is not in the program itself, as other pointers are.
fn has_possible_stack(image: &Image, table: &VectorTable) -> bool {
    table.has_usual_stack()
        || !table.has_placeholder_stack() && table.stack.is_multiple_of(4) && !image.is_loaded(table.stack)
}

/// Whether `vector` leads to Thumb code in the image, or into RAM, where start-up code may copy a handler.
fn is_handler(image: &Image, table: &VectorTable, vector: u32) -> bool {
    vector & 1 == 1 && (image.is_loaded(vector & !1) || table.is_in_ram(vector))
}

/// Whether the words at the start of an image or section are more like a table than like a header.
fn is_convincing(image: &Image, table: &VectorTable) -> bool {
    let has_more =
        table.has_usual_stack() || is_entry(image, table.reset) || is_handler(image, table, table.nmi);
    table.check(image).is_ok() && table.stack.is_multiple_of(4) && has_more
}

/// Evidence enough for a place where tables often are.
fn is_likely(image: &Image, table: &VectorTable) -> bool {
    let has_nmi = table.is_unmistakable() || table.reset & 1 == 1 && is_handler(image, table, table.nmi);
    image.is_loaded(table.reset)
        && (table.has_usual_stack() && has_nmi
            || has_possible_stack(image, table) && is_entry(image, table.reset))
}

/// Whether the table has a stack that may work, and a reset handler behind it, as nearly all have.
fn leads_forward(image: &Image, table: &VectorTable) -> bool {
    // A jump through a literal is also two words, of which the second leads to code.
    let has_stack =
        table.has_usual_stack() || has_possible_stack(image, table) && is_handler(image, table, table.nmi);
    has_stack && table.check(image).is_ok() && table.reset > table.linked_address
}

/// Whether the first 16 `words` are those of a table with handlers for reset, NMI and HardFault.
fn has_system_handlers(image: &Image, table: &VectorTable, words: &[u32]) -> bool {
    let is_handler = |number: usize| words.get(number).is_some_and(|&word| is_handler(image, table, word));
    let is_empty = |number: usize| words.get(number) == Some(&0);
    table.check(image).is_ok()
        && is_handler(2)
        && is_handler(3)
        && SYSTEM_HANDLERS.into_iter().all(|number| is_handler(number) || is_empty(number))
}

/// Reads the words that are linked at `address` as a table, if one can be there.
pub(super) fn read(image: &Image, address: u32) -> Option<VectorTable> {
    let (segment, offset) = image.loaded_at(address)?;
    let bytes = image.bytes(segment.data.part(offset, 12)).ok()?;
    let words: Vec<u32> =
        bytes.as_chunks().0.iter().map(|&word| decode_word(word, image.big_endian)).collect();
    let table =
        VectorTable { address: segment.load_address + offset, ..VectorTable::of_words(address, &words)? };
    table.address.is_multiple_of(VECTOR_TABLE_ALIGNMENT).then_some(table)
}
