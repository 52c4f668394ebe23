//! How one handler leads to the next, within a block and from block to block.
//!
//! While handlers run, `cpu.count` is the count at the start of the current block.

use std::ops::Range;

use super::Step;
use crate::Cpu;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Done,
    /// The PC is at the target.
    Branched,
    Declined,
}

impl From<()> for Outcome {
    #[inline(always)]
    fn from((): ()) -> Outcome {
        Outcome::Done
    }
}

impl<T: Into<Outcome>> From<Option<T>> for Outcome {
    #[inline(always)]
    fn from(attempt: Option<T>) -> Outcome {
        attempt.map_or(Outcome::Declined, T::into)
    }
}

/// The host address of the last step tried, with its outcome in the low bits. Being one word, it lets the
/// compiler end handlers in jumps.
pub struct Exit(usize);

impl Exit {
    const OUTCOME: usize = 3;

    #[inline(always)]
    fn new(outcome: Outcome, step: &Step) -> Exit {
        Exit(std::ptr::from_ref(step).addr() | outcome as usize)
    }
}

/// The steps of the block at an address, which may be entered with no check.
#[derive(Clone, Copy, Default)]
struct Link {
    tag: u64,
    first: u32,
    length: u32,
}

/// The blocks that were entered lately, outside IT blocks.
#[derive(Default)]
pub struct Links {
    /// Indexed by the low bits of the address.
    table: Vec<Link>,
    /// Only links that were made in this generation are valid, so clearing the table is one addition. It is
    /// in the high half of a tag.
    generation: u64,
}

impl Links {
    const ENTRIES_PER_BLOCK: usize = 16;
    const MAX_ENTRIES: usize = 1 << 16;
    const NEXT_GENERATION: u64 = 1 << 32;

    /// Links the block at the PC, which is one of so many `blocks`.
    pub fn insert(&mut self, cpu: &Cpu, indexes: Range<usize>, blocks: usize) {
        let wanted = (Links::ENTRIES_PER_BLOCK * blocks).min(Links::MAX_ENTRIES);
        if self.table.len() < wanted {
            self.table = vec![Link::default(); wanted.next_power_of_two()];
            self.generation = Links::NEXT_GENERATION;
        }
        let (index, tag) = self.locate(cpu);
        self.table[index] = Link { tag, first: indexes.start as u32, length: indexes.len() as u32 };
    }

    pub fn clear(&mut self) {
        match self.generation.checked_add(Links::NEXT_GENERATION) {
            Some(next) => self.generation = next,
            None => *self = Links::default(),
        }
    }

    #[inline(always)]
    fn locate(&self, cpu: &Cpu) -> (usize, u64) {
        let pc = cpu.regs.pc();
        let index = (pc / 2) as usize & self.table.len().wrapping_sub(1);
        (index, self.generation | u64::from(pc | u32::from(cpu.regs.thumb)))
    }
}

/// What handlers need to go from block to block.
pub struct Chain<'a> {
    pub steps: &'a [Step],
    pub links: &'a Links,
    /// No block is entered that could take the count past this.
    pub limit: u64,
}

impl Chain<'_> {
    /// Runs the steps at `indexes`, which are not empty. Returns the outcome and index of the last one tried.
    #[inline(always)]
    pub fn run(&self, cpu: &mut Cpu, indexes: Range<usize>) -> (Outcome, usize) {
        let (step, rest) = self.steps[indexes].split_first().expect("there is a step to run");
        let Exit(exit) = (step.handler)(cpu, step, rest, self);
        let outcome = match exit & Exit::OUTCOME {
            0 => Outcome::Done,
            1 => Outcome::Branched,
            _ => Outcome::Declined,
        };
        (outcome, (exit - self.steps.as_ptr().addr()) / size_of::<Step>())
    }

    /// The block at the PC, if it is linked and all of it fits between `count` and the limit.
    #[inline(always)]
    fn linked(&self, cpu: &Cpu, count: u64) -> Option<&[Step]> {
        let (index, tag) = self.links.locate(cpu);
        let link = self.links.table.get(index).filter(|link| link.tag == tag)?;
        let (first, length) = (link.first as usize, link.length as usize);
        self.steps.get(first..first + length).filter(|_| count + length as u64 <= self.limit)
    }
}

/// Passes the step after `step` to `next`, unless the run ends here.
#[inline(always)]
pub fn with_next(step: &Step, rest: &[Step], next: impl FnOnce(&Step, &[Step]) -> Exit) -> Exit {
    match rest {
        [step, rest @ ..] => next(step, rest),
        [] => Exit::new(Outcome::Done, step),
    }
}

/// Does what follows from the `outcome` of `step`.
#[inline(always)]
pub fn proceed(outcome: Outcome, cpu: &mut Cpu, step: &Step, rest: &[Step], chain: &Chain) -> Exit {
    match outcome {
        Outcome::Done => with_next(
            step,
            rest,
            #[inline(always)]
            |next, rest| (next.handler)(cpu, next, rest, chain),
        ),
        Outcome::Branched => {
            let count = cpu.count + u64::from(step.operands.ordinal);
            let Some([next, rest @ ..]) = chain.linked(cpu, count) else { return Exit::new(outcome, step) };
            cpu.count = count;
            (next.handler)(cpu, next, rest, chain)
        }
        Outcome::Declined => Exit::new(outcome, step),
    }
}
