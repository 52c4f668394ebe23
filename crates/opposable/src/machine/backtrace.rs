//! The calls that led to where a machine is.

use std::fmt;
use std::path::PathBuf;
use std::sync::OnceLock;

use opposable_debug::backtrace::{SavedStack, Scope};

use super::{Machine, Phase, Stop};
use crate::thread::{sheltered, with_room_to_run};

/// How much of each stack is copied for a backtrace that has been asked for.
const WHOLE_STACK: u32 = 16 << 20;
/// The same at a stop. Python takes one at every stop, and a fuzzer has very many.
const AFTER_FAILURE: u32 = 256 << 10;
const AFTER_OTHER_STOP: u32 = 32 << 10;

/// The guest's call stack at one moment, through exception handlers too. It prints as in a fault report.
///
/// It holds a copy of the stack, and is unwound when it is first read. So it is cheap to take, and stays true when
/// the machine goes on.
///
/// ```
/// use opposable::machine::{Limits, Machine, Permissions, Reg};
///
/// let mut machine = Machine::new("cortex-m3")?;
/// machine.map(0x1000, 0x1000, Permissions::ALL)?;
/// machine.write(0x1000, &[0x00, 0xf0, 0x01, 0xf8, 0xfe, 0xe7, 0x70, 0x47])?; // bl 1f; b .; 1: bx lr
/// machine.set_reg(Reg::Pc, 0x1000);
/// let stop = machine.run(Limits::new().until(0x1006));
/// let backtrace = stop.backtrace(&machine);
/// assert!(backtrace.frames().iter().map(|frame| frame.pc).eq([0x1006, 0x1004]));
/// # Ok::<(), opposable::machine::Error>(())
/// ```
pub struct Backtrace {
    stack: Box<SavedStack>,
    unwound: OnceLock<(Vec<Frame>, String)>,
}

/// A function that has not returned.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// Where it goes on: for a caller, the instruction after the call.
    pub pc: u32,
    /// Its name, demangled, if the image has one.
    pub function: Option<String>,
    /// Its source file, if the image has source lines.
    pub file: Option<PathBuf>,
    /// The line that it is at: for a caller, that of the call.
    pub line: Option<u32>,
    /// Whether the compiler has put it into the next frame's function, whose `pc` it then shares.
    pub is_inlined: bool,
}

impl Backtrace {
    fn new<P: Phase>(machine: &Machine<P>, at_fault: bool, stack_size: u32) -> Backtrace {
        let stack = with_room_to_run(|| {
            Box::new(SavedStack::new(machine.cpu(), machine.phase.platform(), at_fault, stack_size))
        });
        Backtrace { stack, unwound: OnceLock::new() }
    }

    /// From the innermost, as far as they can be found. There is at least one.
    pub fn frames(&self) -> &[Frame] {
        &self.unwound().0
    }

    fn unwound(&self) -> &(Vec<Frame>, String) {
        self.unwound.get_or_init(|| {
            let backtrace = sheltered(|| self.stack.unwind());
            let frames = backtrace.frames.into_iter().flat_map(|(pc, scopes)| {
                let inlined = scopes.len() - 1;
                scopes.into_iter().enumerate().map(move |(index, Scope { function, line })| {
                    let (file, line) = line.map(|place| (place.file, place.line)).unzip();
                    Frame { pc, function, file, line, is_inlined: index < inlined }
                })
            });
            (frames.collect(), backtrace.text)
        })
    }
}

impl fmt::Display for Backtrace {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.unwound().1.trim_end())
    }
}

impl fmt::Debug for Backtrace {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_list().entries(self.frames()).finish()
    }
}

impl<P: Phase> Machine<P> {
    /// The calls that led to the current instruction, from up to 16 MiB of stack.
    pub fn backtrace(&self) -> Backtrace {
        Backtrace::new(self, false, WHOLE_STACK)
    }
}

impl Stop {
    /// The backtrace of the `machine` that has just stopped so. That of a fault starts at the instruction that
    /// faulted, and not in its handler. It covers the top 256 KiB of the stack after a fault, a stuck poll or a
    /// time-out, and otherwise the top 32 KiB.
    pub fn backtrace(&self, machine: &Machine) -> Backtrace {
        match self {
            Stop::Fault(_) => Backtrace::new(machine, true, AFTER_FAILURE),
            Stop::Stuck(_) | Stop::Timeout => Backtrace::new(machine, false, AFTER_FAILURE),
            _ => Backtrace::new(machine, false, AFTER_OTHER_STOP),
        }
    }
}
