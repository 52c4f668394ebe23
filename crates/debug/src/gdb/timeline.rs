//! Moves a machine forwards and backwards in time.
//!
//! A run repeats exactly, so any earlier state is a snapshot and some number of instructions. A *step* ends
//! after an instruction, or at the first instruction of a handler; going back a step undoes just that.
//!
//! Hooks, recorders and the user's devices take part only in what is new. A replay leaves them out, and takes the
//! devices' answers from the tape, so each of them sees every instruction once.

use std::time::Instant;

use opposable_machine::{Machine, Observer, Observers, Stop, Unobserved};

use super::breakpoints::{Breakpoints, DebugObserver, Event, Hit, RunMode, Transitions};
use super::history::{Checkpoint, History, Position, tape};
use super::link::POLL_INTERVAL;
use crate::{Driver, Ending};

const INSTRUCTIONS_BETWEEN_CHECKPOINTS: u64 = 1 << 25;
/// A checkpoint is left this far before where a replay ends, for the steps back that tend to follow.
const RUN_UP: u64 = 1 << 12;
/// This bounds the exceptions that can come between two instructions. No processor has so many.
const MAX_STEPS_AT_ONE_COUNT: usize = 512;

/// Why a move ended.
pub enum Halt {
    /// The step is done.
    Arrived,
    Event(Event),
    StartOfHistory,
    /// The program, or a hook, has ended the run.
    Ended(Ending),
    /// One of the run's limits has.
    Limit(Ending),
}

/// Tells whether the user has asked for a stop.
pub type Interrupt<'a> = &'a mut dyn FnMut() -> bool;

pub struct Timeline<'a, 'o> {
    pub machine: &'a mut Machine,
    pub observers: Observers<'a, 'o>,
    pub breakpoints: Breakpoints,
    /// Those of the last step.
    pub transitions: Transitions,
    driver: &'a mut Driver,
    history: History,
    /// A hook's stop that came together with a hit or the end of a step. The debugger hears of those first.
    postponed: Option<Ending>,
}

impl<'a, 'o> Timeline<'a, 'o> {
    pub fn new(
        driver: &'a mut Driver,
        machine: &'a mut Machine,
        observers: Observers<'a, 'o>,
        breakpoints: Breakpoints,
    ) -> Self {
        tape(machine).set_recording(true);
        machine.cpu.set_debugger_attached(true);
        let history = History::new(machine);
        Timeline {
            machine,
            observers,
            breakpoints,
            transitions: Transitions::default(),
            driver,
            history,
            postponed: None,
        }
    }

    /// Leaves the machine to run without a debugger. The tape stays, for the input that it may hold.
    pub fn finish(mut self) -> Breakpoints {
        if self.history.is_replaying(&self.machine.cpu) {
            self.note_edit();
        }
        let tape = tape(self.machine);
        tape.start_afresh();
        tape.set_recording(false);
        tape.is_replaying = false;
        self.machine.cpu.set_debugger_attached(false);
        self.machine.context().review_wants();
        self.breakpoints
    }

    pub fn position(&self) -> Position {
        Position::of(&self.machine.cpu)
    }

    /// To be called when the debugger changes the machine. No replay could lead here any more.
    pub fn note_edit(&mut self) {
        self.history = History::new(self.machine);
        self.machine.context().announce_edit();
    }

    /// To be called now and then while the debugger is silent.
    pub fn wait(&mut self) -> Result<(), Ending> {
        let mut never = || false;
        let mut observer = DebugObserver::new(&self.breakpoints, RunMode::Run, None, &mut never);
        let ending = with_observer(self.observers.reborrow(), &mut observer, |observers| {
            self.machine.context().review_wants();
            self.driver.wait(self.machine, observers)
        });
        if observer.is_edited {
            self.history = History::new(self.machine);
        }
        ending.map_or(Ok(()), Err)
    }

    /// Goes forward to the present, so that a free run repeats nothing. Says how the run ends, if it does.
    pub fn catch_up(&mut self) -> Option<Ending> {
        self.breakpoints = Breakpoints::default();
        match self.replay_to(self.history.present(), &mut || false) {
            Err(Halt::Ended(ending) | Halt::Limit(ending)) => Some(ending),
            _ => self.postponed.take(),
        }
    }

    /// Runs until something happens.
    pub fn run(&mut self, is_interrupted: Interrupt) -> Halt {
        let moved = self.advance(u64::MAX, RunMode::Run, is_interrupted);
        self.conclude(moved)
    }

    /// As GDB expects on Arm, a watchpoint stops before its access is made, in either direction. That takes a
    /// replay, so it stops after an instruction during which the host has changed the machine.
    pub fn conclude(&mut self, moved: Result<Option<Hit>, Halt>) -> Halt {
        let start = self.history.start(self.machine);
        match moved {
            Ok(Some(hit)) if is_access(&hit) && hit.count >= start.count => {
                self.go_before(hit).err().unwrap_or(Halt::Event(hit.event))
            }
            Ok(Some(hit)) => Halt::Event(hit.event),
            Ok(None) => Halt::Arrived,
            Err(halt) => halt,
        }
    }

    pub fn undo_step(&mut self) -> Halt {
        let here = self.position();
        if here == self.history.start(self.machine) {
            return Halt::StartOfHistory;
        }
        match self.go_before_step(here.count, |position, _| position == here) {
            Ok(Some(hit)) if is_access(&hit) => {
                self.take_step(&mut || false).err().unwrap_or(Halt::Event(hit.event))
            }
            Ok(_) => Halt::Arrived,
            Err(halt) => halt,
        }
    }

    /// Whether the step that led here returned from an exception.
    pub fn follows_return(&mut self) -> Result<bool, Halt> {
        let here = self.position();
        if here == self.history.start(self.machine) {
            return Ok(false);
        }
        self.go_before_step(here.count, |position, _| position == here)?;
        self.take_step(&mut || false)?;
        Ok(self.transitions.has_returned)
    }

    /// Goes back to the last hit, by replaying one stretch between checkpoints after another.
    pub fn run_back(&mut self, is_interrupted: Interrupt) -> Halt {
        let (first, mut end) = (self.history.start(self.machine), self.position());
        while self.breakpoints.can_hit() && end != first {
            self.history.restore_before(self.machine, end.count);
            let start = self.position();
            match self.replay_to(end, is_interrupted) {
                Ok(Some(hit)) => return self.go_back_to(hit).err().unwrap_or(Halt::Event(hit.event)),
                Ok(None) if is_interrupted() => return Halt::Event(Event::Interrupt),
                Ok(None) => end = start,
                Err(halt) => return halt,
            }
        }
        self.history.restore_before(self.machine, 0);
        Halt::StartOfHistory
    }

    /// Goes back to `position`, unless history starts after it.
    pub fn return_to(&mut self, position: Position) -> Result<(), Halt> {
        let first = self.history.start(self.machine);
        if position != self.position() && position.count >= first.count {
            self.approach(position.count)?;
            self.replay_to(position, &mut || false)?;
        }
        Ok(())
    }

    fn go_back_to(&mut self, hit: Hit) -> Result<(), Halt> {
        self.go_before(hit)?;
        if is_access(&hit) {
            self.take_step(&mut || false)?;
        }
        Ok(())
    }

    /// Goes to the start of the step in which `hit` came.
    fn go_before(&mut self, hit: Hit) -> Result<(), Halt> {
        match hit.event {
            Event::Breakpoint(breakpoint) => {
                self.return_to(Position { count: hit.count, pc: breakpoint.address })
            }
            _ => self.go_before_step(hit.count, |_, found| found == Some(hit)).map(drop),
        }
    }

    /// Goes to the start of the first step near `count` that `is_sought`, by where it ends and by what it
    /// hits. Returns that hit.
    fn go_before_step(
        &mut self,
        count: u64,
        is_sought: impl Fn(Position, Option<Hit>) -> bool,
    ) -> Result<Option<Hit>, Halt> {
        self.approach(count)?;
        for _ in 0..MAX_STEPS_AT_ONE_COUNT {
            let before = Checkpoint::take(self.machine);
            let hit = match self.take_step(&mut || false) {
                Err(Halt::Ended(Ending::Stop(Stop::Exited(_)))) => None,
                other => other?,
            };
            if is_sought(self.position(), hit) || self.machine.cpu.count > count {
                self.history.restore(self.machine, &before);
                return Ok(hit);
            }
        }
        Ok(None)
    }

    /// Goes to where the instruction before that number has yet to run.
    fn approach(&mut self, count: u64) -> Result<(), Halt> {
        self.history.restore_before(self.machine, count);
        if count.saturating_sub(self.machine.cpu.count) > 2 * RUN_UP {
            self.advance(count - RUN_UP, RunMode::Replay, &mut || false)?;
            self.history.keep_checkpoint(self.machine);
        }
        self.advance(count.saturating_sub(1), RunMode::Replay, &mut || false).map(drop)
    }

    /// Returns the last hit on the way.
    fn replay_to(&mut self, end: Position, is_interrupted: Interrupt) -> Result<Option<Hit>, Halt> {
        let mut last = self.advance(end.count.saturating_sub(1), RunMode::Replay, is_interrupted)?;
        for _ in 0..MAX_STEPS_AT_ONE_COUNT {
            if self.position() == end
                || self.machine.cpu.count > end.count
                || !self.history.is_replaying(&self.machine.cpu)
            {
                break;
            }
            last = self.take_step(&mut || false)?.or(last);
        }
        Ok(last)
    }

    pub fn take_step(&mut self, is_interrupted: Interrupt) -> Result<Option<Hit>, Halt> {
        // A search for the last hit must find a breakpoint here, even if the debugger has heard of it.
        if self.history.is_replaying(&self.machine.cpu) {
            self.machine.cpu.probes.announced = None;
        }
        self.transitions = Transitions::default();
        self.advance(self.machine.cpu.count + 1, RunMode::Step, is_interrupted)
    }

    /// Runs until the count is `last`, or the `mode` says to stop.
    pub fn advance(
        &mut self,
        last: u64,
        mode: RunMode,
        is_interrupted: Interrupt,
    ) -> Result<Option<Hit>, Halt> {
        let (mut hit, mut paused_at) = (None, Instant::now());
        while self.machine.cpu.count < last {
            // A hook that keeps changing the machine makes every slice too short to pause by itself.
            if paused_at.elapsed() >= POLL_INTERVAL {
                self.machine.context().ask_for_pause();
                paused_at = Instant::now();
            }
            let ending = self.slice(last, mode, &mut hit, is_interrupted)?;
            let is_halted = match mode {
                RunMode::Run => hit.is_some(),
                RunMode::Step => self.transitions.entered.is_some() || self.machine.cpu.count >= last,
                RunMode::Replay => false,
            };
            match ending {
                Some(Ending::Stop(Stop::StuckPoll(_))) if mode == RunMode::Replay => {}
                Some(Ending::Stop(Stop::Requested)) if is_halted => self.postponed = ending,
                Some(ending) => return Err(self.halt_for(ending)),
                None => {}
            }
            if hit.is_some_and(|hit| hit.event == Event::Interrupt) {
                return Err(Halt::Event(Event::Interrupt));
            }
            if is_halted {
                break;
            }
        }
        Ok(hit)
    }

    /// Runs one slice, which lies wholly before the present or wholly after it. Returns how the run ends, if it does.
    fn slice(
        &mut self,
        last: u64,
        mode: RunMode,
        hit: &mut Option<Hit>,
        is_interrupted: Interrupt,
    ) -> Result<Option<Ending>, Halt> {
        self.history.start(self.machine);
        let (count, present) = (self.machine.cpu.count, self.history.present().count);
        let is_replay = self.history.is_replaying(&self.machine.cpu);
        if !is_replay
            && let Some(ending) = self.postponed.take().or_else(|| self.driver.check_count(self.machine))
        {
            return Err(Halt::Limit(ending));
        }
        let next_checkpoint = (count + 1).next_multiple_of(INSTRUCTIONS_BETWEEN_CHECKPOINTS);
        let end = next_checkpoint.min(last);
        tape(self.machine).is_replaying = mode == RunMode::Replay;
        self.machine.context().review_wants();

        let mut observer = DebugObserver::new(&self.breakpoints, mode, *hit, is_interrupted);
        observer.transitions = self.transitions;
        let ending = if is_replay {
            // With the present's count, only exceptions can lie between here and there.
            observer.stops_at_exception |= count == present;
            let observers = Observers { attached: &mut Unobserved, others: &mut [&mut observer] };
            self.driver.slice(self.machine, observers, end.min(present.max(count + 1)))
        } else {
            with_observer(self.observers.reborrow(), &mut observer, |observers| match mode {
                RunMode::Run => self.driver.inspected_slice(self.machine, observers, end),
                RunMode::Step | RunMode::Replay => self.driver.slice(self.machine, observers, end),
            })
        };
        let is_edited = observer.is_edited;
        self.transitions = observer.transitions;
        *hit = observer.hit;

        if is_edited || mode == RunMode::Run && !is_replay && tape(self.machine).is_full() {
            self.history = History::new(self.machine);
        } else if !is_replay {
            self.history.extend(&self.machine.cpu);
        } else if self.history.rejoin(&mut self.machine.cpu)
            && mode == RunMode::Run
            && self.machine.cpu.is_announced()
        {
            // The instruction will not be announced again.
            let count = self.machine.cpu.count;
            *hit = hit.or(self.breakpoints.at_pc(&self.machine.context()).map(|event| Hit { event, count }));
        }
        if self.machine.cpu.count == next_checkpoint {
            self.history.keep_checkpoint(self.machine);
        }
        Ok(ending)
    }

    pub fn is_out_of_time(&self) -> bool {
        self.driver.is_out_of_time()
    }

    fn halt_for(&self, ending: Ending) -> Halt {
        if self.is_out_of_time() { Halt::Limit(ending) } else { Halt::Ended(ending) }
    }
}

/// Calls `run` with the debugger's `observer` after the other `observers`.
fn with_observer<T>(
    observers: Observers,
    observer: &mut DebugObserver,
    run: impl FnOnce(Observers) -> T,
) -> T {
    let mut all: Vec<&mut dyn Observer> =
        observers.others.iter_mut().map(|other| &mut **other as _).collect();
    all.push(observer);
    run(Observers { attached: observers.attached, others: &mut all })
}

pub fn is_access(hit: &Hit) -> bool {
    matches!(hit.event, Event::Watchpoint(..))
}
