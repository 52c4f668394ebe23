//! All that surrounds the processor.

use std::mem::{Discriminant, discriminant};
use std::sync::Arc;

use opposable_cpu::Registers;
use opposable_image::Image;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::console::Console;
use crate::environment::semihosting::SemihostingState;
use crate::observe::{Channel, Wants};
use crate::outside::{Captured, NotYet, Outside, Reply, Request, Stream, Tape};
use crate::svd::Override;
use crate::wiring::Pending;
use crate::{Notice, NoticeKind, Options, State, Stop, Unpredictable};

/// A guest that gives cause for more notices than this gets no more.
const MAX_NOTICES: usize = 1000;

/// The state of a machine, with what belongs to the host and to the present run.
pub struct Platform {
    pub state: State,
    /// At first a [`Captured`].
    pub outside: Box<dyn Outside>,
    /// While there is one, all that comes from outside the machine's state goes through it.
    pub tape: Option<Tape>,
    pub image: Option<Arc<Image>>,
    pub unpredictable: Unpredictable,
    /// What the observers wanted when they were last asked.
    pub(crate) wants: Wants,
    pub(crate) pending: Pending,
    /// Whether the run loop has any of the next six to attend to.
    pub(crate) needs_service: bool,
    pub(crate) have_wants_changed: bool,
    /// The instruction count and the registers before the first edit that the observers have yet to hear of.
    pub(crate) edit: Option<Box<(u64, Registers)>>,
    pub(crate) output: Vec<(Channel, Vec<u8>)>,
    pub(crate) notices: Vec<Notice>,
    /// Output has piled up, or something slow has been done, so the limits are due to be checked.
    pub(crate) needs_pause: bool,
    pub(crate) stop: Option<Stop>,
    /// Whether the guest is waiting for a line that a terminal echoes as it is typed.
    pub awaits_line: bool,
    /// What notice has been given of. It is no part of the state, so that a replay does not repeat it.
    noticed: FxHashSet<(Discriminant<NoticeKind>, u32)>,
    /// The addresses of the registers without a model that have been used.
    pub(crate) seen_unmodelled_words: FxHashSet<u32>,
    /// How often each device has been read while its gate was not open.
    pub(crate) shut_out_loads: FxHashMap<u32, u8>,
    /// The settings of `--set` whose bits have yet to be read.
    pub(crate) unread_settings: Vec<Override>,
}

impl Platform {
    pub(crate) fn new(options: &Options) -> Platform {
        let state = State {
            console: Console::new(options.exact_input),
            semihosting: SemihostingState::new(&options.arguments, options.epoch),
            ..State::default()
        };
        Platform {
            state,
            outside: Box::new(Captured::default()),
            image: None,
            unpredictable: options.unpredictable,
            tape: None,
            wants: Wants::new(0),
            pending: Pending::default(),
            needs_service: true,
            have_wants_changed: true,
            edit: None,
            output: Vec::new(),
            awaits_line: false,
            stop: None,
            notices: Vec::new(),
            needs_pause: false,
            noticed: FxHashSet::default(),
            seen_unmodelled_words: FxHashSet::default(),
            shut_out_loads: FxHashMap::default(),
            unread_settings: Vec::new(),
        }
    }

    pub(crate) fn notify(&mut self, pc: Option<u32>, kind: NoticeKind) {
        self.notices.push(Notice { pc, kind });
        self.needs_service = true;
    }

    /// Whether [`Platform::notify_once`] would keep quiet.
    pub(crate) fn has_noticed(&self, kind: &NoticeKind, subject: u32) -> bool {
        self.noticed.len() >= MAX_NOTICES || self.noticed.contains(&(discriminant(kind), subject))
    }

    /// Gives notice unless one of this kind has been given for `subject`. Returns whether it did.
    pub(crate) fn notify_once(&mut self, pc: u32, subject: u32, kind: NoticeKind) -> bool {
        let is_new = self.noticed.len() < MAX_NOTICES && self.noticed.insert((discriminant(&kind), subject));
        if is_new {
            self.notify(Some(pc), kind);
        }
        is_new
    }

    /// Returns whether the console must be flushed before the guest goes on.
    pub(crate) fn write_console(&mut self, stream: Stream, bytes: &[u8]) -> bool {
        self.state.polls.note_progress();
        let new = self.tape.as_mut().map_or(bytes, |tape| tape.unwritten(bytes));
        self.outside.write(stream, new)
    }

    pub(crate) fn ask(&mut self, request: Request) -> Result<Reply, NotYet> {
        let reply = match &mut self.tape {
            Some(tape) => tape.ask(request, &mut *self.outside),
            None => self.outside.ask(request),
        };
        self.awaits_line = reply.is_err() && matches!(request, Request::Input { by_key: false, .. });
        reply
    }

    /// Lets the guest's sleep take real time, unless it is being replayed. Returns the ticks still to be slept.
    pub(crate) fn idle(&mut self, ticks: u64) -> u64 {
        let is_replaying = self.tape.as_ref().is_some_and(|tape| tape.is_replaying);
        if is_replaying { 0 } else { self.outside.idle(ticks, self.state.clock_hz) }
    }
}
