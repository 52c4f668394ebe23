//! Running, and the reasons for stopping.

use std::collections::VecDeque;
use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};
use std::{fmt, io};

use opposable_cpu::Cpu;
use opposable_cpu::memory::Span;
use opposable_isa::Features;
use opposable_machine as inner;

use super::{Fault, Idle, Machine, Phase};

/// What a called function returns to. No program has code there, and it is not an `EXC_RETURN` value.
pub(super) const RETURN_ADDRESS: u32 = 0xefff_fff0;

/// Probes stay at this many earlier goals, so that going back and forth between them translates nothing.
const KEPT_PROBES: usize = 8;
/// Or until they have been passed this often in vain.
const MAX_IDLE_PASSES: u32 = 1000;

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

    /// Stops soon after this much real time.
    pub fn timeout(self, timeout: Duration) -> Limits {
        Limits { timeout: Some(timeout), ..self }
    }

    /// Stops soon after another thread or a signal handler sets `flag`. The run does not clear it.
    pub fn interrupt(self, flag: Arc<AtomicBool>) -> Limits {
        Limits { interrupt: Some(flag), ..self }
    }

    /// All but `until`, for a run that begins now.
    pub(crate) fn begin(self) -> inner::Limits {
        let deadline = self.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        inner::Limits { instructions: self.instructions, deadline, interrupt: self.interrupt }
    }
}

/// Why a run ended. The machine can be run again after any of these.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// It reached [`Limits::until`], or the end of a call that was resumed.
    Until,
    /// It reached [`Limits::instructions`], or completed a step.
    InstructionLimit,
    /// It reached [`Limits::timeout`].
    Timeout,
    /// The flag of [`Limits::interrupt`] was set.
    Interrupted,
    /// A callback called [`Machine::stop`].
    Requested,
    /// The program exited by semihosting, with this status.
    Exited(i32),
    /// The guest faulted with no handler to go to, or locked up. With no handler, the registers are as they
    /// were before the instruction, which running again retries.
    Fault(Fault),
    /// The processor sleeps, and only [`Machine::signal`] can wake it.
    Asleep,
    /// The guest waits for ever on a register that has no model. The text says which, and what to set.
    Stuck(String),
    /// The guest's output could not be written to the standard streams.
    OutputFailed(io::ErrorKind),
}

impl Stop {
    pub(crate) fn of(machine: &Machine, stop: inner::Stop) -> Stop {
        match stop {
            inner::Stop::Exited(exit) => Stop::Exited(exit.status()),
            inner::Stop::InstructionLimit => Stop::InstructionLimit,
            inner::Stop::TimedOut => Stop::Timeout,
            inner::Stop::Interrupted => Stop::Interrupted,
            inner::Stop::Requested => Stop::Requested,
            inner::Stop::Fatal(fatal) => Stop::Fault(Fault::new(machine, fatal)),
            inner::Stop::DeadSleep => Stop::Asleep,
            inner::Stop::StuckPoll(poll) => Stop::Stuck(poll.to_string()),
            inner::Stop::OutputFailed(kind) => Stop::OutputFailed(kind),
        }
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Stop::Until => f.write_str("the address was reached"),
            Stop::InstructionLimit => inner::Stop::InstructionLimit.fmt(f),
            Stop::Timeout => inner::Stop::TimedOut.fmt(f),
            Stop::Interrupted => inner::Stop::Interrupted.fmt(f),
            Stop::Requested => inner::Stop::Requested.fmt(f),
            Stop::Exited(status) => write!(f, "the program exited with status {status}"),
            Stop::Fault(fault) => fault.fmt(f),
            Stop::Asleep => inner::Stop::DeadSleep.fmt(f),
            Stop::Stuck(report) => f.write_str(report),
            Stop::OutputFailed(kind) => inner::Stop::OutputFailed(*kind).fmt(f),
        }
    }
}

/// Where a run is to stop.
#[derive(Default)]
pub(super) struct Goal {
    until: Option<u32>,
    /// The count and the address at which a run last reached its goal.
    pub reached_at: Option<(u64, u32)>,
    has_arrived: bool,
    /// The latest goals, oldest first.
    probed: VecDeque<u32>,
    idle_passes: u32,
}

impl Goal {
    pub fn probed(&self) -> impl Iterator<Item = Span> {
        self.probed.iter().map(|&address| Span::new(address, 1))
    }

    /// Ends the run if the machine is at the goal, and returns whether it is.
    #[inline]
    pub fn arrive(&mut self, machine: &mut inner::Context) -> bool {
        if !self.is_reached(machine.cpu) {
            return false;
        }
        self.has_arrived = true;
        // Hooks on this instruction are for the next run to call.
        machine.cpu.probes.announced = None;
        machine.stop();
        true
    }

    /// Counts a pass of `pc`. Returns whether the probes of earlier goals have now been dropped.
    #[inline]
    pub fn has_outlived_a_probe(&mut self, pc: u32) -> bool {
        if !self.probed.contains(&pc) {
            return false;
        }
        self.idle_passes += 1;
        if self.idle_passes < MAX_IDLE_PASSES {
            return false;
        }
        self.idle_passes = 0;
        self.probed.retain(|&address| Some(address) == self.until || address == RETURN_ADDRESS);
        true
    }

    #[inline]
    fn is_reached(&self, cpu: &Cpu) -> bool {
        let pc = cpu.regs.pc();
        pc == RETURN_ADDRESS || self.until == Some(pc) && self.reached_at != Some((cpu.count, pc))
    }

    /// Returns whether `address` needs a new probe.
    pub fn probe(&mut self, address: u32) -> bool {
        let old =
            self.probed.iter().position(|&probed| probed == address).and_then(|at| self.probed.remove(at));
        if self.probed.len() == KEPT_PROBES {
            self.probed.pop_front();
        }
        self.probed.push_back(address);
        self.idle_passes = 0;
        old.is_none()
    }
}

/// Running
impl Machine {
    /// Runs on from where the machine is.
    pub fn run(&mut self, limits: Limits) -> Stop {
        let Idle { inner, hooks } = &mut self.phase;
        let until = limits.until;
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
            false => inner.run(&limits.begin(), hooks),
        };
        if let Some(panic) = hooks.panic.take() {
            resume_unwind(panic);
        }
        self.explain(stop)
    }

    /// Runs one instruction, in an IT block too. If an exception comes first, that is the handler's first.
    pub fn step(&mut self) -> Stop {
        self.run(Limits::new().instructions(1))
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
