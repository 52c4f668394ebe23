//! What the controller does on the bus: changes of mode, frames, and the errors of a node that is alone.

use serde::{Deserialize, Serialize};

use super::registers::*;
use super::{BxCan, CanFilters};
use crate::Io;
use crate::access::flag;
use crate::stm32::period::next_after;

/// The recessive bits after which a node joins the bus.
const IDLE_BITS: u64 = 11;
/// What follows a CRC: its delimiter, the acknowledge and its delimiter, and the end of the frame.
const TRAILER_BITS: u64 = 10;
/// What follows a CRC that nobody acknowledges: its delimiter, the empty slot, an error flag and its delimiter.
const ERROR_TRAILER_BITS: u64 = 16;
const INTERMISSION_BITS: u64 = 3;
/// A node that is error passive waits this much longer before it sends again.
const SUSPEND_BITS: u64 = 8;
const WARNING_LIMIT: u8 = 96;
const PASSIVE_LIMIT: u8 = 128;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) enum Mode {
    #[default]
    Sleep,
    Initialization,
    Normal,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Activity {
    Entering(Mode),
    /// For the bus, before a frame.
    Waiting,
    Sending {
        mailbox: u8,
    },
    /// A frame fails again and again with nothing left to change, so there are no events. Each try ends `period` edges
    /// after the last.
    Repeating {
        mailbox: u8,
        period: u64,
    },
}

impl BxCan {
    fn bit_edges(&self) -> u64 {
        let quanta = 3 + (self.btr >> TS1_SHIFT & 0xf) + (self.btr >> TS2_SHIFT & 7);
        u64::from(quanta * ((self.btr & BRP) + 1))
    }

    fn begin(&mut self, activity: Activity, bits: u64, now: u64) {
        self.activity = Some((activity, now.saturating_add(bits * self.bit_edges())));
    }

    /// The mailbox whose frame is on the bus.
    pub(super) fn sending(&self) -> Option<usize> {
        match self.activity? {
            (Activity::Sending { mailbox } | Activity::Repeating { mailbox, .. }, _) => {
                Some(usize::from(mailbox).min(2))
            }
            _ => None,
        }
    }

    /// EWGF and EPVF.
    pub(super) fn error_flags(&self) -> u32 {
        flag(EWGF, self.tec >= WARNING_LIMIT) | flag(EPVF, self.tec >= PASSIVE_LIMIT)
    }

    fn requested_mode(&self) -> Mode {
        match self.mcr & (INRQ | SLEEP) {
            0 => Mode::Normal,
            SLEEP => Mode::Sleep,
            _ => Mode::Initialization,
        }
    }

    /// In silent mode it cannot start a frame, unless that stays inside.
    fn next_mailbox(&self) -> Option<usize> {
        let can_send = self.mode == Mode::Normal && self.btr & (SILM | LBKM) != SILM;
        self.mailboxes.first(self.mcr).filter(|_| can_send)
    }

    /// Acts on a change of the registers. Only a frame goes on whatever has changed.
    pub(super) fn proceed(&mut self, now: u64) {
        let requested = self.requested_mode();
        match self.activity {
            Some((Activity::Repeating { mailbox, .. }, due)) => {
                self.activity = Some((Activity::Sending { mailbox }, due))
            }
            Some((Activity::Sending { .. }, _)) => {}
            Some((Activity::Entering(mode), _)) if mode == requested => {}
            Some((Activity::Waiting, _)) if self.mode == requested => {}
            _ if self.mode != requested => self.begin(
                Activity::Entering(requested),
                if requested == Mode::Normal { IDLE_BITS } else { 1 },
                now,
            ),
            _ => {
                let due = next_after(self.free_at, self.bit_edges(), now);
                self.activity = self.next_mailbox().map(|_| (Activity::Waiting, due));
            }
        }
    }

    pub(super) fn catch_up(&mut self, io: &mut dyn Io) {
        let now = io.now();
        while let Some((activity, due)) = self.activity.take_if(|(_, due)| *due <= now) {
            match activity {
                Activity::Entering(mode) => self.enter(mode, due),
                Activity::Waiting => self.start_frame(due),
                Activity::Sending { mailbox } if self.btr & LBKM != 0 => {
                    self.succeed(usize::from(mailbox).min(2), due, io)
                }
                Activity::Sending { mailbox } => self.fail(mailbox.min(2), due),
                Activity::Repeating { period, .. } => {
                    self.activity = Some((activity, next_after(due, period, now)));
                    return;
                }
            }
            if self.activity.is_none() {
                self.proceed(due);
            }
            self.signal(io);
        }
    }

    fn enter(&mut self, mode: Mode, now: u64) {
        self.mode = mode;
        self.msr = self.msr & !SLAKI | flag(SLAKI, mode == Mode::Sleep && self.ier & SLKIE != 0);
        self.joined_at = now;
        self.free_at = now;
    }

    fn frame_bits(&self, number: usize) -> u64 {
        let trailer = if self.btr & LBKM != 0 { TRAILER_BITS } else { ERROR_TRAILER_BITS };
        self.mailboxes.0[number].message.stuffed_bits() + trailer
    }

    fn start_frame(&mut self, now: u64) {
        let Some(number) = self.next_mailbox() else { return };
        if self.mcr & TTCM != 0 {
            let time = (now.saturating_sub(self.joined_at) / self.bit_edges()) as u16;
            let dtr = &mut self.mailboxes.0[number].message.dtr;
            *dtr = *dtr & 0xffff | u32::from(time) << TIME_SHIFT;
        }
        self.begin(Activity::Sending { mailbox: number as u8 }, self.frame_bits(number), now);
    }

    fn pause_edges(&self) -> u64 {
        (INTERMISSION_BITS + if self.tec >= PASSIVE_LIMIT { SUSPEND_BITS } else { 0 }) * self.bit_edges()
    }

    fn succeed(&mut self, number: usize, now: u64, io: &mut dyn Io) {
        let mailbox = &mut self.mailboxes.0[number];
        mailbox.status &= !TERR;
        mailbox.complete(TXOK);
        let mut message = mailbox.message.as_received();
        if self.mcr & TTCM != 0 && mailbox.message.dtr & (TGT | DLC) == TGT | 8 {
            let time = (message.dtr >> TIME_SHIFT) as u16;
            message.data = message.data & u64::MAX >> 16 | u64::from(time.swap_bytes()) << 48;
        }
        self.tec = self.tec.saturating_sub(1);
        self.lec = 0;
        self.free_at = now.saturating_add(self.pause_edges());
        let found = self.config.filters.find(message.ir, |offset| match self.config.filters {
            CanFilters::Of(address) => io.load(address.wrapping_add(offset), 4).unwrap_or(0),
            _ => self.filters.read(offset),
        });
        if let Some(found) = found {
            message.dtr |= found.index << FMI_SHIFT;
            self.fifos[found.fifo].push(message, self.mcr & RFLM != 0);
        }
    }

    /// A missing acknowledge is not counted once the node is error passive, so a node that is alone never goes bus-off.
    fn fail(&mut self, mailbox: u8, now: u64) {
        let number = usize::from(mailbox);
        let flags = self.error_flags();
        if self.tec < PASSIVE_LIMIT {
            self.tec += 8;
        }
        self.lec = LEC_ACKNOWLEDGE;
        let causes = (self.error_flags() & !flags) << EWGIE_SHIFT | LECIE;
        self.msr |= flag(ERRI, self.ier & causes != 0);
        self.free_at = now.saturating_add(self.pause_edges());
        let failed = &mut self.mailboxes.0[number];
        failed.status |= TERR;
        if self.mcr & NART != 0 || failed.status & ABRQ != 0 {
            failed.complete(0);
        }
        if self.tec >= PASSIVE_LIMIT
            && self.requested_mode() == self.mode
            && self.next_mailbox() == Some(number)
        {
            let period = self.pause_edges() + self.frame_bits(number) * self.bit_edges();
            self.activity = Some((Activity::Repeating { mailbox, period }, now.saturating_add(period)));
        }
    }
}
