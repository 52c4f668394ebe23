//! Sorts out the bytes that no branch reaches: functions that are called through pointers, and constants.

use std::ops::Range;

use opposable_isa::{Cond, InstructionSet};

use super::explorer::{self, Explorer, Start, Trust};
use super::functions::{has_body, has_prologue};
use super::map::Note;
use crate::listing::Listing;
use crate::listing::regions::Content;

/// So many printable characters in a row are text, unless they work as code.
const SHORTEST_TEXT: usize = 8;
const LONGEST_STRING: usize = 256;
/// So few bytes between two literals are literals that nothing loads.
const MAX_UNUSED_BYTES: usize = 16;

/// Tries each gap as code, from its start. Where that fails at bytes which the program points to, or at text, a run
/// of constants begins. It ends where there is a good reason to think that a function starts.
pub fn fill(explorer: &mut Explorer, usual: InstructionSet) {
    let listing = explorer.listing;
    let mut constants: Vec<Range<usize>> = Vec::new();
    let mut constants_from = None;
    let mut last_set = usual;
    for offset in (listing.section.address as usize % 2..listing.bytes.len()).step_by(2) {
        if explorer.map.content(offset).is_none() && !is_padding(listing, offset, last_set) {
            let is_among_constants = constants_from.is_some();
            let mut starts =
                sets_to_try(explorer, offset, usual, last_set).map(|set| Start::new(offset, set));
            let is_string = || is_pointed_to(explorer, offset) && is_string(&listing.bytes[offset..]);
            let is_code = !is_string() && starts.any(|start| try_code(explorer, start, is_among_constants));
            if !is_code
                && !is_among_constants
                && (is_text(&listing.bytes[offset..]) || is_pointed_to(explorer, offset))
            {
                constants_from = Some(offset);
            }
        }
        let content = explorer.map.content(offset);
        let Some(set) = content.and_then(Content::set) else { continue };
        last_set = set;
        let ends_constants = |_: &mut usize| {
            content == Some(Content::Code(set))
                || explorer.map.has(offset, Note::Instruction)
                    && has_prologue(listing, Start::new(offset, set))
        };
        constants.extend(constants_from.take_if(ends_constants).map(|from| from..offset));
    }
    constants.extend(constants_from.map(|from| from..listing.bytes.len()));
    constants.into_iter().for_each(|run| explorer.map.fill_with_data(run));
    explorer.settle_doubts();
    mark_fillers(explorer);
}

/// `offset` includes the Thumb bit of a pointer to a function.
fn is_pointed_to(explorer: &Explorer, offset: usize) -> bool {
    explorer.map.has(offset, Note::Referenced)
        || explorer.listing.program.has_pointer(explorer.listing.address_of(offset))
}

/// Follows the code at `start` if there is any, and returns whether there is.
fn try_code(explorer: &mut Explorer, start: Start, is_among_constants: bool) -> bool {
    let listing = explorer.listing;
    let has_prologue = has_prologue(listing, start);
    let has_pointer =
        || is_pointed_to(explorer, start.offset + usize::from(start.set == InstructionSet::Thumb));
    // Where ARM code may be, a pointer to data looks just like one to a function.
    let is_entry = || (has_prologue || start.set == InstructionSet::Thumb) && has_pointer();
    let is_function = has_prologue && !is_among_constants && has_pointer();
    let may_start = !is_among_constants
        || !is_text(&listing.bytes[start.offset..])
            && (is_entry() || has_prologue && has_body(listing, start));
    let trust = if has_prologue && !is_among_constants { Trust::Likely } else { Trust::Guess };
    if !may_start || !explorer.attempt(start, trust) {
        return false;
    }
    if is_function {
        explorer.add_root(start);
    }
    explorer.explore();
    true
}

/// The instruction sets that the code at `offset` may be in, likeliest first. `last` is that of the code before it.
fn sets_to_try(
    explorer: &Explorer,
    offset: usize,
    usual: InstructionSet,
    last: InstructionSet,
) -> impl Iterator<Item = InstructionSet> + use<> {
    let (listing, arm, thumb) = (explorer.listing, InstructionSet::Arm, InstructionSet::Thumb);
    let is_used = |set| set == usual || explorer.reached(set) != 0;
    // Most ARM instructions have no condition, and a function starts with one of those.
    let looks_like_arm =
        |offset| listing.decode_at(offset, arm).is_some_and(|code| code.insn.bits >> 28 == Cond::Al as u32);
    let may_be_arm = is_used(arm)
        && listing.address_of(offset).is_multiple_of(4)
        && looks_like_arm(offset)
        && (last == arm || looks_like_arm(offset + 4));
    let word = offset.saturating_sub(listing.address_of(offset) as usize % 4);
    let may_be_thumb = is_used(thumb) && !(last == arm && looks_like_arm(word) && looks_like_arm(word + 4));
    [(arm, may_be_arm), (thumb, may_be_thumb)].into_iter().filter_map(|(set, may_be)| may_be.then_some(set))
}

/// Whether there is a halfword of padding at `offset`, after code of the `last` instruction set.
fn is_padding(listing: &Listing, offset: usize, last: InstructionSet) -> bool {
    let may_start_arm_code = last == InstructionSet::Arm && listing.address_of(offset).is_multiple_of(4);
    let code = listing.decode_at(offset, InstructionSet::Thumb).filter(|_| !may_start_arm_code);
    code.is_some_and(|code| code.insn.size == 2 && explorer::is_padding(&code))
}

/// How many printable characters `bytes` start with.
fn text_length(bytes: &[u8]) -> usize {
    bytes
        .iter()
        .take(LONGEST_STRING)
        .take_while(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace())
        .count()
}

fn is_text(bytes: &[u8]) -> bool {
    text_length(&bytes[..bytes.len().min(SHORTEST_TEXT)]) == SHORTEST_TEXT
}

/// Whether `bytes` start with text that ends as a string of C does.
fn is_string(bytes: &[u8]) -> bool {
    is_text(bytes) && bytes.get(text_length(bytes)) == Some(&0)
}

/// Marks as data the gaps that hold only erased flash or only zeros, and those in the middle of a literal pool.
fn mark_fillers(explorer: &mut Explorer) {
    let (bytes, map) = (&explorer.listing.bytes, &mut explorer.map);
    let mut start = 0;
    while start < bytes.len() {
        let size = (start..bytes.len()).take_while(|&offset| map.content(offset).is_none()).count();
        let (gap, end) = (&bytes[start..start + size], start + size);
        let is_zeros =
            gap.iter().all(|&byte| byte == 0) && (size > 2 || map.content(end) == Some(Content::Data));
        let is_data = |offset| map.content(offset) == Some(Content::Data);
        let is_in_pool =
            size <= MAX_UNUSED_BYTES && start.checked_sub(1).is_some_and(is_data) && is_data(end);
        if is_in_pool || is_zeros || gap.iter().all(|&byte| byte == 0 || byte == 0xff) && gap.contains(&0xff)
        {
            map.fill_with_data(start..end);
        }
        start = end + 1;
    }
}
