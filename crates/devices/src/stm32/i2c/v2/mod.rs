//! The I2C controller that counts its own bytes, which the F4 calls FMPI2C. Its `clock` is its kernel clock.
//!
//! Follows RM0440, "Inter-integrated circuit (I2C) interface". Left out: slave mode, other masters and bus errors,
//! SMBus alerts and timeouts, and what the slopes and the analogue filter add to a period of SCL.

mod master;
mod registers;

use serde::{Deserialize, Serialize};

use self::master::Phase;
use self::registers::*;
use super::{Bus, PORTS};
use crate::access::flag;
use crate::stm32::lines::Lines;
use crate::{Access, Device, Forecast, Io, Port};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct I2cV2 {
    cr1: u32,
    cr2: u32,
    oar1: u32,
    oar2: u32,
    timingr: u32,
    timeoutr: u32,
    rxdr: u8,
    txdr: u8,
    transfer: Transfer,
    lines: Lines,
}

/// The state that clearing PE resets.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Transfer {
    phase: Phase,
    /// When the phase ends, unless it waits for firmware.
    due: Option<u64>,
    isr: u32,
    is_read: bool,
    /// The bytes of NBYTES that have not been started.
    remaining: u8,
    bus: Bus,
}

impl Default for Transfer {
    fn default() -> Transfer {
        Transfer {
            phase: Phase::Idle,
            due: None,
            isr: TXE,
            is_read: false,
            remaining: 0,
            bus: Bus::default(),
        }
    }
}

impl I2cV2 {
    /// Sets TXIS and the outputs.
    fn signal(&mut self, io: &mut dyn Io) {
        let txis = self.transfer.isr & TXE != 0 && self.wants_byte();
        self.transfer.isr = self.transfer.isr & !TXIS | flag(TXIS, txis);
        let wants = |flags: u32, enable: u32| self.transfer.isr & flags != 0 && self.cr1 & enable != 0;
        let events = [(TXIS, TXIE), (RXNE, RXIE), (NACKF, NACKIE), (STOPF, STOPIE), (TC | TCR, TCIE)];
        let event = events.into_iter().any(|(flags, enable)| wants(flags, enable));
        self.lines.set([event, wants(PECERR, ERRIE), wants(TXIS, TXDMAEN), wants(RXNE, RXDMAEN)], io);
    }

    /// Acts on a change of the registers.
    fn proceed(&mut self, io: &mut dyn Io) {
        if self.cr1 & PE == 0 {
            if self.transfer.isr & BUSY != 0 {
                self.transfer.bus.stop(io);
            }
            self.transfer = Transfer::default();
            self.cr2 &= !REQUESTS;
        } else if self.transfer.due.is_none() {
            self.begin_phase(io.now());
        }
        self.signal(io);
    }

    fn write_cr2(&mut self, at: Access, value: u32) {
        self.cr2 = (at.merge(self.cr2, value) | self.cr2 & REQUESTS) & CR2_BITS;
        if self.transfer.isr & TCR != 0 && value & NBYTES != 0 {
            self.transfer.isr &= !TCR;
            self.transfer.remaining = if self.cr2 & START != 0 { 0 } else { self.nbytes() };
        }
    }

    fn nbytes(&self) -> u8 {
        (self.cr2 >> NBYTES_SHIFT) as u8
    }

    fn read_rxdr(&mut self, io: &mut dyn Io) -> u32 {
        let byte = self.rxdr;
        self.transfer.isr &= !RXNE;
        self.proceed(io);
        byte.into()
    }
}

impl Device for I2cV2 {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    #[inline]
    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        Some(match at.offset {
            CR1 => self.cr1,
            CR2 => self.cr2,
            OAR1 => self.oar1,
            OAR2 => self.oar2,
            TIMINGR => self.timingr,
            TIMEOUTR => self.timeoutr,
            ISR => self.transfer.isr,
            ICR => 0,
            PECR => flag(self.transfer.bus.pec.into(), self.cr1 & PECEN != 0),
            RXDR if at.has_low_byte() => self.read_rxdr(io),
            RXDR => self.rxdr.into(),
            TXDR => self.txdr.into(),
            _ => return None,
        })
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        Forecast::steady_until(None).filter(|_| matches!(offset, CR2 | ISR))
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match at.offset {
            CR1 => self.cr1 = at.merge(self.cr1, value) & CR1_BITS,
            CR2 => self.write_cr2(at, value),
            OAR1 => self.oar1 = at.merge(self.oar1, value) & 0x87ff,
            OAR2 => self.oar2 = at.merge(self.oar2, value) & 0x87fe,
            TIMINGR => self.timingr = at.merge(self.timingr, value) & 0xf0ff_ffff,
            TIMEOUTR => self.timeoutr = at.merge(self.timeoutr, value) & 0x8fff_9fff,
            ISR => self.transfer.isr |= value & TXE,
            ICR => self.transfer.isr &= !(value & (NACKF | STOPF | PECERR)),
            TXDR if at.has_low_byte() && self.transfer.isr & TXE != 0 => {
                self.txdr = value as u8;
                self.transfer.isr &= !TXE;
            }
            PECR | RXDR | TXDR => {}
            _ => return None,
        }
        self.proceed(io);
        Some(())
    }

    #[inline]
    fn advance(&mut self, io: &mut dyn Io) {
        while let Some(due) = self.transfer.due.take_if(|due| *due <= io.now()) {
            self.end_phase(io);
            self.begin_phase(due);
            self.signal(io);
        }
    }

    #[inline]
    fn next_event(&self) -> Option<u64> {
        self.transfer.due
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = I2cV2::default();
        Lines::reset(4, io);
    }
}
