//! The names of exceptions and interrupt lines, and the ways in which taking one can fail for good.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::micro::number;

/// An exception of either system model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Exception {
    Reset,
    /// SVC, or the M profile's SVCall.
    SupervisorCall,

    Undefined,
    SecureMonitorCall,
    PrefetchAbort,
    DataAbort,
    Irq,
    Fiq,

    Nmi,
    HardFault,
    MemManage,
    BusFault,
    UsageFault,
    DebugMonitor,
    PendSv,
    SysTick,
    /// The interrupt on this line of the NVIC.
    External(u16),
}

impl Exception {
    /// Its place in an M-profile vector table.
    pub fn number(self) -> Option<u16> {
        match self {
            Exception::External(line) => line.checked_add(number::FIRST_EXTERNAL.into()),
            _ => (0..number::FIRST_EXTERNAL.into()).find(|&at| Exception::from_number(at) == Some(self)),
        }
    }

    /// The exception at this place in an M-profile vector table.
    pub fn from_number(place: u16) -> Option<Exception> {
        if let Some(line) = place.checked_sub(number::FIRST_EXTERNAL.into()) {
            return Some(Exception::External(line));
        }
        Some(match place as u8 {
            number::RESET => Exception::Reset,
            number::NMI => Exception::Nmi,
            number::HARD_FAULT => Exception::HardFault,
            number::MEM_MANAGE => Exception::MemManage,
            number::BUS_FAULT => Exception::BusFault,
            number::USAGE_FAULT => Exception::UsageFault,
            number::SVCALL => Exception::SupervisorCall,
            number::DEBUG_MONITOR => Exception::DebugMonitor,
            number::PENDSV => Exception::PendSv,
            number::SYSTICK => Exception::SysTick,
            _ => return None,
        })
    }
}

impl fmt::Display for Exception {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Exception::Reset => "Reset",
            Exception::SupervisorCall => "SVC",
            Exception::Undefined => "Undefined Instruction",
            Exception::SecureMonitorCall => "SMC",
            Exception::PrefetchAbort => "Prefetch Abort",
            Exception::DataAbort => "Data Abort",
            Exception::Irq => "IRQ",
            Exception::Fiq => "FIQ",
            Exception::Nmi => "NMI",
            Exception::HardFault => "HardFault",
            Exception::MemManage => "MemManage",
            Exception::BusFault => "BusFault",
            Exception::UsageFault => "UsageFault",
            Exception::DebugMonitor => "DebugMonitor",
            Exception::PendSv => "PendSV",
            Exception::SysTick => "SysTick",
            Exception::External(line) => return write!(f, "IRQ {line}"),
        })
    }
}

/// An interrupt input of the processor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Line {
    /// A line of the NVIC. The other profiles have 32, any of which raises IRQ.
    Irq(u16),
    Fiq,
    Nmi,
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Line::Irq(line) => Exception::External(line),
            Line::Fiq => Exception::Fiq,
            Line::Nmi => Exception::Nmi,
        }
        .fmt(f)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("this CPU has no {0} line")]
pub struct NoSuchLine(pub Line);

/// Why the processor cannot go on. [`Cpu::first_fault`](crate::Cpu::first_fault) tells how it began.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fatal {
    #[error("{exception} has no handler: there is no vector at {address:#010x}")]
    NoVector { exception: Exception, address: u32 },
    #[error("lockup: a fault arose at a priority that HardFault cannot preempt")]
    Lockup,
    #[error("exceptions follow each other for ever, and no instruction completes")]
    ExceptionLoop,
    #[error("the program turns on the MMU, which is not supported")]
    MmuEnabled,
}
