//! Finds loops that wait for a register which nothing will change.

mod advice;
mod exits;
mod trial;

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};

use crate::svd::lane_shift;
use crate::{Context, NoticeKind, Stop};
pub use advice::StuckPoll;
use trial::Trial;

/// How many reads pass between two checks. It is small enough to catch a loop before its own time-out, and prime,
/// so that each of a loop's reads is checked in turn.
const READS_BETWEEN_CHECKS: u32 = 251;
/// How many cycles a stuck loop may run while an interrupt could still end it. That is longer than vendors'
/// time-outs at the slow clocks that chips start with.
const MAX_STUCK_CYCLES: u64 = 1 << 27;
/// A known loop is examined again after this many checks, and whenever their number has doubled.
const FIRST_RENEWAL: u32 = 16;
/// How many loops are remembered.
const MAX_LOOPS: usize = 64;
/// Examining a loop is slow. So after the first [`MAX_LOOPS`], the number of checks from one new loop to the next
/// doubles with every so many loops, and so many times.
const LOOPS_TO_DOUBLE_REST: u32 = 16;
const MAX_DOUBLINGS: u32 = 12;

/// A loop that has been examined.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Known {
    /// The PC, the link register, the address and the value.
    key: [u32; 4],
    /// The loop's description, if only an interrupt can end it.
    endless: Option<Box<StuckPoll>>,
    /// How many checks have come to it since it was first examined.
    #[serde(default)]
    checks: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Polls {
    /// Reads of registers without a model since the last check or progress.
    reads: u32,
    /// When an endless loop was first found, since the last progress.
    stuck_since: Option<u64>,
    /// The one that was checked last comes last.
    known: Vec<Known>,
    /// How many loops have been forgotten to make room.
    forgotten: u32,
    /// How many more checks pass before a new loop is examined.
    rest: u32,
}

impl Polls {
    /// Notes that the guest has done something that can be seen from outside, and so is not stuck.
    #[inline]
    pub fn note_progress(&mut self) {
        self.reads = 0;
        self.stuck_since = None;
    }

    /// Takes the loop with `key` off the list, or else makes room for it. `None` if it must wait for its turn.
    fn take(&mut self, key: [u32; 4]) -> Option<Known> {
        if let Some(index) = self.known.iter().rposition(|known| known.key == key) {
            let known = self.known.remove(index);
            return Some(Known { checks: known.checks.wrapping_add(1), ..known });
        }
        if let Some(rest) = self.rest.checked_sub(1) {
            self.rest = rest;
            return None;
        }
        if self.known.len() >= MAX_LOOPS {
            self.known.remove(0);
            self.forgotten = self.forgotten.saturating_add(1);
            self.rest = (1 << (self.forgotten / LOOPS_TO_DOUBLE_REST).min(MAX_DOUBLINGS)) - 1;
        }
        Some(Known { key, endless: None, checks: 0 })
    }
}

impl Context<'_> {
    /// To be called as the current instruction reads a register without a model.
    #[inline]
    pub(crate) fn watch_poll(&mut self, address: u32) {
        let polls = &mut self.platform.state.polls;
        polls.reads = polls.reads.saturating_add(1);
        if polls.reads >= READS_BETWEEN_CHECKS {
            polls.reads = 0;
            self.check_poll(address);
        }
    }

    #[cold]
    fn check_poll(&mut self, address: u32) {
        // Another master may write the register, or something else that the loop looks at.
        if self.has_other_masters() {
            self.platform.state.polls.note_progress();
            return;
        }
        let state = &mut self.platform.state;
        let [.., link, pc] = self.cpu.regs.r;
        let steady = !(state.registers.varying(address & !3) >> lane_shift(address));
        let key = [pc, link, address, state.registers.peek(address) & steady];
        let Some(mut known) = state.polls.take(key) else { return };
        // One function may wait for many things, so what is known of it is renewed now and then, and before it
        // ends the run.
        let is_due = known.checks == 0 || known.checks >= FIRST_RENEWAL && known.checks.is_power_of_two();
        if is_due || known.endless.is_some() && self.has_waited_enough() {
            known.endless = self.examine(address);
        }
        if let Some(poll) = &known.endless {
            self.platform.state.polls.stuck_since.get_or_insert(self.cpu.cycles());
            if self.has_waited_enough() {
                self.platform.state.polls.stuck_since = None;
                self.stop_with(Stop::StuckPoll(poll.clone()));
            } else if is_due {
                self.warn_of(poll.clone());
            }
        }
        self.platform.state.polls.known.push(known);
    }

    /// Whether to give up on an interrupt that might end an endless loop.
    fn has_waited_enough(&self) -> bool {
        let state = &self.platform.state;
        let nothing_can_happen = state.events.next().is_none() && self.cpu.next_event().is_none();
        let waited = state.polls.stuck_since.map_or(0, |since| self.cpu.cycles().saturating_sub(since));
        nothing_can_happen || waited >= MAX_STUCK_CYCLES
    }

    /// Examines the current loop, and returns it if only an interrupt can end it. One that times out only gets a
    /// notice.
    fn examine(&mut self, address: u32) -> Option<Box<StuckPoll>> {
        self.ask_for_pause();
        let wait = advice::examine(Trial::new(self.cpu, self.platform, address))?;
        if wait.is_endless {
            return Some(wait.poll);
        }
        self.warn_of(wait.poll);
        None
    }

    /// A loop may read several registers, and is checked at each. It is one wait as long as the advice is the same.
    fn warn_of(&mut self, poll: Box<StuckPoll>) {
        let subject = FxBuildHasher.hash_one((poll.address, &poll.settings)) as u32;
        self.cpu.attention |= self.platform.notify_once(poll.pc, subject, NoticeKind::StuckPoll(poll));
    }
}
