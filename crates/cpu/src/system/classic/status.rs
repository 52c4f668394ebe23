//! The CPSR and the SPSRs, and who may write which of their bits.

use opposable_isa::ItState;

use super::modes::{self, Mode};
use super::{interrupts, scr, sctlr};
use crate::system::{flag, merge, psr};
use crate::{Cpu, Trap, Undefined};

pub(super) const T: u32 = 1 << 5;
pub(super) const F: u32 = 1 << 6;
pub(super) const I: u32 = 1 << 7;
pub(super) const A: u32 = 1 << 8;
pub(super) const E: u32 = 1 << 9;
pub(super) const MASKS: u32 = A | I | F;
pub(super) const MODE: u32 = 0x1f;
const RESERVED: u32 = 0x00f0_0000;
const GE: u32 = 0x000f_0000;
const FLAGS: u32 = 0xf800_0000;

/// The CPSR as MRS reads it, without the execution state bits.
pub(super) fn readable_cpsr(cpu: &Cpu) -> u32 {
    let classic = &cpu.system.classic;
    cpu.regs.apsr() | classic.control | classic.mode as u32
}

pub(in crate::system) fn cpsr(cpu: &Cpu) -> u32 {
    readable_cpsr(cpu) | psr::it_fields(cpu.regs.it) | flag(cpu.regs.thumb, T)
}

/// The masks that the present security state lets software or an exception change.
pub(super) fn changeable_masks(cpu: &Cpu) -> u32 {
    let classic = &cpu.system.classic;
    let allowed = |bit| classic.is_secure() || classic.scr & bit != 0;
    I | flag(allowed(scr::F_WRITABLE), F) | flag(allowed(scr::A_WRITABLE), A)
}

pub(super) fn is_fiq_non_maskable(cpu: &Cpu) -> bool {
    cpu.system.classic.secure.sctlr & sctlr::NON_MASKABLE_FIQ != 0
}

/// Writes the `chosen` bits of the CPSR, as far as the running code may. The execution state bits stay.
pub(super) fn write_cpsr(cpu: &mut Cpu, value: u32, chosen: u32) {
    if chosen & FLAGS != 0 {
        psr::set_flags(cpu, value);
    }
    if chosen & GE != 0 {
        psr::set_ge(cpu, value);
    }
    let privileged = cpu.system.classic.is_privileged();
    let masks = changeable_masks(cpu) & !flag(is_fiq_non_maskable(cpu), value & F);
    let control = &mut cpu.system.classic.control;
    *control = merge(*control, value, chosen & (E | flag(privileged, masks)));
    // A mode that does not exist is UNPREDICTABLE; the present one stays.
    if privileged
        && chosen & MODE != 0
        && let Some(mode) = Mode::within_reach(cpu, value)
    {
        modes::switch(cpu, mode);
    }
    cpu.refresh_mode();
    interrupts::notice(cpu);
}

/// Writes the whole CPSR, as a debugger can.
pub(super) fn force_cpsr(cpu: &mut Cpu, value: u32) {
    psr::set_apsr(cpu, value);
    set_execution_state(cpu, value);
    cpu.system.classic.control = value & (E | MASKS);
    if let Some(mode) = Mode::from_bits(cpu, value) {
        modes::switch(cpu, mode);
    }
}

/// Takes T and the IT state from `value`. There is no Jazelle state, so J is dropped.
pub(super) fn set_execution_state(cpu: &mut Cpu, value: u32) {
    cpu.regs.thumb = value & T != 0;
    cpu.regs.it = if cpu.regs.thumb { psr::it_state(value) } else { ItState::NONE };
}

/// The SPSR of the current mode.
pub(super) fn spsr(cpu: &Cpu) -> Result<u32, Trap> {
    let classic = &cpu.system.classic;
    match classic.mode {
        Mode::User => Err(Trap::Undefined(Undefined::NeedsPrivilege)),
        Mode::System => Err(Trap::Undefined(Undefined::WrongMode)),
        mode => Ok(classic.banks.of(mode).spsr),
    }
}

pub(super) fn set_spsr(cpu: &mut Cpu, mode: Mode, value: u32) {
    if mode.has_spsr() {
        cpu.system.classic.banks.of_mut(mode).spsr = value & !RESERVED;
    }
}
