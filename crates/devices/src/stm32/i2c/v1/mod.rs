//! The I2C controller of the F1, F2, F4 and L1.
//!
//! Follows RM0090, "Inter-integrated circuit (I2C) interface". Left out: slave mode, other masters and bus errors,
//! SMBus alerts and timeouts, and the rise time of SCL, so TRISE and FLTR only store. POS moves only the
//! acknowledge, not the place of the PEC.

mod master;
mod registers;

use serde::{Deserialize, Serialize};

use self::master::Phase;
use self::registers::*;
use super::{Bus, PORTS};
use crate::access::flag;
use crate::stm32::lines::Lines;
use crate::{Access, Device, Forecast, Io, Master, Port};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct I2cV1 {
    cr1: u32,
    cr2: u32,
    oar1: u32,
    oar2: u32,
    ccr: u32,
    trise: u32,
    fltr: u32,
    dr: u8,
    transfer: Transfer,
    lines: Lines,
}

/// The state that clearing PE resets.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Transfer {
    phase: Phase,
    /// When the phase ends, unless it waits for firmware.
    due: Option<u64>,
    sr1: u32,
    sr2: u32,
    /// The flags that the last read of SR1 showed. Some are cleared only after that.
    seen: u32,
    /// A received byte that waits in the shift register for DR to be read.
    held: Option<u8>,
    /// ACK as it was when the last byte ended. With POS, it decides the answer to the next.
    earlier_ack: bool,
    /// DMA has said that the next byte is its last.
    is_last_for_dma: bool,
    bus: Bus,
}

impl Default for I2cV1 {
    fn default() -> I2cV1 {
        I2cV1 {
            cr1: 0,
            cr2: 0,
            oar1: 0,
            oar2: 0,
            ccr: 0,
            trise: 2,
            fltr: 0,
            dr: 0,
            transfer: Transfer::default(),
            lines: Lines::default(),
        }
    }
}

impl I2cV1 {
    fn signal(&mut self, io: &mut dyn Io) {
        let wants =
            |flags: u32, enables: u32| self.transfer.sr1 & flags != 0 && self.cr2 & enables == enables;
        let event = wants(SB | ADDR | ADD10 | BTF, ITEVTEN) || wants(TXE | RXNE, ITEVTEN | ITBUFEN);
        self.lines.set([event, wants(ERRORS, ITERREN), wants(TXE, DMAEN), wants(RXNE, DMAEN)], io);
    }

    /// Acts on a change of the registers.
    fn proceed(&mut self, io: &mut dyn Io) {
        if self.transfer.due.is_none() {
            self.begin_phase(io.now());
        }
        self.signal(io);
    }

    /// Clears those of `flags` that SR1 has shown, and returns whether there were any.
    fn clear_seen(&mut self, flags: u32) -> bool {
        let Transfer { sr1, seen, .. } = &mut self.transfer;
        let cleared = *sr1 & *seen & flags;
        *sr1 &= !cleared;
        *seen &= !cleared;
        cleared != 0
    }

    fn read_sr2(&mut self, io: &mut dyn Io) -> u32 {
        let sr2 =
            self.transfer.sr2 | flag(u32::from(self.transfer.bus.pec) << PEC_SHIFT, self.cr1 & ENPEC != 0);
        if self.clear_seen(ADDR) {
            self.proceed(io);
        }
        sr2
    }

    fn read_dr(&mut self, at: Access, io: &mut dyn Io) -> u32 {
        let byte = self.dr;
        self.transfer.sr1 &= !BTF;
        match self.transfer.held.take() {
            Some(next) => self.dr = next,
            None => self.transfer.sr1 &= !RXNE,
        }
        // With PEC, the byte that is refused is the code, which follows DMA's last.
        let has_pec = self.cr1 & ENPEC != 0;
        if self.cr2 & LAST != 0 && at.master == (Master::Dma { remaining: u8::from(!has_pec) }) {
            self.transfer.is_last_for_dma = true;
            self.cr1 |= flag(PEC, has_pec);
        }
        self.proceed(io);
        byte.into()
    }

    fn write_dr(&mut self, at: Access, byte: u8, now: u64) {
        self.dr = byte;
        self.transfer.held = None;
        self.transfer.sr1 &= !(TXE | RXNE | BTF);
        self.cr1 |= flag(PEC, self.cr1 & ENPEC != 0 && at.master == Master::Dma { remaining: 0 });
        if self.clear_seen(SB | ADD10) {
            self.send_address(now);
        }
    }

    fn write_cr1(&mut self, value: u32, io: &mut dyn Io) {
        if value & SWRST != 0 {
            self.release_bus(io);
            *self = I2cV1 { cr1: SWRST, lines: self.lines, ..I2cV1::default() };
            return;
        }
        self.cr1 = value & CR1_BITS;
        // A transfer that is about to end is left to do so.
        if value & PE == 0 && (value & STOP == 0 || self.transfer.due.is_none()) {
            self.release_bus(io);
            self.disable();
        }
    }

    fn release_bus(&mut self, io: &mut dyn Io) {
        if self.transfer.sr2 & BUSY != 0 {
            self.transfer.bus.stop(io);
        }
    }

    fn disable(&mut self) {
        self.cr1 &= !(START | STOP | ACK | POS | PEC | ALERT);
        self.transfer = Transfer::default();
    }
}

impl Device for I2cV1 {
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
            DR if at.has_low_byte() => self.read_dr(at, io),
            DR => self.dr.into(),
            SR1 => {
                self.transfer.seen = self.transfer.sr1;
                self.transfer.sr1
            }
            SR2 => self.read_sr2(io),
            CCR => self.ccr,
            TRISE => self.trise,
            FLTR => self.fltr,
            _ => return None,
        })
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        let has_no_effect = match offset {
            CR1 => true,
            SR1 => self.transfer.seen == self.transfer.sr1,
            SR2 => self.transfer.seen & ADDR == 0,
            _ => false,
        };
        Forecast::steady_until(None).filter(|_| has_no_effect)
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match at.offset {
            CR1 => self.write_cr1(at.merge(self.cr1, value), io),
            ..=FLTR if self.cr1 & SWRST != 0 => {}
            CR2 => self.cr2 = at.merge(self.cr2, value) & CR2_BITS,
            OAR1 => self.oar1 = at.merge(self.oar1, value) & 0xc3ff,
            OAR2 => self.oar2 = at.merge(self.oar2, value) & 0xff,
            DR if at.has_low_byte() => self.write_dr(at, value as u8, io.now()),
            SR1 => self.transfer.sr1 &= at.merge(u32::MAX, value) | !ERRORS,
            CCR => self.ccr = at.merge(self.ccr, value) & (FS | DUTY | CCR_VALUE),
            TRISE => self.trise = at.merge(self.trise, value) & 0x3f,
            FLTR => self.fltr = at.merge(self.fltr, value) & 0x1f,
            DR | SR2 => {}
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
        *self = I2cV1::default();
        Lines::reset(4, io);
    }
}
