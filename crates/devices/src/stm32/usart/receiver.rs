//! The receive shift register, and the data register or FIFO that it fills.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::bits::*;
use super::{RX_IN, SERIAL, TX_IN, Topic, Usart};
use crate::access::flag;
use crate::{Io, Level, Listening, PortId, SerialNote};

/// So many words wait for the shift register, if they come from a UART whose sending takes no time.
const MAX_BACKLOG: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Source {
    /// It was sent because the firmware seemed to wait for it, by polling or otherwise.
    Console {
        byte: u8,
        is_polled: bool,
    },
    Word(u16),
    Break,
    /// `count` bits have been sampled, from the start bit in bit 0.
    Pin {
        samples: u16,
        count: u8,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Frame {
    source: Source,
    start: u64,
    /// The middle of its first stop bit.
    end: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Received {
    word: u16,
    is_from_console: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Receiver {
    /// What RDR reads as while there is nothing new.
    rdr: u16,
    queue: VecDeque<Received>,
    frame: Option<Frame>,
    backlog: VecDeque<u16>,
    /// The end of the last frame's stop bits.
    quiet_since: u64,
    pub awaits_idle: bool,
    pub awaits_timeout: bool,
    /// Whether the pin is at the level of a start bit, and whether it is at that of a stop bit.
    is_space: bool,
    is_mark: bool,
}

impl Receiver {
    pub fn waiting(&self) -> usize {
        self.queue.len()
    }

    pub fn frame_end(&self) -> Option<u64> {
        self.frame.map(|frame| frame.end)
    }

    /// RDR, with no effect on the queue.
    pub fn front(&self) -> u16 {
        self.queue.front().map_or(self.rdr, |received| received.word)
    }

    pub fn flush(&mut self) {
        self.rdr = self.front();
        self.queue.clear();
    }
}

impl Usart {
    pub(super) fn is_single_wire(&self) -> bool {
        self.cr3 & (HDSEL | SCEN) != 0
    }

    pub(super) fn rx_pin(&self) -> PortId {
        if (self.cr2 & SWAP != 0) != self.is_single_wire() { TX_IN } else { RX_IN }
    }

    /// The console's bytes that the firmware has not read, oldest first.
    pub(super) fn unread_console_bytes(&self) -> impl DoubleEndedIterator<Item = u8> {
        let queued = self.rx.queue.iter().filter(|received| received.is_from_console);
        let arriving = self.rx.frame.and_then(|frame| match frame.source {
            Source::Console { byte, .. } => Some(byte),
            _ => None,
        });
        queued.map(|received| self.data_of(received.word) as u8).chain(arriving)
    }

    pub(super) fn read_data(&mut self, io: &mut dyn Io) -> u32 {
        if let Some(received) = self.rx.queue.pop_front() {
            self.rx.rdr = received.word;
            if received.is_from_console {
                self.habits.note_read(self.data_of(received.word) as u8, io.now());
            }
            if self.config.has_pins && !io.connected_ports().contains(self.rx_pin()) {
                let pin = if self.rx_pin() == RX_IN { "its RX signal" } else { "TX, on which it listens" };
                let advice = "set a pin's mode and alternate function";
                let message = format_args!("is given input, but no pin is routed to {pin}: {advice}");
                io.warn(Topic::NoRxPin as u8, message);
            }
        }
        self.rx.rdr.into()
    }

    fn start_receiving(&mut self, source: Source, start: u64) {
        let end = self.after(start, 2 * u64::from(self.word_bits()) + 3);
        self.rx.frame = Some(Frame { source, start, end });
    }

    pub(super) fn hear_console(&mut self, byte: u8, now: u64) {
        let is_polled = self.manner() == Listening::ByPolling;
        self.start_receiving(Source::Console { byte, is_polled }, now.max(self.rx.quiet_since));
    }

    /// A frame begins at `time`.
    pub(super) fn hear_word(&mut self, word: u16, time: u64) {
        if !self.is_on(RE) {
        } else if self.rx.frame.is_none() {
            self.start_receiving(Source::Word(word), time);
        } else if self.rx.backlog.len() < MAX_BACKLOG {
            self.rx.backlog.push_back(word);
        }
    }

    pub(super) fn hear_break(&mut self, time: u64) {
        if self.is_on(RE) && self.rx.frame.is_none() {
            self.start_receiving(Source::Break, time);
        }
    }

    /// Notes the level of the pin. Returns whether it has gone from mark to space.
    pub(super) fn note_pin(&mut self, level: Level) -> bool {
        let is_inverted = self.cr2 & RXINV != 0;
        let was_mark = std::mem::replace(&mut self.rx.is_mark, level == Level::from(!is_inverted));
        self.rx.is_space = level == Level::from(is_inverted);
        was_mark && self.rx.is_space
    }

    pub(super) fn hear_pin(&mut self, level: Level, io: &mut dyn Io) {
        let now = io.now();
        self.sample_pin(now);
        let is_start = self.note_pin(level);
        // On a single wire it has its own frames from the transmitter.
        let is_own = self.is_single_wire() && self.tx.is_sending();
        match self.rx.frame {
            None if is_start && !is_own && self.listens_to_pin && io.hertz() != 0 => {
                self.start_receiving(Source::Pin { samples: 0, count: 0 }, now);
            }
            // It was too short for a start bit.
            Some(Frame { source: Source::Pin { count: 0, .. }, .. }) => self.rx.frame = None,
            _ => {}
        }
    }

    /// Takes the samples that are due up to `time`, during which the pin has not changed.
    fn sample_pin(&mut self, time: u64) {
        let Some(Frame { source: Source::Pin { mut samples, mut count }, start, end }) = self.rx.frame else {
            return;
        };
        while count < 16 && self.after(start, 2 * u64::from(count) + 1) <= time {
            samples |= u16::from(!self.rx.is_space) << count;
            count += 1;
        }
        self.rx.frame = Some(Frame { source: Source::Pin { samples, count }, start, end });
    }

    pub(super) fn finish_receiving(&mut self, time: u64, io: &mut dyn Io) {
        self.sample_pin(time);
        let Some(frame) = self.rx.frame.take() else { return };
        match frame.source {
            // The firmware has had all that it asked for, and may throw away what comes before it asks again.
            Source::Console { byte, is_polled: false } if self.manner() == Listening::ByPolling => {
                return io.note(SERIAL, SerialNote::Returned(byte));
            }
            Source::Console { byte, .. } => self.take_word(self.word_of(byte.into()), true, true),
            Source::Word(word) => self.take_word(word, true, false),
            Source::Break => self.take_word(0, false, false),
            Source::Pin { samples, .. } => {
                let has_stop_bit = samples >> (self.word_bits() + 1) & 1 != 0;
                self.take_word(self.transposed(samples >> 1), has_stop_bit, false);
            }
        }
        self.rx.quiet_since = self.after(time, self.stop_half_bits() - 1);
        self.rx.awaits_idle = true;
        self.rx.awaits_timeout = true;
        if let Some(word) = self.rx.backlog.pop_front() {
            self.start_receiving(Source::Word(word), time);
        }
    }

    fn take_word(&mut self, word: u16, has_stop_bit: bool, is_from_console: bool) {
        let data = u32::from(self.data_of(word));
        let address = self.cr2 >> ADD_SHIFT;
        // The highest bit marks an address.
        let mark = 1 << (self.data_bits() - 1);
        let compared = if self.cr2 & ADDM7 != 0 { mark - 1 } else { 0xf };
        let is_own_address = data & mark != 0 && (data ^ address) & compared == 0;
        let wakes = self.cr3 >> WUS_SHIFT & 3 != 0 || is_own_address;
        self.flags |= flag(WUF, self.cr1 & UESM != 0 && wakes);
        if self.can_mute() && self.cr1 & WAKE != 0 && data & mark != 0 {
            self.flags = self.flags & !RWU | flag(RWU, !is_own_address);
        }
        if self.flags & RWU != 0 {
            return;
        }
        self.flags |= flag(LBDF, self.cr2 & LINEN != 0 && word == 0 && !has_stop_bit);
        if self.rx.queue.len() >= self.depth() {
            if self.cr3 & OVRDIS == 0 {
                self.flags |= ORE;
                return;
            }
            self.rx.queue.pop_back();
        }
        self.rx.queue.push_back(Received { word, is_from_console });
        self.flags |= flag(PE, word != self.word_of(word))
            | flag(FE, !has_stop_bit)
            | flag(CMF, data & 0xff == address)
            | flag(ABRF, self.cr2 & ABREN != 0);
    }

    pub(super) fn can_mute(&self) -> bool {
        self.is_legacy() || self.cr1 & MME != 0
    }

    /// When the line will have been idle for a whole frame.
    pub(super) fn idle_time(&self) -> Option<u64> {
        (self.rx.awaits_idle && self.rx.frame.is_none())
            .then(|| self.after(self.rx.quiet_since, self.frame_half_bits()))
    }

    pub(super) fn detect_idle(&mut self) {
        self.rx.awaits_idle = false;
        if self.flags & RWU == 0 {
            self.flags |= IDLE;
        } else if self.cr1 & WAKE == 0 {
            self.flags &= !RWU;
        }
    }

    pub(super) fn timeout_time(&self) -> Option<u64> {
        (self.rx.awaits_timeout && self.cr2 & RTOEN != 0 && self.rx.frame.is_none())
            .then(|| self.after(self.rx.quiet_since, 2 * u64::from(self.rtor & 0xff_ffff)))
    }

    /// Gives the console back the bytes that wait, unless others are among them.
    pub(super) fn return_console_bytes(&mut self, io: &mut dyn Io) {
        let bytes = self.unread_console_bytes().count();
        if bytes > 0 && bytes == self.rx.queue.len() + usize::from(self.rx.frame.is_some()) {
            self.stop_receiving(true, io);
        }
    }

    /// Drops the frame that is arriving, and if `is_flushed` the words that wait. The console gets its own back.
    pub(super) fn stop_receiving(&mut self, is_flushed: bool, io: &mut dyn Io) {
        let queued = self.rx.queue.iter().filter(|received| received.is_from_console).count();
        let lost = self.unread_console_bytes().count() - if is_flushed { 0 } else { queued };
        for byte in self.unread_console_bytes().rev().take(lost) {
            io.note(SERIAL, SerialNote::Returned(byte));
        }
        if is_flushed {
            self.rx.flush();
        }
        self.rx.frame = None;
        self.rx.backlog.clear();
        self.rx.awaits_idle = false;
        self.rx.awaits_timeout = false;
    }
}
