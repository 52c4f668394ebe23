//! Signs that a function starts somewhere.

use opposable_isa::{Address, Cond, Indexing, InstructionSet, Op, Reg};

use super::explorer::Start;
use crate::disasm::{Instruction, InstructionExt};
use crate::listing::Listing;

/// How many instructions after a prologue are searched for a sign that it is one.
const BODY_LENGTH: usize = 128;
/// Compiled code calls a function that starts with a prologue at least once in so many bytes. Random bytes seem to
/// do so less than a tenth as often.
const BYTES_PER_CALL: usize = 4096;

/// Whether the instruction at `start` saves the return address.
pub fn has_prologue(listing: &Listing, start: Start) -> bool {
    listing.decode_at(start.offset, start.set).is_some_and(|code| {
        let saves_link = match code.insn.op {
            Op::StoreMultiple { rn: Reg::Sp, list, write_back: true, .. } => list.contains(Reg::Lr),
            Op::Store {
                rt: Reg::Lr,
                address: Address { base: Reg::Sp, indexing: Indexing::Pre, .. },
                ..
            } => true,
            _ => false,
        };
        saves_link && code.insn.cond == Cond::Al && !code.is_truncated()
    })
}

/// Whether the prologue at `start` is soon followed by its epilogue, or by a call of another function. Large tables
/// of numbers have many prologues by chance, but hardly these.
pub fn has_body(listing: &Listing, start: Start) -> bool {
    let code = listing
        .disassembler(start.set)
        .instructions(&listing.bytes[start.offset..], listing.address_of(start.offset));
    let mut saved = 0;
    code.take(BODY_LENGTH).any(|instruction| match instruction.insn.op {
        Op::StoreMultiple { rn: Reg::Sp, list, .. } if saved == 0 => {
            saved = list.with(Reg::Pc).0;
            false
        }
        Op::LoadMultiple { rn: Reg::Sp, list, .. } => list.with(Reg::Lr).with(Reg::Pc).0 == saved,
        _ => calls_function(listing, &instruction),
    })
}

fn calls_function(listing: &Listing, instruction: &Instruction) -> bool {
    let callee = || Start::at(listing, listing.entry_of_target(instruction)?);
    matches!(instruction.insn.op, Op::BranchLink { .. })
        && callee().is_some_and(|callee| has_prologue(listing, callee))
}

/// Whether a section that nothing is known of holds compiled code, and not loose instructions.
pub fn has_functions(listing: &Listing, set: InstructionSet) -> bool {
    let first = listing.section.address.wrapping_neg() as usize % set.alignment() as usize;
    let offsets = (first..listing.bytes.len().saturating_sub(3)).step_by(set.alignment() as usize);
    // Decoding everything would be slow, so first look for the top byte of a BL.
    let (top, mask, pattern) = match (set, listing.image.big_endian_code) {
        (InstructionSet::Thumb, big_endian) => (usize::from(!big_endian), 0xf8, 0xf0),
        (InstructionSet::Arm, big_endian) => (3 * usize::from(!big_endian), 0xff, 0xeb),
    };
    let candidates = offsets.filter(|offset| listing.bytes[offset + top] & mask == pattern);
    let mut calls = candidates
        .filter_map(|offset| listing.decode_at(offset, set))
        .filter(|code| calls_function(listing, code));
    calls.nth(listing.bytes.len() / BYTES_PER_CALL).is_some()
}
