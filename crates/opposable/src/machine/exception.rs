//! Exceptions, as hooks are told of them.

use std::fmt;

use opposable_cpu::Trap;
use opposable_cpu::system::{self, Cause};

/// What raised an [`Exception`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ExceptionKind {
    /// SVC, other than a semihosting call.
    SupervisorCall,
    /// SMC.
    SecureMonitorCall,
    /// BKPT, other than a semihosting call.
    Breakpoint,
    /// An instruction that is undefined, or that cannot run in this state.
    Undefined,
    /// A load or a store that failed.
    DataAbort,
    /// An instruction fetch that failed.
    PrefetchAbort,
    /// An interrupt, or another exception that no instruction raised.
    Interrupt,
}

impl ExceptionKind {
    /// `svc`, `smc`, `breakpoint`, `undefined`, `data_abort`, `prefetch_abort` or `interrupt`.
    pub fn name(self) -> &'static str {
        match self {
            ExceptionKind::SupervisorCall => "svc",
            ExceptionKind::SecureMonitorCall => "smc",
            ExceptionKind::Breakpoint => "breakpoint",
            ExceptionKind::Undefined => "undefined",
            ExceptionKind::DataAbort => "data_abort",
            ExceptionKind::PrefetchAbort => "prefetch_abort",
            ExceptionKind::Interrupt => "interrupt",
        }
    }
}

/// What [`Machine::on_exception`](super::Machine::on_exception) is told. It prints as its cause in words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Exception {
    /// What raised it.
    pub kind: ExceptionKind,
    /// The instruction that raised it, or the one that an interrupt comes before.
    pub pc: u32,
    /// The immediate of SVC or BKPT, or an interrupt's place in a Cortex-M vector table.
    pub number: Option<u32>,
    /// The address that an abort is about.
    pub address: Option<u32>,
    origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Origin {
    Trap(Trap),
    Entry(system::Exception),
}

impl Exception {
    /// `None` if `trap` raises no exception.
    pub(super) fn of_trap(trap: Trap, pc: u32) -> Option<Exception> {
        let (kind, number) = match trap {
            Trap::WaitForEvent | Trap::WaitForInterrupt | Trap::Abandoned => return None,
            Trap::SupervisorCall(number) => (ExceptionKind::SupervisorCall, Some(number)),
            Trap::SecureMonitorCall => (ExceptionKind::SecureMonitorCall, None),
            Trap::Breakpoint(number) => (ExceptionKind::Breakpoint, Some(number.into())),
            Trap::DataAbort(_) | Trap::LazyStackingAbort(_) => (ExceptionKind::DataAbort, None),
            Trap::FetchAbort(_) => (ExceptionKind::PrefetchAbort, None),
            _ => (ExceptionKind::Undefined, None),
        };
        Some(Exception {
            kind,
            pc,
            number,
            address: faulting_address(Cause::Trap(trap)),
            origin: Origin::Trap(trap),
        })
    }

    pub(super) fn of_entry(entered: system::Exception, pc: u32) -> Exception {
        let number = entered.number().map(u32::from);
        Exception {
            kind: ExceptionKind::Interrupt,
            pc,
            number,
            address: None,
            origin: Origin::Entry(entered),
        }
    }
}

impl fmt::Display for Exception {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.origin {
            Origin::Trap(trap) => trap.fmt(f),
            Origin::Entry(entered) => entered.fmt(f),
        }
    }
}

pub(super) fn faulting_address(cause: Cause) -> Option<u32> {
    match cause {
        Cause::Trap(Trap::DataAbort(fault) | Trap::FetchAbort(fault) | Trap::LazyStackingAbort(fault))
        | Cause::Stacking(fault)
        | Cause::Unstacking(fault)
        | Cause::VectorRead(fault) => Some(fault.address),
        Cause::Trap(_) | Cause::InvalidReturn(_) => None,
    }
}
