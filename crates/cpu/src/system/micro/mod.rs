//! The system model of ARMv6-M, ARMv7-M and ARMv7E-M.

mod bit_band;
mod bus;
mod debug;
mod exceptions;
mod faults;
mod float;
mod frame;
mod identity;
mod interrupts;
mod masks;
mod nvic;
mod protection;
mod scb;
mod special;
mod systick;
mod trace;

use opposable_isa::{Arch, Core, Reg};
use serde::{Deserialize, Serialize};

pub(super) use bit_band::aliased_bit;
pub(super) use bus::{PRIVATE_BUS, answers_for, forecast, ordinary_span, peek, read, write};
pub(super) use debug::DebugPort;
pub use exceptions::FIRST_EXC_RETURN;
pub(super) use exceptions::{is_returning, note_plain_arrival, reset};
pub(super) use faults::take_trap;
pub(super) use float::{adopt_float_context, enable_fpu, prepare_fpu};
pub(super) use interrupts::{
    may_interrupt_itself, next_event, number_of, poll, pulse_line, set_line, sleeps_deeply,
};
pub use masks::MaskAccess;
pub(super) use special::{execute, register, registers, set_register, xpsr};

use super::{Exception, Line, Settings};
use crate::{Alignment, Cpu, ExecutionMode};
use debug::DebugUnits;
use faults::FaultStatus;
use float::FloatContext;
use nvic::{Nvic, Priority};
use scb::{Scb, ccr};
use systick::SysTick;
use trace::Trace;

/// Exception numbers.
pub(super) mod number {
    pub const RESET: u8 = 1;
    pub const NMI: u8 = 2;
    pub const HARD_FAULT: u8 = 3;
    pub const MEM_MANAGE: u8 = 4;
    pub const BUS_FAULT: u8 = 5;
    pub const USAGE_FAULT: u8 = 6;
    pub const SVCALL: u8 = 11;
    pub const DEBUG_MONITOR: u8 = 12;
    pub const PENDSV: u8 = 14;
    pub const SYSTICK: u8 = 15;
    pub const FIRST_EXTERNAL: u8 = 16;
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Micro {
    /// The number of the exception being handled, or zero in Thread mode.
    ipsr: u16,
    /// `CONTROL.nPRIV`.
    thread_unprivileged: bool,
    /// `CONTROL.SPSEL`, which is clear in Handler mode.
    on_process_stack: bool,
    /// The stack pointer that is not in use.
    other_sp: u32,
    primask: bool,
    faultmask: bool,
    basepri: u8,
    reset_requested: bool,
    /// The instruction count at which the PC looks like `EXC_RETURN`, but is only an address.
    strayed_at: Option<u64>,
    nvic: Nvic,
    scb: Scb,
    faults: FaultStatus,
    float: FloatContext,
    systick: SysTick,
    trace: Trace,
    debug: Option<Box<DebugUnits>>,
}

impl Micro {
    pub fn new(core: Core, settings: &Settings) -> Micro {
        Micro {
            nvic: Nvic::new(),
            scb: Scb::new(core, settings),
            float: FloatContext::new(),
            systick: SysTick::new(settings),
            trace: Trace::new(),
            ..Micro::default()
        }
    }

    /// Whether the addresses that the debug units compare may differ from those of `other`.
    #[inline]
    pub fn may_compare_otherwise(&self, other: &Micro) -> bool {
        (self.debug.is_some() || other.debug.is_some())
            && (&self.debug, &self.trace) != (&other.debug, &other.trace)
    }

    #[inline]
    fn in_handler(&self) -> bool {
        self.ipsr != 0
    }

    #[inline]
    fn is_privileged(&self) -> bool {
        self.in_handler() || !self.thread_unprivileged
    }

    /// The priority that an exception must beat to be taken.
    #[inline]
    fn execution_priority(&self) -> Priority {
        let priority = self.priority_without_primask();
        if self.primask { priority.min(0) } else { priority }
    }

    #[inline]
    fn priority_without_primask(&self) -> Priority {
        let boost = match self.basepri {
            _ if self.faultmask => nvic::HARD_FAULT_PRIORITY,
            0 => nvic::THREAD_PRIORITY,
            basepri => self.nvic.group_of(basepri.into()),
        };
        self.nvic.running_priority().min(boost)
    }

    /// Whether the execution priority is that of HardFault or NMI.
    #[inline]
    fn is_at_fault_priority(&self) -> bool {
        self.faultmask || self.nvic.active.has(number::HARD_FAULT) || self.nvic.active.has(number::NMI)
    }

    /// Whether exception `number` is enabled and urgent enough to be taken now.
    #[inline]
    fn can_take(&self, number: u8) -> bool {
        self.nvic.beats(number, self.execution_priority())
    }
}

fn is_v6(cpu: &Cpu) -> bool {
    cpu.core.arch == Arch::V6M
}

/// The exception that the NVIC knows as `number`.
fn exception(number: u8) -> Exception {
    // Only a damaged snapshot can have a reserved number pending.
    Exception::from_number(number.into()).unwrap_or(Exception::HardFault)
}

/// Whether an interrupt on `line` would be taken now.
pub(super) fn heeds(cpu: &Cpu, line: Line) -> bool {
    number_of(cpu, line).is_ok_and(|number| cpu.system.micro.can_take(number))
}

pub(super) fn current_exception(cpu: &Cpu) -> Option<Exception> {
    Exception::from_number(cpu.system.micro.ipsr)
}

#[inline]
fn stack_pointer(cpu: &Cpu, process: bool) -> u32 {
    let micro = &cpu.system.micro;
    (if process == micro.on_process_stack { cpu.regs.r[Reg::Sp.index()] } else { micro.other_sp }) & !3
}

#[inline]
fn set_stack_pointer(cpu: &mut Cpu, process: bool, value: u32) {
    let micro = &mut cpu.system.micro;
    *(if process == micro.on_process_stack {
        &mut cpu.regs.r[Reg::Sp.index()]
    } else {
        &mut micro.other_sp
    }) = value & !3;
}

/// Makes SP the process or the main stack pointer.
#[inline]
fn select_stack(cpu: &mut Cpu, process: bool) {
    let micro = &mut cpu.system.micro;
    if std::mem::replace(&mut micro.on_process_stack, process) != process {
        std::mem::swap(&mut cpu.regs.r[Reg::Sp.index()], &mut micro.other_sp);
    }
}

#[inline]
pub(super) fn execution_mode(cpu: &Cpu) -> ExecutionMode {
    let (micro, mpu) = (&cpu.system.micro, &cpu.system.mpu);
    let privileged = micro.is_privileged();
    ExecutionMode {
        privileged,
        protected: mpu.enabled && (mpu.guards_handlers || !micro.is_at_fault_priority()),
        big_endian: cpu.system.settings.big_endian,
        alignment: if micro.scb.ccr & ccr::TRAP_UNALIGNED != 0 {
            Alignment::Strict
        } else {
            Alignment::Relaxed
        },
        fpu_ready: micro.float.is_ready(privileged),
        trap_division_by_zero: micro.scb.ccr & ccr::TRAP_DIVISION_BY_ZERO != 0,
    }
}
