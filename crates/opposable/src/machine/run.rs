//! Running, within limits.

use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use opposable_isa::Features;
use opposable_machine as inner;

use super::{Fault, Idle, Machine, Phase, Stop};
use crate::debug::hang;

/// The least and the most instructions between two looks at whether a run hangs in the handler of a fault.
const INSPECTION_GAPS: (u64, u64) = (1 << 16, 1 << 26);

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
        inner::Limits { instructions: self.instructions, deadline, interrupt: self.interrupt }
    }
}

/// Running
impl Machine {
    /// Runs on from where the machine is. Unless it is given a number of instructions, a fault whose handler never
    /// returns ends it, as that ends `opposable run`.
    pub fn run(&mut self, limits: Limits) -> Stop {
        match limits.instructions {
            Some(_) => self.run_within(limits.until, &limits.begin()),
            None => self.run_unless_hung(limits),
        }
    }

    /// Runs one instruction, in an IT block too. If an exception comes first, that is the handler's first.
    pub fn step(&mut self) -> Stop {
        self.run(Limits::new().instructions(1))
    }

    /// Runs within `limits`, or until a new fault has led to a handler that never returns.
    pub(super) fn run_unless_hung(&mut self, limits: Limits) -> Stop {
        let (until, start, mut limits) = (limits.until, self.instructions(), limits.begin());
        let end = start.saturating_add(limits.instructions.unwrap_or(u64::MAX));
        loop {
            let gap = (self.instructions() - start).clamp(INSPECTION_GAPS.0, INSPECTION_GAPS.1);
            limits.instructions = Some(gap.min(end - self.instructions()));
            let stop = self.run_within(until, &limits);
            let goes_on = stop == Stop::InstructionLimit && self.instructions() < end;
            if self.hangs_in_handler(&stop, start, if goes_on { hang::PATIENCE } else { 0 }) {
                return Stop::Fault(Fault::in_endless_handler(self));
            }
            if !goes_on {
                return stop;
            }
            if let Err(stop) = limits.check() {
                return Stop::of(self, stop);
            }
        }
    }

    /// Whether a fault from the count `since` on is to blame for `stop`.
    fn hangs_in_handler(&mut self, stop: &Stop, since: u64, patience: u64) -> bool {
        let has_faulted =
            |machine: &Machine| hang::fault_in_hand(machine.cpu()).is_some_and(|fault| fault.count >= since);
        match stop {
            Stop::Asleep => has_faulted(self),
            Stop::InstructionLimit | Stop::Timeout => {
                has_faulted(self) && hang::handler_loops(&self.inner(), patience)
            }
            _ => false,
        }
    }

    fn run_within(&mut self, until: Option<u32>, limits: &inner::Limits) -> Stop {
        let Idle { inner, hooks } = &mut self.phase;
        if !inner.cpu.regs.thumb && inner.cpu.core.has(Features::ARM) {
            let aligned = inner.cpu.regs.pc() & !3;
            inner.cpu.regs.set_pc(aligned);
        }
        (hooks.goal.until, hooks.is_stopping, hooks.is_delivering) = (until, false, false);
        hooks.goal.has_arrived = hooks.goal.is_reached(&inner.cpu);
        hooks.have_changed |= until.is_some_and(|address| hooks.goal.probe(address));
        if hooks.have_changed {
            hooks.install(&mut inner.context());
        }
        let stop = match hooks.goal.has_arrived {
            true => inner::Stop::Requested,
            false => inner.run(limits, hooks),
        };
        if let Some(panic) = hooks.panic.take() {
            resume_unwind(panic);
        }
        self.explain(stop)
    }

    fn explain(&mut self, stop: inner::Stop) -> Stop {
        let Idle { inner: inner::Machine { cpu, .. }, hooks } = &mut self.phase;
        let goal = &mut hooks.goal;
        let has_run_out = matches!(stop, inner::Stop::InstructionLimit | inner::Stop::DeadSleep);
        if goal.has_arrived && stop == inner::Stop::Requested || has_run_out && goal.is_reached(cpu) {
            goal.reached_at = Some((cpu.count, cpu.regs.pc()));
            return Stop::Until;
        }
        Stop::of(self, stop)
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
