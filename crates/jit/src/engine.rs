//! The dispatcher: chooses between translated code and the interpreter, and translates what is missing.

use std::ptr::NonNull;

use opposable_cpu::interp::{self, Interpreter};
use opposable_cpu::memory::Span;
use opposable_cpu::{Cpu, Host, Trap};

use crate::Unavailable;
use crate::backend;
use crate::cache::Cache;
use crate::feedback::Feedback;
use crate::host::frame::Frame;
use crate::host::signals::Signal;
use crate::host::{ReturnStack, signal_mask};
use crate::mode::{Arithmetic, Mode};
use crate::place::Place;
use crate::profile::Tier;
use crate::region::MARGIN;
use crate::runtime::{self, BoundHost, Outcome, can_run_translated, frame_of, may_continue, window_of};
use crate::short_runs::ShortRuns;
use crate::thread::with_default_floats;

/// Entries to a profiling translation before it is optimised. By then, counting has lost about as much time
/// as a second translation takes.
const OPTIMISE_AFTER: u32 = 2000;

/// After this many instructions without the interpreter, its decoded blocks are dropped.
const INTERPRETER_IDLE_LIMIT: u64 = 1 << 22;

/// While the cache has no room, code that it lacks is interpreted for this many instructions at a time.
const STRETCH_WITHOUT_ROOM: u64 = 4096;

/// In the units of [`Cpu::add_effort`].
const EFFORT_PER_BAILOUT: u32 = 4;

/// The translating engine. It serves one processor, which must have a window.
pub struct Jit {
    cache: Cache,
    stack: ReturnStack,
    feedback: Feedback,
    interpreter: Interpreter,
    /// The instruction count at which the interpreter was last called on.
    last_interpreted: u64,
    /// The address of the window whose frame the translations are tied to.
    window: usize,
    optimise_after: u32,
    short_runs: ShortRuns,
}

/// What there is to run at the PC.
#[derive(Clone, Copy)]
enum Found {
    Code {
        partition: usize,
        position: u32,
    },
    /// The interpreter goes on to the next branch.
    Nothing,
    /// There is no translation, and the cache can take none for now.
    NoRoom,
}

/// How execution came to the PC.
#[derive(Clone, Copy, PartialEq)]
enum Arrival {
    /// From outside, or by way of the interpreter.
    Resumed,
    /// From translated code that will jump there directly.
    Linked,
    /// From a profiling translation that is due to be optimised.
    Hot,
    /// By an indirect branch that the lookup table had no entry for.
    NotFound,
}

impl Jit {
    pub fn new() -> Result<Jit, Unavailable> {
        Jit::optimising_after(OPTIMISE_AFTER)
    }

    /// A translator that translates code for the second time once it has been entered this many `times`.
    pub fn optimising_after(times: u32) -> Result<Jit, Unavailable> {
        if let Some(feature) = backend::missing_feature() {
            return Err(Unavailable::MissingFeature(feature));
        }
        let (cache, stack) = (
            Cache::new(times).map_err(Unavailable::Memory)?,
            ReturnStack::new().map_err(Unavailable::Memory)?,
        );
        Ok(Jit {
            cache,
            stack,
            feedback: Feedback::default(),
            interpreter: Interpreter::default(),
            last_interpreted: 0,
            window: 0,
            optimise_after: times,
            short_runs: ShortRuns::NEW,
        })
    }

    /// To be called as each run begins, with a [`RunGuard`](crate::RunGuard) for it.
    #[inline]
    pub fn begin_run(&mut self) {
        self.short_runs.begin_run();
    }

    /// Runs until the instruction count reaches `limit`, the processor needs attention, a batch of
    /// transfers is full, or an instruction traps; or soon after [`Cpu::is_due_a_pause`].
    #[inline]
    pub fn run(&mut self, cpu: &mut Cpu, host: &mut impl Host, limit: u64) -> Result<(), Trap> {
        let start = cpu.count;
        let result = self.dispatch(cpu, &mut BoundHost::new(host), limit);
        let instructions = cpu.count.saturating_sub(start);
        self.short_runs.note_instructions(instructions);
        self.cache.note_runs(instructions);
        result
    }

    fn dispatch(&mut self, cpu: &mut Cpu, bound: &mut BoundHost, mut limit: u64) -> Result<(), Trap> {
        let Some(base) = self.attach(cpu) else { return self.interpreter.run(cpu, bound.host(), limit) };
        let mut arrival = if self.cache.is_empty() { Arrival::Linked } else { Arrival::Resumed };
        let mut interpret_until = cpu.count.saturating_add(self.short_runs.left_to_interpret());
        loop {
            if cpu.memory.has_stale_code() {
                self.forget_stale_code(cpu);
            }
            if cpu.is_due_a_pause() {
                // Flags may have been dropped here, so the stop is further on.
                limit = limit.min(cpu.count.saturating_add(MARGIN));
            }
            let remaining = limit.saturating_sub(cpu.count);
            // A callback may have forked, and the next call then starts a new cache.
            if remaining == 0 || !may_continue(cpu) || self.cache.code.is_inherited() {
                return Ok(());
            }
            // The M profile returns from an exception by a fetch that fails. Report that at once, without
            // looking for a translation.
            if cpu.is_returning() && cpu.regs.thumb {
                cpu.executable_span(cpu.regs.pc())?;
            }
            // With less than this to spare, the first checkpoint could fail before anything has run.
            if remaining < 2 * MARGIN {
                interpret_until = limit;
            }
            if cpu.count < interpret_until {
                self.interpreter(cpu).resume(cpu, bound.host(), interpret_until.min(limit))?;
                arrival = Arrival::Resumed;
                continue;
            }
            let found = self.find_code(cpu, base, arrival);
            let Found::Code { partition, position } = found else {
                self.interpreter(cpu).resume_block(cpu, bound.host(), limit)?;
                if let Found::NoRoom = found {
                    interpret_until = cpu.count.saturating_add(STRETCH_WITHOUT_ROOM);
                }
                arrival = Arrival::Resumed;
                continue;
            };
            self.claim_signals(cpu);
            arrival = match runtime::run(
                cpu,
                base,
                bound,
                (&mut self.cache, &self.stack),
                partition,
                position,
                remaining - MARGIN,
            ) {
                Outcome::Paused => Arrival::Resumed,
                Outcome::Hot => Arrival::Hot,
                Outcome::Unlinked => Arrival::Linked,
                Outcome::NotFound => Arrival::NotFound,
                Outcome::Bailout(access) => {
                    self.bail_out(cpu, bound.host(), access).map(|()| Arrival::Resumed)?
                }
                Outcome::Trapped(trap) => return Err(trap),
            };
        }
    }

    /// Claims the signals that translated code can raise in the processor's mode, unless this run has done so.
    #[inline]
    fn claim_signals(&mut self, cpu: &Cpu) {
        if !signal_mask::is_claimed(Signal::Memory) {
            self.short_runs.time(|| signal_mask::claim(Signal::Memory));
        }
        if Mode::of(cpu).arithmetic == Arithmetic::Trapping && !signal_mask::is_claimed(Signal::Arithmetic) {
            signal_mask::claim(Signal::Arithmetic);
        }
    }

    /// Adds what translated code has counted to the processor's tallies.
    pub fn collect_tallies(&mut self, cpu: &mut Cpu) {
        if let Some(base) = window_of(cpu).filter(|base| base.as_ptr() as usize == self.window) {
            // SAFETY: `cpu` is borrowed, which keeps its window, and no translated code is running.
            self.cache.collect_tallies(cpu, unsafe { frame_of(base) });
        }
    }

    /// The processor's window, if translated code can run in it.
    #[inline]
    fn attach(&mut self, cpu: &mut Cpu) -> Option<NonNull<u8>> {
        let base = window_of(cpu)?;
        let is_new = self.window != base.as_ptr() as usize;
        if self.cache.code.is_inherited() || is_new && self.window != 0 {
            self.collect_tallies(cpu);
            self.cache = Cache::new(self.optimise_after).ok()?;
            self.interpreter = Interpreter::default();
        }
        self.window = base.as_ptr() as usize;
        Some(base)
    }

    /// The interpreter. If it has been idle for long, what it has decoded is dropped first, to save memory.
    #[inline]
    fn interpreter(&mut self, cpu: &Cpu) -> &mut Interpreter {
        if cpu.count.saturating_sub(std::mem::replace(&mut self.last_interpreted, cpu.count))
            > INTERPRETER_IDLE_LIMIT
        {
            self.interpreter.forget(Span::ALL);
        }
        &mut self.interpreter
    }

    fn forget_stale_code(&mut self, cpu: &mut Cpu) {
        for span in cpu.memory.take_stale_code() {
            self.interpreter.forget(span);
            if self.cache.forget(span) {
                self.feedback.note_write(span);
            }
        }
    }

    /// The translation for the PC, made now if it is worth it.
    #[inline]
    fn find_code(&mut self, cpu: &mut Cpu, base: NonNull<u8>, arrival: Arrival) -> Found {
        let place = Place::of(cpu);
        let is_aligned = cpu.regs.pc().is_multiple_of(if cpu.regs.thumb { 2 } else { 4 });
        // If the probes have already been told of this instruction, translated code would tell them again.
        if place.it().0 != 0 || !is_aligned || !can_run_translated(cpu) || cpu.is_announced() {
            return Found::Nothing;
        }
        // SAFETY: as in `collect_tallies`.
        let frame = unsafe { frame_of(base) };
        let existing = self.cache.partition(cpu, frame).and_then(|partition| {
            let (position, tier) = self.cache.entry(partition, place)?;
            (arrival != Arrival::Hot || tier == Tier::Optimised)
                .then_some(Found::Code { partition, position })
        });
        let found = existing.unwrap_or_else(|| self.translate(cpu, frame, arrival));
        if let (Found::Code { partition, .. }, Arrival::NotFound) = (found, arrival) {
            self.cache.add_to_lookup(frame, partition, place);
        }
        found
    }

    fn translate(&mut self, cpu: &mut Cpu, frame: &mut Frame, arrival: Arrival) -> Found {
        let place = Place::of(cpu);
        if !self.cache.make_room(cpu, frame) {
            return Found::NoRoom;
        }
        if cpu.executable_span(place.address()).is_err()
            || arrival == Arrival::Resumed && !self.feedback.note_visit(place.address())
        {
            return Found::Nothing;
        }
        if arrival == Arrival::Hot {
            self.cache.profile.note_hot(place);
        }
        let partition = self.cache.partition(cpu, frame).expect("there is room for this mode");
        // The profile's shares are floats.
        let position =
            with_default_floats(|| self.cache.translate(cpu, frame, &self.feedback, partition, place));
        position.map_or(Found::Nothing, |position| Found::Code { partition, position })
    }

    /// Interprets an instruction that left its fast path, and has it retranslated if it keeps doing so.
    fn bail_out(
        &mut self,
        cpu: &mut Cpu,
        host: &mut dyn Host,
        access: Option<(u32, bool)>,
    ) -> Result<(), Trap> {
        cpu.add_effort(EFFORT_PER_BAILOUT);
        let address = cpu.regs.pc();
        // With flush-to-zero, an instruction that has a slow path is always interpreted, which a rare trap
        // does not justify.
        let is_rare = access.is_none()
            && Mode::of(cpu).arithmetic == Arithmetic::Trapping
            && self.feedback.note_trap(address, cpu.count);
        let result = interp::step(cpu, host);
        // The first access to a page, or the first write since a snapshot, only has to open it.
        let is_now_open = access.is_some_and(|(accessed, write)| cpu.memory.is_in_window(accessed, write));
        if !is_now_open && !is_rare && self.feedback.note_bailout(address) {
            self.cache.forget(Span::new(address, 2));
        }
        result
    }
}
