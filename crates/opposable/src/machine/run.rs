//! Running, within limits.

use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use opposable_isa::Features;
use opposable_machine as inner;

use super::inspection::{Ending, Inspector};
use super::{Idle, Machine, Phase, Stop};
use crate::debug::Session;

/// When to end a run that does not end by itself.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Limits {
    until: Option<u32>,
    instructions: Option<u64>,
    timeout: Option<Duration>,
    interrupt: Option<Arc<AtomicBool>>,
}

impl Limits {
    /// None.
    pub fn new() -> Limits {
        Limits::default()
    }

    /// Stops before the instruction at `address`, which may be odd and need not be mapped. A machine that is
    /// there already stops at once, unless that is where its last run was to stop.
    pub fn until(self, address: u32) -> Limits {
        Limits { until: Some(address & !1), ..self }
    }

    /// Stops after exactly this many more instructions.
    pub fn instructions(self, count: u64) -> Limits {
        Limits { instructions: Some(count), ..self }
    }

    /// Stops soon after this much real time. The clock is read as often as [`Machine::on_pause`] calls back, so
    /// slow callbacks make that later.
    pub fn timeout(self, timeout: Duration) -> Limits {
        Limits { timeout: Some(timeout), ..self }
    }

    /// Stops as soon as a timeout would after another thread or a signal handler sets `flag`. The run does not
    /// clear it.
    pub fn interrupt(self, flag: Arc<AtomicBool>) -> Limits {
        Limits { interrupt: Some(flag), ..self }
    }

    /// All but `until`, for a run that begins now.
    pub(crate) fn begin(self) -> inner::Limits {
        let deadline = self.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        let Limits { instructions, interrupt, .. } = self;
        inner::Limits { instructions, ends_at_fault: false, deadline, interrupt }
    }
}

/// Running
impl Machine {
    /// Runs on from where the machine is. Unless it is given a number of instructions, a fault whose handler never
    /// returns ends it, as that ends `opposable run`.
    pub fn run(&mut self, limits: Limits) -> Stop {
        if limits.instructions.is_none() {
            return self.run_unless_hung(limits);
        }
        self.begin_run(limits.until);
        match self.run_slice(&limits.begin(), None) {
            Some(stop) => Stop::of(self, stop),
            None => Stop::Until,
        }
    }

    /// Runs one instruction, in an IT block too. If an exception comes first, that is the handler's first.
    pub fn step(&mut self) -> Stop {
        self.run(Limits::new().instructions(1))
    }

    /// Runs within `limits`, or until a new fault has led to a handler that never returns.
    pub(super) fn run_unless_hung(&mut self, limits: Limits) -> Stop {
        match self.run_inspected(limits.until, limits.begin(), self.instructions(), None) {
            Some(ending) => Stop::of_ending(self, ending),
            None => Stop::Until,
        }
    }

    /// The loop of a run that began at the count `start`. A `session` is told of it in place of the hooks.
    /// Gives `None` if it reaches its goal.
    pub(crate) fn run_inspected(
        &mut self,
        until: Option<u32>,
        limits: inner::Limits,
        start: u64,
        mut session: Option<&mut Session>,
    ) -> Option<Ending> {
        self.begin_run(until);
        let mut inspector = Inspector::new(start, limits);
        loop {
            let deadline = session.as_mut().map_or(u64::MAX, |session| session.arm(self.cpu_mut()));
            let is_hooked = self.hooks().could_end_a_loop();
            let slice = inspector.next_slice(self.cpu(), deadline, is_hooked);
            let ending = match (self.run_slice(slice, session.as_deref_mut())?, &session) {
                // A session asks for a stop only to have its output and the clock seen to.
                (inner::Stop::Requested, Some(session)) => match session.check_output(&mut self.inner()) {
                    Ok(()) => inspector.check_clock(&self.inner()),
                    Err(stop) => Some(Ending::Stop(stop)),
                },
                (stop, _) => inspector.judge(&self.inner(), stop),
            };
            if ending.is_some() {
                return ending;
            }
        }
    }

    fn begin_run(&mut self, until: Option<u32>) {
        let Idle { inner, hooks } = &mut self.phase;
        if !inner.cpu.regs.thumb && inner.cpu.core.has(Features::ARM) {
            let aligned = inner.cpu.regs.pc() & !3;
            inner.cpu.regs.set_pc(aligned);
        }
        (hooks.goal.until, hooks.is_stopping, hooks.is_delivering) = (until, false, false);
        hooks.goal.has_arrived = hooks.goal.is_reached(&inner.cpu);
        hooks.have_changed |= until.is_some_and(|address| hooks.goal.probe(address));
    }

    /// Gives `None` if it reaches its goal.
    fn run_slice(&mut self, limits: &inner::Limits, session: Option<&mut Session>) -> Option<inner::Stop> {
        let Idle { inner, hooks } = &mut self.phase;
        if hooks.have_changed {
            hooks.install(&mut inner.context());
        }
        let stop = match session {
            // It has no goal, so a jump to where calls return is as wild as any other.
            Some(session) => return Some(inner.run(limits, session)),
            None if hooks.goal.has_arrived => inner::Stop::Requested,
            None => inner.run(limits, hooks),
        };
        if let Some(panic) = hooks.panic.take() {
            resume_unwind(panic);
        }
        (!hooks.goal.explains(&stop, &inner.cpu)).then_some(stop)
    }
}

impl<P: Phase> Machine<P> {
    /// From a callback, ends the run with [`Stop::Requested`]: before an instruction that has not begun, and
    /// after one that has. Between runs it does nothing.
    pub fn stop(&mut self) {
        self.hooks().is_stopping = true;
        self.inner().stop();
    }
}
