//! Recognises the jump of a `switch`, and the call of a helper that makes it, by what the code computes.

mod table;
mod values;

use std::collections::HashSet;

use opposable_isa::{Cond, Flow, InstructionSet, Op, Reg};

pub use table::BranchTable;

use super::Listing;
use crate::disasm::{Instruction, InstructionExt};
use table::{MAX_ENTRIES, Shape};
use values::{Term, Values};

/// How many instructions before a jump are looked at.
pub const LEAD_LENGTH: usize = 16;
/// The most instructions of a helper, with those of the veneers that lead to it.
const MAX_HELPER_LENGTH: u32 = 24;
/// A helper is given the index of a case. It starts by finding its table, within so many instructions.
const MAX_HELPER_PROLOGUE: usize = 4;
/// How many entries of tables are read for each byte of a section. Without a bound, a file could be made in which
/// every jump shares one huge table.
const ENTRIES_PER_BYTE: usize = 8;

/// What a jump or a call turns out to be.
pub enum Dispatch {
    Table(BranchTable),
    /// A call of a function that reads what follows the call, in a way that is not understood.
    InlineData,
}

/// Whether `instruction` is a direct call, or a jump to an address that it computes other than the usual return.
#[inline]
pub fn may_dispatch(instruction: &Instruction) -> bool {
    match instruction.insn.op {
        Op::BranchLink { .. } | Op::TableBranch { .. } | Op::Data { rd: Reg::Pc, .. } => true,
        Op::BranchExchange { rm, link } => !link && rm != Reg::Lr,
        Op::Load { rt, address, .. } => rt == Reg::Pc && address.base != Reg::Sp,
        _ => false,
    }
}

pub struct Switches<'a> {
    listing: &'a Listing<'a>,
    /// The callees that are known not to be helpers.
    ordinary: HashSet<u32>,
    entries_left: usize,
}

impl<'a> Switches<'a> {
    pub fn new(listing: &'a Listing<'a>) -> Switches<'a> {
        Switches {
            listing,
            ordinary: HashSet::new(),
            entries_left: MAX_ENTRIES as usize + listing.bytes.len() * ENTRIES_PER_BYTE,
        }
    }

    /// Examines a computed jump or a direct call. `lead` gives the offset of an instruction up to [`LEAD_LENGTH`]
    /// before it, and `is_free` says whether the byte at an offset may be data.
    pub fn examine(
        &mut self,
        branch: &Instruction,
        lead: impl FnOnce() -> usize,
        is_free: impl Fn(usize) -> bool,
    ) -> Option<Dispatch> {
        let listing = self.listing;
        if !matches!(branch.insn.op, Op::BranchLink { .. }) {
            let mut values = self.values_before(branch, lead());
            let jump = values.jump(branch)?;
            let shape =
                Shape { jump, set: branch.insn.set, count: values.count_of(jump.to.term), header_size: 0 };
            return self.read(branch, shape, is_free).map(Dispatch::Table);
        }
        let callee = listing.entry_of_target(branch).filter(|callee| !self.ordinary.contains(callee))?;
        let Some(helper) = self.helper_behind(callee) else {
            self.ordinary.insert(callee);
            return None;
        };
        let mut values = self.values_before(branch, lead());
        values.set_link(branch.end() | u32::from(!branch.is_arm()));
        let shape =
            self.run(helper, &mut values).filter(|shape| matches!(shape.jump.to.term, Term::Entry(_)));
        let header = values.last_fixed_load.filter(|(address, _)| *address == branch.end());
        let Some(mut shape) = shape else { return header.map(|_| Dispatch::InlineData) };
        // Arm's helpers take the number of cases from the table, which has one more entry for the default.
        if let (Some((address, width)), Term::Entry(entries)) = (header, &mut shape.jump.to.term)
            && entries.address == address.wrapping_add(width.bytes())
        {
            shape.header_size = width.bytes();
            entries.count =
                Some((listing.value_of(&listing.read(address, width.bytes())) as u32).saturating_add(1));
        }
        let table = self.read(branch, shape, is_free).filter(|table| table.is_inline);
        Some(table.map_or(Dispatch::InlineData, Dispatch::Table))
    }

    fn read(
        &mut self,
        branch: &Instruction,
        shape: Shape,
        is_free: impl Fn(usize) -> bool,
    ) -> Option<BranchTable> {
        if self.entries_left == 0 {
            return None;
        }
        let table = BranchTable::read(self.listing, branch, shape, is_free)?;
        self.entries_left = self.entries_left.saturating_sub(table.targets.len());
        Some(table)
    }

    fn values_before(&self, branch: &Instruction, lead: usize) -> Values<'a> {
        let listing = self.listing;
        let end = listing.offset_of(branch.address()).unwrap_or(lead).max(lead);
        let mut values = Values::new(listing);
        let code = listing
            .disassembler(branch.insn.set)
            .instructions(&listing.bytes[lead..end], listing.address_of(lead));
        code.for_each(|instruction| values.observe(&instruction));
        values
    }

    /// The instruction at `entry`, which has the Thumb state in bit 0 and may be in another section.
    fn decode(&self, entry: u32) -> Option<Instruction> {
        let disassembler = self.listing.disassembler(InstructionSet::from_thumb(entry & 1 == 1));
        disassembler.decode(&self.listing.read(entry & !1, 4), entry & !1)
    }

    /// The function that a call of `entry` gets to through any veneers, if it starts by using its return address.
    fn helper_behind(&self, mut entry: u32) -> Option<u32> {
        let mut values = Values::new(self.listing);
        let (mut function, mut length) = (entry, 0);
        for _ in 0..MAX_HELPER_LENGTH {
            let instruction = self.decode(entry)?;
            let (insn, facts) = (instruction.insn, instruction.facts());
            match insn.op {
                Op::Data { .. } | Op::Load { .. }
                    if facts.flow == Flow::Next && facts.reads.contains(Reg::Lr) =>
                {
                    return Some(function);
                }
                _ if facts.writes.contains(Reg::Lr) || length > MAX_HELPER_PROLOGUE => return None,
                Op::StoreMultiple { list, .. } if list.contains(Reg::Lr) => return None,
                _ if facts.flow == Flow::Next => {
                    values.observe(&instruction);
                    (entry, length) = (instruction.end() | entry & 1, length + 1);
                }
                _ if insn.cond != Cond::Al || matches!(insn.op, Op::CompareBranch { .. }) => return None,
                _ => {
                    entry = self.listing.entry_of_target(&instruction).or_else(|| {
                        let jump = values.jump(&instruction)?;
                        Some(jump.to.as_constant()? | u32::from(!jump.exchanges))
                    })?;
                    (function, length) = (entry, 0);
                }
            }
        }
        None
    }

    /// Follows a helper to the jump that ends it. Its conditional branches only limit the index, so they are passed.
    fn run(&self, mut entry: u32, values: &mut Values) -> Option<Shape> {
        for _ in 0..MAX_HELPER_LENGTH {
            let instruction = self.decode(entry)?;
            let (insn, flow) = (instruction.insn, instruction.facts().flow);
            if flow != Flow::Next && insn.cond == Cond::Al {
                return Some(Shape {
                    jump: values.jump(&instruction)?,
                    set: insn.set,
                    count: None,
                    header_size: 0,
                });
            }
            values.observe(&instruction);
            entry = instruction.end() | entry & 1;
        }
        None
    }
}
