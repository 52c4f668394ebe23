//! The tables that follow TBB and TBH.

use std::ops::Range;

use opposable_isa::{DataOp, Op, Operand, Reg};

use super::Listing;
use crate::disasm::{Instruction, InstructionExt};

/// How far before a table branch its range check may start: CMP.W and BHI.W, with a little between.
const MAX_RANGE_CHECK_DISTANCE: u32 = 12;

/// Remembers the last comparison with a constant, which for a `switch` gives the number of cases.
#[derive(Default)]
pub struct RangeCheck(Option<Comparison>);

#[derive(Clone, Copy)]
struct Comparison {
    address: u32,
    register: Reg,
    value: u32,
}

impl RangeCheck {
    #[inline]
    pub fn observe(&mut self, instruction: &Instruction) {
        if let Op::Data { op: DataOp::Cmp, rn, operand: Operand::Imm { value, .. }, .. } = instruction.insn.op
        {
            self.0 = Some(Comparison { address: instruction.address(), register: rn, value });
        }
    }

    /// The number of cases, if `branch` is a TBB or TBH whose index has just been compared.
    #[inline]
    pub fn cases(&self, branch: &Instruction) -> Option<usize> {
        let (Op::TableBranch { rm, .. }, Some(comparison)) = (branch.insn.op, self.0) else {
            return None;
        };
        let is_near = branch.address().wrapping_sub(comparison.address) <= MAX_RANGE_CHECK_DISTANCE;
        (comparison.register == rm && is_near).then_some((comparison.value as usize).saturating_add(1))
    }
}

#[derive(Clone, Copy)]
pub struct BranchTable {
    /// Its offset in the section.
    pub start: usize,
    pub entry_size: usize,
    entries: usize,
}

impl BranchTable {
    /// The table after `branch`, if that is a TBB or TBH from the PC. Nothing marks its end, so it is taken
    /// to stop after `cases` entries, at an offset that `is_free` refuses, at the nearest of its own targets, or at an
    /// entry that does not lead to later code in the section, whichever comes first.
    #[inline]
    pub fn after(
        listing: &Listing,
        branch: &Instruction,
        cases: Option<usize>,
        is_free: impl Fn(usize) -> bool,
    ) -> Option<BranchTable> {
        let Op::TableBranch { rn: Reg::Pc, halfwords, .. } = branch.insn.op else { return None };
        let start = listing.offset_of(branch.end())?;
        let mut table = BranchTable { start, entry_size: if halfwords { 2 } else { 1 }, entries: 0 };
        let mut limit = listing.bytes.len();
        while Some(table.entries) != cases && table.end() + table.entry_size <= limit && is_free(table.end())
        {
            let target = table.target_offset(listing, table.entries);
            if target < table.end() + table.entry_size || target >= listing.bytes.len() {
                break;
            }
            limit = limit.min(target);
            table.entries += 1;
        }
        (table.entries != 0).then_some(table)
    }

    /// The offset after its last entry.
    pub fn end(&self) -> usize {
        self.start + self.entries * self.entry_size
    }

    /// Its bytes, with the one that pads it to a halfword.
    pub fn extent(&self) -> Range<usize> {
        self.start..self.start + (self.entries * self.entry_size).next_multiple_of(2)
    }

    pub fn target(&self, listing: &Listing, index: usize) -> u32 {
        listing.address_of(self.target_offset(listing, index))
    }

    pub fn targets(self, listing: &Listing) -> impl Iterator<Item = u32> {
        (0..self.entries).map(move |index| self.target(listing, index))
    }

    fn target_offset(&self, listing: &Listing, index: usize) -> usize {
        let entry = &listing.bytes[self.start + index * self.entry_size..][..self.entry_size];
        self.start + 2 * listing.value_of(entry) as usize
    }
}
