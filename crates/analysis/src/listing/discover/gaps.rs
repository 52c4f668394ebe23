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
/// Fewer will do if they end in a zero and code forms their address.
const SHORTEST_STRING: usize = 3;
const LONGEST_STRING: usize = 256;
/// How far before a return among constants its function may start.
const MAX_LEAF_HALFWORDS: usize = 64;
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
        if explorer.map.content(offset).is_none() {
            if constants_from.is_none() && is_constant(explorer, offset, last_set) {
                constants_from = Some(offset);
            } else if !is_padding(listing, offset, last_set) {
                let is_among_constants = constants_from.is_some();
                let mut starts =
                    sets_to_try(explorer, offset, usual, last_set).map(|set| Start::new(offset, set));
                let is_code = starts.any(|start| try_code(explorer, start, is_among_constants));
                if !is_code
                    && !is_among_constants
                    && (is_text(&listing.bytes[offset..]) || is_pointed_to(explorer, offset))
                {
                    constants_from = Some(offset);
                }
            }
        }
        let content = explorer.map.content(offset);
        if let Some(Content::Code(set) | Content::Unknown(set)) = content {
            last_set = set;
        }
        let Some(from) = constants_from else { continue };
        let start = Start::new(offset, last_set);
        let ends_constants = match content {
            Some(Content::Code(_)) => true,
            Some(Content::Unknown(_)) => {
                explorer.map.has(offset, Note::Instruction) && has_prologue(listing, start)
            }
            Some(Content::Data) => false,
            // It has a conflict somewhere, but is better shown than hidden.
            None => is_surely_function(explorer, start),
        };
        if ends_constants {
            constants.push(from..offset);
            constants_from = None;
        }
    }
    constants.extend(constants_from.map(|from| from..listing.bytes.len()));
    for run in constants {
        find_leaves(explorer, run.clone());
        explorer.map.fill_with_data(run);
    }
    explorer.settle_doubts();
    mark_fillers(explorer);
}

/// Whether `offset` is used in a way that rules out code, even if its bytes would work as that.
fn is_constant(explorer: &Explorer, offset: usize, last: InstructionSet) -> bool {
    let (listing, map) = (explorer.listing, &explorer.map);
    let length = string_length(&listing.bytes[offset..]);
    map.has(offset, Note::NearData)
        || map.has(offset, Note::Referenced)
            && (length.is_some_and(|length| length >= SHORTEST_STRING) || is_padding(listing, offset, last))
        || length.is_some_and(|length| length >= SHORTEST_TEXT) && is_pointed_to(explorer, offset)
}

fn has_pointer(explorer: &Explorer, start: Start) -> bool {
    is_pointed_to(explorer, start.offset + usize::from(start.set == InstructionSet::Thumb))
}

fn is_surely_function(explorer: &Explorer, start: Start) -> bool {
    has_pointer(explorer, start) && has_prologue(explorer.listing, start) && has_body(explorer.listing, start)
}

/// Finds the Thumb functions in a `run` of constants that have nothing to show for themselves but their return.
fn find_leaves(explorer: &mut Explorer, run: Range<usize>) {
    const BX_LR: u16 = 0x4770;
    let listing = explorer.listing;
    let pattern = if listing.image.big_endian_code { BX_LR.to_be_bytes() } else { BX_LR.to_le_bytes() };
    for end in run.clone().step_by(2).filter(|&end| listing.bytes[end..].starts_with(&pattern)) {
        let is_free =
            |offset: &usize| explorer.map.content(*offset).is_none() && !is_text(&listing.bytes[*offset..]);
        let starts = (run.start..=end).rev().step_by(2).take(MAX_LEAF_HALFWORDS).take_while(is_free);
        let first = starts.last().unwrap_or(end);
        let mut starts = (first..end).step_by(2).map(|offset| Start::new(offset, InstructionSet::Thumb));
        if starts.any(|start| explorer.attempt_to_reach(start, Trust::Guess, end)) {
            explorer.explore();
        }
    }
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
    let is_function = has_prologue
        && if is_among_constants {
            is_surely_function(explorer, start)
        } else {
            has_pointer(explorer, start)
        };
    // Where ARM code may be, a pointer to data looks just like one to a function.
    let is_entry = || (has_prologue || start.set == InstructionSet::Thumb) && has_pointer(explorer, start);
    let may_start = !is_among_constants
        || !is_text(&listing.bytes[start.offset..])
            && (is_entry() || has_prologue && has_body(listing, start));
    let trust = if is_function || has_prologue && !is_among_constants { Trust::Likely } else { Trust::Guess };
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

/// The length of the text that `bytes` start with, if it ends as a string of C does.
fn string_length(bytes: &[u8]) -> Option<usize> {
    Some(text_length(bytes)).filter(|&length| bytes.get(length) == Some(&0))
}

/// Marks as data the gaps that hold only erased flash or only zeros, those in the middle of a literal pool, and
/// the NOP with which Clang pads a table.
fn mark_fillers(explorer: &mut Explorer) {
    let (listing, map) = (explorer.listing, &mut explorer.map);
    let bytes = &listing.bytes;
    let mut start = map.next_gap(0);
    while start < bytes.len() {
        let size = (start..bytes.len()).take_while(|&offset| map.content(offset).is_none()).count();
        let (gap, end) = (&bytes[start..start + size], start + size);
        let is_zeros =
            gap.iter().all(|&byte| byte == 0) && (size > 2 || map.content(end) == Some(Content::Data));
        let is_data = |offset| map.content(offset) == Some(Content::Data);
        let follows_data = start.checked_sub(1).is_some_and(is_data);
        let is_in_pool = size <= MAX_UNUSED_BYTES && follows_data && is_data(end);
        let pads_table = size == 2
            && follows_data
            && is_padding(listing, start, InstructionSet::Thumb)
            && !listing.address_of(start).is_multiple_of(4);
        if pads_table
            || is_in_pool
            || is_zeros
            || gap.iter().all(|&byte| byte == 0 || byte == 0xff) && gap.contains(&0xff)
        {
            map.fill_with_data(start..end);
        }
        start = map.next_gap(end);
    }
}
