//! The kinds of verdict, control flow and memory access.

use std::fmt;

/// What the architecture says about a bit pattern, on the chosen CPU.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// It is an instruction with a defined effect.
    Ok,
    /// It breaks a rule, so cores may differ on what it does.
    Unpredictable,
    /// It raises an exception.
    Undefined,
}

impl Verdict {
    /// `ok`, `unpredictable` or `undefined`.
    pub fn name(self) -> &'static str {
        match self {
            Verdict::Ok => "ok",
            Verdict::Unpredictable => "unpredictable",
            Verdict::Undefined => "undefined",
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Where control goes if an instruction's condition passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Flow {
    /// To the instruction that follows.
    Next,
    /// Elsewhere, by a branch that is neither a call nor a return.
    Jump,
    /// To a subroutine, with the way back in LR.
    Call,
    /// To LR or to an address from the stack, or back from an exception.
    Return,
    /// To an exception handler or a debugger.
    Trap,
}

impl Flow {
    /// `next`, `jump`, `call`, `return` or `trap`.
    pub fn name(self) -> &'static str {
        match self {
            Flow::Next => "next",
            Flow::Jump => "jump",
            Flow::Call => "call",
            Flow::Return => "return",
            Flow::Trap => "trap",
        }
    }
}

impl fmt::Display for Flow {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name())
    }
}

/// What an instruction does to memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct MemoryAccess {
    /// Whether it loads.
    pub reads: bool,
    /// Whether it stores.
    pub writes: bool,
    /// The number of bytes in all, or `None` if a coprocessor decides.
    pub size: Option<u32>,
    /// Known only for a literal.
    pub address: Option<u32>,
}

impl MemoryAccess {
    /// `read`, `write` or `read-write`.
    pub fn name(self) -> &'static str {
        match (self.reads, self.writes) {
            (true, true) => "read-write",
            (true, false) => "read",
            (false, _) => "write",
        }
    }
}
