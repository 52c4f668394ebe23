//! All that surrounds the processor.

use std::mem::{Discriminant, discriminant};
use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Duration;

use opposable_cpu::memory::Watches;
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use crate::chip::Registers;
use crate::console::Console;
use crate::devices::Devices;
use crate::events::Events;
use crate::load::Start;
use crate::outside::{Captured, Outside, Stream};
use crate::polls::Polls;
use crate::rtt::Rtt;
use crate::semihosting::Semihosting;
use crate::{Exit, HeapInfo, Notice, NoticeKind, Options, Stop, Unpredictable};
use opposable_image::Image;

/// Ticks, and so instructions, in a virtual second when no board says otherwise.
pub(crate) const DEFAULT_CLOCK_HZ: NonZeroU32 = NonZeroU32::new(100_000_000).unwrap();

/// A guest that gives cause for more notices than this gets no more.
const MAX_NOTICES: usize = 1000;

/// All that the guest's future depends on, outside its processor and memory. No value of it can cause a panic.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    pub(crate) clock_hz: NonZeroU32,
    pub(crate) start: Start,
    pub(crate) events: Events,
    pub(crate) devices: Devices,
    pub(crate) registers: Registers,
    pub(crate) polls: Polls,
    pub(crate) console: Console,
    pub(crate) semihosting: Semihosting,
    pub(crate) rtt: Rtt,
    /// How the program ended, with the count and the PC that it left. It stays ended while those do.
    pub(crate) ended: Option<(Exit, u64, u32)>,
}

impl Default for State {
    fn default() -> Self {
        State {
            clock_hz: DEFAULT_CLOCK_HZ,
            start: Start::default(),
            events: Events::default(),
            devices: Devices::default(),
            registers: Registers::default(),
            polls: Polls::default(),
            console: Console::default(),
            semihosting: Semihosting::default(),
            rtt: Rtt::Absent,
            ended: None,
        }
    }
}

impl State {
    pub fn clock_hz(&self) -> u32 {
        self.clock_hz.get()
    }

    /// How long `ticks` of virtual time are.
    pub fn duration(&self, ticks: u64) -> Duration {
        Duration::from_secs(ticks) / self.clock_hz.get()
    }

    /// The heap and the stack that the program was given.
    pub fn heap_info(&self) -> HeapInfo {
        self.semihosting.heap
    }

    /// The name of the register or device at `address`, if the board or an SVD file gives one.
    pub fn name_at(&self, address: u32) -> Option<String> {
        self.registers.chip().name_at(address)
    }
}

pub struct Platform {
    pub state: State,
    /// At first a [`Captured`].
    pub outside: Box<dyn Outside>,
    pub image: Option<Arc<Image>>,
    pub unpredictable: Unpredictable,
    /// The memory that the observer watches.
    pub(crate) watches: Watches,
    /// Whether the run loop has any of the following to attend to.
    pub(crate) needs_service: bool,
    pub(crate) stop: Option<Stop>,
    pub(crate) notices: Vec<Notice>,
    /// Output has piled up, or something slow has been done, so the limits are due to be checked.
    pub(crate) needs_pause: bool,
    /// What notice has been given of. It is no part of the state, so that a replay does not repeat it.
    noticed: FxHashSet<(Discriminant<NoticeKind>, u32)>,
    /// The addresses of the registers without a model that have been used.
    pub(crate) familiar_words: FxHashSet<u32>,
}

impl Platform {
    pub(crate) fn new(options: &Options) -> Platform {
        let state = State {
            console: Console::new(options.exact_input),
            semihosting: Semihosting::new(&options.arguments, options.epoch),
            ..State::default()
        };
        Platform {
            state,
            outside: Box::new(Captured::default()),
            image: None,
            unpredictable: options.unpredictable,
            watches: Watches::default(),
            needs_service: false,
            stop: None,
            notices: Vec::new(),
            needs_pause: false,
            noticed: FxHashSet::default(),
            familiar_words: FxHashSet::default(),
        }
    }

    pub(crate) fn notify(&mut self, pc: Option<u32>, kind: NoticeKind) {
        self.notices.push(Notice { pc, kind });
        self.needs_service = true;
    }

    /// Gives notice unless one of this kind has been given for `subject`. Returns whether it did.
    pub(crate) fn notify_once(&mut self, pc: u32, subject: u32, kind: NoticeKind) -> bool {
        let is_new = self.noticed.len() < MAX_NOTICES && self.noticed.insert((discriminant(&kind), subject));
        if is_new {
            self.notify(Some(pc), kind);
        }
        is_new
    }

    pub(crate) fn print(&mut self, stream: Stream, bytes: &[u8]) {
        self.state.polls.note_progress();
        if self.outside.write(stream, bytes) {
            self.ask_for_pause();
        }
    }

    pub(crate) fn ask_for_pause(&mut self) {
        (self.needs_pause, self.needs_service) = (true, true);
    }
}
