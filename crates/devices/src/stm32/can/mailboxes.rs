//! The transmit mailboxes and the receive FIFOs.

use serde::{Deserialize, Serialize};

use super::message::Message;
use super::registers::*;
use crate::access::flag;

const DEPTH: usize = 3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Mailbox {
    pub message: Message,
    /// Its byte of TSR.
    pub status: u8,
    /// The requests that have been made since its own.
    age: u8,
}

impl Mailbox {
    #[inline]
    pub fn is_pending(&self) -> bool {
        self.message.ir & TXRQ != 0
    }

    /// Empties it, with `outcome` added to its status.
    pub fn complete(&mut self, outcome: u8) {
        self.message.ir &= !TXRQ;
        self.status = self.status & !ABRQ | RQCP | outcome;
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Mailboxes(pub [Mailbox; 3]);

impl Mailboxes {
    /// The numbers of those that are pending, each after its rank. The lowest is sent first.
    fn ranked(&self, mcr: u32) -> impl Iterator<Item = (u32, usize)> {
        let rank = move |mailbox: &Mailbox| match mcr & TXFP {
            0 => mailbox.message.arbitration(),
            _ => (!mailbox.age).into(),
        };
        self.0
            .iter()
            .enumerate()
            .filter(|(_, mailbox)| mailbox.is_pending())
            .map(move |(n, it)| (rank(it), n))
    }

    pub fn first(&self, mcr: u32) -> Option<usize> {
        self.ranked(mcr).min().map(|(_, number)| number)
    }

    pub fn tsr(&self, mcr: u32) -> u32 {
        let mut tsr = 0;
        for (number, mailbox) in self.0.iter().enumerate() {
            tsr |= u32::from(mailbox.status) << (8 * number) | flag(TME0 << number, !mailbox.is_pending());
        }
        let empty = (tsr / TME0) & 7;
        let lowest = if empty.count_ones() < 2 { self.ranked(mcr).max() } else { None };
        let code = lowest.filter(|_| empty == 0).map_or(empty.trailing_zeros(), |(_, number)| number as u32);
        tsr | code << CODE_SHIFT | lowest.map_or(0, |(_, number)| LOW0 << number)
    }

    /// A mailbox can be written only while it is empty.
    pub fn write(&mut self, number: usize, offset: u32, value: u32) {
        if self.0[number].is_pending() {
            return;
        }
        self.0[number].message.write(offset, value);
        if self.0[number].is_pending() {
            self.0.iter_mut().for_each(|mailbox| mailbox.age = mailbox.age.saturating_add(1));
            self.0[number].age = 0;
            self.0[number].status = 0;
        }
    }

    /// The mailbox that is on the bus is aborted only when its frame has failed.
    pub fn write_tsr(&mut self, value: u32, sending: Option<usize>) {
        for (number, (mailbox, byte)) in self.0.iter_mut().zip(value.to_le_bytes()).enumerate() {
            let cleared = if byte & RQCP != 0 { !ABRQ } else { byte & (TXOK | TERR) };
            mailbox.status &= !cleared;
            if byte & ABRQ != 0 && mailbox.is_pending() {
                mailbox.status |= ABRQ;
                if sending != Some(number) {
                    mailbox.complete(0);
                }
            }
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Fifo {
    /// The oldest is first. It stays in the registers when the FIFO is emptied.
    messages: [Message; DEPTH],
    pub rfr: u32,
}

impl Fifo {
    pub fn oldest(&self) -> &Message {
        &self.messages[0]
    }

    /// In an overrun it replaces the newest message, unless the FIFO `is_locked`.
    pub fn push(&mut self, message: Message, is_locked: bool) {
        let count = (self.rfr & FMP) as usize;
        if count < DEPTH {
            self.messages[count] = message;
            self.rfr = (self.rfr + 1) | flag(FULL, count + 1 == DEPTH);
        } else {
            self.rfr |= FOVR;
            if !is_locked {
                self.messages[DEPTH - 1] = message;
            }
        }
    }

    pub fn write_rfr(&mut self, value: u32) {
        self.rfr &= !(value & (FULL | FOVR));
        if value & RFOM != 0 && self.rfr & FMP != 0 {
            self.messages[..(self.rfr & FMP) as usize].rotate_left(1);
            self.rfr = (self.rfr - 1) & !FULL;
        }
    }

    /// `enables` is IER, shifted so that this FIFO's bits are at those of FIFO 0.
    pub fn interrupts(&self, enables: u32) -> bool {
        let sources = [(FMP, FMPIE0), (FULL, FFIE0), (FOVR, FOVIE0)];
        sources.into_iter().any(|(flags, enable)| self.rfr & flags != 0 && enables & enable != 0)
    }
}
