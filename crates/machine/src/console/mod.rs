//! Paces console input: decides when the guest's UART, or RTT's down channel, gets each byte.
//!
//! A byte is due only when the guest shows that it is ready for one, so that none is lost. That depends on virtual
//! time alone, and the machine then waits for the host to supply the byte, so that piped input always arrives at
//! the same instruction.

mod input;
mod reader;

use opposable_devices::{Activity, Listening};
use serde::{Deserialize, Serialize};

use input::Input;
use reader::Reader;

/// How long the line must have been quiet before a byte raises an interrupt.
const GAP_MS: u64 = 1;
/// The same for the first byte of a line that comes with no gaps. The guest may look at its buffer only now and then.
const LINE_GAP_MS: u64 = 20;
/// How long a byte is held back from a guest that seems to be busy.
const BUSY_MS: u64 = 100;
/// How long to wait for the echo of a byte before sending the next. The guest may be filling a buffer that it does
/// not read yet.
const ECHO_MS: u64 = 1000;
/// After so many bytes without an echo, none is expected any more.
const ECHO_MISSES: u8 = 48;
/// How soon the host is asked again when it had no input.
const RETRY_MS: u64 = 10;
/// This many reads of the UART's status in a row mean that the guest waits for input. Sending a byte takes fewer.
const POLLS_WHEN_WAITING: u8 = 3;

/// This many polls of an RTT buffer that is not empty mean that the guest waits for more than it has.
const POLLS_WHEN_WAITING_FOR_MORE: u8 = 16;

/// How a line feed with no carriage return before it is delivered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
enum LineFeed {
    /// Unchanged, on trial: if a guest that echoes does not respond, it is taken to wait for the Enter key.
    #[default]
    Tried,
    /// Always unchanged.
    Kept,
    /// As a carriage return, which is what the Enter key sends.
    SentAsEnter,
}

/// The state of the pacing. Times are in ticks, and "sent" and "received" are as the guest sees them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Console {
    pub input: Input,
    /// The time of the event that is queued for the next byte.
    pub due: Option<u64>,
    not_before: u64,
    received_at: u64,
    sent_at: u64,
    /// How often the guest has polled an empty receiver since the last byte in either direction.
    polls: u8,
    /// The last byte received, until the guest sends it back.
    unechoed: Option<u8>,
    /// How many more bytes are expected to be echoed.
    echoes_expected: u8,
    after_return: bool,
    line_feed: LineFeed,
    /// Whether the last byte received was a line feed on trial, and nothing has been sent since.
    line_feed_ignored: bool,
    reader: Reader,
    /// How often the guest has polled RTT since the last byte, and left what was there.
    polls_for_more: u8,
    /// Whether the last byte received ended no line.
    is_mid_line: bool,
    /// `after_return` and `is_mid_line` before that byte, in case the UART returns it.
    before_last: (bool, bool),
    /// Whether the UART had a frame on the line when it was last asked.
    was_sending: bool,
}

impl Console {
    pub fn new(exact: bool) -> Console {
        Console { line_feed: if exact { LineFeed::Kept } else { LineFeed::Tried }, ..Console::default() }
    }

    pub fn note_sent(&mut self, byte: u8, now: u64) {
        self.sent_at = now;
        self.polls = 0;
        self.line_feed_ignored = false;
        // Enter is echoed as either character, or both.
        let is_newline = |byte| matches!(byte, b'\r' | b'\n');
        if self.unechoed.is_some_and(|sent| sent == byte || is_newline(sent) && is_newline(byte)) {
            self.unechoed = None;
            self.echoes_expected = ECHO_MISSES;
        }
    }

    /// Puts the UART's `unread` byte back in the input, since a reset would lose it.
    pub fn take_back(&mut self, unread: Option<u8>) {
        if let Some(byte) = unread {
            self.input.bytes.push_front(byte);
            self.line_feed_ignored = false;
        }
    }

    /// Puts back a byte that the UART has returned, as if it had not been sent.
    pub fn resend(&mut self, byte: u8) {
        // When RTT took over, it was given that byte too.
        if !self.is_read_by_rtt() {
            self.take_back(Some(byte));
            self.unechoed = None;
            (self.after_return, self.is_mid_line) = self.before_last;
        }
    }

    #[inline]
    pub fn is_read_by_rtt(&self) -> bool {
        self.reader == Reader::Rtt
    }

    /// Notes that the guest has polled RTT, while its UART is `listening` and holds an `unread` byte. Returns whether
    /// that counts as waiting for a byte.
    pub fn note_rtt_poll(&mut self, is_empty: bool, listening: Listening, unread: Option<u8>) -> bool {
        if !self.is_read_by_rtt() {
            self.reader.note_rtt_poll(listening);
            self.take_back(unread.filter(|_| self.is_read_by_rtt()));
        }
        self.polls_for_more = if is_empty { 0 } else { self.polls_for_more.saturating_add(1) };
        self.is_read_by_rtt() && (is_empty || self.polls_for_more >= POLLS_WHEN_WAITING_FOR_MORE)
    }

    #[inline]
    pub fn has_polled_rtt(&self) -> bool {
        self.reader.has_polled_rtt()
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
        self.received_at = now;
        self.reader.note_byte();
        self.polls_for_more = 0;
        self.polls = 0;
        self.echoes_expected = self.echoes_expected.saturating_sub(1);
        if byte != b'\n' || is_lone_line_feed {
            self.unechoed = Some(byte);
        }
        self.before_last = (self.after_return, self.is_mid_line);
        self.after_return = byte == b'\r';
        self.is_mid_line = byte != b'\n';
    }

    #[inline]
    pub fn has_nothing_left(&self) -> bool {
        self.input.ended && self.input.bytes.is_empty() && !self.line_feed_ignored
    }

    #[inline]
    pub fn needs_planning(&self) -> bool {
        !self.has_nothing_left() || self.due.is_some()
    }

    /// Whether the host must be asked for the byte that is due.
    pub fn needs_more_input(&self) -> bool {
        !self.line_feed_ignored && !self.input.ended && self.input.bytes.is_empty()
    }

    /// The tick at which the next byte is due. `polled` says that the guest has just looked for one.
    pub fn plan(
        &mut self,
        uart: (Listening, Activity),
        polled: bool,
        now: u64,
        millisecond: u64,
    ) -> Option<u64> {
        let (listening, Activity { is_sending, awaits_idle }) = uart;
        if std::mem::replace(&mut self.was_sending, is_sending) {
            self.sent_at = now;
        }
        let after = |time: u64, milliseconds: u64| time.saturating_add(milliseconds * millisecond);
        let (busy_until, last_byte_at) =
            (after(self.received_at, BUSY_MS), self.received_at.max(self.sent_at));
        let time = match listening {
            _ if self.has_nothing_left() => return None,
            Listening::No => return None,
            // The line falls idle after each line of text.
            Listening::ByPolling if awaits_idle && !self.is_mid_line => return None,
            Listening::ByLine if self.is_mid_line => now,
            Listening::ByInterrupt | Listening::ByLine
                if self.unechoed.is_some() && self.echoes_expected > 0 =>
            {
                after(self.received_at, ECHO_MS)
            }
            // The wait has an end, since the UART's clock may have stopped.
            Listening::ByInterrupt | Listening::ByLine if is_sending || awaits_idle && !self.is_mid_line => {
                busy_until
            }
            Listening::ByInterrupt => after(last_byte_at, GAP_MS).min(busy_until),
            Listening::ByLine => after(last_byte_at, LINE_GAP_MS).min(busy_until),
            Listening::ByPolling if polled && self.due.is_none() => {
                // Many programs that poll accept a line feed silently, so it is never repeated to them as Enter.
                self.line_feed_ignored = false;
                // While it sends, it reads the status to learn when there is room.
                self.polls = self.polls.saturating_add(u8::from(!is_sending));
                let is_ready = self.polls >= POLLS_WHEN_WAITING || now >= busy_until;
                is_ready.then_some(now)?
            }
            Listening::ByPolling => return self.due,
        };
        Some(time.max(self.not_before))
    }

    /// If the guest has ignored a line feed, sends it again as the Enter key, and returns true.
    pub fn answer_ignored_line_feed(&mut self) -> bool {
        if self.line_feed_ignored {
            self.line_feed = LineFeed::SentAsEnter;
            self.input.bytes.push_front(b'\n');
        }
        self.line_feed_ignored
    }

    /// If the last byte was a carriage return that no line feed follows, ends the line there, and returns true.
    pub fn end_line_at_return(&mut self) -> bool {
        let ends = self.is_mid_line && self.after_return && self.input.bytes.front() != Some(&b'\n');
        self.is_mid_line &= !ends;
        ends
    }

    /// The byte that is due now. If there is none, the next attempt is put off.
    pub fn next_byte(&mut self, now: u64, millisecond: u64) -> Option<u8> {
        self.due = None;
        let Some(byte) = self.input.bytes.pop_front() else {
            self.not_before = now.saturating_add(RETRY_MS * millisecond);
            return None;
        };
        let is_enter = byte == b'\n' && self.line_feed == LineFeed::SentAsEnter && !self.after_return;
        self.note_received(byte, now);
        Some(if is_enter { b'\r' } else { byte })
    }
}
