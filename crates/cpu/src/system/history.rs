//! What the processor remembers about its exceptions, for hooks, profiles and fault reports.

use std::collections::VecDeque;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Exception, Fatal, Unstored};
use crate::{Cpu, Fault, Trap};

/// More exceptions than this with no instruction between them are a loop. All that exist can nest in fewer.
const MAX_ENTRIES_WITHOUT_PROGRESS: u16 = 300;

/// What went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Cause {
    Trap(Trap),
    Stacking(Fault),
    Unstacking(Fault),
    VectorRead(Fault),
    /// This `EXC_RETURN` value is reserved, or does not fit the active exceptions or the stacked frame.
    InvalidReturn(u32),
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Cause::Trap(trap) => trap.fmt(f),
            Cause::Stacking(fault) => write!(f, "{fault}, while stacking registers for an exception"),
            Cause::Unstacking(fault) => write!(f, "{fault}, while unstacking registers after an exception"),
            Cause::VectorRead(fault) => write!(f, "{fault}, while reading the vector table"),
            Cause::InvalidReturn(value) => {
                write!(f, "invalid exception return with EXC_RETURN {value:#010x}")
            }
        }
    }
}

/// A fault, and the processor as it was before it took the exception.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FaultRecord {
    pub cause: Cause,
    /// The exception that it raised, after any escalation.
    pub exception: Exception,
    pub r: [u32; 16],
    /// The CPSR or xPSR.
    pub status: u32,
    pub thumb: bool,
    pub it: u8,
    /// How many instructions had completed.
    pub count: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transition {
    /// `return_address` is the instruction that faulted or would have run next. Straight after another
    /// handler (tail-chaining) it is the `EXC_RETURN` value.
    Entered { exception: Exception, return_address: u32, handler: u32 },
    /// `None` if software used an exception return to leave a mode that no exception had entered.
    Left { exception: Option<Exception> },
}

/// The resets that have come since the first instruction.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Resets {
    pub count: u64,
    /// How many of them came while a fault was being handled.
    pub after_faults: u64,
    /// The fault before the last of those.
    pub fault: Option<FaultRecord>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct History {
    first_fault: Option<FaultRecord>,
    last_fault: Option<FaultRecord>,
    /// Whether the handler of `first_fault` has yet to return.
    handling: bool,
    count_at_last_entry: u64,
    entries_without_progress: u16,
    resets: Option<Box<Resets>>,
    /// Kept only while someone follows them.
    #[serde(skip)]
    transitions: Unstored<Option<VecDeque<Transition>>>,
}

impl History {
    /// The first fault, while it is being handled.
    #[inline]
    pub fn fault_being_handled(&self) -> Option<&FaultRecord> {
        self.first_fault.as_ref().filter(|_| self.handling)
    }

    /// Makes the next fault a first one.
    pub fn fault_handled(&mut self) {
        self.handling = false;
    }

    /// Copies the history of `other`, but leaves the queueing of transitions on or off as it was.
    pub fn restore(&mut self, other: &History) {
        let History {
            first_fault,
            last_fault,
            handling,
            count_at_last_entry,
            entries_without_progress,
            resets,
            transitions: _,
        } = other;
        self.first_fault.clone_from(first_fault);
        self.last_fault.clone_from(last_fault);
        self.handling = *handling;
        self.resets.clone_from(resets);
        self.count_at_last_entry = *count_at_last_entry;
        self.entries_without_progress = *entries_without_progress;
    }
}

impl Cpu {
    /// The earliest fault whose handler has not returned.
    pub fn first_fault(&self) -> Option<&FaultRecord> {
        let history = &self.system.history;
        history.first_fault.as_ref().filter(|fault| history.handling || fault.count == self.count)
    }

    /// The latest fault since reset, handled or not.
    pub fn last_fault(&self) -> Option<&FaultRecord> {
        self.system.history.last_fault.as_ref()
    }

    /// `None` if it has not been reset since it began to run.
    pub fn resets(&self) -> Option<&Resets> {
        self.system.history.resets.as_deref()
    }

    /// All that is remembered across a reset that comes now.
    pub(super) fn history_after_reset(&self) -> History {
        let history = &self.system.history;
        let resets = (self.count != 0).then(|| {
            let mut resets = history.resets.clone().unwrap_or_default();
            resets.count = resets.count.saturating_add(1);
            if let Some(fault) = history.fault_being_handled() {
                resets.after_faults = resets.after_faults.saturating_add(1);
                resets.fault = Some(fault.clone());
            }
            resets
        });
        History { resets, ..History::default() }
    }

    /// Starts or stops queueing exception entries and returns for [`Cpu::take_transition`].
    pub fn follow_exceptions(&mut self, follow: bool) {
        let transitions = &mut self.system.history.transitions.0;
        *transitions = follow.then(|| transitions.take().unwrap_or_default());
    }

    /// The oldest entry or return that has not been taken yet.
    #[inline]
    pub fn take_transition(&mut self) -> Option<Transition> {
        self.system.history.transitions.0.as_mut()?.pop_front()
    }

    #[cold]
    pub(super) fn record_fault(&mut self, cause: Cause, exception: Exception) {
        let (regs, status, count) = (&self.regs, self.status(), self.count);
        let record =
            FaultRecord { cause, exception, r: regs.r, status, thumb: regs.thumb, it: regs.it.0, count };
        let history = &mut self.system.history;
        if !history.handling {
            history.first_fault = Some(record.clone());
            history.handling = true;
        }
        history.last_fault = Some(record);
    }

    /// Runs `deliver`. If that fails, a first fault that it recorded does not count as being handled.
    #[inline]
    pub(super) fn delivering<T>(
        &mut self,
        deliver: impl FnOnce(&mut Cpu) -> Result<T, Fatal>,
    ) -> Result<T, Fatal> {
        let was_handling = self.system.history.handling;
        deliver(self).inspect_err(|_| self.system.history.handling &= was_handling)
    }

    /// To be called before each exception entry, so that a limit on instructions ends every run.
    #[inline]
    pub(super) fn check_progress(&mut self) -> Result<(), Fatal> {
        let history = &mut self.system.history;
        if std::mem::replace(&mut history.count_at_last_entry, self.count) != self.count {
            history.entries_without_progress = 0;
        } else if history.entries_without_progress >= MAX_ENTRIES_WITHOUT_PROGRESS {
            history.entries_without_progress = 0;
            return Err(Fatal::ExceptionLoop);
        }
        history.entries_without_progress += 1;
        Ok(())
    }

    /// To be called once the PC is at the handler.
    #[inline]
    pub(super) fn note_entry(&mut self, exception: impl FnOnce() -> Exception, return_address: u32) {
        let handler = self.regs.pc();
        self.note(|| Transition::Entered { exception: exception(), return_address, handler });
    }

    #[inline]
    pub(super) fn note(&mut self, transition: impl FnOnce() -> Transition) {
        if let Some(transitions) = &mut self.system.history.transitions.0 {
            transitions.push_back(transition());
            self.attention = true;
        }
    }
}
