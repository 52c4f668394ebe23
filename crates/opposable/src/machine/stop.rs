//! Why a run ends.

use std::{fmt, io};

use opposable_debug::Ending;
use opposable_debug::report::describe_cause;
use opposable_machine as inner;

use super::Machine;
use super::exception::faulting_address;

/// Why a run ended. The machine can be run again after any of these. Each has a [`Stop::backtrace`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// It reached [`Limits::until`](super::Limits::until), or the end of a call that was resumed.
    Until,
    /// It reached [`Limits::instructions`](super::Limits::instructions), or completed a step.
    InstructionLimit,
    /// It reached [`Limits::timeout`](super::Limits::timeout).
    Timeout,
    /// The flag of [`Limits::interrupt`](super::Limits::interrupt) was set.
    Interrupted,
    /// A callback called [`Machine::stop`], a trace could not be written, or GDB killed the program.
    Requested,
    /// The program exited by semihosting, with this status.
    Exited(i32),
    /// The guest faulted with no handler to go to or with one that never returns, or locked up. With no handler,
    /// the registers are as they were before the instruction, which running again retries. A board whose
    /// wires oscillate also stops so.
    Fault(Fault),
    /// The processor sleeps, and only [`Machine::signal`] can wake it.
    Asleep,
    /// The guest waits for ever on a register that has no model.
    Stuck(StuckPoll),
    /// The guest's output could not be written to the standard streams.
    OutputFailed(io::ErrorKind),
}

impl Stop {
    #[inline]
    pub(super) fn of(machine: &Machine, ending: Ending) -> Stop {
        match ending {
            Ending::Stop(stop) | Ending::Frozen(stop) => Stop::of_machine(machine, stop),
            Ending::HandlerLoops => Stop::Fault(Fault::new(machine, "its handler never returns")),
            Ending::Crashed => Stop::Fault(Fault::new(machine, "the debugger left it there")),
        }
    }

    fn of_machine(machine: &Machine, stop: inner::Stop) -> Stop {
        match stop {
            inner::Stop::Exited(exit) => Stop::Exited(exit.status()),
            inner::Stop::InstructionLimit => Stop::InstructionLimit,
            inner::Stop::TimedOut => Stop::Timeout,
            inner::Stop::Interrupted => Stop::Interrupted,
            inner::Stop::Requested => Stop::Requested,
            inner::Stop::Fatal(fatal) => Stop::Fault(Fault::new(machine, fatal)),
            inner::Stop::DeadSleep => Stop::Asleep,
            inner::Stop::StuckPoll(poll) => Stop::Stuck(StuckPoll::new(*poll)),
            inner::Stop::WireLoop(_) => Stop::Fault(Fault::at_pc(machine, stop)),
            inner::Stop::OutputFailed(kind) => Stop::OutputFailed(kind),
        }
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Stop::Until => f.write_str("the address was reached"),
            Stop::InstructionLimit => inner::Stop::InstructionLimit.fmt(f),
            Stop::Timeout => inner::Stop::TimedOut.fmt(f),
            Stop::Interrupted => inner::Stop::Interrupted.fmt(f),
            Stop::Requested => inner::Stop::Requested.fmt(f),
            Stop::Exited(status) => write!(f, "the program exited with status {status}"),
            Stop::Fault(fault) => fault.fmt(f),
            Stop::Asleep => inner::Stop::DeadSleep.fmt(f),
            Stop::Stuck(poll) => poll.fmt(f),
            Stop::OutputFailed(kind) => inner::Stop::OutputFailed(*kind).fmt(f),
        }
    }
}

/// The first of the faults that left the processor unable to go on. It prints as a full report in one line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// The instruction that faulted.
    pub pc: u32,
    /// The address of the access that failed, if one did.
    pub address: Option<u32>,
    report: String,
}

impl Fault {
    fn new(machine: &Machine, outcome: impl fmt::Display) -> Fault {
        let Some(first) = machine.cpu().first_fault() else { return Fault::at_pc(machine, outcome) };
        let [.., pc] = first.r;
        let cause = describe_cause(machine.cpu(), first);
        let report = format!("{cause}; the PC is {}; {outcome}", machine.describe(pc));
        Fault { pc, address: faulting_address(first.cause), report }
    }

    /// For a failure that no instruction's fault led to.
    fn at_pc(machine: &Machine, outcome: impl fmt::Display) -> Fault {
        let pc = machine.cpu().regs.pc();
        Fault { pc, address: None, report: format!("{outcome}; the PC is {}", machine.describe(pc)) }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.report)
    }
}

/// A loop that waits for a register with no model. It prints as what it waits for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StuckPoll {
    /// The instruction that reads the register.
    pub pc: u32,
    /// The register's address.
    pub address: u32,
    /// What to give [`Builder::set`](super::Builder::set) to get past it, if that is known.
    pub settings: Vec<String>,
    report: String,
}

impl StuckPoll {
    fn new(poll: inner::StuckPoll) -> StuckPoll {
        StuckPoll { report: poll.to_string(), pc: poll.pc, address: poll.address, settings: poll.settings }
    }
}

impl fmt::Display for StuckPoll {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.report)
    }
}
