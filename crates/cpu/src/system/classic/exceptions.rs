//! Exception entry and return.

use opposable_isa::{ItState, Reg};

use super::modes::{self, Mode};
use super::{Classic, scr, sctlr, status};
use crate::system::{Cause, Exception, Fatal, Transition, flag, merge};
use crate::{Access, Cpu, Fault, FaultCause, Trap};

const HIGH_VECTORS: u32 = 0xffff_0000;

/// The fault status registers.
mod fsr {
    pub const BACKGROUND: u32 = 0b0000;
    pub const ALIGNMENT: u32 = 0b0001;
    pub const DEBUG_EVENT: u32 = 0b0010;
    pub const EXTERNAL: u32 = 0b1000;
    pub const PERMISSION: u32 = 0b1101;
    pub const WRITE: u32 = 1 << 11;
}

/// How an exception is taken.
struct Entry {
    exception: Exception,
    mode: Mode,
    vector_offset: u32,
    /// The masks that it sets, where the security state allows.
    masks: u32,
    /// What the link register gets beyond the address of the instruction that faulted or comes next.
    link_offset: u32,
}

impl Entry {
    /// `to_monitor` has the bit of the SCR that takes this exception to Monitor mode, if any can.
    fn new(cpu: &Cpu, exception: Exception, to_monitor: u32) -> Entry {
        use status::{A, F, I};
        let (mode, vector_offset, masks, link_offset) = match exception {
            Exception::SupervisorCall => (Mode::Supervisor, 0x08, I, 0),
            Exception::SecureMonitorCall => (Mode::Monitor, 0x08, I, 0),
            Exception::PrefetchAbort => (Mode::Abort, 0x0c, A | I, 4),
            Exception::DataAbort => (Mode::Abort, 0x10, A | I, 8),
            Exception::Irq => (Mode::Irq, 0x18, A | I, 4),
            Exception::Fiq => (Mode::Fiq, 0x1c, A | I | F, 4),
            _ => (Mode::Undefined, 0x04, I, if cpu.regs.thumb { 2 } else { 4 }),
        };
        let mut entry = Entry { exception, mode, vector_offset, masks, link_offset };
        if mode == Mode::Monitor || cpu.system.classic.scr & to_monitor != 0 {
            entry.mode = Mode::Monitor;
            entry.masks |= A | flag(!status::is_fiq_non_maskable(cpu), F);
        }
        entry
    }

    /// The address of the vector, provided that there is code to run there.
    fn vector(&self, cpu: &mut Cpu) -> Result<u32, Fatal> {
        let classic = &cpu.system.classic;
        let base = if self.mode == Mode::Monitor { classic.mvbar } else { vector_base(classic) };
        let address = base.wrapping_add(self.vector_offset);
        if cpu.memory.executable_span(address).is_err() {
            return Err(Fatal::NoVector { exception: self.exception, address });
        }
        cpu.check_progress().map(|()| address)
    }

    fn take(&self, cpu: &mut Cpu, vector: u32) {
        let (saved, return_address) = (status::cpsr(cpu), cpu.regs.pc());
        if cpu.system.classic.mode == Mode::Monitor {
            cpu.system.classic.scr &= !scr::NON_SECURE;
        }
        modes::switch(cpu, self.mode);
        cpu.regs.r[Reg::Lr.index()] = return_address.wrapping_add(self.link_offset);
        let masks = self.masks & status::changeable_masks(cpu);
        let classic = &mut cpu.system.classic;
        classic.control |= masks;
        let bank = classic.banks.of_mut(self.mode);
        bank.spsr = saved;
        bank.entered_by = Some(self.exception);
        start_handler(cpu, vector);
        cpu.note_entry(|| self.exception, return_address);
    }
}

fn vector_base(classic: &Classic) -> u32 {
    let registers = classic.in_force();
    if registers.sctlr & sctlr::HIGH_VECTORS != 0 { HIGH_VECTORS } else { registers.vbar & !0x1f }
}

/// Branches to `vector`, in the instruction set and byte order that the SCTLR gives handlers.
fn start_handler(cpu: &mut Cpu, vector: u32) {
    let classic = &mut cpu.system.classic;
    let control = classic.in_force().sctlr;
    let big_endian = flag(control & sctlr::BIG_ENDIAN_EXCEPTIONS != 0, status::E);
    classic.control = merge(classic.control, big_endian, status::E);
    cpu.regs.thumb = control & sctlr::THUMB_EXCEPTIONS != 0;
    cpu.regs.it = ItState::NONE;
    cpu.regs.set_pc(vector & !3);
    cpu.refresh_mode();
}

pub(in crate::system) fn reset(cpu: &mut Cpu) {
    start_handler(cpu, vector_base(&cpu.system.classic));
}

/// Takes IRQ or FIQ.
pub(super) fn interrupt(cpu: &mut Cpu, exception: Exception, to_monitor: u32) -> Result<(), Fatal> {
    let entry = Entry::new(cpu, exception, to_monitor);
    entry.vector(cpu).map(|vector| entry.take(cpu, vector))
}

pub(in crate::system) fn take_trap(cpu: &mut Cpu, trap: Trap) -> Result<(), Fatal> {
    let (exception, fault) = match trap {
        Trap::SupervisorCall(_) => {
            return call(cpu, trap, Exception::SupervisorCall, if cpu.regs.thumb { 2 } else { 4 });
        }
        Trap::SecureMonitorCall => return call(cpu, trap, Exception::SecureMonitorCall, 4),
        Trap::DataAbort(fault) => (Exception::DataAbort, Some(fault)),
        Trap::FetchAbort(fault) => (Exception::PrefetchAbort, Some(fault)),
        Trap::Breakpoint(_) => (Exception::PrefetchAbort, None),
        _ => (Exception::Undefined, None),
    };
    record(cpu, trap, exception);
    if trap == Trap::MmuEnabled {
        return Err(Fatal::MmuEnabled);
    }
    let status = fault.map_or(fsr::DEBUG_EVENT, fault_status);
    let entry = Entry::new(
        cpu,
        exception,
        flag(status & !fsr::WRITE == fsr::EXTERNAL, scr::EXTERNAL_ABORT_TO_MONITOR),
    );
    let vector = entry.vector(cpu)?;
    entry.take(cpu, vector);

    let classic = &mut cpu.system.classic;
    let registers = if classic.is_secure() { &mut classic.secure } else { &mut classic.non_secure };
    match trap {
        Trap::DataAbort(fault) => {
            registers.dfsr = status;
            registers.dfar = fault.address;
        }
        Trap::FetchAbort(fault) => {
            registers.ifsr = status;
            registers.ifar = fault.address;
        }
        Trap::Breakpoint(_) => registers.ifsr = status,
        _ => {}
    }
    Ok(())
}

/// SVC and SMC, which complete before their exception is taken.
fn call(cpu: &mut Cpu, trap: Trap, exception: Exception, size: u32) -> Result<(), Fatal> {
    let entry = Entry::new(cpu, exception, 0);
    let vector = entry.vector(cpu).inspect_err(|_| record(cpu, trap, exception))?;
    cpu.skip_instruction(size);
    entry.take(cpu, vector);
    Ok(())
}

fn record(cpu: &mut Cpu, trap: Trap, exception: Exception) {
    // A handler may leave by a plain branch, so a fault outside the handlers' modes counts as a new first fault.
    if !matches!(cpu.system.classic.mode, Mode::Abort | Mode::Undefined | Mode::Monitor) {
        cpu.system.history.fault_handled();
    }
    cpu.record_fault(Cause::Trap(trap), exception);
}

fn fault_status(fault: Fault) -> u32 {
    let status = match fault.cause {
        FaultCause::Background => fsr::BACKGROUND,
        FaultCause::Misaligned => fsr::ALIGNMENT,
        FaultCause::Protected | FaultCause::Unprivileged => fsr::PERMISSION,
        FaultCause::Unmapped | FaultCause::Denied | FaultCause::Device => fsr::EXTERNAL,
    };
    status | flag(fault.access == Access::Write, fsr::WRITE)
}

/// Returns from an exception to `target`, with `saved` as the CPSR.
pub(super) fn leave(cpu: &mut Cpu, target: u32, saved: u32) {
    let classic = &mut cpu.system.classic;
    let exception = classic.banks.of_mut(classic.mode).entered_by.take();
    status::write_cpsr(cpu, saved, u32::MAX);
    status::set_execution_state(cpu, saved);
    cpu.regs.set_pc(target & if cpu.regs.thumb { !1 } else { !3 });
    cpu.system.event = true;

    // A handler that has moved to another mode is known by where it returns to.
    let history = &mut cpu.system.history;
    if let Some(fault) = history.fault_being_handled()
        && (exception == Some(fault.exception) || target.wrapping_sub(fault.r[Reg::Pc.index()]) <= 4)
    {
        history.fault_handled();
    }
    cpu.note(|| Transition::Left { exception });
}
