//! What a translation leaves behind for the run time, beside its code.

use std::num::NonZeroU32;

use opposable_isa::{Insn, ItState, Reg, RegList, Width};

use crate::flags::FlagState;
use crate::place::Place;

/// The guest's state of progress at a point in translated code.
#[derive(Clone, Copy, Debug)]
pub struct ResumePoint {
    /// The next instruction to run.
    pub place: Place,
    /// Instructions completed but not yet taken off the budget; negative if some were paid for in advance.
    pub pending: i32,
    /// The instruction's entry among the [`Counted`], if its run has been counted as executed.
    pub counted: Option<u32>,
}

/// How to rebuild the processor's state after leaving translated code.
#[derive(Clone, Copy, Debug)]
pub struct Exit {
    pub point: ResumePoint,
    pub flags: FlagState,
    /// The pinned registers whose values are only in their slots.
    pub unloaded: RegList,
    pub reason: Reason,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// The budget or the log has run out.
    Pause,
    /// A profiling translation has been entered here often enough to be optimised.
    Hot,
    /// A direct branch leads to code that has no translation.
    Unlinked,
    /// The instruction faulted on the host or failed a check, before it changed anything.
    Bailout,
}

/// An instruction that translated code asks the run time to execute.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub point: ResumePoint,
    pub task: Task,
}

#[derive(Clone, Copy, Debug)]
pub enum Task {
    /// Execute the instruction, and return unless it may branch.
    Interpret { insn: Insn, returns: bool },
    /// What `Interpret` would do for the plainest load or store, which is how devices are reached.
    Transfer { load: bool, width: Width, rt: Reg, base: Reg, offset: i16, size: u8 },
}

/// An instruction whose executions are tallied. A straight run of instructions shares one counter, and
/// leaving in the middle of the run is corrected for in `missed`.
#[derive(Clone, Copy, Debug)]
pub struct Counted {
    pub address: u32,
    /// The counter of its run.
    pub counter: u32,
    pub skips: Option<Skips>,
    /// The times that its run was counted and translated code did not execute it.
    pub missed: u64,
}

/// How to tell the times that an instruction's condition failed.
#[derive(Clone, Copy, Debug)]
pub enum Skips {
    /// This counter has them.
    In(u32),
    /// This counter has the other times.
    AllBut(u32),
}

impl std::ops::Not for Skips {
    type Output = Skips;

    fn not(self) -> Skips {
        match self {
            Skips::In(counter) => Skips::AllBut(counter),
            Skips::AllBut(counter) => Skips::In(counter),
        }
    }
}

/// A place at which other code may enter a translation, with nothing pending and all flags in memory.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub code: u32,
    pub pad: Option<LandingPad>,
    /// In a profiling translation, the exit that asks for an optimised one.
    pub when_hot: Option<u32>,
}

/// Code that goes on to an entry if an indirect branch is to its address, and otherwise takes the jump that ends at `miss`.
#[derive(Clone, Copy, Debug)]
pub struct LandingPad {
    pub code: u32,
    pub miss: u32,
}

/// A jump or call to another translation, which ends at `end`, and the exit that it takes while there is none.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub end: u32,
    pub unlinked: u32,
}

/// An [`Exit`] in a quarter of the space, since nearly every load and store has one.
#[derive(Clone, Copy)]
struct PackedExit {
    target: u32,
    it: ItState,
    reason: Reason,
    pending: i16,
    /// One more than [`ResumePoint::counted`].
    counted: Option<NonZeroU32>,
    /// One more than its place in [`Records::states`], unless all flags are in memory and all registers loaded.
    state: Option<NonZeroU32>,
}

/// The records of all translations, in the order in which they were made.
#[derive(Default)]
pub struct Records {
    exits: Vec<PackedExit>,
    states: Vec<(FlagState, RegList)>,
    /// Where the host code of each exit starts; apart from the rest, since they are searched.
    exit_positions: Vec<u32>,
    pub requests: Vec<Request>,
    pub counted: Vec<Counted>,
    /// How many of the frame's counters have been given out.
    pub counters: u32,
}

impl Records {
    /// Adds the exit for the host code from `position` up to that of the next.
    pub fn add_exit(&mut self, position: u32, exit: Exit) {
        let Exit { point: ResumePoint { place, pending, counted }, flags, unloaded, reason } = exit;
        let is_usual = flags.in_memory.is_all() && unloaded.is_empty();
        if !is_usual && self.states.last() != Some(&(flags, unloaded)) {
            self.states.push((flags, unloaded));
        }
        self.exit_positions.push(position);
        self.exits.push(PackedExit {
            target: place.target,
            it: place.it(),
            reason,
            pending: pending.try_into().expect("no more is pending than a region holds"),
            counted: counted.and_then(|counted| NonZeroU32::new(counted + 1)),
            state: NonZeroU32::new(self.states.len() as u32).filter(|_| !is_usual),
        });
    }

    /// The exit that the host code at `position` belongs to.
    pub fn exit_at(&self, position: u32) -> Exit {
        let exit = self.exits[self.exit_positions.partition_point(|&start| start <= position) - 1];
        let place = Place::new(exit.target & !1, exit.target & 1 != 0, exit.it);
        let usual = (FlagState::STORED, RegList(0));
        let (flags, unloaded) = exit.state.map_or(usual, |number| self.states[number.get() as usize - 1]);
        Exit {
            point: ResumePoint {
                place,
                pending: exit.pending.into(),
                counted: exit.counted.map(|counted| counted.get() - 1),
            },
            flags,
            unloaded,
            reason: exit.reason,
        }
    }

    /// Notes that the run of counted instructions was left before `first`, or after it if it is `done`.
    pub fn note_left_run(&mut self, first: u32, done: bool) {
        let run = &mut self.counted[first as usize..];
        let counter = run[0].counter;
        run.iter_mut()
            .take_while(|counted| counted.counter == counter)
            .skip(done.into())
            .for_each(|counted| counted.missed += 1);
    }
}
