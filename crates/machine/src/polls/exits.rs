//! Searches for the ways out of a loop: the smallest sets of bits whose change lets the program go on.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::trial::{Flips, Run, Trial};

/// Every value is tried for fields up to this wide.
const WIDEST_FIELD: u32 = 4;
const MAX_EXITS: usize = 32;
/// How often a search is started from a change that got the loop only to its next test.
const MAX_SEARCHES: usize = 8;

/// How far a change gets the program, best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Outcome {
    /// It leaves the loop, or does some work before it comes back, as for the next byte.
    GoesOn,
    /// It takes another path and waits again: for a second condition, or after discarding an error.
    WaitsAgain,
    NoChange,
}

pub(super) struct Exit {
    pub flips: Flips,
    pub outcome: Outcome,
    pub run: Run,
}

/// Which bits a search may change.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Bits {
    NotReserved,
    All,
}

struct Search<'a, 't> {
    bits: Bits,
    trial: &'a mut Trial<'t>,
    stuck: &'a Run,
    exits: Vec<Exit>,
}

/// The ways out of the loop that runs as `stuck` does while nothing is changed.
pub(super) fn find(trial: &mut Trial, stuck: &Run, bits: Bits) -> Vec<Exit> {
    let mut search = Search { bits, trial, stuck, exits: Vec::new() };
    let mut pending = VecDeque::from([Start::new(Flips::new(), stuck, stuck)]);
    for _ in 0..MAX_SEARCHES {
        let Some(start) = pending.pop_front() else { break };
        let first_new = search.exits.len();
        if search.from(&start).is_none() {
            break;
        }
        let partial = search.exits[first_new..].iter().filter(|exit| exit.outcome == Outcome::WaitsAgain);
        pending.extend(partial.map(|exit| Start::new(exit.flips.clone(), &exit.run, stuck)));
    }
    search.exits
}

/// Some bits that are changed already, and what is known of the loop with them.
struct Start {
    flips: Flips,
    code: FxHashSet<u32>,
    words: Vec<u32>,
    differences: Vec<u32>,
}

impl Start {
    fn new(flips: Flips, run: &Run, stuck: &Run) -> Start {
        Start {
            flips,
            code: run.code.union(&stuck.code).copied().collect(),
            words: run.reads.iter().map(|read| read.word()).collect(),
            differences: run.differences.clone(),
        }
    }

    /// What else to change, smallest first. `value` gives what a word reads as.
    fn candidates(&self, value: impl Fn(u32) -> u32) -> Vec<Flips> {
        let everywhere = |pattern: u32| (0..u32::BITS).map(move |shift| pattern << shift);
        let fields = (3..1 << WIDEST_FIELD).step_by(2).flat_map(everywhere);
        // A field that is compared may have been shifted either way.
        let compared =
            self.differences.iter().flat_map(|&bits| everywhere(bits.wrapping_shr(bits.trailing_zeros())));
        let in_each_word = |mask| self.words.iter().map(move |&word| Flips::from([(word, mask)]));
        let mut all: Vec<Flips> =
            everywhere(1).chain(compared).chain(fields).flat_map(in_each_word).collect();
        let set_clear_or_invert: [fn(u32) -> u32; 3] = [|value| !value, |value| value, |_| u32::MAX];
        for mask in set_clear_or_invert {
            let each = || self.words.iter().map(|&word| (word, mask(value(word))));
            all.extend(each().map(|flip| Flips::from([flip])));
            all.push(each().collect());
        }
        all
    }
}

fn contains(all: &Flips, some: &Flips) -> bool {
    some.iter().all(|(word, mask)| all.get(word).is_some_and(|bits| bits & mask == *mask))
}

fn without(all: &Flips, some: &Flips) -> Flips {
    let rest = all.iter().map(|(word, mask)| (*word, mask & !some.get(word).unwrap_or(&0)));
    rest.filter(|(_, mask)| *mask != 0).collect()
}

fn with(some: &Flips, more: &Flips) -> Flips {
    let mut all = some.clone();
    more.iter().for_each(|(word, mask)| *all.entry(*word).or_default() |= mask);
    all
}

impl Search<'_, '_> {
    /// Adds the exits that need the bits of `start`. `None` if the search must end.
    fn from(&mut self, start: &Start) -> Option<()> {
        let registers = self.trial.registers();
        let reserved = start.words.iter().map(|&word| (word, registers.reserved_bits(word)));
        let fixed = with(&start.flips, &reserved.filter(|_| self.bits == Bits::NotReserved).collect());
        let mut tried = FxHashSet::default();
        for candidate in start.candidates(|word| registers.peek(word)) {
            let mut more = without(&candidate, &fixed);
            // An exit that is known would hide any other.
            for known in &self.exits {
                if contains(&with(&start.flips, &more), &known.flips) {
                    more = without(&more, &known.flips);
                }
            }
            if more.is_empty() || !tried.insert(more.clone()) {
                continue;
            }
            let exit = self.attempt(with(&start.flips, &more), start)?;
            if exit.outcome != Outcome::NoChange {
                let exit = self.smallest(exit, &more, start)?;
                self.exits.push(exit);
            }
            if self.exits.len() == MAX_EXITS {
                return None;
            }
        }
        Some(())
    }

    /// Undoes each of the `optional` bits that `exit` does not need.
    fn smallest(&mut self, mut exit: Exit, optional: &Flips, start: &Start) -> Option<Exit> {
        for (&word, &mask) in optional {
            for bit in (0..u32::BITS).rev().map(|bit| 1 << bit).filter(|bit| mask & bit != 0) {
                let fewer = self.attempt(without(&exit.flips, &Flips::from([(word, bit)])), start)?;
                if fewer.outcome <= exit.outcome {
                    exit = fewer;
                }
            }
        }
        Some(exit)
    }

    fn attempt(&mut self, flips: Flips, start: &Start) -> Option<Exit> {
        let run = self.trial.run(&flips, &start.code)?;
        Some(Exit { flips, outcome: self.judge(&run), run })
    }

    fn judge(&self, run: &Run) -> Outcome {
        if !run.has_new_code {
            return Outcome::NoChange;
        }
        if !run.repeats() {
            return Outcome::GoesOn;
        }
        let (before, now) = (self.stuck.counters(), run.counters());
        if before.iter().any(|(counter, values)| now.get(counter) == Some(values)) {
            // The loop counts on just as it did, so it only samples the register.
            Outcome::NoChange
        } else if run.drives_device || now.keys().any(|counter| !before.contains_key(counter)) {
            Outcome::GoesOn
        } else {
            Outcome::WaitsAgain
        }
    }
}
