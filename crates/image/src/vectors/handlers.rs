//! Reading whole tables, to tell their words from code and to find their handlers.

use std::ops::Range;

use super::{HANDLER_SPREAD, USUAL_RAM, VectorTable, decode_word, find, mcuboot};
use crate::{Image, Section};

/// The initial stack pointer, 15 exceptions and 496 interrupts.
const MAX_VECTORS: u32 = 512;
/// The initial stack pointer, reset, NMI and HardFault, which every Cortex-M has.
const BASIC_VECTORS: usize = 4;
/// Exceptions up to here may have vendor data in their reserved places.
const SYSTEM_VECTORS: usize = 16;
/// How far apart two handlers in RAM are, at most.
const RAM_CODE_SPREAD: u32 = 256 << 10;

/// A whole vector table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Vectors {
    /// The index of the section that holds it.
    pub section: usize,
    /// Its bytes, as offsets in that section, with those of the MCUboot header that it may follow.
    pub offsets: Range<usize>,
    /// The handlers that are in the image: the index of the section, and the address with its Thumb bit.
    pub handlers: Vec<(usize, u32)>,
}

/// The table that [`find`] gives, and those of other programs, such as an application behind its boot loader. A
/// table whose reset vector does not lead to Thumb code in the image is left out.
pub fn find_all(image: &Image) -> Vec<Vectors> {
    let first = find(image).and_then(|table| {
        let section = image.section_at(table.linked_address)?;
        let offset = table.linked_address - section.address;
        let code_at = |address| image.section_at(address).filter(|section| section.executable);
        measure(section, offset as usize, &read_words(image, section, offset), code_at)
    });
    let place = |table: &Vectors| (table.section, table.offsets.start);
    let sections = image.sections.iter().filter(|section| section.executable);
    let others = sections.filter_map(|section| of_other_program(image, section));
    let others: Vec<Vectors> =
        others.filter(|table| Some(place(table)) != first.as_ref().map(place)).collect();
    first.into_iter().chain(others).map(|table| with_header(image, table)).collect()
}

/// MCUboot's header is data too. Other headers may have code in them.
fn with_header(image: &Image, mut table: Vectors) -> Vectors {
    if table.offsets.start == mcuboot_header_size(image, &image.sections[table.section]) as usize {
        table.offsets.start = 0;
    }
    table
}

/// Zero if `section` does not start with such a header.
fn mcuboot_header_size(image: &Image, section: &Section) -> u32 {
    mcuboot::table(image, section.address).map_or(0, |table| table.linked_address - section.address)
}

/// The table that `section` starts with, perhaps behind MCUboot's header. As nothing else says that one is there, it
/// must have the basic vectors, and they must lead into the same section, or into RAM.
fn of_other_program(image: &Image, section: &Section) -> Option<Vectors> {
    let start = mcuboot_header_size(image, section);
    let words = read_words(image, section, start);
    let table = VectorTable::of_words(section.address, &words)?;
    let code_at = |address| offset_in(section, address).map(|_| section);
    let is_handler_or_empty =
        |&word: &u32| word == 0 || word & 1 == 1 && code_at(word & !1).is_some() || table.is_in_ram(word);
    if table.stack == 0
        || table.stack % 4 != 0
        || !words.get(2..BASIC_VECTORS)?.iter().all(is_handler_or_empty)
    {
        return None;
    }
    measure(section, start as usize, &words, code_at)
}

/// Finds how many of the `words` at `start` in `section` are a table. It ends at its first handler, or at the first
/// word that cannot be a vector. `code_at` gives the section of code that holds an address.
fn measure<'a>(
    section: &Section,
    start: usize,
    words: &[u32],
    code_at: impl Fn(u32) -> Option<&'a Section>,
) -> Option<Vectors> {
    let section_of_handler = |word: u32| if word & 1 == 1 { code_at(word & !1) } else { None };
    let table = VectorTable::of_words(section.address, words)?;
    section_of_handler(table.reset)?;
    // RAM that handlers are copied to may be anywhere, and tightly coupled memory is at zero.
    let may_be_in_ram = |word: u32| word & 1 == 1 && (USUAL_RAM.contains(&word) || word < HANDLER_SPREAD);
    // Code that follows the table can look like such a vector. So one counts only if a later one is certain, if the
    // first handler comes next, or if it is near one that counts.
    let (mut in_ram, mut doubtful) = (None, None);

    let (mut handlers, mut end, mut first_code) = (Vec::new(), start + 4, usize::MAX);
    for (number, &word) in words.iter().enumerate().skip(1) {
        let (offset, target) = (start + 4 * number, section_of_handler(word));
        let is_reserved = (BASIC_VECTORS..SYSTEM_VECTORS).contains(&number);
        if offset >= first_code {
            end = offset;
            break;
        }
        if let Some(target) = target {
            handlers.push((target.index, word));
            if let Some(offset) = offset_in(section, word & !1).filter(|&offset| offset >= start) {
                first_code = first_code.min(offset);
            }
            in_ram = doubtful.take().or(in_ram);
        } else if may_be_in_ram(word) {
            let is_near = in_ram.is_some_and(|other: u32| other.abs_diff(word) < RAM_CODE_SPREAD);
            (in_ram, doubtful) = match is_near || number < SYSTEM_VECTORS && table.is_in_ram(word) {
                true => (Some(word), None),
                false => (in_ram, Some(word)),
            };
        } else if word != 0 && !is_reserved {
            break;
        }
        if doubtful.is_none() || is_reserved {
            end = offset + 4;
        }
    }
    Some(Vectors { section: section.index, offsets: start..end, handlers })
}

fn offset_in(section: &Section, address: u32) -> Option<usize> {
    let offset = address.wrapping_sub(section.address);
    (offset < section.data.size).then_some(offset as usize)
}

/// As many words from `offset` in `section` as the largest table has.
fn read_words(image: &Image, section: &Section, offset: u32) -> Vec<u32> {
    let bytes = image.bytes(section.data.part(offset, 4 * MAX_VECTORS)).unwrap_or_default();
    bytes.as_chunks().0.iter().map(|&word| decode_word(word, image.big_endian)).collect()
}
