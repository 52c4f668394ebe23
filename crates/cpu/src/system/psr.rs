//! The fields that the CPSR and the xPSR have in common.

use opposable_isa::{Features, ItState};

use crate::{Cpu, Flags};

const FLAGS_SHIFT: u32 = 28;
const Q: u32 = 1 << 27;
const GE_SHIFT: u32 = 16;

/// The IT state in its two fields.
#[inline]
pub(super) fn it_fields(it: ItState) -> u32 {
    let it = u32::from(it.0);
    (it & 3) << 25 | (it >> 2) << 10
}

/// The IT state in `status`. The values that are not a state of any block are read as none.
#[inline]
pub(super) fn it_state(status: u32) -> ItState {
    let it = ItState((status >> 25 & 3 | status >> 8 & 0xfc) as u8);
    if it.in_block() { it } else { ItState::NONE }
}

/// Takes N, Z, C, V and, if the processor has it, Q from `status`.
#[inline]
pub(super) fn set_flags(cpu: &mut Cpu, status: u32) {
    cpu.regs.flags = Flags::from_nzcv(status >> FLAGS_SHIFT);
    cpu.regs.q = status & Q != 0 && cpu.core.has(Features::THUMB2);
}

/// Takes the GE flags from `status`, if the processor has them.
#[inline]
pub(super) fn set_ge(cpu: &mut Cpu, status: u32) {
    if cpu.core.has(Features::DSP) {
        cpu.regs.set_ge(status >> GE_SHIFT);
    }
}

/// Takes the whole APSR from `status`.
#[inline]
pub(super) fn set_apsr(cpu: &mut Cpu, status: u32) {
    set_flags(cpu, status);
    set_ge(cpu, status);
}
