//! Running, within limits.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use opposable_debug::{Driver, Ending};
use opposable_isa::Features;
use opposable_machine::{self as inner, Observers};

use super::{Idle, Machine, Phase, Stop};
use crate::thread::with_room_to_run;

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
        let finds_hangs = limits.instructions.is_none();
        self.run_within(limits, finds_hangs)
    }

    /// Runs one instruction, in an IT block too. If an exception comes first, that is the handler's first.
    pub fn step(&mut self) -> Stop {
        self.run(Limits::new().instructions(1))
    }

    /// If it `finds_hangs`, a new fault whose handler never returns ends the run.
    pub(super) fn run_within(&mut self, limits: Limits, finds_hangs: bool) -> Stop {
        self.begin_run(limits.until);
        let ending = match self.phase.hooks.goal.has_arrived {
            true => Ending::Stop(inner::Stop::Requested),
            false => with_room_to_run(|| self.drive(limits.begin(), finds_hangs)),
        };
        let Idle { inner, hooks, .. } = &mut self.phase;
        if hooks.goal.explains(&ending, &inner.cpu) {
            Stop::Until
        } else {
            with_room_to_run(|| Stop::of(self, ending))
        }
    }

    #[inline]
    fn drive(&mut self, limits: inner::Limits, finds_hangs: bool) -> Ending {
        let Idle { inner, hooks, tools } = &mut self.phase;
        let mut driver = Driver::new(inner, limits, finds_hangs);
        let ending = match tools {
            Some(tools) => tools.run(&mut driver, inner, hooks, &mut []),
            None => driver.run(inner, Observers::only(hooks)),
        };
        hooks.resume_panic();
        ending
    }

    fn begin_run(&mut self, until: Option<u32>) {
        let Idle { inner, hooks, .. } = &mut self.phase;
        if !inner.cpu.regs.thumb && inner.cpu.core.has(Features::ARM) {
            let aligned = inner.cpu.regs.pc() & !3;
            inner.cpu.regs.set_pc(aligned);
        }
        hooks.is_stopping = false;
        hooks.is_delivering = false;
        hooks.goal.until = until;
        hooks.goal.has_arrived = hooks.goal.is_reached(&inner.cpu);
        if let Some(address) = until {
            self.probe_goal(address);
        }
    }

    pub(super) fn probe_goal(&mut self, address: u32) {
        if self.hooks().goal.probe(address) {
            self.inner().review_wants();
        }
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
