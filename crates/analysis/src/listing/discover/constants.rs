//! Follows constants through straight code, to see where `ldr r0, =main; blx r0` goes, and what
//! `adr r0, pi; ldrd r0, r1, [r0]` reads.

use std::ops::Range;

use opposable_isa::{
    Address, BlockMode, DataOp, Facts, Flow, Indexing, Offset, Op, Operand, Reg, RegList, VfpOp, Width,
};

use crate::disasm::Instruction;
use crate::listing::Listing;

#[derive(Default)]
pub struct Constants {
    /// The value of each core register, where it is known.
    values: [Option<u32>; 16],
    /// Those that hold an address which was formed from the PC.
    near: RegList,
}

impl Constants {
    /// Where `instruction` branches to through a register or a literal, with the Thumb state in bit 0. A missing
    /// weak function is at zero, and is never really called.
    pub fn branch_target(&self, listing: &Listing, instruction: &Instruction, facts: &Facts) -> Option<u32> {
        let target = match instruction.insn.op {
            Op::BranchExchange { rm, .. } => self.values[rm.index()],
            Op::Load { rt: Reg::Pc, .. } => listing.word_at(facts.reference?),
            _ => None,
        };
        target.filter(|target| *target != 0)
    }

    /// Whether LR has been set to `address`, as it is for a call on a processor that lacks BLX.
    pub fn returns_to(&self, address: u32) -> bool {
        self.values[Reg::Lr.index()].is_some_and(|link| link & !1 == address)
    }

    /// The addresses of the constant that `instruction` loads from near the PC.
    pub fn literal(&self, instruction: &Instruction, facts: &Facts) -> Option<Range<u32>> {
        let size = facts.access?.bytes.into();
        let address = facts.reference.or_else(|| {
            let (base, offset) = match instruction.insn.op {
                Op::Load { address, .. } | Op::LoadDual { address, .. } => match address {
                    Address { base, offset: Offset::Imm(offset), indexing: Indexing::Offset } => {
                        (base, offset)
                    }
                    _ => return None,
                },
                Op::LoadMultiple { rn, mode: BlockMode::IncrementAfter, .. } => (rn, 0),
                Op::Vfp(VfpOp::Transfer { load: true, rn, offset, .. }) => (rn, offset),
                _ => return None,
            };
            let address = self.values[base.index()].filter(|_| self.near.contains(base))?;
            Some(address.wrapping_add_signed(offset.into()))
        })?;
        Some(address..address.saturating_add(size))
    }

    /// Updates the registers for the effect of `instruction`. Returns the whole address that it may have formed.
    pub fn observe(&mut self, listing: &Listing, instruction: &Instruction, facts: &Facts) -> Option<u32> {
        let op = instruction.insn.op;
        let result = match op {
            Op::Load { width: Width::Word, .. } => {
                facts.reference.and_then(|address| listing.word_at(address))
            }
            Op::Adr { .. } => facts.reference,
            Op::Data { op: DataOp::Mov, operand: Operand::Imm { value, .. }, .. } => Some(value),
            Op::Data { op: DataOp::Mov, operand: Operand::Reg(Reg::Pc), .. } => {
                Some(instruction.insn.set.pc(instruction.address()))
            }
            Op::Data { op: DataOp::Mov, operand: Operand::Reg(rm), .. } => self.values[rm.index()],
            Op::MoveTop { rd, imm } => {
                self.values[rd.index()].map(|bottom| u32::from(imm) << 16 | bottom & 0xffff)
            }
            _ => None,
        };
        if facts.flow == Flow::Call {
            *self = Constants::default();
        }
        for register in facts.writes.iter().filter(|register| *register != Reg::Pc) {
            self.values[register.index()] = result;
        }
        self.near.0 &= !facts.writes.0;
        if let Op::Adr { rd, .. } = op {
            self.near = self.near.with(rd);
        }
        result.filter(|_| !matches!(op, Op::Data { .. }))
    }
}
