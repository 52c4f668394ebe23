//! Tells the console when the firmware wants a byte, and gives back those that it was sent too soon.
//!
//! Drivers read the status for many reasons, and many empty RDR as they start to receive. None of this changes how the
//! chip treats a byte: it only decides when the console's bytes come, so that none is lost.

use serde::{Deserialize, Serialize};

use super::bits::*;
use super::{SERIAL, Usart};
use crate::{Io, Listening, SerialNote};

/// This many reads of the status, with no store and nothing being sent, show that the firmware waits for a byte.
const READS_WHEN_WAITING: u8 = 8;

/// How the firmware has used the USART since its reset.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Habits {
    /// Whether it has received by DMA or by interrupt.
    has_been_told: bool,
    has_sent_by_dma: bool,
    receives_by_dma: bool,
    status_reads: u8,
    /// The last byte, if it read that without having waited for it and has sent nothing since, and when.
    unasked: Option<(u8, u64)>,
}

impl Habits {
    #[inline]
    fn is_waiting(&self) -> bool {
        self.status_reads >= READS_WHEN_WAITING
    }

    pub fn note_store(&mut self) {
        self.status_reads = 0;
    }

    pub fn note_read(&mut self, byte: u8, now: u64) {
        self.unasked = (!self.is_waiting() && !self.has_been_told).then_some((byte, now));
    }

    pub fn note_answer(&mut self) {
        self.unasked = None;
    }
}

impl Usart {
    /// How the firmware would learn of a byte.
    pub(super) fn manner(&self) -> Listening {
        if self.cr3 & DMAR != 0 || self.cr1 & (IDLEIE | RTOIE) != 0 {
            Listening::ByLine
        } else if self.cr1 & (RXNEIE | RXFFIE | CMIE) != 0 || self.cr3 & (RXFTIE | WUFIE) != 0 {
            Listening::ByInterrupt
        } else {
            Listening::ByPolling
        }
    }

    /// Whether the console may send. It fills the FIFO only for firmware that does not hear of each byte.
    pub(super) fn has_room_for_console(&self) -> bool {
        let is_batched = self.cr1 & RXNEIE == 0 && self.manner() != Listening::ByPolling;
        let room = if is_batched { self.depth() } else { 1 };
        self.is_on(RE) && self.rx.frame_end().is_none() && self.rx.waiting() < room
    }

    #[inline]
    pub(super) fn read_status(&mut self, io: &mut dyn Io) -> u32 {
        self.habits.status_reads += u8::from(!self.are_status_reads_counted());
        if self.habits.is_waiting() || !(self.habits.has_been_told || self.habits.has_sent_by_dma) {
            io.note(SERIAL, SerialNote::Polled);
        }
        self.status
    }

    /// Whether another read of the status would show nothing new about the firmware.
    #[inline]
    pub(super) fn are_status_reads_counted(&self) -> bool {
        self.habits.is_waiting() || self.tx.frame_end().is_some()
    }

    /// To be called after a store to a control register.
    pub(super) fn note_manner(&mut self, io: &mut dyn Io) {
        let is_told = self.manner() != Listening::ByPolling;
        // A transfer has ended with a byte to spare, which the start of the next would throw away.
        let had_dma = std::mem::replace(&mut self.habits.receives_by_dma, self.cr3 & DMAR != 0);
        if had_dma && self.cr3 & DMAR == 0 && self.cr1 & RXNEIE == 0 {
            self.return_console_bytes(io);
        }
        // It had only emptied RDR.
        if is_told
            && let Some((byte, time)) = self.habits.unasked.take()
            && io.now() < self.after(time, self.frame_half_bits())
        {
            self.return_console_bytes(io);
            io.note(SERIAL, SerialNote::Returned(byte));
            // Nor has the line been busy, then.
            self.rx.awaits_idle = false;
            self.rx.awaits_timeout = false;
            self.flags &= !(IDLE | RTOF);
        }
        self.habits.has_been_told |= is_told;
        self.habits.has_sent_by_dma |= self.cr3 & DMAT != 0;
    }
}
