//! Finds loops that wait for a register which nothing will change.

mod trial;

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Context, NoticeKind, Stop};
use opposable_image::text::printable;
use trial::Trial;

/// How many reads pass between two checks. It is small enough to catch a loop before its own time-out, and prime,
/// so that each of a loop's reads is checked in turn.
const READS_BETWEEN_CHECKS: u32 = 251;
/// How many cycles a stuck loop may run while an interrupt could still end it. That is longer than vendors'
/// time-outs at the slow clocks that chips start with.
const MAX_STUCK_CYCLES: u64 = 1 << 27;
const MAX_LOOPS: usize = 64;

/// A loop that waits for a register without a model.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StuckPoll {
    /// The address of the instruction that reads the register.
    pub pc: u32,
    pub address: u32,
    /// The register's name, or else its device's.
    pub register: Option<String>,
    pub value: u32,
    /// What to give `--set` to end the loop, each as `PERIPHERAL.REGISTER.FIELD=VALUE`.
    pub settings: Vec<String>,
}

impl fmt::Display for StuckPoll {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let places: Vec<&str> = self
            .settings
            .iter()
            .filter_map(|setting| setting.split('=').next())
            .filter(|place| !place.starts_with("0x"))
            .collect();
        match &self.register {
            Some(_) if !places.is_empty() => {
                write!(f, "the program waits for {}", printable(&places.join(" and ")))?
            }
            Some(register) => write!(f, "the program waits for {}", printable(register))?,
            None => f.write_str("the program waits for a register")?,
        }
        write!(f, ", which nothing will change: {:#010x} reads as {:#010x}", self.address, self.value)
    }
}

/// A loop that has been examined.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Known {
    /// The PC, the link register, the address and the value.
    key: [u32; 4],
    /// The loop's description, if only an interrupt can end it.
    endless: Option<Box<StuckPoll>>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Polls {
    /// Reads of registers without a model since the last check or progress.
    reads: u32,
    /// When an endless loop was first found, since the last progress.
    stuck_since: Option<u64>,
    known: Vec<Known>,
}

impl Polls {
    /// Notes that the guest has done something that can be seen from outside, and so is not stuck.
    #[inline]
    pub fn note_progress(&mut self) {
        self.reads = 0;
        self.stuck_since = None;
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
        let state = &self.platform.state;
        let [.., link, pc] = self.cpu.regs.r;
        let key = [pc, link, address, state.registers.peek(address)];
        let endless = match state.polls.known.iter().find(|known| known.key == key) {
            Some(known) => known.endless.clone(),
            None if state.polls.known.len() < MAX_LOOPS => self.examine(key),
            None => None,
        };
        let Some(poll) = endless else { return };
        let state = &mut self.platform.state;
        let since = *state.polls.stuck_since.get_or_insert(self.cpu.cycles());
        let nothing_can_happen = state.events.next().is_none() && self.cpu.next_event().is_none();
        if nothing_can_happen || self.cpu.cycles().saturating_sub(since) >= MAX_STUCK_CYCLES {
            state.polls.stuck_since = None;
            self.stop_with(Stop::StuckPoll(poll));
        } else {
            self.notify_once(pc ^ address, NoticeKind::StuckPoll(poll));
        }
    }

    /// Examines the current loop, and returns it if only an interrupt can end it. One that times out only gets a
    /// notice.
    fn examine(&mut self, key: [u32; 4]) -> Option<Box<StuckPoll>> {
        self.ask_for_pause();
        let [pc, _, address, value] = key;
        let registers = &self.platform.state.registers;
        let found = Trial::new(self.cpu, registers, address).examine(value);
        let mut endless = None;
        if let Some(wait) = found {
            let settings = wait
                .exit_value
                .map(|exit_value| registers.settings_for(address, exit_value ^ value, exit_value));
            let register = registers.chip().name_at(address);
            let poll =
                Box::new(StuckPoll { pc, address, register, value, settings: settings.unwrap_or_default() });
            if wait.is_endless {
                endless = Some(poll);
            } else {
                self.notify_once(pc ^ address, NoticeKind::StuckPoll(poll));
            }
        }
        self.platform.state.polls.known.push(Known { key, endless: endless.clone() });
        endless
    }
}
