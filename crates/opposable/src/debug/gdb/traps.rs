//! Breakpoints and watchpoints, and the observer that notices them. The guest's memory is never patched.

use gdbstub::target::ext::breakpoints::WatchKind;
use opposable_cpu::Trap;
use opposable_cpu::memory::{Span, Watches};
use opposable_cpu::probes::ProbeSet;
use opposable_cpu::system::Transition;
use opposable_isa::Width;
use opposable_machine::{Context, Notice, Observer};

use super::tape::Tape;
use crate::debug::{Session, hang};

#[derive(Clone, Copy, PartialEq)]
pub struct Breakpoint {
    pub address: u32,
    /// GDB wants to hear of it under the name that it gave.
    pub is_hardware: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Watchpoint {
    pub span: Span,
    pub kind: WatchKind,
}

#[derive(Default)]
pub struct Traps {
    pub breakpoints: Vec<Breakpoint>,
    pub watchpoints: Vec<Watchpoint>,
}

impl Traps {
    pub fn arm(&self, machine: &mut Context) {
        let instructions = self.breakpoints.iter().map(|found| Span::new(found.address, 1)).collect();
        machine.cpu.set_probes(ProbeSet { instructions, ..ProbeSet::default() });
        let all_but = |kind| {
            self.watchpoints.iter().filter(|found| found.kind != kind).map(|found| found.span).collect()
        };
        machine.set_watches(Watches { reads: all_but(WatchKind::Write), writes: all_but(WatchKind::Read) });
    }
}

/// Something that the debugger is to hear of.
#[derive(Clone, Copy, PartialEq)]
pub enum Event {
    Breakpoint(Breakpoint),
    /// With the first watched address that was accessed.
    Watchpoint(WatchKind, u32),
    /// A BKPT instruction of the program's own.
    Bkpt,
    Interrupt,
    HandlerLoops,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Hit {
    pub event: Event,
    pub count: u64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Pace {
    /// Stops at the first hit.
    Run,
    /// Stops as an exception is taken, and notes the last hit.
    Step,
    /// Only notes the last hit.
    Replay,
}

pub struct Lookout<'a> {
    pub traps: &'a Traps,
    pub session: &'a mut Session,
    pub is_interrupted: &'a mut dyn FnMut() -> bool,
    pub pace: Pace,
    pub hit: Option<Hit>,
}

impl Lookout<'_> {
    fn note(&mut self, machine: &mut Context, event: Event) {
        let hit = Hit { event, count: machine.cpu.count };
        if self.pace == Pace::Run || event == Event::Interrupt {
            self.hit.get_or_insert(hit);
            machine.stop();
        } else if self
            .hit
            .is_none_or(|last| last.count < hit.count || !matches!(last.event, Event::Watchpoint(..)))
        {
            self.hit = Some(hit);
        }
    }

    /// Lets the timeline start afresh. A few instructions can read any amount.
    fn stop_if_tape_is_full(&self, machine: &mut Context) {
        if self.pace == Pace::Run && Tape::of(machine.platform).is_full() {
            machine.stop();
        }
    }
}

impl Observer for Lookout<'_> {
    fn before_instruction(&mut self, machine: &mut Context) -> bool {
        let pc = machine.cpu.regs.pc();
        if let Some(&breakpoint) = self.traps.breakpoints.iter().find(|found| found.address == pc) {
            self.note(machine, Event::Breakpoint(breakpoint));
        }
        true
    }

    fn watched_access(&mut self, machine: &mut Context, address: u32, width: Width, value: Option<u32>) {
        let (accessed, other_kind) = (
            Span::new(address, width.bytes().into()),
            if value.is_some() { WatchKind::Read } else { WatchKind::Write },
        );
        let mut watchpoints = self.traps.watchpoints.iter();
        if let Some(found) =
            watchpoints.find(|found| found.kind != other_kind && found.span.overlaps(accessed))
        {
            self.note(machine, Event::Watchpoint(found.kind, found.span.intersection(accessed).start as u32));
        }
    }

    /// With a debugger attached, BKPT halts and raises no exception.
    fn trap(&mut self, machine: &mut Context, trap: Trap) -> bool {
        let is_bkpt = matches!(trap, Trap::Breakpoint(_));
        if is_bkpt {
            machine.cpu.skip_instruction(if machine.cpu.regs.thumb { 2 } else { 4 });
            if self.pace == Pace::Run {
                self.note(machine, Event::Bkpt);
            }
        }
        is_bkpt
    }

    fn transition(&mut self, machine: &mut Context, transition: Transition) {
        if self.pace == Pace::Step && matches!(transition, Transition::Entered { .. }) {
            machine.stop();
        }
    }

    fn host_call(&mut self, machine: &mut Context) {
        self.stop_if_tape_is_full(machine);
    }

    fn pause(&mut self, machine: &mut Context) {
        self.stop_if_tape_is_full(machine);
        if (self.is_interrupted)() {
            self.note(machine, Event::Interrupt);
        } else if self.pace == Pace::Run && hang::handler_loops(machine, hang::PATIENCE) {
            self.note(machine, Event::HandlerLoops);
        }
    }

    fn notice(&mut self, machine: &mut Context, notice: Notice) {
        if self.pace != Pace::Replay {
            self.session.notice(machine, notice);
        }
    }
}
