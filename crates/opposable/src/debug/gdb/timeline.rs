//! Moves a machine forwards and backwards in time.
//!
//! A run repeats exactly, so any earlier state is a snapshot and some number of instructions. A *step* ends
//! after an instruction, or at the first instruction of a handler; going back a step undoes just that.

use opposable_cpu::Cpu;
use opposable_machine::outside::Captured;
use opposable_machine::snapshot::Snapshot;
use opposable_machine::{Limits, Machine, Stop};

use super::tape::{Mark, Tape};
use super::traps::{Event, Hit, Lookout, Pace, Traps};
use crate::debug::Session;

const INSTRUCTIONS_BETWEEN_CHECKPOINTS: u64 = 1 << 25;
/// A checkpoint is left this far before where a replay ends, for the steps back that tend to follow.
const RUN_UP: u64 = 1 << 12;
const MAX_CHECKPOINTS: usize = 48;
/// More exceptions than exist can come between two instructions in no run that goes on.
const MAX_STEPS_AT_ONE_COUNT: usize = 512;

/// A point between two steps.
#[derive(Clone, Copy, PartialEq)]
pub struct Position {
    pub count: u64,
    pub pc: u32,
}

impl Position {
    pub fn of(cpu: &Cpu) -> Position {
        Position { count: cpu.count, pc: cpu.regs.pc() }
    }
}

struct Checkpoint {
    snapshot: Snapshot,
    mark: Mark,
}

impl Checkpoint {
    fn position(&self) -> Position {
        Position { count: self.snapshot.count(), pc: self.snapshot.pc() }
    }
}

/// Why a move ended.
pub enum Halt {
    /// The step is done.
    Arrived,
    Event(Event),
    StartOfHistory,
    Stop(Stop),
}

/// Tells whether the user has asked for a stop.
pub type Interrupt<'a> = &'a mut dyn FnMut() -> bool;

pub struct Timeline<'a> {
    pub machine: &'a mut Machine,
    pub traps: Traps,
    session: &'a mut Session,
    limits: &'a Limits,
    /// In order of count, and no two with the same. There are none between an edit and the next move.
    checkpoints: Vec<Checkpoint>,
}

impl<'a> Timeline<'a> {
    pub fn new(machine: &'a mut Machine, session: &'a mut Session, limits: &'a Limits) -> Timeline<'a> {
        let outside = std::mem::replace(&mut machine.platform.outside, Box::new(Captured::default()));
        machine.platform.outside = Box::new(Tape::new(outside));
        Timeline { machine, traps: Traps::default(), session, limits, checkpoints: Vec::new() }
    }

    pub fn position(&self) -> Position {
        Position::of(&self.machine.cpu)
    }

    /// To be called when the debugger changes the machine. No replay could lead here any more.
    pub fn note_edit(&mut self) {
        self.checkpoints.clear();
        self.tape().start_afresh();
        self.machine.cpu.attention = true;
    }

    /// Runs until something happens.
    pub fn run(&mut self, is_interrupted: Interrupt) -> Halt {
        let last = self.limits.instructions.unwrap_or(u64::MAX);
        let moved = self.advance(last, Pace::Run, is_interrupted);
        self.conclude(moved, Halt::Stop(Stop::InstructionLimit))
    }

    pub fn step(&mut self, is_interrupted: Interrupt) -> Halt {
        if self.limits.instructions.is_some_and(|last| self.machine.cpu.count >= last) {
            return Halt::Stop(Stop::InstructionLimit);
        }
        let moved = self.take_step(is_interrupted);
        self.conclude(moved.map(|hit| hit.filter(is_access)), Halt::Arrived)
    }

    /// As GDB expects on Arm, a watchpoint stops before its access is made, in either direction.
    fn conclude(&mut self, moved: Result<Option<Hit>, Halt>, otherwise: Halt) -> Halt {
        match moved {
            Ok(Some(hit)) if is_access(&hit) => self.go_before(hit).err().unwrap_or(Halt::Event(hit.event)),
            Ok(Some(hit)) => Halt::Event(hit.event),
            Ok(None) => otherwise,
            Err(halt) => halt,
        }
    }

    pub fn step_back(&mut self) -> Halt {
        self.begin();
        let here = self.position();
        if here == self.checkpoints[0].position() {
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

    /// Goes back to the last hit, by replaying one stretch between checkpoints after another.
    pub fn run_back(&mut self, is_interrupted: Interrupt) -> Halt {
        self.begin();
        let mut end = self.position();
        let has_traps = !self.traps.breakpoints.is_empty() || !self.traps.watchpoints.is_empty();
        while has_traps && end != self.checkpoints[0].position() {
            self.restore_before(end.count);
            let start = self.position();
            match self.replay_to(end, is_interrupted) {
                Ok(Some(hit)) => return self.go_back_to(hit).err().unwrap_or(Halt::Event(hit.event)),
                Ok(None) if is_interrupted() => return Halt::Event(Event::Interrupt),
                Ok(None) => end = start,
                Err(halt) => return halt,
            }
        }
        self.restore_before(0);
        Halt::StartOfHistory
    }

    /// Goes back to `position`, unless history starts after it.
    pub fn return_to(&mut self, position: Position) -> Result<(), Halt> {
        self.begin();
        if position != self.position() && position.count >= self.checkpoints[0].snapshot.count() {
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
            let before = self.checkpoint();
            let hit = self.take_step(&mut || false);
            let hit =
                hit.or_else(
                    |halt| if matches!(halt, Halt::Stop(Stop::Exited(_))) { Ok(None) } else { Err(halt) },
                )?;
            if is_sought(self.position(), hit) || self.machine.cpu.count > count {
                self.restore(&before);
                return Ok(hit);
            }
        }
        Ok(None)
    }

    /// Goes to where the instruction before that number has yet to run.
    fn approach(&mut self, count: u64) -> Result<(), Halt> {
        self.restore_before(count);
        if count.saturating_sub(self.machine.cpu.count) > 2 * RUN_UP {
            self.advance(count - RUN_UP, Pace::Replay, &mut || false)?;
            self.keep_checkpoint();
        }
        self.advance(count.saturating_sub(1), Pace::Replay, &mut || false).map(drop)
    }

    /// Returns the last hit on the way.
    fn replay_to(&mut self, end: Position, is_interrupted: Interrupt) -> Result<Option<Hit>, Halt> {
        let mut last = self.advance(end.count.saturating_sub(1), Pace::Replay, is_interrupted)?;
        for _ in 0..MAX_STEPS_AT_ONE_COUNT {
            if self.position() == end || self.machine.cpu.count > end.count {
                break;
            }
            last = self.take_step(&mut || false)?.or(last);
        }
        Ok(last)
    }

    fn take_step(&mut self, is_interrupted: Interrupt) -> Result<Option<Hit>, Halt> {
        // A breakpoint here counts, even if the debugger has heard of it.
        self.machine.cpu.probes.announced = None;
        self.advance(self.machine.cpu.count + 1, Pace::Step, is_interrupted)
    }

    /// Runs until the count is `last`, or the `pace` says to stop.
    fn advance(&mut self, last: u64, pace: Pace, is_interrupted: Interrupt) -> Result<Option<Hit>, Halt> {
        self.begin();
        self.tape().is_replaying = pace == Pace::Replay;
        self.machine.cpu.follow_exceptions(pace == Pace::Step);
        let mut hit = None;
        while self.machine.cpu.count < last {
            self.limits.check().map_err(Halt::Stop)?;
            self.traps.arm(&mut self.machine.context());
            let count = self.machine.cpu.count;
            let next_checkpoint = (count + 1).next_multiple_of(INSTRUCTIONS_BETWEEN_CHECKPOINTS);
            let limits =
                Limits { instructions: Some(next_checkpoint.min(last) - count), ..self.limits.clone() };
            let mut lookout =
                Lookout { traps: &self.traps, session: self.session, is_interrupted, pace, hit };
            let stop = self.machine.run(&limits, &mut lookout);
            hit = lookout.hit;
            match stop {
                Stop::Requested if pace != Pace::Run && is_interrupted() => {
                    return Err(Halt::Event(Event::Interrupt));
                }
                Stop::Requested if pace == Pace::Run && hit.is_none() && self.tape().is_full() => {
                    self.note_edit();
                    self.begin();
                }
                Stop::Requested => break,
                Stop::InstructionLimit if pace == Pace::Run && hit.is_some() => break,
                Stop::StuckPoll(_) if pace == Pace::Replay => {}
                Stop::InstructionLimit if self.machine.cpu.count < next_checkpoint => {}
                Stop::InstructionLimit => self.keep_checkpoint(),
                stop => return Err(Halt::Stop(stop)),
            }
        }
        Ok(hit)
    }

    fn begin(&mut self) {
        if self.checkpoints.is_empty() {
            self.keep_checkpoint();
        }
    }

    fn checkpoint(&mut self) -> Checkpoint {
        Checkpoint { snapshot: self.machine.context().snapshot(), mark: self.tape().mark }
    }

    fn keep_checkpoint(&mut self) {
        let now = self.machine.cpu.count;
        let Err(place) = self.checkpoints.binary_search_by_key(&now, |kept| kept.snapshot.count()) else {
            return;
        };
        let checkpoint = self.checkpoint();
        self.checkpoints.insert(place, checkpoint);
        if self.checkpoints.len() > MAX_CHECKPOINTS {
            // They thin out with their distance from the present.
            let count = |index: usize| self.checkpoints[index].snapshot.count();
            let worth = |&index: &usize| {
                (count(index + 1) - count(index - 1)) as f64 / count(index).abs_diff(now) as f64
            };
            let least = (1..MAX_CHECKPOINTS).min_by(|a, b| worth(a).total_cmp(&worth(b)));
            self.checkpoints.remove(least.unwrap_or(1));
        }
    }

    /// Restores the last checkpoint before that count, or else the first.
    fn restore_before(&mut self, count: u64) {
        let earlier = self.checkpoints.partition_point(|kept| kept.snapshot.count() < count);
        let checkpoints = std::mem::take(&mut self.checkpoints);
        self.restore(&checkpoints[earlier.saturating_sub(1)]);
        self.checkpoints = checkpoints;
    }

    fn restore(&mut self, checkpoint: &Checkpoint) {
        self.machine.restore(&checkpoint.snapshot).expect("a machine takes its own snapshots");
        self.machine.cpu.probes.announced = None;
        self.tape().mark = checkpoint.mark;
    }

    fn tape(&mut self) -> &mut Tape {
        Tape::of(&mut self.machine.platform)
    }
}

/// The program goes on without a debugger. What it has written once is still not written again.
impl Drop for Timeline<'_> {
    fn drop(&mut self) {
        self.tape().stop_recording();
    }
}

fn is_access(hit: &Hit) -> bool {
    matches!(hit.event, Event::Watchpoint(..))
}
