//! Breakpoints and watchpoints, and the observer that notices them. The guest's memory is never patched.

use gdbstub::target::ext::breakpoints::WatchKind;
use opposable_cpu::Trap;
use opposable_cpu::memory::Span;
use opposable_cpu::system::Transition;
use opposable_isa::Width;
use opposable_machine::outside::Tape;
use opposable_machine::{Context, Observer, Wants};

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
pub struct Breakpoints {
    pub code: Vec<Breakpoint>,
    pub data: Vec<Watchpoint>,
}

impl Breakpoints {
    pub fn at(&self, address: u32) -> Option<Event> {
        self.code.iter().find(|found| found.address == address).copied().map(Event::Breakpoint)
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
}

#[derive(Clone, Copy, PartialEq)]
pub struct Hit {
    pub event: Event,
    pub count: u64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum RunMode {
    /// Stops at the first hit.
    Run,
    /// Stops as an exception is taken, and notes the last hit.
    Step,
    /// Only notes the last hit.
    Replay,
}

/// Watches one slice of a run for the debugger.
pub struct DebugObserver<'a> {
    pub breakpoints: &'a Breakpoints,
    pub is_interrupted: &'a mut dyn FnMut() -> bool,
    pub mode: RunMode,
    /// Whether the slice ends as an exception is taken.
    pub stops_at_exception: bool,
    pub hit: Option<Hit>,
    pub has_taken_exception: bool,
    /// Whether the host has changed the machine, so that no replay could lead to where it is.
    pub is_edited: bool,
}

impl<'a> DebugObserver<'a> {
    pub fn new(
        breakpoints: &'a Breakpoints,
        mode: RunMode,
        hit: Option<Hit>,
        is_interrupted: &'a mut dyn FnMut() -> bool,
    ) -> DebugObserver<'a> {
        let stops_at_exception = mode == RunMode::Step;
        DebugObserver {
            breakpoints,
            is_interrupted,
            mode,
            stops_at_exception,
            hit,
            has_taken_exception: false,
            is_edited: false,
        }
    }

    fn note(&mut self, machine: &mut Context, event: Event) {
        let hit = Hit { event, count: machine.cpu.count };
        if self.mode == RunMode::Run {
            self.hit.get_or_insert(hit);
            machine.end_slice();
        } else if self
            .hit
            .is_none_or(|last| last.count < hit.count || !matches!(last.event, Event::Watchpoint(..)))
        {
            self.hit = Some(hit);
        }
    }

    /// Lets the timeline start afresh. A few instructions can read any amount.
    fn stop_if_tape_is_full(&self, machine: &mut Context) {
        if self.mode == RunMode::Run && machine.platform.tape.as_ref().is_some_and(Tape::is_full) {
            machine.end_slice();
        }
    }
}

impl Observer for DebugObserver<'_> {
    fn wants(&mut self, wants: &mut Wants) {
        let Breakpoints { code, data } = self.breakpoints;
        wants.instructions(code.iter().map(|found| Span::new(found.address, 1)));
        let all_but = |kind| data.iter().filter(move |found| found.kind != kind).map(|found| found.span);
        wants.reads(all_but(WatchKind::Write));
        wants.writes(all_but(WatchKind::Read));
        wants.traps();
        wants.edits();
        if self.stops_at_exception {
            wants.transitions();
        }
    }

    fn before_instruction(&mut self, machine: &mut Context) -> bool {
        if let Some(event) = self.breakpoints.at(machine.cpu.regs.pc()) {
            self.note(machine, event);
        }
        true
    }

    fn watched_access(&mut self, machine: &mut Context, address: u32, width: Width, value: Option<u32>) {
        let (accessed, other_kind) = (
            Span::new(address, width.bytes().into()),
            if value.is_some() { WatchKind::Read } else { WatchKind::Write },
        );
        let mut watchpoints = self.breakpoints.data.iter();
        if let Some(found) =
            watchpoints.find(|found| found.kind != other_kind && found.span.overlaps(accessed))
        {
            self.note(machine, Event::Watchpoint(found.kind, found.span.intersection(accessed).start as u32));
        }
    }

    /// With a debugger attached, BKPT halts and raises no exception.
    fn intercept(&mut self, machine: &mut Context, trap: Trap) -> bool {
        let is_bkpt = matches!(trap, Trap::Breakpoint(_));
        if is_bkpt {
            machine.cpu.skip_instruction(if machine.cpu.regs.thumb { 2 } else { 4 });
            if self.mode == RunMode::Run {
                self.note(machine, Event::Bkpt);
            }
        }
        is_bkpt
    }

    fn transition(&mut self, machine: &mut Context, transition: Transition, _: bool) {
        if self.stops_at_exception && matches!(transition, Transition::Entered { .. }) {
            self.has_taken_exception = true;
            machine.end_slice();
        }
    }

    fn edited(&mut self, machine: &mut Context) {
        self.is_edited = true;
        machine.end_slice();
    }

    fn host_call(&mut self, machine: &mut Context) {
        self.stop_if_tape_is_full(machine);
    }

    fn pause(&mut self, machine: &mut Context) {
        self.stop_if_tape_is_full(machine);
        if (self.is_interrupted)() {
            if self.mode != RunMode::Run {
                self.hit = None;
            }
            self.hit.get_or_insert(Hit { event: Event::Interrupt, count: machine.cpu.count });
            machine.end_slice();
        }
    }
}
