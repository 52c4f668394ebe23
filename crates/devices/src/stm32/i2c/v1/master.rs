//! The steps of a transfer. Between two of them, the master holds SCL low for as long as firmware takes.

use serde::{Deserialize, Serialize};

use super::I2cV1;
use super::registers::*;
use crate::Io;
use crate::access::flag;
use crate::stm32::i2c::{BYTE_BITS, HEADER};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) enum Phase {
    #[default]
    Idle,
    Start,
    /// The first byte after a start, and the second of a 10-bit address.
    Address(u8),
    LowAddress(u8),
    Send(u8),
    Receive,
    /// The target has had a NACK and let go of SDA, but SCL runs on until there is a stop or a start.
    ReceiveNothing,
    Stop,
    /// It waits for an address, or for a stop or a start.
    Halted,
}

impl I2cV1 {
    fn enter(&mut self, phase: Phase, bits: u64, now: u64) {
        let factor = match self.ccr & (FS | DUTY) {
            FS => 3,
            0 | DUTY => 2,
            _ => 25,
        };
        let period = factor * u64::from(self.ccr & CCR_VALUE).max(1);
        self.transfer.phase = phase;
        self.transfer.due = Some(now.saturating_add(bits * period));
    }

    /// Begins a start or a stop.
    fn enter_condition(&mut self, phase: Phase, now: u64) {
        if self.transfer.sr2 & TRA != 0 {
            self.transfer.sr1 &= !(TXE | BTF);
        }
        self.transfer.sr1 &= !(SB | ADD10);
        self.transfer.sr2 |= BUSY;
        self.cr1 &= !PEC;
        self.enter(phase, 1, now);
    }

    pub(super) fn send_address(&mut self, now: u64) {
        let is_first = self.transfer.phase == Phase::Start;
        self.enter(
            if is_first { Phase::Address(self.dr) } else { Phase::LowAddress(self.dr) },
            BYTE_BITS,
            now,
        );
    }

    /// Begins the next step, if firmware has done what that needs.
    pub(super) fn begin_phase(&mut self, now: u64) {
        let (phase, sr1) = (self.transfer.phase, self.transfer.sr1);
        if phase == Phase::Idle {
            self.cr1 &= !STOP;
        }
        // A target that has been addressed for a read drives SDA, so one byte must come before a stop.
        if matches!(phase, Phase::Address(byte) if byte & 1 != 0) {
            if sr1 & ADDR == 0 {
                self.enter(Phase::Receive, BYTE_BITS, now);
            }
        } else if self.cr1 & STOP != 0 {
            self.enter_condition(Phase::Stop, now);
        } else if self.cr1 & START != 0 {
            self.enter_condition(Phase::Start, now);
        } else if sr1 & (ADDR | ADD10) == 0 {
            match phase {
                Phase::Address(_) | Phase::LowAddress(_) | Phase::Send(_) => self.send_next(now),
                Phase::Receive | Phase::ReceiveNothing if self.transfer.held.is_none() => {
                    self.enter(phase, BYTE_BITS, now)
                }
                _ => {}
            }
        }
    }

    fn send_next(&mut self, now: u64) {
        let byte = if self.transfer.sr1 & TXE == 0 {
            self.dr
        } else if self.cr1 & (ENPEC | PEC) == ENPEC | PEC {
            self.cr1 &= !PEC;
            self.transfer.bus.pec
        } else {
            return;
        };
        self.transfer.sr1 = self.transfer.sr1 & !BTF | TXE;
        self.enter(Phase::Send(byte), BYTE_BITS, now);
    }

    pub(super) fn end_phase(&mut self, io: &mut dyn Io) {
        let transfer = &mut self.transfer;
        match transfer.phase {
            Phase::Start => {
                self.cr1 &= !START;
                transfer.sr1 = transfer.sr1 & !ADDR | SB;
                transfer.sr2 = MSL | BUSY;
                transfer.is_last_for_dma = false;
            }
            Phase::Address(byte) => match transfer.bus.address(byte, io) {
                true if byte & !6 == HEADER => transfer.sr1 |= ADD10,
                is_acknowledged => self.end_address(is_acknowledged, byte & 1 == 0),
            },
            Phase::LowAddress(byte) => {
                let is_acknowledged = transfer.bus.write(byte, io);
                self.end_address(is_acknowledged, true);
            }
            Phase::Send(byte) => match transfer.bus.write(byte, io) {
                true => transfer.sr1 |= flag(BTF, transfer.sr1 & TXE != 0),
                false => self.fail(),
            },
            Phase::Receive => self.receive(io),
            Phase::ReceiveNothing => self.store_byte(0xff),
            Phase::Stop => {
                transfer.bus.stop(io);
                transfer.phase = Phase::Idle;
                transfer.sr2 = 0;
                self.cr1 &= !STOP;
                if self.cr1 & PE == 0 {
                    self.disable();
                }
            }
            Phase::Idle | Phase::Halted => {}
        }
        self.transfer.earlier_ack = self.cr1 & ACK != 0;
    }

    fn end_address(&mut self, is_acknowledged: bool, sends: bool) {
        if is_acknowledged {
            self.transfer.sr1 |= ADDR | flag(TXE, sends);
            self.transfer.sr2 |= flag(TRA, sends);
        } else {
            self.fail();
        }
    }

    fn fail(&mut self) {
        self.transfer.sr1 |= AF;
        self.transfer.phase = Phase::Halted;
    }

    fn receive(&mut self, io: &mut dyn Io) {
        let byte = self.transfer.bus.read(io);
        self.store_byte(byte);
        let is_pec = self.cr1 & (ENPEC | PEC) == ENPEC | PEC;
        if is_pec {
            self.cr1 &= !PEC;
            self.transfer.sr1 |= flag(PECERR, self.transfer.bus.pec != 0);
        }
        let ack = if self.cr1 & POS != 0 { self.transfer.earlier_ack } else { self.cr1 & ACK != 0 };
        if !ack || is_pec || self.transfer.is_last_for_dma {
            self.transfer.phase = if self.cr2 & DMAEN != 0 { Phase::Halted } else { Phase::ReceiveNothing };
        }
    }

    fn store_byte(&mut self, byte: u8) {
        if self.transfer.sr1 & RXNE == 0 {
            self.dr = byte;
            self.transfer.sr1 |= RXNE;
        } else {
            self.transfer.held = Some(byte);
            self.transfer.sr1 |= BTF;
        }
    }
}
