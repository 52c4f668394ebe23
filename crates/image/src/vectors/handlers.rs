//! Reading whole tables, to tell their words from code and to find their handlers.

use std::ops::Range;

use super::{HANDLER_SPREAD, decode_word, find};
use crate::{Image, Section};

/// The initial stack pointer, 15 exceptions and 496 interrupts.
const MAX_VECTORS: u32 = 512;
/// The initial stack pointer, reset, NMI and HardFault, which every Cortex-M has.
const BASIC_VECTORS: usize = 4;
/// Exceptions up to here may have vendor data in their reserved places.
const SYSTEM_VECTORS: usize = 16;

/// A whole vector table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Vectors {
    /// The index of the section that holds it.
    pub section: usize,
    /// Its bytes, as offsets in that section.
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
    let is_first = |section: &Section| {
        first.as_ref().is_some_and(|table| table.section == section.index && table.offsets.start == 0)
    };
    let sections = image.sections.iter().filter(|section| section.executable && !is_first(section));
    let others: Vec<Vectors> = sections.filter_map(|section| of_other_program(image, section)).collect();
    first.into_iter().chain(others).collect()
}

/// The table that `section` starts with. As nothing else says that one is there, it must have the basic vectors, and
/// they must lead into the same section.
fn of_other_program(image: &Image, section: &Section) -> Option<Vectors> {
    let words = read_words(image, section, 0);
    let code_at = |address| offset_in(section, address).map(|_| section);
    let [stack, _, nmi, hard_fault, ..] = words[..] else { return None };
    let is_handler_or_empty = |word: u32| word == 0 || word & 1 == 1 && code_at(word & !1).is_some();
    if stack == 0 || stack % 4 != 0 || !is_handler_or_empty(nmi) || !is_handler_or_empty(hard_fault) {
        return None;
    }
    measure(section, 0, &words, code_at)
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
    let [stack, reset, ..] = *words else { return None };
    section_of_handler(reset)?;
    // Some firmware copies its handlers to RAM, below the stack, and a flat image does not show them there.
    let is_in_ram = |word: u32| word & 1 == 1 && stack.wrapping_sub(word) < HANDLER_SPREAD;
    let has_handlers_in_ram = words.get(2).is_some_and(|&nmi| is_in_ram(nmi) && code_at(nmi & !1).is_none());

    let (mut handlers, mut end, mut first_code) = (Vec::new(), start + 4, usize::MAX);
    for (number, &word) in words.iter().enumerate().skip(1) {
        let target = section_of_handler(word);
        let is_vector = word == 0 || target.is_some() || has_handlers_in_ram && is_in_ram(word);
        if end >= first_code || !is_vector && !(BASIC_VECTORS..SYSTEM_VECTORS).contains(&number) {
            break;
        }
        if let Some(target) = target {
            handlers.push((target.index, word));
            if let Some(offset) = offset_in(section, word & !1).filter(|&offset| offset >= start) {
                first_code = first_code.min(offset);
            }
        }
        end += 4;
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
