//! The floating-point context: who may use the unit, and how exceptions save its registers.

use serde::{Deserialize, Serialize};

use super::bus::Write;
use super::{faults, frame, number};
use crate::system::{Cause, flag, fpu, merge};
use crate::{Cpu, Fault, Host, Trap, Undefined};

pub(super) const CPACR: u32 = 0xe000_ed88;
const FPCCR: u32 = 0xe000_ef34;
const FPCAR: u32 = 0xe000_ef38;
const FPDSCR: u32 = 0xe000_ef3c;
const MVFR0: u32 = 0xe000_ef40;
const MVFR1: u32 = 0xe000_ef44;
const MVFR2: u32 = 0xe000_ef48;
pub(super) const FIRST_REGISTER: u32 = FPCCR;
pub(super) const LAST_REGISTER: u32 = MVFR2;

/// S0 to S15, which the FPSCR follows in a frame.
const SAVED_REGISTERS: usize = 16;
const OFF: Trap = Trap::Undefined(Undefined::FpuOff);

/// The Floating-point Context Control Register.
mod fpccr {
    /// LSPACT: a frame has room for the registers, but they are not in it yet.
    pub const LAZY_PENDING: u32 = 1 << 0;
    /// The state of the code whose registers have yet to be saved, and the exceptions that could have preempted it.
    pub const UNPRIVILEGED: u32 = 1 << 1;
    pub const THREAD: u32 = 1 << 3;
    pub const HARD_FAULT_READY: u32 = 1 << 4;
    pub const MEM_MANAGE_READY: u32 = 1 << 5;
    pub const BUS_FAULT_READY: u32 = 1 << 6;
    pub const MONITOR_READY: u32 = 1 << 8;
    /// LSPEN.
    pub const LAZY: u32 = 1 << 30;
    /// ASPEN: any floating-point instruction sets `CONTROL.FPCA`.
    pub const AUTOMATIC: u32 = 1 << 31;
    pub const WRITABLE: u32 = 0xc000_017b;
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct FloatContext {
    /// `CONTROL.FPCA`: the running code has floating-point state that an exception must save.
    pub in_use: bool,
    cpacr: u32,
    fpccr: u32,
    fpcar: u32,
    fpdscr: u32,
}

impl FloatContext {
    pub fn new() -> FloatContext {
        FloatContext { fpccr: fpccr::AUTOMATIC | fpccr::LAZY, ..FloatContext::default() }
    }

    #[inline]
    pub fn is_open(&self, privileged: bool) -> bool {
        fpu::is_open(self.cpacr, privileged)
    }

    /// Whether a floating-point instruction needs nothing done before it.
    #[inline]
    pub fn is_ready(&self, privileged: bool) -> bool {
        self.is_open(privileged) && self.fpccr & fpccr::LAZY_PENDING == 0 && !self.starts_afresh()
    }

    #[inline]
    fn starts_afresh(&self) -> bool {
        !self.in_use && self.fpccr & fpccr::AUTOMATIC != 0
    }
}

pub(in crate::system) fn enable_fpu(cpu: &mut Cpu) {
    cpu.system.micro.float.cpacr = fpu::CPACR_FPU;
}

/// Keeps the next floating-point instruction from replacing an FPSCR that the host has set with the FPDSCR.
pub(in crate::system) fn adopt_float_context(cpu: &mut Cpu) {
    let float = &mut cpu.system.micro.float;
    float.in_use |= float.starts_afresh() && float.is_open(true);
}

pub(in crate::system) fn prepare_fpu(cpu: &mut Cpu, host: &mut dyn Host) -> Result<(), Trap> {
    if !cpu.system.micro.float.is_open(cpu.mode().privileged) {
        return Err(OFF);
    }
    if cpu.system.micro.float.fpccr & fpccr::LAZY_PENDING != 0 {
        finish_lazy_stacking(cpu, host)?;
    }
    let float = &mut cpu.system.micro.float;
    if float.starts_afresh() {
        float.in_use = true;
        let defaults = float.fpdscr;
        fpu::set_fpscr(cpu, defaults);
    }
    cpu.refresh_mode();
    Ok(())
}

/// Lazy stacking: saves the registers in the room that an exception entry left for them.
fn finish_lazy_stacking(cpu: &mut Cpu, host: &mut dyn Host) -> Result<(), Trap> {
    let FloatContext { fpccr, fpcar, .. } = cpu.system.micro.float;
    if let Err(fault) = save(cpu, host, fpcar & !7, fpccr & fpccr::UNPRIVILEGED == 0) {
        let (trap, number) = (Trap::LazyStackingAbort(fault), faults::fault_number(fault));
        let ready =
            if number == number::MEM_MANAGE { fpccr::MEM_MANAGE_READY } else { fpccr::BUS_FAULT_READY };
        // The fault belongs to the interrupted code. If that could have taken it, it can stay pending until this
        // handler returns.
        if fpccr & ready == 0 || cpu.system.micro.can_take(number) {
            return Err(trap);
        }
        faults::defer(cpu, Cause::Trap(trap));
    }
    cpu.system.micro.float.fpccr &= !fpccr::LAZY_PENDING;
    Ok(())
}

fn save(cpu: &mut Cpu, host: &mut dyn Host, address: u32, privileged: bool) -> Result<(), Fault> {
    let mut words = [cpu.regs.fpscr(); SAVED_REGISTERS + 1];
    words[..SAVED_REGISTERS].copy_from_slice(&cpu.regs.s[..SAVED_REGISTERS]);
    frame::store_words(cpu, host, address, &words, privileged)
}

/// Saves the registers at `address` on exception entry, or with lazy stacking only notes the address.
pub(super) fn stack(cpu: &mut Cpu, host: &mut dyn Host, address: u32) -> Result<(), Cause> {
    let micro = &mut cpu.system.micro;
    let privileged = micro.is_privileged();
    if micro.float.fpccr & fpccr::LAZY == 0 {
        if !micro.float.is_open(privileged) {
            return Err(Cause::Trap(OFF));
        }
        return save(cpu, host, address, privileged).map_err(Cause::Stacking);
    }
    let priority = micro.execution_priority();
    let ready = |number, bit| flag(micro.nvic.beats(number, priority), bit);
    let state = fpccr::LAZY_PENDING
        | flag(!privileged, fpccr::UNPRIVILEGED)
        | flag(!micro.in_handler(), fpccr::THREAD)
        | ready(number::HARD_FAULT, fpccr::HARD_FAULT_READY)
        | ready(number::MEM_MANAGE, fpccr::MEM_MANAGE_READY)
        | ready(number::BUS_FAULT, fpccr::BUS_FAULT_READY)
        | ready(number::DEBUG_MONITOR, fpccr::MONITOR_READY);
    micro.float.fpccr = merge(state, micro.float.fpccr, fpccr::LAZY | fpccr::AUTOMATIC);
    micro.float.fpcar = address;
    Ok(())
}

/// Restores the registers from `address` on exception return, unless lazy stacking never saved them.
pub(super) fn unstack(cpu: &mut Cpu, host: &mut dyn Host, address: u32) -> Result<(), Cause> {
    let privileged = cpu.mode().privileged;
    let float = &mut cpu.system.micro.float;
    if float.fpccr & fpccr::LAZY_PENDING != 0 {
        float.fpccr &= !fpccr::LAZY_PENDING;
        return Ok(());
    }
    if !float.is_open(privileged) {
        return Err(Cause::Trap(OFF));
    }
    let mut words = [0; SAVED_REGISTERS + 1];
    frame::load_words(cpu, host, address, &mut words).map_err(Cause::Unstacking)?;
    cpu.regs.s[..SAVED_REGISTERS].copy_from_slice(&words[..SAVED_REGISTERS]);
    fpu::set_fpscr(cpu, words[SAVED_REGISTERS]);
    Ok(())
}

pub(super) fn read(cpu: &Cpu, address: u32) -> u32 {
    let float = &cpu.system.micro.float;
    match address {
        _ if !fpu::is_present(cpu) => 0,
        CPACR => float.cpacr,
        FPCCR => float.fpccr,
        FPCAR => float.fpcar,
        FPDSCR => float.fpdscr,
        MVFR0 => fpu::features(cpu, fpu::MVFR0),
        MVFR1 => fpu::features(cpu, fpu::MVFR1),
        _ => fpu::features(cpu, fpu::MVFR2),
    }
}

pub(super) fn write(cpu: &mut Cpu, address: u32, write: Write) {
    let value = flag(fpu::is_present(cpu), write.onto(read(cpu, address)));
    let float = &mut cpu.system.micro.float;
    match address {
        CPACR => float.cpacr = value & fpu::CPACR_FPU,
        FPCCR => float.fpccr = value & fpccr::WRITABLE,
        FPCAR => float.fpcar = value & !7,
        FPDSCR => float.fpdscr = value & fpu::CONTROL,
        _ => {}
    }
    cpu.refresh_mode();
}
