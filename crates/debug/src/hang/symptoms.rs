//! Notices a program that gets nowhere, although no fault's handler is stuck.

use std::time::{Duration, Instant};

use opposable_machine::{Context, Limits, Stop};

use super::{fault_being_handled, is_frozen};

/// A limit that is this near is left to be reached, so that the count or the time is the one that was asked for.
const NEAR_INSTRUCTIONS: u64 = 1 << 30;
const NEAR_TIME: Duration = Duration::from_secs(2);
/// After so many resets from the handler of a fault, the program does not seem to recover.
const RESETS_IN_A_LOOP: u64 = 3;

/// What is wrong with a run that goes on.
#[derive(Clone, Copy, PartialEq)]
pub enum Symptom {
    /// Nothing can change any more.
    Frozen,
    /// It keeps faulting, and being reset.
    FaultsAndResets,
}

pub struct SymptomFinder {
    /// Is called once for each symptom.
    warn: fn(&Context, Symptom),
    seen: Vec<Symptom>,
}

impl SymptomFinder {
    pub fn new(warn: fn(&Context, Symptom)) -> SymptomFinder {
        SymptomFinder { warn, seen: Vec::new() }
    }

    /// To be called between slices of a run that ends at the count `last`. If the machine is frozen, returns the limit
    /// that is not worth waiting for.
    pub fn examine(&mut self, machine: &Context, limits: &Limits, last: u64) -> Option<Stop> {
        if machine.cpu.resets().is_some_and(|resets| resets.after_faults >= RESETS_IN_A_LOOP) {
            self.note(machine, Symptom::FaultsAndResets);
        }
        let is_near = last.saturating_sub(machine.cpu.count) <= NEAR_INSTRUCTIONS
            || limits.deadline.is_some_and(|deadline| deadline <= Instant::now() + NEAR_TIME);
        if is_near || fault_being_handled(machine.cpu).is_some() || !is_frozen(machine) {
            return None;
        }
        match (limits.deadline, last) {
            (Some(_), _) => Some(Stop::TimedOut),
            (None, ..u64::MAX) => Some(Stop::InstructionLimit),
            (None, u64::MAX) => {
                self.note(machine, Symptom::Frozen);
                None
            }
        }
    }

    fn note(&mut self, machine: &Context, symptom: Symptom) {
        if !self.seen.contains(&symptom) {
            self.seen.push(symptom);
            (self.warn)(machine, symptom);
        }
    }
}
