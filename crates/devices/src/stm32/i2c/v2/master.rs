//! The steps of a transfer. Between two of them, the master holds SCL low for as long as firmware takes.

use serde::{Deserialize, Serialize};

use super::I2cV2;
use super::registers::*;
use crate::Io;
use crate::access::flag;
use crate::stm32::i2c::{BYTE_BITS, HEADER};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) enum Phase {
    #[default]
    Idle,
    /// A start and the address, with CR2 as it was when they began.
    Address(u32),
    Send(u8),
    /// The eight bits of a byte.
    Receive,
    /// The byte waits for room in RXDR.
    Received(u8),
    /// The answer to a received byte.
    Acknowledge,
    /// After the address or a byte.
    Between,
    Stop,
}

/// The bytes that address a target, each with whether a start comes before it.
fn address_bytes(cr2: u32) -> impl Iterator<Item = (bool, u8)> {
    let (is_read, is_long) = (cr2 & RD_WRN != 0, cr2 & ADD10 != 0);
    let first = if is_long { HEADER | (cr2 >> 7) as u8 & 6 } else { cr2 as u8 & !1 };
    let writes = !is_read || is_long && cr2 & HEAD10R == 0;
    [(writes, (true, first)), (writes && is_long, (false, cr2 as u8)), (is_read, (true, first | 1))]
        .into_iter()
        .filter_map(|(is_sent, byte)| is_sent.then_some(byte))
}

impl I2cV2 {
    fn enter(&mut self, phase: Phase, bits: u64, now: u64) {
        let field = |shift: u32| (self.timingr >> shift & 0xff) + 1;
        // Each edge of SCL is seen only after the digital filter and two stages that synchronise it.
        let delays = 2 * (2 + (self.cr1 >> DNF_SHIFT & 0xf));
        let period = (field(0) + field(8)) * ((self.timingr >> 28) + 1) + delays;
        self.transfer.phase = phase;
        self.transfer.due = Some(now.saturating_add(bits * u64::from(period)));
    }

    /// Whether the last byte of NBYTES is the packet error code.
    fn ends_with_pec(&self) -> bool {
        self.cr1 & PECEN != 0 && self.cr2 & (PECBYTE | RELOAD) == PECBYTE
    }

    /// Whether it has a byte to send that firmware must give.
    pub(super) fn wants_byte(&self) -> bool {
        matches!(self.transfer.phase, Phase::Send(_) | Phase::Between)
            && !self.transfer.is_read
            && self.transfer.remaining > u8::from(self.ends_with_pec())
    }

    /// Begins the next step, if firmware has done what that needs.
    pub(super) fn begin_phase(&mut self, now: u64) {
        match self.transfer.phase {
            Phase::Idle => {
                self.cr2 &= !STOP;
                if self.cr2 & START != 0 {
                    self.start(now);
                }
            }
            Phase::Received(byte) if self.transfer.isr & RXNE == 0 => {
                self.rxdr = byte;
                self.transfer.isr |= RXNE;
                self.enter(Phase::Acknowledge, 1, now);
            }
            Phase::Between if self.cr2 & STOP != 0 => self.stop(now),
            Phase::Between if self.transfer.remaining != 0 => self.begin_byte(now),
            Phase::Between if self.cr2 & START != 0 => self.start(now),
            Phase::Between if self.transfer.isr & (TC | TCR) == 0 && self.cr2 & RELOAD != 0 => {
                self.transfer.isr |= TCR
            }
            Phase::Between if self.transfer.isr & TCR != 0 => {}
            Phase::Between if self.cr2 & (AUTOEND | RELOAD) == AUTOEND => self.stop(now),
            Phase::Between => self.transfer.isr |= TC,
            Phase::Stop => self.stop(now),
            _ => {}
        }
    }

    fn start(&mut self, now: u64) {
        self.transfer.isr = self.transfer.isr & !(TC | TCR) | BUSY;
        let bits = address_bytes(self.cr2).map(|(has_start, _)| u64::from(has_start) + BYTE_BITS).sum();
        self.enter(Phase::Address(self.cr2), bits, now);
    }

    fn stop(&mut self, now: u64) {
        self.transfer.isr &= !(TC | TCR);
        self.enter(Phase::Stop, 1, now);
    }

    fn begin_byte(&mut self, now: u64) {
        if self.transfer.is_read {
            self.enter(Phase::Receive, BYTE_BITS - 1, now);
        } else if !self.wants_byte() {
            self.cr2 &= !PECBYTE;
            self.enter(Phase::Send(self.transfer.bus.pec), BYTE_BITS, now);
        } else if self.transfer.isr & TXE == 0 {
            self.transfer.isr |= TXE;
            self.enter(Phase::Send(self.txdr), BYTE_BITS, now);
        } else {
            return;
        }
        self.transfer.remaining -= 1;
    }

    pub(super) fn end_phase(&mut self, io: &mut dyn Io) {
        let bus = &mut self.transfer.bus;
        self.transfer.phase = match self.transfer.phase {
            Phase::Address(cr2) => {
                let is_acknowledged = address_bytes(cr2).all(|(has_start, byte)| {
                    if has_start { bus.address(byte, io) } else { bus.write(byte, io) }
                });
                self.cr2 &= !START;
                self.transfer.is_read = cr2 & RD_WRN != 0;
                self.transfer.remaining = self.nbytes();
                self.after_answer(is_acknowledged)
            }
            Phase::Send(byte) => {
                let is_acknowledged = bus.write(byte, io);
                self.after_answer(is_acknowledged)
            }
            Phase::Receive => {
                let byte = bus.read(io);
                if self.transfer.remaining == 0 && self.ends_with_pec() {
                    self.cr2 &= !PECBYTE;
                    self.transfer.isr |= flag(PECERR, self.transfer.bus.pec != 0);
                }
                Phase::Received(byte)
            }
            Phase::Acknowledge => Phase::Between,
            Phase::Stop => {
                bus.stop(io);
                // A start that waits for the bus keeps its PECBYTE.
                self.cr2 &= !(STOP | NACK | flag(PECBYTE, self.cr2 & START == 0));
                self.transfer.isr = self.transfer.isr & !BUSY | STOPF;
                Phase::Idle
            }
            waiting => waiting,
        };
    }

    /// A NACK is followed by a stop, whatever AUTOEND says.
    fn after_answer(&mut self, is_acknowledged: bool) -> Phase {
        self.transfer.isr |= flag(NACKF, !is_acknowledged);
        if is_acknowledged { Phase::Between } else { Phase::Stop }
    }
}
