//! The special registers, as MRS, MSR, CPS and debuggers reach them.

use opposable_isa::{Features, ItState, SystemOp};

use super::{interrupts, is_v6, select_stack, set_stack_pointer, stack_pointer};
use crate::system::names::Named;
use crate::system::{Flow, flag, fpu, psr};
use crate::{Cpu, Trap, Undefined};

const XPSR_THUMB: u32 = 1 << 24;
pub(super) const XPSR_EXCEPTION: u32 = 0x1ff;

/// The numbers by which MRS and MSR name registers. Those up to `LAST_STATUS` are views of the xPSR.
pub(super) mod sysm {
    pub const WITH_IPSR: u8 = 1 << 0;
    pub const WITHOUT_APSR: u8 = 1 << 2;
    pub const XPSR: u8 = 3;
    pub const IPSR: u8 = 5;
    pub const LAST_STATUS: u8 = 7;
    pub const MSP: u8 = 8;
    pub const PSP: u8 = 9;
    pub const PRIMASK: u8 = 16;
    pub const BASEPRI: u8 = 17;
    pub const BASEPRI_MAX: u8 = 18;
    pub const FAULTMASK: u8 = 19;
    pub const CONTROL: u8 = 20;
}

mod control {
    pub const UNPRIVILEGED: u32 = 1 << 0;
    pub const PROCESS_STACK: u32 = 1 << 1;
    pub const FLOAT_IN_USE: u32 = 1 << 2;
}

/// The fields of MSR, and the masks of CPS.
const FIELD_GE: u8 = 1 << 0;
const FIELD_FLAGS: u8 = 1 << 1;
const CPS_FAULTMASK: u8 = 1 << 0;
pub(super) const CPS_PRIMASK: u8 = 1 << 1;

#[inline]
pub(in crate::system) fn xpsr(cpu: &Cpu) -> u32 {
    let exception = u32::from(cpu.system.micro.ipsr) & XPSR_EXCEPTION;
    cpu.regs.apsr() | psr::it_fields(cpu.regs.it) | flag(cpu.regs.thumb, XPSR_THUMB) | exception
}

#[inline]
pub(in crate::system) fn execute(cpu: &mut Cpu, op: SystemOp) -> Result<Flow, Trap> {
    let privileged = cpu.mode().privileged;
    match op {
        SystemOp::ReadSpecial { rd, register } => {
            let is_open = privileged || register <= sysm::LAST_STATUS || register == sysm::CONTROL;
            cpu.set_result_reg(rd, flag(is_open, read(cpu, register)));
        }
        SystemOp::WriteSpecial { rn, register: register @ ..=sysm::LAST_STATUS, fields } => {
            let (value, fields) =
                (cpu.operand_reg(rn), if register & sysm::WITHOUT_APSR == 0 { fields } else { 0 });
            if fields & FIELD_FLAGS != 0 {
                psr::set_flags(cpu, value);
            }
            if fields & FIELD_GE != 0 {
                psr::set_ge(cpu, value);
            }
        }
        SystemOp::WriteSpecial { .. } | SystemOp::ChangeState { .. } if !privileged => {}
        SystemOp::WriteSpecial { rn, register, .. } => write(cpu, register, cpu.operand_reg(rn)),
        SystemOp::ChangeState { disable, masks, .. } => {
            if masks & CPS_PRIMASK != 0 {
                write(cpu, sysm::PRIMASK, disable.into());
            }
            if masks & CPS_FAULTMASK != 0 {
                write(cpu, sysm::FAULTMASK, disable.into());
            }
        }
        _ => return Err(Trap::Undefined(Undefined::Encoding)),
    }
    Ok(Flow::Next)
}

#[inline]
fn read(cpu: &Cpu, register: u8) -> u32 {
    let micro = &cpu.system.micro;
    match register {
        ..=sysm::LAST_STATUS => {
            flag(register & sysm::WITH_IPSR != 0, micro.ipsr.into())
                | flag(register & sysm::WITHOUT_APSR == 0, cpu.regs.apsr())
        }
        sysm::MSP | sysm::PSP => stack_pointer(cpu, register == sysm::PSP),
        sysm::PRIMASK => micro.primask.into(),
        sysm::BASEPRI | sysm::BASEPRI_MAX => micro.basepri.into(),
        sysm::FAULTMASK => micro.faultmask.into(),
        sysm::CONTROL => {
            flag(micro.thread_unprivileged, control::UNPRIVILEGED)
                | flag(micro.on_process_stack, control::PROCESS_STACK)
                | flag(micro.float.in_use, control::FLOAT_IN_USE)
        }
        _ => 0,
    }
}

/// Writes a register other than the xPSR, with privilege.
#[inline]
fn write(cpu: &mut Cpu, register: u8, value: u32) {
    let (v6, has_fpu, wiring) = (is_v6(cpu), fpu::is_present(cpu), cpu.system.wiring);
    let (set, priority) = (value & 1 != 0, value as u8 & wiring.priority_mask);
    let micro = &mut cpu.system.micro;
    match register {
        sysm::MSP | sysm::PSP => return set_stack_pointer(cpu, register == sysm::PSP, value),
        sysm::PRIMASK => micro.primask = set,
        sysm::BASEPRI | sysm::BASEPRI_MAX | sysm::FAULTMASK if v6 => {}
        sysm::BASEPRI => micro.basepri = priority,
        sysm::BASEPRI_MAX if priority != 0 && (micro.basepri == 0 || priority < micro.basepri) => {
            micro.basepri = priority;
        }
        sysm::FAULTMASK if !(set && micro.is_at_fault_priority()) => {
            micro.faultmask = set;
            cpu.refresh_mode();
        }
        sysm::CONTROL => {
            micro.thread_unprivileged = wiring.has_unprivileged && value & control::UNPRIVILEGED != 0;
            micro.float.in_use = has_fpu && value & control::FLOAT_IN_USE != 0;
            let process = !micro.in_handler() && value & control::PROCESS_STACK != 0;
            select_stack(cpu, process);
            cpu.refresh_mode();
        }
        _ => {}
    }
    interrupts::notice(cpu);
}

pub(in crate::system) fn registers(cpu: &Cpu) -> impl Iterator<Item = Named<u8>> {
    const REGISTERS: [Named<u8>; 8] = [
        ("xpsr", sysm::XPSR),
        ("ipsr", sysm::IPSR),
        ("msp", sysm::MSP),
        ("psp", sysm::PSP),
        ("primask", sysm::PRIMASK),
        ("basepri", sysm::BASEPRI),
        ("faultmask", sysm::FAULTMASK),
        ("control", sysm::CONTROL),
    ];
    REGISTERS.into_iter().filter(|&(_, id)| !(is_v6(cpu) && matches!(id, sysm::BASEPRI | sysm::FAULTMASK)))
}

pub(in crate::system) fn register(cpu: &Cpu, id: u8) -> u32 {
    if id == sysm::XPSR { xpsr(cpu) } else { read(cpu, id) }
}

/// A debugger's write.
pub(in crate::system) fn set_register(cpu: &mut Cpu, id: u8, value: u32) {
    if id == sysm::XPSR {
        set_flags_and_state(cpu, value);
    }
    match id {
        sysm::XPSR | sysm::IPSR => replace_exception(cpu, value & XPSR_EXCEPTION),
        _ => write(cpu, id, value),
    }
}

/// Makes exception `new` the one being handled in place of the present one; zero is Thread mode.
fn replace_exception(cpu: &mut Cpu, new: u32) {
    let micro = &mut cpu.system.micro;
    let (Ok(old), Ok(new)) = (u8::try_from(micro.ipsr), u8::try_from(new)) else { return };
    if old != new {
        micro.nvic.active.set(old, false);
        micro.nvic.active.set(new, new != 0);
        micro.ipsr = new.into();
        select_stack(cpu, false);
    }
}

/// Takes all of the xPSR but the exception number from `status`.
#[inline]
pub(super) fn set_flags_and_state(cpu: &mut Cpu, status: u32) {
    psr::set_apsr(cpu, status);
    cpu.regs.thumb = status & XPSR_THUMB != 0;
    cpu.regs.it = if cpu.core.has(Features::THUMB2) { psr::it_state(status) } else { ItState::NONE };
}
