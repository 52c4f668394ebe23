//! Branches, and changes between ARM and Thumb state.

use opposable_isa::{Arch, Profile, Reg, Width, call_target};

use super::execution::Execution;
use crate::{Cpu, Trap};

/// Enters the state that bit 0 of `target` selects, and returns the address to go on at.
#[inline(always)]
pub fn exchange(cpu: &mut Cpu, target: u32) -> u32 {
    cpu.regs.thumb = target & 1 != 0;
    // The M profile has no ARM state: it faults at the next fetch, and reports the halfword's address.
    if cpu.regs.thumb || cpu.core.profile() == Profile::Microcontroller { target & !1 } else { target & !3 }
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
