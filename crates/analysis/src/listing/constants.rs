//! Follows constants through straight code, to see where `ldr r0, =main; blx r0` goes.

use opposable_isa::{DataOp, Flow, Op, Operand, Reg, Width};

use super::Listing;
use crate::disasm::{Instruction, InstructionExt};

/// The value of each core register, where it is known.
#[derive(Default)]
pub struct Constants([Option<u32>; 16]);

impl Constants {
    /// Where `instruction` branches to through a register, with the Thumb state in bit 0. A missing weak
    /// function is at zero, and is never really called.
    pub fn branch_target(&self, instruction: &Instruction) -> Option<u32> {
        match instruction.insn.op {
            Op::BranchExchange { rm, .. } => self.0[rm.index()].filter(|target| *target != 0),
            _ => None,
        }
    }

    /// Updates the registers for the effect of `instruction`.
    pub fn observe(&mut self, listing: &Listing, instruction: &Instruction) {
        let facts = instruction.facts();
        let result = match instruction.insn.op {
            Op::Load { width: Width::Word, .. } => {
                let literal = facts.reference.and_then(|address| listing.literal(instruction, address));
                literal.map(|literal| literal.value as u32)
            }
            Op::Data { op: DataOp::Mov, operand: Operand::Imm { value, .. }, .. } => Some(value),
            Op::MoveTop { rd, imm } => {
                self.0[rd.index()].map(|bottom| u32::from(imm) << 16 | bottom & 0xffff)
            }
            _ => None,
        };
        if facts.flow == Flow::Call {
            *self = Constants::default();
        }
        for register in facts.writes.iter().filter(|register| *register != Reg::Pc) {
            self.0[register.index()] = result;
        }
    }
}
