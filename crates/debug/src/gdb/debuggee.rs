//! Runs the program as GDB asks, and puts what happens in GDB's terms.

use gdbstub::common::Signal;
use gdbstub::stub::SingleThreadStopReason;
use gdbstub::target::ext::base::reverse_exec::ReplayLogPosition;
use opposable_cpu::system::{Cause, FaultRecord};
use opposable_cpu::{FaultCause, Trap, Undefined};
use opposable_machine::{Machine, Stop};

use super::breakpoints::Event;
use super::history::Position;
use super::registers::Layout;
use super::restart::Loaded;
use super::timeline::{Halt, Interrupt, Timeline};
use crate::peek::PC;
use crate::{Ending, report};

type Reason = SingleThreadStopReason<u32>;

#[derive(Clone, Copy)]
pub enum Motion {
    Run { passes_signal: bool },
    Step,
    StepBack,
    RunBack,
}

/// A failure that has been reported, and at which the program stands.
struct Crash {
    position: Position,
    signal: Signal,
}

pub struct Debuggee<'a, 'o> {
    pub timeline: Timeline<'a, 'o>,
    pub layout: Layout,
    pub motion: Motion,
    pub is_extended: bool,
    pub loaded: Loaded,
    /// Set while the program is over.
    pub ending: Option<Ending>,
    crash: Option<Crash>,
}

impl<'a, 'o> Debuggee<'a, 'o> {
    pub fn new(timeline: Timeline<'a, 'o>) -> Self {
        let layout = Layout::of(&timeline.machine.cpu);
        Debuggee {
            timeline,
            layout,
            motion: Motion::Step,
            is_extended: false,
            loaded: Loaded::default(),
            ending: None,
            crash: None,
        }
    }

    /// The machine, for a change that the program did not make.
    pub fn edit(&mut self) -> &mut Machine {
        self.crash = None;
        self.timeline.note_edit();
        self.timeline.machine
    }

    /// Whether the program stands at a failure, from which it cannot go on.
    pub fn has_crashed(&self) -> bool {
        self.crash.as_ref().is_some_and(|crash| crash.position == self.timeline.position())
    }

    pub fn ending_if_killed(&self) -> Ending {
        let killed = if self.has_crashed() { Ending::Crashed } else { Ending::Stop(Stop::Requested) };
        self.ending.clone().unwrap_or(killed)
    }

    /// Makes the motion that was last asked for. The error ends the run, but not the program.
    pub fn go(&mut self, is_interrupted: Interrupt) -> Result<Reason, Ending> {
        self.loaded.finish(self.timeline.machine);
        self.ending = None;
        let halt = match (self.motion, &self.crash) {
            (Motion::Run { passes_signal: true }, &Some(Crash { signal, .. })) if self.has_crashed() => {
                self.ending = Some(Ending::Crashed);
                return Ok(Reason::Terminated(signal));
            }
            (Motion::Run { .. }, _) => self.timeline.run(is_interrupted),
            (Motion::Step, _) => self.timeline.step(is_interrupted),
            (Motion::StepBack, _) => self.timeline.step_back(is_interrupted),
            (Motion::RunBack, _) => self.timeline.run_back(is_interrupted),
        };
        self.translate(halt)
    }

    fn translate(&mut self, halt: Halt) -> Result<Reason, Ending> {
        let signal = |signal| Reason::SignalWithThread { tid: (), signal };
        Ok(match halt {
            Halt::Arrived | Halt::Event(Event::Bkpt | Event::Resumed | Event::Entered(_)) => {
                signal(Signal::SIGTRAP)
            }
            Halt::StartOfHistory => Reason::ReplayLog { tid: None, pos: ReplayLogPosition::Begin },
            Halt::Event(Event::Breakpoint(breakpoint)) if breakpoint.is_hardware => Reason::HwBreak(()),
            Halt::Event(Event::Breakpoint(_)) => Reason::SwBreak(()),
            Halt::Event(Event::Watchpoint(kind, addr)) => Reason::Watch { tid: (), kind, addr },
            Halt::Event(Event::Interrupt) => signal(Signal::SIGINT),
            Halt::Ended(ending @ Ending::Stop(Stop::Exited(exit))) => {
                self.ending = Some(ending);
                Reason::Exited(exit.status() as u8)
            }
            Halt::Ended(
                ending @ (Ending::HandlerLoops
                | Ending::Stop(
                    Stop::Fatal(_) | Stop::DeadSleep | Stop::StuckPoll(_) | Stop::WireLoop(_),
                )),
            ) => self.crash(ending)?,
            Halt::Ended(ending) | Halt::Limit(ending) => return Err(ending),
        })
    }

    /// Reports what would have ended the run, and goes back to the instruction that is to blame.
    fn crash(&mut self, ending: Ending) -> Result<Reason, Ending> {
        let machine = self.timeline.machine.context();
        report::ending(&machine, &ending);
        let is_fault = matches!(ending, Ending::HandlerLoops | Ending::Stop(Stop::Fatal(_)));
        let fault = machine.cpu.first_fault().filter(|_| is_fault);
        let signal = fault.map_or(Signal::SIGABRT, signal_for);
        let position = fault.map(|fault| Position { count: fault.count, pc: fault.r[PC] });
        if let Some(Err(Halt::Limit(ending))) = position.map(|position| self.timeline.return_to(position)) {
            return Err(ending);
        }
        self.crash = Some(Crash { position: self.timeline.position(), signal });
        Ok(Reason::SignalWithThread { tid: (), signal })
    }
}

fn signal_for(fault: &FaultRecord) -> Signal {
    match fault.cause {
        Cause::Trap(Trap::DataAbort(access)) if access.cause == FaultCause::Misaligned => Signal::SIGBUS,
        Cause::Trap(Trap::Undefined(Undefined::DivisionByZero)) => Signal::SIGFPE,
        Cause::Trap(Trap::SupervisorCall(_) | Trap::SecureMonitorCall) => Signal::SIGSYS,
        Cause::Trap(Trap::Undefined(_) | Trap::Unpredictable | Trap::Halt(_) | Trap::MmuEnabled) => {
            Signal::SIGILL
        }
        _ => Signal::SIGSEGV,
    }
}
