//! When to look whether a run hangs in the handler of a fault. The counts are fixed, so that where a run ends is
//! the same every time.

use opposable_cpu::Cpu;
use opposable_machine::{Context, Limits, Stop, next_count};

use crate::debug::hang;

/// The gaps between inspections are powers of two, and grow from the least to the most.
const GAPS: (u64, u64) = (1 << 16, 1 << 28);
/// The same from a fault on, while its handler runs.
const GAPS_AFTER_FAULT: (u64, u64) = (1 << 5, 1 << 24);
/// A program that has had this many faults makes a habit of it, and later ones bring no inspection forward.
const MAX_INSPECTED_FAULTS: u32 = 64;

/// Why a run is over.
#[derive(Clone, PartialEq)]
pub(crate) enum Ending {
    Stop(Stop),
    /// The handler of a fault will never return.
    HandlerLoops,
    /// A debugger left the program at a failure, which has been reported.
    Crashed,
}

impl Ending {
    /// Blames a fault, if `stop` came while its handler was looping or had gone to sleep for good.
    pub fn of(machine: &Context, stop: Stop) -> Ending {
        let is_hung = match stop {
            Stop::DeadSleep => hang::fault_in_hand(machine.cpu).is_some(),
            Stop::InstructionLimit | Stop::TimedOut => hang::handler_loops(machine, 0),
            _ => false,
        };
        if is_hung { Ending::HandlerLoops } else { Ending::Stop(stop) }
    }
}

/// Cuts a run into slices, and judges the end of each.
pub(super) struct Inspector {
    /// The count at which the run began. No earlier fault is blamed.
    start: u64,
    last: u64,
    slice: Limits,
    /// The counts of the next inspection, and of the end of the slice, unless a fault comes first.
    due: u64,
    end: u64,
    faults: u32,
    /// The count of the fault whose handler the last inspection found in an endless loop.
    suspect: Option<u64>,
}

impl Inspector {
    /// The limit on instructions counts from `start`.
    pub fn new(start: u64, limits: Limits) -> Inspector {
        let last = start.saturating_add(limits.instructions.unwrap_or(u64::MAX));
        Inspector { start, last, slice: limits, due: start, end: start, faults: 0, suspect: None }
    }

    /// The limits of the next slice, which ends by the count `deadline`. A fault brings no inspection forward in a
    /// run that `is_hooked`, so that hooks have time to get the handler out of its loop.
    pub fn next_slice(&mut self, cpu: &Cpu, deadline: u64, is_hooked: bool) -> &Limits {
        let next = |since: u64, gaps| since.saturating_add(next_count(cpu.count.saturating_sub(since), gaps));
        let is_alert = self.faults < MAX_INSPECTED_FAULTS && !is_hooked;
        let after_fault = self.fault_in_hand(cpu).filter(|_| is_alert).map(|at| next(at, GAPS_AFTER_FAULT));
        self.due = next(self.start, GAPS).min(after_fault.unwrap_or(u64::MAX));
        self.end = self.due.min(deadline).min(self.last);
        (self.slice.instructions, self.slice.ends_at_fault) =
            (Some(self.end.saturating_sub(cpu.count)), is_alert);
        &self.slice
    }

    /// How the run ends, if it does with the slice that ended in `stop`.
    pub fn judge(&mut self, machine: &Context, stop: Stop) -> Option<Ending> {
        let count = machine.cpu.count;
        if stop != Stop::InstructionLimit || count >= self.last {
            return Some(self.ending(machine, stop));
        }
        self.faults += u32::from(count < self.end);
        self.check_clock(machine)
            .or_else(|| (count >= self.due && self.finds_hang(machine)).then_some(Ending::HandlerLoops))
    }

    /// It takes two inspections in a row, so that hooks have a whole gap, wherever the fault came.
    fn finds_hang(&mut self, machine: &Context) -> bool {
        let suspect =
            self.fault_in_hand(machine.cpu).filter(|_| hang::handler_loops(machine, hang::PATIENCE));
        std::mem::replace(&mut self.suspect, suspect) == suspect && suspect.is_some()
    }

    /// How the run ends, if its time is up or it has been interrupted.
    pub fn check_clock(&self, machine: &Context) -> Option<Ending> {
        self.slice.check().err().map(|stop| self.ending(machine, stop))
    }

    fn ending(&self, machine: &Context, stop: Stop) -> Ending {
        match self.fault_in_hand(machine.cpu) {
            Some(_) => Ending::of(machine, stop),
            None => Ending::Stop(stop),
        }
    }

    /// The count of the fault whose handler is running, if it came in this run.
    fn fault_in_hand(&self, cpu: &Cpu) -> Option<u64> {
        hang::fault_in_hand(cpu).map(|fault| fault.count).filter(|&count| count >= self.start)
    }
}
