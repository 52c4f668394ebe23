//! Quick tests for kinds of branch, which the engines share so that they end blocks and log calls alike.
//!
//! [`Facts::flow`](crate::Facts::flow) is the slower and finer classification, for tools that read code.

use crate::{Address, DataOp, Op, Operand, Reg, SystemOp};

impl Op {
    /// Whether it is a way to branch, so that a block starts after it. UNPREDICTABLE writes to the PC are not.
    #[inline]
    pub fn may_branch(&self) -> bool {
        match *self {
            Op::Data { rd: reg, .. } | Op::Adr { rd: reg, .. } | Op::Load { rt: reg, .. } => reg == Reg::Pc,
            Op::LoadMultiple { list, .. } => list.contains(Reg::Pc),
            Op::DataReturn { .. }
            | Op::Branch { .. }
            | Op::BranchLink { .. }
            | Op::BranchExchange { .. }
            | Op::CompareBranch { .. }
            | Op::TableBranch { .. }
            | Op::System(SystemOp::ReturnFromException { .. }) => true,
            _ => false,
        }
    }

    /// Whether this branch is one of the usual ways to return from a function.
    #[inline]
    pub fn is_return(&self) -> bool {
        matches!(
            self,
            Op::BranchExchange { rm: Reg::Lr, link: false }
                | Op::Data { op: DataOp::Mov, operand: Operand::Reg(Reg::Lr), .. }
                | Op::Load { address: Address { base: Reg::Sp, .. }, .. }
                | Op::LoadMultiple { rn: Reg::Sp, caret: false, .. }
        )
    }

    /// Whether this branch is neither a call nor any kind of return, and so may well stay in its function.
    #[inline]
    pub fn is_jump(&self) -> bool {
        match self {
            Op::Branch { .. } | Op::CompareBranch { .. } | Op::TableBranch { .. } => true,
            Op::BranchExchange { link: false, .. } | Op::Data { .. } | Op::Load { .. } => !self.is_return(),
            _ => false,
        }
    }
}

/// The target of BL, or of BLX if `exchange`, with the state to go on in as bit 0.
#[inline]
pub fn call_target(visible_pc: u32, thumb: bool, offset: i32, exchange: bool) -> u32 {
    let base = if exchange { visible_pc & !3 } else { visible_pc };
    base.wrapping_add_signed(offset) | u32::from(thumb != exchange)
}
