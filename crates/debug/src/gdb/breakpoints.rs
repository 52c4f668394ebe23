//! Breakpoints and watchpoints, and the observer that notices them. The guest's memory is never patched.

use gdbstub::target::ext::breakpoints::WatchKind;
use opposable_cpu::Trap;
use opposable_cpu::memory::Span;
use opposable_cpu::system::{Exception, Transition};
use opposable_isa::Width;
use opposable_machine::outside::Tape;
use opposable_machine::{Context, Observer, Wants};

use crate::peek::{LR, ON_PROCESS_STACK, SP};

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

/// A place in one task or handler. Others may run the same code, but on another stack.
#[derive(Clone, Copy, PartialEq)]
pub struct Thread {
    pub processor: u8,
    pc: u32,
    sp: u32,
}

impl Thread {
    pub fn of(machine: &Context) -> Thread {
        let (regs, processor) = (&machine.cpu.regs, machine.platform.state.running_processor());
        Thread { processor, pc: regs.pc(), sp: regs.r[SP] }
    }

    /// Whether the exception that has just been entered, with this `return_address`, was taken here.
    fn is_left(self, machine: &Context, return_address: u32) -> bool {
        /// A frame with the floating-point registers, and a word to align it.
        const MAX_FRAME_SIZE: u32 = 0x6c;
        let cpu = &*machine.cpu;
        let frame = cpu.system_register(if cpu.regs.r[LR] & ON_PROCESS_STACK != 0 { "psp" } else { "msp" });
        (self.processor, self.pc) == (machine.platform.state.running_processor(), return_address)
            && frame.is_none_or(|frame| self.sp.wrapping_sub(frame) <= MAX_FRAME_SIZE)
    }
}

/// What the server looks for, to carry a step across an interrupt.
#[derive(Clone, Copy)]
pub enum Sought {
    Resumption(Thread),
    Interruption(Thread),
}

/// All that makes the program stop.
#[derive(Default)]
pub struct Breakpoints {
    pub code: Vec<Breakpoint>,
    pub data: Vec<Watchpoint>,
    pub sought: Option<Sought>,
    pub steps_into_interrupts: bool,
}

impl Breakpoints {
    pub fn can_hit(&self) -> bool {
        !self.code.is_empty() || !self.data.is_empty() || self.sought.is_some()
    }

    /// What the instruction that is about to run hits.
    pub fn at_pc(&self, machine: &Context) -> Option<Event> {
        let here = Thread::of(machine);
        if matches!(self.sought, Some(Sought::Resumption(thread)) if thread == here) {
            return Some(Event::Resumed);
        }
        self.code.iter().find(|found| found.address == here.pc).copied().map(Event::Breakpoint)
    }
}

/// The exceptions of a step.
#[derive(Clone, Copy, Default)]
pub struct Transitions {
    /// The first that was taken.
    pub entered: Option<Exception>,
    pub has_returned: bool,
}

/// Something that the debugger is to hear of.
#[derive(Clone, Copy, PartialEq)]
pub enum Event {
    Breakpoint(Breakpoint),
    /// With the first watched address that was accessed.
    Watchpoint(WatchKind, u32),
    /// A BKPT instruction, a breakpoint or a watchpoint of the program's own.
    Bkpt,
    /// [`Sought::Resumption`] is found.
    Resumed,
    /// [`Sought::Interruption`] is found.
    Entered(Exception),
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
    pub transitions: Transitions,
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
            transitions: Transitions::default(),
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
        let Breakpoints { code, data, sought, .. } = self.breakpoints;
        wants.instructions(code.iter().map(|found| Span::new(found.address, 1)));
        let all_but = |kind| data.iter().filter(move |found| found.kind != kind).map(|found| found.span);
        wants.reads(all_but(WatchKind::Write));
        wants.writes(all_but(WatchKind::Read));
        wants.traps();
        wants.edits();
        match sought {
            Some(Sought::Resumption(thread)) => wants.instructions([Span::new(thread.pc, 1)]),
            Some(Sought::Interruption(_)) => wants.transitions(),
            None => {}
        }
        if self.stops_at_exception {
            wants.transitions();
        }
    }

    fn before_instruction(&mut self, machine: &mut Context) -> bool {
        if let Some(event) = self.breakpoints.at_pc(machine) {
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
            self.debug_halt(machine);
        }
        is_bkpt
    }

    fn debug_halt(&mut self, machine: &mut Context) {
        if self.mode == RunMode::Run {
            self.note(machine, Event::Bkpt);
        }
    }

    fn transition(&mut self, machine: &mut Context, transition: Transition, _: bool) {
        let Transition::Entered { exception, return_address, .. } = transition else {
            self.transitions.has_returned = true;
            return;
        };
        if let Some(Sought::Interruption(thread)) = self.breakpoints.sought
            && thread.is_left(machine, return_address)
        {
            self.note(machine, Event::Entered(exception));
        }
        if self.stops_at_exception {
            self.transitions.entered.get_or_insert(exception);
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
