//! The transmit data register or FIFO, and the shift register behind it.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::bits::*;
use super::{RX, SERIAL, TX, Topic, Usart};
use crate::{Io, Level, PortId, SerialNote};

/// The low bits of a break in LIN mode.
const LIN_BREAK_BITS: u64 = 13;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Content {
    /// The idle frame that follows the setting of TE.
    Preamble,
    Word(u16),
    Break,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Frame {
    content: Content,
    start: u64,
    end: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Transmitter {
    /// What TDR reads as.
    pub tdr: u16,
    /// Whether TDR was written while the transmitter was off, and waits for it.
    is_held: bool,
    queue: VecDeque<u16>,
    frame: Option<Frame>,
    /// Whether TC is to be set once the line is free. An idle frame alone does not set it.
    has_sent: bool,
    pub wants_preamble: bool,
    /// Whether something follows the pin, which then shows each bit.
    pub shows_bits: bool,
}

impl Transmitter {
    pub fn waiting(&self) -> usize {
        self.queue.len() + usize::from(self.is_held)
    }

    pub fn frame_end(&self) -> Option<u64> {
        self.frame.map(|frame| frame.end)
    }

    /// Whether a word or a break is on the line.
    pub fn is_sending(&self) -> bool {
        self.frame.is_some_and(|frame| frame.content != Content::Preamble)
    }

    pub fn flush(&mut self) {
        self.queue.clear();
        self.is_held = false;
    }

    pub fn stop(&mut self) {
        self.flush();
        self.frame = None;
        self.has_sent = false;
    }
}

impl Usart {
    pub(super) fn tx_pin(&self) -> PortId {
        if self.cr2 & SWAP != 0 { RX } else { TX }
    }

    pub(super) fn write_data(&mut self, data: u32, io: &mut dyn Io) {
        self.tx.tdr = data as u16 & 0x1ff;
        self.habits.note_answer();
        if self.is_on(TE) {
            self.accept(io);
        } else {
            self.tx.is_held = true;
            io.note(SERIAL, SerialNote::TransmitterOff);
        }
    }

    /// Queues TDR. The console gets it at once, so that it is not lost if the firmware then exits or resets.
    fn accept(&mut self, io: &mut dyn Io) {
        io.note(SERIAL, SerialNote::Accepted(self.data_of(self.tx.tdr) as u8));
        if self.config.has_pins && !io.connected_ports().contains(self.tx_pin()) {
            let pin = if self.tx_pin() == TX { "its TX signal" } else { "RX, where SWAP puts its output" };
            let advice = "set a pin's mode and alternate function";
            io.warn(Topic::NoTxPin as u8, format_args!("sends, but no pin is routed to {pin}: {advice}"));
        }
        if self.brr < self.min_divider() {
            let (brr, least) = (self.brr, self.min_divider());
            io.warn(
                Topic::NoBaudRate as u8,
                format_args!("sends, but BRR is {brr} and must be at least {least}"),
            );
        }
        if self.tx.queue.len() >= self.depth() {
            self.tx.queue.pop_back();
            let advice = "a real chip loses one, so wait for TXE";
            io.warn(Topic::Overwritten as u8, format_args!("is given a byte while it has no room: {advice}"));
        }
        self.tx.queue.push_back(self.tx.tdr);
    }

    /// Starts the next frame at `time`, if there is one and the line is free.
    pub(super) fn transmit(&mut self, time: u64, io: &mut dyn Io) {
        if self.tx.is_held && self.is_on(TE) {
            self.tx.is_held = false;
            self.accept(io);
        }
        if self.tx.frame.is_some() {
            return;
        }
        let is_clear_to_send = self.cr3 & CTSE == 0 || !self.is_cts_high;
        let (content, half_bits) = if std::mem::take(&mut self.tx.wants_preamble) {
            (Content::Preamble, self.frame_half_bits())
        } else if self.flags & SBKF != 0 && self.is_on(TE) {
            (Content::Break, 2 * self.break_bits() + self.stop_half_bits())
        } else if is_clear_to_send && let Some(data) = self.tx.queue.pop_front() {
            io.note(SERIAL, SerialNote::Started(self.data_of(data) as u8));
            (Content::Word(self.word_of(data)), self.frame_half_bits())
        } else {
            return;
        };
        self.tx.frame = Some(Frame { content, start: time, end: self.after(time, half_bits) });
        match content {
            Content::Word(word) if self.is_single_wire() => self.hear_word(word, time),
            Content::Break if self.is_single_wire() => self.hear_break(time),
            _ => {}
        }
    }

    fn break_bits(&self) -> u64 {
        if self.cr2 & LINEN != 0 { LIN_BREAK_BITS } else { u64::from(self.word_bits()) + 2 }
    }

    pub(super) fn finish_sending(&mut self, time: u64, io: &mut dyn Io) {
        self.tx.has_sent |= self.tx.is_sending();
        if self.tx.frame.take().is_some_and(|frame| frame.content == Content::Break) {
            self.flags &= !SBKF;
        }
        self.transmit(time, io);
        if self.tx.frame.is_none() && self.tx.waiting() == 0 && std::mem::take(&mut self.tx.has_sent) {
            self.flags |= TC;
        }
    }

    /// The level of the transmitter's pin, and when its next bit begins if something follows it.
    pub(super) fn tx_level(&self, now: u64) -> (Level, Option<u64>) {
        let level = |is_one: bool| Level::from(is_one != (self.cr2 & TXINV != 0));
        let Some(frame) = self.tx.frame.filter(|_| self.tx.is_sending()) else {
            let is_driven = self.is_on(TE) && !self.is_single_wire();
            return (if is_driven { level(true) } else { Level::Floating }, None);
        };
        let (bits, count) = match frame.content {
            _ if !self.tx.shows_bits => return (level(true), None),
            Content::Word(word) => (self.transposed(word) << 1, u64::from(self.word_bits()) + 1),
            _ => (0, self.break_bits()),
        };
        let ends = (0..count).map(|bit| (bit, self.after(frame.start, 2 * bit + 2)));
        match ends.into_iter().find(|&(_, end)| end > now) {
            Some((bit, end)) => (level(bits >> bit & 1 != 0), Some(end)),
            None => (level(true), None),
        }
    }
}
