//! The one way to run a machine, for the library, the command and GDB.

use opposable_machine::{Context, Limits, Machine, Observers, Stop};

use crate::hang::{self, Inspector, Symptom, SymptomFinder};

/// Why a run is over.
#[derive(Clone, Debug, PartialEq)]
pub enum Ending {
    Stop(Stop),
    /// The handler of a fault will never return.
    HandlerLoops,
    /// Nothing can change any more, so the run has not waited for this limit.
    Frozen(Stop),
    /// A debugger left the program at a failure, which has been reported.
    Crashed,
}

/// Cuts one run into slices, and decides after each whether it is over.
pub struct Driver {
    /// Those of the present slice.
    limits: Limits,
    /// The instruction count at which the run ends.
    last: u64,
    inspector: Option<Inspector>,
    symptoms: Option<Box<SymptomFinder>>,
}

impl Driver {
    /// For a run that begins now. If it `finds_hangs`, a fault whose handler never returns ends it.
    #[inline]
    pub fn new(machine: &Machine, limits: Limits, finds_hangs: bool) -> Driver {
        let start = machine.cpu.count;
        let last = start.saturating_add(limits.instructions.unwrap_or(u64::MAX));
        Driver { limits, last, inspector: finds_hangs.then(|| Inspector::new(start)), symptoms: None }
    }

    /// For a machine that the host will leave alone. If it freezes, the run ends before its limit; `warn` is told of
    /// what does not end the run.
    pub fn unattended(self, warn: fn(&Context, Symptom)) -> Driver {
        Driver { symptoms: Some(Box::new(SymptomFinder::new(warn))), ..self }
    }

    /// Runs to the end.
    #[inline]
    pub fn run(&mut self, machine: &mut Machine, mut observers: Observers) -> Ending {
        loop {
            let ending = self.inspected_slice(machine, observers.reborrow(), u64::MAX);
            if let Some(ending) = ending.or_else(|| self.check_count(machine)) {
                return ending;
            }
            if let Some(symptoms) = &mut self.symptoms
                && let Some(limit) = symptoms.examine(&machine.context(), &self.limits, self.last)
            {
                return Ending::Frozen(limit);
            }
        }
    }

    /// How the run ends, if it has had all its instructions.
    #[inline]
    pub(crate) fn check_count(&self, machine: &mut Machine) -> Option<Ending> {
        (machine.cpu.count >= self.last).then(|| self.ending(&machine.context(), Stop::InstructionLimit))
    }

    /// Whether the time is up, or the user has interrupted the run.
    pub(crate) fn is_out_of_time(&self) -> bool {
        self.limits.check().is_err()
    }

    /// Runs up to the count `end` at most. It returns sooner if an observer ends the slice.
    #[inline]
    pub(crate) fn slice(&mut self, machine: &mut Machine, observers: Observers, end: u64) -> Option<Ending> {
        self.limits.instructions = Some(end.min(self.last).saturating_sub(machine.cpu.count));
        let stop = machine.run(&self.limits, observers);
        self.limits.ends_at_fault = false;
        let stop = match stop {
            Stop::InstructionLimit if machine.cpu.count >= self.last => return None,
            Stop::InstructionLimit => self.limits.check().err()?,
            other => other,
        };
        Some(self.ending(&machine.context(), stop))
    }

    /// As [`Driver::slice`], and looks for a hang when that is due.
    #[inline]
    pub(crate) fn inspected_slice(
        &mut self,
        machine: &mut Machine,
        observers: Observers,
        end: u64,
    ) -> Option<Ending> {
        let Some(inspector) = &self.inspector else { return self.slice(machine, observers, end) };
        let plan = inspector.plan(&machine.cpu, observers.attached.could_end_a_loop());
        self.limits.ends_at_fault = plan.stops_at_fault;
        self.slice(machine, observers, end.min(plan.due)).or_else(|| {
            let inspector = self.inspector.as_mut().filter(|_| machine.cpu.count < self.last)?;
            inspector.finds_hang(&machine.context(), plan).then_some(Ending::HandlerLoops)
        })
    }

    /// Gives the observers a pause and checks the clock, while no instruction is to run.
    pub(crate) fn wait(&mut self, machine: &mut Machine, observers: Observers) -> Option<Ending> {
        machine.context().ask_for_pause();
        self.limits.instructions = Some(0);
        Some(machine.run(&self.limits, observers))
            .filter(|stop| *stop != Stop::InstructionLimit)
            .map(Ending::Stop)
    }

    /// Blames a fault, if `stop` came while its handler was looping or had gone to sleep for good.
    #[inline]
    fn ending(&self, machine: &Context, stop: Stop) -> Ending {
        let has_fault =
            || self.inspector.as_ref().is_some_and(|inspector| inspector.fault(machine.cpu).is_some());
        let is_hung = match stop {
            Stop::DeadSleep => has_fault(),
            Stop::InstructionLimit | Stop::TimedOut => has_fault() && hang::handler_loops(machine, 0),
            _ => false,
        };
        if is_hung { Ending::HandlerLoops } else { Ending::Stop(stop) }
    }
}
