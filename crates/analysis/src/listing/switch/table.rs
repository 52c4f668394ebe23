//! Reads a branch table. Nothing marks its end, so that is inferred.

use std::ops::Range;

use opposable_isa::{Cond, InstructionSet, Op};

use super::values::{Entries, Jump, Term};
use crate::disasm::{Instruction, InstructionExt};
use crate::listing::Listing;

pub(super) const MAX_ENTRIES: u32 = 1 << 16;
/// The most entries of a table whose index is not seen to be checked, and how far from the jump they may lead.
const MAX_UNCHECKED_ENTRIES: u32 = 1 << 10;
const MAX_UNCHECKED_DISTANCE: u32 = 1 << 17;
/// Between a jump and a table that follows it there may be padding, or a branch to the default case.
const MAX_GAP: u32 = 8;

/// The table of a `switch`.
pub struct BranchTable {
    /// The address of its first entry.
    pub start: u32,
    /// In bytes. It is zero if the entries are instructions.
    pub entry_size: u32,
    /// The size of the count that comes before the entries, in a table that has one.
    header_size: u32,
    /// Where each entry leads, with the Thumb state in bit 0.
    pub targets: Vec<u32>,
    /// Whether it lies just after its jump, and not among the program's constants.
    pub is_inline: bool,
    /// Whether its end is known.
    pub is_bounded: bool,
}

/// What is known of a table before its entries are read.
pub(super) struct Shape {
    pub jump: Jump,
    /// The instruction set of the jump.
    pub set: InstructionSet,
    /// For a jump into a row of instructions, how many there are.
    pub count: Option<u32>,
    pub header_size: u32,
}

impl BranchTable {
    /// The table that `branch` uses. `is_free` says whether the byte at an offset in the section may be data.
    pub(super) fn read(
        listing: &Listing,
        branch: &Instruction,
        shape: Shape,
        is_free: impl Fn(usize) -> bool,
    ) -> Option<BranchTable> {
        let table = match shape.jump.to.term {
            Term::Entry(entries) => BranchTable::of_data(listing, branch, &shape, entries, is_free),
            Term::Unknown(_) => BranchTable::of_code(listing, branch, &shape)?,
            Term::Zero => return None,
        };
        (!table.targets.is_empty()).then_some(table)
    }

    /// It stops after the number of entries that the index is checked against, at a byte that is not free, at the
    /// nearest of its own targets, or at an entry that does not lead to code in the section, whichever comes first.
    fn of_data(
        listing: &Listing,
        branch: &Instruction,
        shape: &Shape,
        Entries { address: start, width, signed, count }: Entries,
        is_free: impl Fn(usize) -> bool,
    ) -> BranchTable {
        let (entry_size, is_inline) = (width.bytes(), start.wrapping_sub(branch.end()) <= MAX_GAP);
        let most = count.unwrap_or(MAX_UNCHECKED_ENTRIES).min(MAX_ENTRIES);
        let bytes = listing.read(start, most * entry_size);
        let (mut targets, mut room) = (Vec::new(), bytes.len() as u32);
        for entry in bytes.chunks_exact(entry_size as usize) {
            let size = (targets.len() as u32 + 1) * entry_size;
            let unused_bits = if signed { 32 - 8 * entry_size } else { 0 };
            let number = ((listing.value_of(entry) as i32) << unused_bits >> unused_bits) as u32;
            let target = shape.target(number);
            let (address, alignment) = (target & !1, if target & 1 == 1 { 2 } else { 4 });
            let distance = address.wrapping_sub(start);
            let is_sound = listing.offset_of(address).is_some()
                && address.is_multiple_of(alignment)
                && distance >= size
                && (count.is_some() || address.abs_diff(branch.address()) <= MAX_UNCHECKED_DISTANCE);
            let offset = listing.offset_of(start.wrapping_add(size - entry_size));
            if size > room || !is_sound || offset.is_some_and(|offset| !is_free(offset)) {
                break;
            }
            room = room.min(distance);
            targets.push(target);
        }
        let is_bounded = is_inline || count == Some(targets.len() as u32);
        BranchTable { start, entry_size, header_size: shape.header_size, targets, is_inline, is_bounded }
    }

    /// A jump into a row of instructions. Unless the index is checked, those are branches.
    fn of_code(listing: &Listing, branch: &Instruction, shape: &Shape) -> Option<BranchTable> {
        let (start, step) = (shape.target(0) & !1, shape.jump.to.scale);
        if start.wrapping_sub(branch.end()) > MAX_GAP
            || step == 0
            || !step.is_multiple_of(shape.set.alignment())
        {
            return None;
        }
        let is_case = |target: &u32| {
            let offset = listing.offset_of(target & !1);
            let code = offset.and_then(|offset| listing.decode_at(offset, shape.set));
            code.is_some_and(|code| {
                shape.count.is_some()
                    || matches!(code.insn.op, Op::Branch { .. }) && code.insn.cond == Cond::Al
            })
        };
        let most = shape.count.unwrap_or(u32::MAX).min(MAX_UNCHECKED_ENTRIES);
        let targets = (0..most).map(|index| shape.target(index)).take_while(is_case).collect();
        Some(BranchTable { start, entry_size: 0, header_size: 0, targets, is_inline: true, is_bounded: true })
    }

    /// The address after its last entry.
    pub fn end(&self) -> u32 {
        self.start.wrapping_add(self.targets.len() as u32 * self.entry_size)
    }

    /// The addresses of its data, with the count before it and the byte that pads it to a halfword.
    pub fn extent(&self) -> Range<u32> {
        let padding = if self.is_inline { self.end() % 2 } else { 0 };
        self.start.wrapping_sub(self.header_size)..self.end().wrapping_add(padding)
    }
}

impl Shape {
    /// Where the jump goes if its term is `number`, with the Thumb state in bit 0.
    pub fn target(&self, number: u32) -> u32 {
        let address = self.jump.to.offset.wrapping_add(self.jump.to.scale.wrapping_mul(number));
        address | u32::from(!self.jump.exchanges && self.set == InstructionSet::Thumb)
    }
}
