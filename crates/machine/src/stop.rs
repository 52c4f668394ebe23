//! Why a run ends.

use std::{fmt, io};

use opposable_cpu::system::Fatal;
use opposable_image::text::printable;
use serde::{Deserialize, Serialize};

use crate::StuckPoll;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    Exited(Exit),
    InstructionLimit,
    TimedOut,
    /// The flag of the [`Limits`](crate::Limits) was set.
    Interrupted,
    /// By [`Context::stop`](crate::Context::stop).
    Requested,
    /// The processor cannot go on. `cpu.first_fault()` is what led to it.
    Fatal(Fatal),
    /// The processor sleeps, and nothing is left to wake it.
    DeadSleep,
    StuckPoll(Box<StuckPoll>),
    /// Wires keep changing each other with no time passing. The device with this name is among their ends.
    WireLoop(String),
    /// The guest's output cannot be written.
    OutputFailed(io::ErrorKind),
}

/// What a program said as it ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Exit {
    /// One of semihosting's `ADP_Stopped_*` numbers.
    pub reason: u32,
    pub code: u32,
}

impl Exit {
    const APPLICATION_EXIT: u32 = 0x2_0026;

    /// Whether it ended by `exit`, and not by `abort` or the like.
    pub fn is_normal(self) -> bool {
        self.reason == Exit::APPLICATION_EXIT
    }

    /// What `main` returned, or 1 for an abnormal end.
    pub fn status(self) -> i32 {
        if self.is_normal() { self.code as i32 } else { 1 }
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Stop::Exited(exit) => write!(f, "the program exited with status {}", exit.status()),
            Stop::InstructionLimit => f.write_str("the instruction limit was reached"),
            Stop::TimedOut => f.write_str("the time limit was reached"),
            Stop::Interrupted => f.write_str("the run was interrupted"),
            Stop::Requested => f.write_str("the run was stopped"),
            Stop::Fatal(fatal) => fatal.fmt(f),
            Stop::DeadSleep => f.write_str("the program sleeps, and nothing is left to wake it"),
            Stop::StuckPoll(poll) => poll.fmt(f),
            Stop::WireLoop(device) => {
                write!(f, "a loop of wires through {} never settles", printable(device))
            }
            Stop::OutputFailed(kind) => write!(f, "cannot write the program's output: {kind}"),
        }
    }
}
