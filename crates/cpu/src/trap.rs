//! The ways in which an instruction can fail to complete by itself.

/// Why an engine stopped at an instruction. Unless a variant says otherwise, the instruction is not
/// counted, the PC and IT state are still its own, and it can be run again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trap {
    Undefined(Undefined),
    SupervisorCall(u32),
    SecureMonitorCall,
    Breakpoint(u16),
    Halt(u16),
    DataAbort(Fault),
    FetchAbort(Fault),
    /// An M-profile processor is out of Thumb state.
    InvalidState,
    /// The host would not let an UNPREDICTABLE instruction run.
    Unpredictable,
    /// WFI, which is complete and counted.
    WaitForInterrupt,
    /// WFE, which is complete and counted.
    WaitForEvent,
    /// A callback moved the PC, or asked to stop before the instruction. There is nothing to deliver.
    Abandoned,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Undefined {
    /// The instruction's verdict says why.
    Encoding,
    FpuOff,
    NoCoprocessor,
    NeedsPrivilege,
    DivisionByZero,
}

/// A failed access.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    pub address: u32,
    pub access: Access,
    pub cause: FaultCause,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
    Fetch,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultCause {
    Unmapped,
    /// The memory map does not allow this kind of access.
    Denied,
    /// A device refused it.
    Device,
    Misaligned,
    /// An MPU region forbids it.
    Protected,
    /// The MPU has no region for it.
    Background,
}
