//! Decides when to check whether a run hangs in a fault handler. Inspections come at fixed instruction counts, so
//! that a run ends at the same place every time.

use opposable_cpu::Cpu;
use opposable_machine::{Context, next_count};

use super::{BUSY_LOOP_GRACE, awaits_watchdog, fault_being_handled, handler_loops};

/// The least and the most instructions between two inspections. The gap doubles from one to the other.
const GAPS: (u64, u64) = (1 << 16, 1 << 28);
/// As [`GAPS`], but counted from a fault, while its handler runs.
const GAPS_AFTER_FAULT: (u64, u64) = (1 << 5, 1 << 24);
/// After this many faults we assume that the program handles them routinely, and stop inspecting early after each.
const MAX_INSPECTED_FAULTS: u32 = 64;

pub struct Inspector {
    /// The count at which the run began. No earlier fault is blamed.
    start: u64,
    faults: u32,
    /// The count of the fault whose handler the last inspection found in an endless loop.
    suspect: Option<u64>,
}

/// How far to run before the next inspection.
#[derive(Clone, Copy)]
pub struct Inspection {
    pub due: u64,
    /// Whether a new fault should end the slice, so that its handler is inspected soon.
    pub stops_at_fault: bool,
}

impl Inspector {
    #[inline]
    pub fn new(start: u64) -> Inspector {
        Inspector { start, faults: 0, suspect: None }
    }

    /// Schedules the next inspection. If the run `is_hooked`, a fault does not bring it forward, so that hooks have
    /// time to get the handler out of its loop.
    #[inline]
    pub fn plan(&self, cpu: &Cpu, is_hooked: bool) -> Inspection {
        let next = |since: u64, gaps| since.saturating_add(next_count(cpu.count.saturating_sub(since), gaps));
        let stops_at_fault = self.faults < MAX_INSPECTED_FAULTS && !is_hooked;
        let after_fault = self.fault(cpu).filter(|_| stops_at_fault).map(|at| next(at, GAPS_AFTER_FAULT));
        Inspection { due: next(self.start, GAPS).min(after_fault.unwrap_or(u64::MAX)), stops_at_fault }
    }

    /// Whether the run hangs; to be called after each slice. Two inspections in a row must find the loop, so that
    /// hooks always have a whole gap in which to end it.
    pub fn finds_hang(&mut self, machine: &Context, next: Inspection) -> bool {
        let cpu = &*machine.cpu;
        if cpu.count < next.due {
            self.faults += u32::from(cpu.last_fault().is_some_and(|fault| fault.count == cpu.count));
            return false;
        }
        let suspect =
            self.fault(cpu).filter(|_| handler_loops(machine, BUSY_LOOP_GRACE) && !awaits_watchdog(machine));
        std::mem::replace(&mut self.suspect, suspect) == suspect && suspect.is_some()
    }

    /// The count of the fault whose handler is running, if it came in this run.
    #[inline]
    pub fn fault(&self, cpu: &Cpu) -> Option<u64> {
        fault_being_handled(cpu).map(|fault| fault.count).filter(|&count| count >= self.start)
    }
}
