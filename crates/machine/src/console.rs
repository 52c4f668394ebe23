//! The guest's console input, and when its UART gets each byte of it.
//!
//! Input is typed as a patient person would: a byte is due only when the guest shows that it is ready for
//! one. That depends on virtual time alone, and the host is then made to wait for the byte, so that piped
//! input always arrives at the same instruction.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::devices::Listening;
use crate::events::Event;
use crate::outside::{NotYet, Reply, Request};
use crate::{Context, NoticeKind, Platform};

/// How long the line must have been quiet before a byte raises an interrupt.
const GAP_MS: u64 = 1;
/// How long a byte is held back from a guest that seems to be busy.
const BUSY_MS: u64 = 100;
/// How long a guest that echoes is given to do so. It may be filling a buffer that it does not read yet.
const ECHO_MS: u64 = 1000;
/// After so many bytes without an echo, none is expected any more.
const ECHO_MISSES: u8 = 48;
/// How soon the host is asked again when it had no input.
const RETRY_MS: u64 = 10;
/// Sending a byte takes fewer looks at the status than this, so more are a wait for input.
const EAGER_POLLS: u8 = 3;

/// The bytes that have come from the host, and that the guest has not had yet.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Input {
    bytes: VecDeque<u8>,
    ended: bool,
    /// Whether the latest came from a person, who does their own waiting for the guest.
    is_typed: bool,
}

impl Input {
    pub fn feed(&mut self, bytes: &[u8]) {
        self.bytes.extend(bytes);
    }
}

impl Platform {
    fn ask_for_input(&mut self, request: Request) -> Result<(), NotYet> {
        let input = &mut self.state.console.input;
        let reply = self.outside.ask(request)?;
        match &reply {
            Reply::Bytes(bytes) if bytes.is_empty() => {}
            Reply::Bytes(bytes) | Reply::Keys(bytes) => {
                input.feed(bytes);
                input.is_typed = matches!(reply, Reply::Keys(_));
            }
            _ => input.ended = true,
        }
        Ok(())
    }

    /// Up to `size` bytes of the next line, however the host divides its input; none at the end.
    pub(crate) fn read_line(&mut self, size: usize) -> Result<Vec<u8>, NotYet> {
        loop {
            let Input { bytes, ended, .. } = &mut self.state.console.input;
            let line = bytes.iter().take(size).position(|&byte| byte == b'\n').map(|end| end + 1);
            if line.is_some() || bytes.len() >= size || *ended {
                let size = line.unwrap_or(size.min(bytes.len()));
                return Ok(bytes.drain(..size).collect());
            }
            self.ask_for_input(Request::Input { wait: true, by_key: false })?;
        }
    }
}

/// What becomes of a line feed that no carriage return comes before.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
enum LineFeed {
    /// It is sent. If a guest that echoes takes no notice, it is waiting for the Enter key.
    #[default]
    Tried,
    Kept,
    SentAsEnter,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Console {
    pub input: Input,
    /// The time of the [`Event::Input`] that is queued.
    due: Option<u64>,
    not_before: u64,
    received_at: u64,
    sent_at: u64,
    /// Looks at an empty receiver since the last byte in either direction.
    polls: u8,
    /// The last byte received, until the guest sends it back.
    unechoed: Option<u8>,
    /// How many more bytes are expected to be echoed.
    echoes_expected: u8,
    after_return: bool,
    line_feed: LineFeed,
    /// Whether the last byte received was a line feed on trial, and nothing has been sent since.
    line_feed_ignored: bool,
}

impl Console {
    pub fn new(exact: bool) -> Console {
        Console { line_feed: if exact { LineFeed::Kept } else { LineFeed::Tried }, ..Console::default() }
    }

    pub fn note_sent(&mut self, byte: u8, now: u64) {
        (self.sent_at, self.polls, self.line_feed_ignored) = (now, 0, false);
        // Enter is echoed as either character, or both.
        let is_newline = |byte| matches!(byte, b'\r' | b'\n');
        if self.unechoed.is_some_and(|sent| sent == byte || is_newline(sent) && is_newline(byte)) {
            (self.unechoed, self.echoes_expected) = (None, ECHO_MISSES);
        }
    }

    /// Keeps the byte that a reset would make the UART lose.
    pub fn take_back(&mut self, unread: Option<u8>) {
        if let Some(byte) = unread {
            self.input.bytes.push_front(byte);
            self.line_feed_ignored = false;
        }
    }

    fn note_received(&mut self, byte: u8, now: u64) {
        let is_lone_line_feed = byte == b'\n' && !self.after_return;
        // Control characters edit the line or change the mode, so what follows them may never be echoed.
        let is_command = byte.is_ascii_control() && !matches!(byte, b'\r' | b'\n');
        if self.input.is_typed || is_command && self.unechoed.is_none() {
            self.echoes_expected = 0;
        }
        let echoes = self.unechoed.is_none() && self.echoes_expected > 0;
        self.line_feed_ignored = is_lone_line_feed && echoes && self.line_feed == LineFeed::Tried;
        (self.received_at, self.polls) = (now, 0);
        self.echoes_expected = self.echoes_expected.saturating_sub(1);
        if byte != b'\n' || is_lone_line_feed {
            self.unechoed = Some(byte);
        }
        self.after_return = byte == b'\r';
    }

    #[inline]
    fn has_nothing_left(&self) -> bool {
        self.input.ended && self.input.bytes.is_empty() && !self.line_feed_ignored
    }

    /// When the next byte is due. `polled` says that the guest has just looked for one.
    fn plan(&mut self, listening: Listening, polled: bool, now: u64, millisecond: u64) -> Option<u64> {
        let after = |time: u64, milliseconds: u64| time.saturating_add(milliseconds * millisecond);
        let time = match listening {
            _ if self.has_nothing_left() => return None,
            Listening::No => return None,
            Listening::ByInterrupt if self.unechoed.is_some() && self.echoes_expected > 0 => {
                after(self.received_at, ECHO_MS)
            }
            Listening::ByInterrupt => {
                after(self.received_at.max(self.sent_at), GAP_MS).min(after(self.received_at, BUSY_MS))
            }
            Listening::ByPolling if polled && self.due.is_none() => {
                // Programs that poll often take a line feed silently, so they never get more than their input.
                self.line_feed_ignored = false;
                self.polls = self.polls.saturating_add(1);
                let is_ready = self.polls >= EAGER_POLLS || now >= after(self.received_at, BUSY_MS);
                is_ready.then_some(now)?
            }
            Listening::ByPolling => return self.due,
        };
        Some(time.max(self.not_before))
    }

    fn next_byte(&mut self, now: u64) -> Option<u8> {
        let byte = self.input.bytes.pop_front()?;
        let is_enter = byte == b'\n' && self.line_feed == LineFeed::SentAsEnter && !self.after_return;
        self.note_received(byte, now);
        Some(if is_enter { b'\r' } else { byte })
    }
}

impl Context<'_> {
    fn millisecond(&self) -> u64 {
        u64::from(self.platform.state.clock_hz()).div_ceil(1000)
    }

    /// To be called whenever the console's UART may have changed.
    #[inline]
    pub(crate) fn plan_input(&mut self, polled: bool) {
        let console = &self.platform.state.console;
        if !console.has_nothing_left() || console.due.is_some() {
            self.move_input_event(polled);
        }
    }

    fn move_input_event(&mut self, polled: bool) {
        let (now, millisecond) = (self.cpu.cycles(), self.millisecond());
        let state = &mut self.platform.state;
        let due = state.console.plan(state.devices.console_listening(), polled, now, millisecond);
        let old = std::mem::replace(&mut state.console.due, due);
        if due != old {
            self.reschedule(Event::Input, old, due);
        }
    }

    /// The first half of [`Event::Input`], which can be repeated.
    pub(crate) fn fetch_input(&mut self) -> Result<(), NotYet> {
        let state = &self.platform.state;
        let Console { input, line_feed_ignored, .. } = &state.console;
        if *line_feed_ignored || input.ended || !input.bytes.is_empty() {
            return Ok(());
        }
        let is_idle = self.cpu.is_asleep() && self.cpu.next_event().is_none() && state.events.only_input();
        self.platform.ask_for_input(Request::Input { wait: is_idle, by_key: true })
    }

    pub(crate) fn deliver_input(&mut self) {
        let (now, millisecond) = (self.cpu.cycles(), self.millisecond());
        let console = &mut self.platform.state.console;
        console.due = None;
        if console.line_feed_ignored {
            console.line_feed = LineFeed::SentAsEnter;
            console.input.bytes.push_front(b'\n');
            self.platform.notify(None, NoticeKind::EnterSent);
        }
        let console = &mut self.platform.state.console;
        match console.next_byte(now) {
            Some(byte) => self.receive_on_console(byte),
            None => console.not_before = now.saturating_add(RETRY_MS * millisecond),
        }
        self.plan_input(false);
    }
}
