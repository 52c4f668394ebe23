//! Branches, and changes between ARM and Thumb state.

use opposable_isa::{Address, Arch, DataOp, Op, Operand, Profile, Reg, SystemOp, Width};

use super::execution::Execution;
use crate::{Cpu, Trap};

/// Whether `op` is a way to branch, so that a block starts after it. UNPREDICTABLE writes to the PC are not.
#[inline]
pub fn may_branch(op: &Op) -> bool {
    match *op {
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

/// Whether the branch `op` is one of the usual ways to return from a function.
#[inline]
pub fn is_return(op: &Op) -> bool {
    matches!(
        op,
        Op::BranchExchange { rm: Reg::Lr, link: false }
            | Op::Data { op: DataOp::Mov, operand: Operand::Reg(Reg::Lr), .. }
            | Op::Load { address: Address { base: Reg::Sp, .. }, .. }
            | Op::LoadMultiple { rn: Reg::Sp, caret: false, .. }
    )
}

/// Whether the branch `op` is neither a call nor any kind of return, and so may well stay in its function.
#[inline]
pub fn is_jump(op: &Op) -> bool {
    match op {
        Op::Branch { .. } | Op::CompareBranch { .. } | Op::TableBranch { .. } => true,
        Op::BranchExchange { link: false, .. } | Op::Data { .. } | Op::Load { .. } => !is_return(op),
        _ => false,
    }
}

/// Enters the state that bit 0 of `target` selects, and returns the address to go on at.
#[inline(always)]
pub fn exchange(cpu: &mut Cpu, target: u32) -> u32 {
    cpu.regs.thumb = target & 1 != 0;
    // The M profile has no ARM state: it faults at the next fetch, and reports the halfword's address.
    if cpu.regs.thumb || cpu.core.profile() == Profile::Microcontroller { target & !1 } else { target & !3 }
}

/// The target of BL, or of BLX if `exchange`, with the state to go on in as bit 0.
#[inline]
pub fn call_target(visible_pc: u32, thumb: bool, offset: i32, exchange: bool) -> u32 {
    let base = if exchange { visible_pc & !3 } else { visible_pc };
    base.wrapping_add_signed(offset) | u32::from(thumb != exchange)
}

/// Leaves in LR the way back to `next`, in the current state.
#[inline(always)]
pub(super) fn link(cpu: &mut Cpu, next: u32) {
    cpu.regs.r[Reg::Lr.index()] = next | u32::from(cpu.regs.thumb);
}

/// The address of an entry of a branch table.
#[inline(always)]
pub(super) fn table_entry(table: u32, index: u32, width: Width) -> u32 {
    table.wrapping_add(index.wrapping_mul(width.bytes()))
}

impl Execution<'_> {
    /// Branches without a change of state.
    fn branch_to(&mut self, target: u32) {
        self.next = if self.cpu.regs.thumb { target & !1 } else { target & !3 };
        self.branched = true;
    }

    pub fn branch_exchanging(&mut self, target: u32) {
        self.next = exchange(self.cpu, target);
        self.branched = true;
    }

    /// Writes a computed result to the PC, which can change state only from ARM, and only since ARMv7.
    pub fn branch_to_result(&mut self, target: u32) {
        if self.cpu.regs.thumb || self.cpu.core.arch == Arch::V6T2 {
            self.cpu.note_plain_branch(target);
            self.branch_to(target);
        } else {
            self.branch_exchanging(target);
        }
    }

    pub fn branch_by(&mut self, offset: i32) {
        self.branch_to(self.reg(Reg::Pc).wrapping_add_signed(offset));
    }

    pub fn branch_link(&mut self, offset: i32, exchange: bool) {
        let target = call_target(self.reg(Reg::Pc), self.cpu.regs.thumb, offset, exchange);
        link(self.cpu, self.next);
        self.branch_exchanging(target);
    }

    pub fn branch_exchange(&mut self, rm: Reg, with_link: bool) {
        // The target may be in LR.
        let target = self.reg(rm);
        if with_link {
            self.cpu.note_plain_branch(target);
            link(self.cpu, self.next);
        }
        self.branch_exchanging(target);
    }

    pub fn compare_branch(&mut self, rn: Reg, if_zero: bool, offset: u8) {
        if (self.reg(rn) == 0) == if_zero {
            self.branch_by(offset.into());
        }
    }

    pub fn table_branch(&mut self, rn: Reg, rm: Reg, halfwords: bool) -> Result<(), Trap> {
        let width = if halfwords { Width::Half } else { Width::Byte };
        let address = table_entry(self.reg(rn), self.reg(rm), width);
        let entry = self.cpu.load(self.host, address, width)?;
        self.branch_by(2 * entry as i32);
        Ok(())
    }
}
