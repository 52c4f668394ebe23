//! Faults: which exception each raises, what it leaves in the status registers, and escalation.

use opposable_isa::is_wide;
use serde::{Deserialize, Serialize};

use super::bus::Write;
use super::exceptions::{self, Handler};
use super::number::{BUS_FAULT, DEBUG_MONITOR, HARD_FAULT, MEM_MANAGE, SVCALL, USAGE_FAULT};
use super::scb::ccr;
use super::{debug, exception, interrupts, systick};
use crate::system::{Cause, Fatal};
use crate::{Cpu, Fault, FaultCause, Host, Trap, Undefined};

const CFSR: u32 = 0xe000_ed28;
const HFSR: u32 = 0xe000_ed2c;
const DFSR: u32 = 0xe000_ed30;
const MMFAR: u32 = 0xe000_ed34;
const BFAR: u32 = 0xe000_ed38;
pub(super) const FIRST_REGISTER: u32 = CFSR;
pub(super) const LAST_REGISTER: u32 = BFAR;

/// The Configurable Fault Status Register. MemManage has its low byte; BusFault has the next, laid out alike.
mod cfsr {
    pub const FETCH: u32 = 1 << 0;
    pub const DATA: u32 = 1 << 1;
    pub const UNSTACKING: u32 = 1 << 3;
    pub const STACKING: u32 = 1 << 4;
    pub const LAZY_STACKING: u32 = 1 << 5;
    pub const ADDRESS_VALID: u32 = 1 << 7;
    pub const BUS_SHIFT: u32 = 8;

    pub const UNDEFINED: u32 = 1 << 16;
    pub const INVALID_STATE: u32 = 1 << 17;
    pub const INVALID_RETURN: u32 = 1 << 18;
    pub const NO_COPROCESSOR: u32 = 1 << 19;
    pub const UNALIGNED: u32 = 1 << 24;
    pub const DIVISION_BY_ZERO: u32 = 1 << 25;
}

/// The HardFault Status Register.
mod hfsr {
    pub const VECTOR_TABLE: u32 = 1 << 1;
    pub const FORCED: u32 = 1 << 30;
    pub const DEBUG_EVENT: u32 = 1 << 31;
}

/// The Debug Fault Status Register.
pub(super) mod dfsr {
    pub const HALTED: u32 = 1 << 0;
    pub const BKPT: u32 = 1 << 1;
    pub const DWTTRAP: u32 = 1 << 2;
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct FaultStatus {
    cfsr: u32,
    hfsr: u32,
    dfsr: u32,
    mmfar: u32,
    bfar: u32,
}

impl FaultStatus {
    pub fn read(&self, address: u32) -> u32 {
        match address {
            CFSR => self.cfsr,
            HFSR => self.hfsr,
            DFSR => self.dfsr,
            MMFAR => self.mmfar,
            _ => self.bfar,
        }
    }

    pub fn write(&mut self, address: u32, write: Write) {
        match address {
            CFSR => self.cfsr &= !write.value,
            HFSR => self.hfsr &= !write.value,
            DFSR => self.dfsr &= !write.value,
            MMFAR => self.mmfar = write.onto(self.mmfar),
            _ => self.bfar = write.onto(self.bfar),
        }
    }

    pub fn note_debug_event(&mut self, bit: u32) {
        self.dfsr |= bit;
    }

    /// Notes a failed access, whose `bits` are those of MemManage, and returns the exception that it raises.
    fn note_access(&mut self, fault: Fault, bits: u32) -> u8 {
        if fault.cause == FaultCause::Misaligned {
            return self.note_usage(cfsr::UNALIGNED);
        }
        let (number, bits_in_place, address) = match fault_number(fault) {
            MEM_MANAGE => (MEM_MANAGE, bits, &mut self.mmfar),
            number => (number, bits << cfsr::BUS_SHIFT, &mut self.bfar),
        };
        if bits & cfsr::ADDRESS_VALID != 0 {
            *address = fault.address;
        }
        self.cfsr |= bits_in_place;
        number
    }

    fn note_usage(&mut self, bit: u32) -> u8 {
        self.cfsr |= bit;
        USAGE_FAULT
    }
}

/// The exception that an aligned access raises when it fails.
pub(super) fn fault_number(fault: Fault) -> u8 {
    if fault.cause.is_protection() { MEM_MANAGE } else { BUS_FAULT }
}

/// Sets the status registers for `cause`, and returns the exception that it raises before any escalation.
fn note(cpu: &mut Cpu, cause: Cause) -> u8 {
    let lacks_coprocessor =
        cause == Cause::Trap(Trap::Undefined(Undefined::Encoding)) && needs_absent_coprocessor(cpu);
    let status = &mut cpu.system.micro.faults;
    let trap = match cause {
        Cause::Trap(trap) => trap,
        Cause::Stacking(fault) => return status.note_access(fault, cfsr::STACKING),
        Cause::Unstacking(fault) => return status.note_access(fault, cfsr::UNSTACKING),
        Cause::InvalidReturn(_) => return status.note_usage(cfsr::INVALID_RETURN),
        Cause::VectorRead(_) => {
            status.hfsr |= hfsr::VECTOR_TABLE;
            return HARD_FAULT;
        }
    };
    match trap {
        Trap::SupervisorCall(_) => SVCALL,
        Trap::Breakpoint(_) => {
            status.note_debug_event(dfsr::BKPT);
            DEBUG_MONITOR
        }
        Trap::DataAbort(fault) => status.note_access(fault, cfsr::DATA | cfsr::ADDRESS_VALID),
        Trap::FetchAbort(fault) => status.note_access(fault, cfsr::FETCH),
        Trap::LazyStackingAbort(fault) => status.note_access(fault, cfsr::LAZY_STACKING),
        Trap::InvalidState => status.note_usage(cfsr::INVALID_STATE),
        Trap::Undefined(Undefined::DivisionByZero) => status.note_usage(cfsr::DIVISION_BY_ZERO),
        Trap::Undefined(Undefined::FpuOff | Undefined::NoCoprocessor) => {
            status.note_usage(cfsr::NO_COPROCESSOR)
        }
        _ if lacks_coprocessor => status.note_usage(cfsr::NO_COPROCESSOR),
        _ => status.note_usage(cfsr::UNDEFINED),
    }
}

/// The two halfwords at the PC, or zeros where there is no memory.
fn current_halfwords(cpu: &Cpu) -> [u16; 2] {
    [0, 2].map(|offset| {
        let mut bytes = [0; 2];
        cpu.memory
            .read(cpu.regs.pc().wrapping_add(offset), &mut bytes)
            .map_or(0, |()| u16::from_le_bytes(bytes))
    })
}

/// Whether the current instruction is for a coprocessor that is missing or closed, which outranks its being
/// undefined.
fn needs_absent_coprocessor(cpu: &Cpu) -> bool {
    let [first, second] = current_halfwords(cpu);
    let is_for_coprocessor = matches!(first >> 8 & 0xef, 0xec..=0xee);
    let is_for_fpu = matches!(second >> 8 & 0xf, 10 | 11);
    is_for_coprocessor && !(is_for_fpu && cpu.system.micro.float.is_open(cpu.mode().privileged))
}

/// Makes the exception for `cause` pending, as HardFault if it cannot be taken at once, and finds the handler
/// that is to run next.
#[cold]
pub(super) fn raise(cpu: &mut Cpu, cause: Cause) -> Result<Handler, Fatal> {
    let wanted = note(cpu, cause);
    let can_take = if wanted == DEBUG_MONITOR {
        debug::can_enter_monitor(cpu)
    } else {
        cpu.system.micro.can_take(wanted)
    };
    let micro = &mut cpu.system.micro;
    let number = if can_take { wanted } else { HARD_FAULT };
    if number != wanted {
        micro.faults.hfsr |= if wanted == DEBUG_MONITOR { hfsr::DEBUG_EVENT } else { hfsr::FORCED };
    }
    let locked_up = !micro.can_take(number);
    record(cpu, cause, number);
    if locked_up { Err(Fatal::Lockup) } else { pend_and_find(cpu, number) }
}

/// Leaves a fault pending, for when the priority allows it.
#[cold]
pub(super) fn defer(cpu: &mut Cpu, cause: Cause) {
    let number = note(cpu, cause);
    record(cpu, cause, number);
    interrupts::pend(cpu, number);
}

#[cold]
fn record(cpu: &mut Cpu, cause: Cause, number: u8) {
    // Software can end or cancel a fault's handler without a return, by writing the SHCSR.
    let (nvic, history) = (&cpu.system.micro.nvic, &mut cpu.system.history);
    let earlier =
        history.fault_being_handled().and_then(|fault| u8::try_from(fault.exception.number()?).ok());
    if !earlier.is_some_and(|earlier| nvic.active.has(earlier) || nvic.pending.has(earlier)) {
        history.fault_handled();
    }
    cpu.record_fault(cause, exception(number));
}

/// Makes `number`, which can be taken, pending; but not if no handler can be entered.
#[inline]
fn pend_and_find(cpu: &mut Cpu, number: u8) -> Result<Handler, Fatal> {
    interrupts::pend(cpu, number);
    let first = cpu.system.micro.nvic.most_urgent().unwrap_or(number);
    exceptions::find_handler(cpu, first).inspect_err(|_| cpu.system.micro.nvic.pending.set(number, false))
}

pub(in crate::system) fn take_trap(cpu: &mut Cpu, host: &mut dyn Host, trap: Trap) -> Result<(), Fatal> {
    systick::catch_up(cpu);
    let handler = match trap {
        _ if exceptions::is_returning(cpu) => return exceptions::complete_return(cpu, host),
        Trap::SupervisorCall(_) => supervisor_call(cpu, trap)?,
        Trap::DataAbort(fault) if is_ignored(cpu, fault) => {
            note(cpu, Cause::Trap(trap));
            cpu.skip_instruction(if is_wide(current_halfwords(cpu)[0]) { 4 } else { 2 });
            return Ok(());
        }
        _ => raise(cpu, Cause::Trap(trap))?,
    };
    exceptions::preempt(cpu, host, handler)
}

/// SVC, which completes before its exception is taken. It is a fault only if that cannot be.
#[inline]
fn supervisor_call(cpu: &mut Cpu, trap: Trap) -> Result<Handler, Fatal> {
    let cause = Cause::Trap(trap);
    let handler = if cpu.system.micro.can_take(SVCALL) {
        pend_and_find(cpu, SVCALL).inspect_err(|_| record(cpu, cause, SVCALL))?
    } else {
        raise(cpu, cause)?
    };
    cpu.skip_instruction(2);
    Ok(handler)
}

/// Whether `fault` is a bus error of the kind that `CCR.BFHFNMIGN` lets code probe for.
fn is_ignored(cpu: &Cpu, fault: Fault) -> bool {
    let micro = &cpu.system.micro;
    micro.scb.ccr & ccr::IGNORE_BUS_FAULTS != 0
        && micro.is_at_fault_priority()
        && fault.cause != FaultCause::Misaligned
        && fault_number(fault) == BUS_FAULT
}
