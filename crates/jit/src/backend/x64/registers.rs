//! What each host register holds in translated code.

use opposable_isa::Reg;

use super::encoder::{Gpr, Rm};
use super::fields::register_slot;

/// The host address of guest address zero. The processor and the frame lie below it.
pub const BASE: Gpr = Gpr::Rbx;
/// The instructions that may still run, but for those that the code has yet to subtract.
pub const BUDGET: Gpr = Gpr::R15;
/// Scratch, and the target of an indirect branch, with the Thumb state in bit 0.
pub const T0: Gpr = Gpr::Rax;
/// Scratch, which saving or recomputing flags destroys.
pub const T1: Gpr = Gpr::Rdx;

/// The guest registers that live in host registers, always zero-extended.
pub const PINNED: [(Reg, Gpr); 11] = [
    (Reg::R0, Gpr::Rcx),
    (Reg::R1, Gpr::Rsi),
    (Reg::R2, Gpr::Rdi),
    (Reg::R3, Gpr::Rbp),
    (Reg::R4, Gpr::R8),
    (Reg::R5, Gpr::R9),
    (Reg::R6, Gpr::R10),
    (Reg::R7, Gpr::R11),
    (Reg::R8, Gpr::R14),
    (Reg::R12, Gpr::R12),
    (Reg::Sp, Gpr::R13),
];

/// Where a guest register other than the PC is kept in translated code.
pub fn home(reg: Reg) -> Rm {
    const HOSTS: [Option<Gpr>; 16] = {
        let (mut hosts, mut index) = ([None; 16], 0);
        while index < PINNED.len() {
            hosts[PINNED[index].0.index()] = Some(PINNED[index].1);
            index += 1;
        }
        hosts
    };
    debug_assert_ne!(reg, Reg::Pc);
    HOSTS[reg.index()].map_or(Rm::Mem(register_slot(reg)), Rm::Reg)
}
