//! The ways in which an instruction can fail to complete by itself.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Why an engine stopped at an instruction. Unless a variant says otherwise, the instruction is not
/// counted, the PC and IT state are still its own, and it can be run again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Trap {
    Undefined(Undefined),
    SupervisorCall(u32),
    SecureMonitorCall,
    Breakpoint(u16),
    Halt(u16),
    DataAbort(Fault),
    FetchAbort(Fault),
    /// An M-profile processor could not save the floating-point registers of the code that it interrupted.
    LazyStackingAbort(Fault),
    /// An M-profile processor is out of Thumb state.
    InvalidState,
    /// The instruction would turn on the MMU, which is not modelled.
    MmuEnabled,
    /// The host would not let an UNPREDICTABLE instruction run.
    Unpredictable,
    /// WFI, which is complete and counted.
    WaitForInterrupt,
    /// WFE, which is complete and counted.
    WaitForEvent,
    /// A callback moved the PC, or asked to stop before the instruction. There is nothing to deliver.
    Abandoned,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Undefined {
    /// The instruction's verdict says why.
    Encoding,
    FpuOff,
    /// The FPSCR asks for the short vectors of VFPv2, which are not modelled.
    ShortVectors,
    NoCoprocessor,
    NeedsPrivilege,
    /// It uses the SPSR or the stack of a mode that has none, or that is out of reach.
    WrongMode,
    DivisionByZero,
}

/// A failed access.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fault {
    pub address: u32,
    pub access: Access,
    pub cause: FaultCause,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Access {
    Read,
    Write,
    Fetch,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FaultCause {
    Unmapped,
    /// The memory map does not allow this kind of access.
    Denied,
    /// A device refused it.
    Device,
    Misaligned,
    /// An MPU region forbids it, or the architecture allows no code at that address.
    Protected,
    /// The MPU has no region for it.
    Background,
    /// It is an unprivileged access to the processor's own registers.
    Unprivileged,
}

impl FaultCause {
    /// Whether the MPU, and not the bus, refused the access.
    pub fn is_protection(self) -> bool {
        matches!(self, FaultCause::Protected | FaultCause::Background)
    }
}

impl fmt::Display for Trap {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Trap::Undefined(why) => why.fmt(f),
            Trap::SupervisorCall(number) => write!(f, "supervisor call {number:#x}"),
            Trap::SecureMonitorCall => f.write_str("secure monitor call"),
            Trap::Breakpoint(number) => write!(f, "breakpoint {number:#x}"),
            Trap::Halt(number) => write!(f, "undefined instruction (hlt {number:#x})"),
            Trap::DataAbort(fault) | Trap::FetchAbort(fault) => fault.fmt(f),
            Trap::LazyStackingAbort(fault) => write!(f, "{fault}, while saving the floating-point registers"),
            Trap::InvalidState => f.write_str("the Thumb bit is clear, and this CPU has no ARM state"),
            Trap::MmuEnabled => f.write_str("a write to SCTLR that turns on the MMU"),
            Trap::Unpredictable => f.write_str("UNPREDICTABLE instruction"),
            Trap::WaitForInterrupt => f.write_str("wait for interrupt"),
            Trap::WaitForEvent => f.write_str("wait for event"),
            Trap::Abandoned => f.write_str("instruction abandoned by a callback"),
        }
    }
}

impl fmt::Display for Undefined {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Undefined::Encoding => "undefined instruction",
            Undefined::FpuOff => "floating-point instruction while the FPU is off",
            Undefined::ShortVectors => {
                "floating-point instruction while the FPSCR asks for short vectors, which are not supported"
            }
            Undefined::NoCoprocessor => "undefined instruction: no coprocessor accepts it",
            Undefined::NeedsPrivilege => "undefined instruction: it needs a privileged mode",
            Undefined::WrongMode => "undefined instruction: the mode lacks the banked register that it uses",
            Undefined::DivisionByZero => "division by zero",
        })
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let access = match self.access {
            Access::Read => "read from",
            Access::Write => "write to",
            Access::Fetch => "instruction fetch from",
        };
        let address = format_args!("address {:#010x}", self.address);
        let why = match (self.cause, self.access) {
            (FaultCause::Unmapped, _) => return write!(f, "{access} unmapped {address}"),
            (FaultCause::Misaligned, _) => return write!(f, "{access} unaligned {address}"),
            (FaultCause::Denied, Access::Read) => "which is not readable",
            (FaultCause::Denied, Access::Write) => "which is read-only",
            (FaultCause::Denied, Access::Fetch) => "which is not executable",
            (FaultCause::Device, _) => "which the device there refuses",
            (FaultCause::Protected, Access::Fetch) => "which the MPU or the default memory map forbids",
            (FaultCause::Protected, _) => "which the MPU forbids",
            (FaultCause::Background, _) => "which is in no MPU region",
            (FaultCause::Unprivileged, _) => "which needs privilege",
        };
        write!(f, "{access} {address}, {why}")
    }
}
