//! The SPI and I2S controller of every family but the H7, with one buffer each way or with FIFOs.
//!
//! Follows RM0090 and RM0440, "Serial peripheral interface". Left out: slave mode, in which no clock ever comes; the
//! shape of the signals, so CPOL, CPHA and the TI format only store; and the F4's I2Sext blocks.
//!
//! A master that only receives clocks on by itself. Parts do not hear the frames that it loses after an overrun. An I2S
//! master that has nothing to send waits.

mod i2s;
mod registers;
mod shifter;

use serde::{Deserialize, Serialize};

use self::i2s::I2s;
use self::registers::*;
use super::{Fifo, Frame, Nss, reset_ports, warn_of_ssi};
use crate::access::flag;
use crate::port::joined;
use crate::stm32::lines::Lines;
use crate::{Access, Device, Forecast, Io, Level, Master, Port, PortId, PortKind};

const PORTS: [Port; 7] = joined(&super::PORTS, &[Port::new("i2s_clock", PortKind::ClockInput)]);
const I2S_CLOCK: PortId = 6;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct SpiV1Config {
    /// FIFOs of four bytes, and frames of 4 to 16 bits.
    pub fifo: bool,
    pub i2s: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SpiV1 {
    config: SpiV1Config,
    cr1: u32,
    cr2: u32,
    /// CHSIDE and the error flags.
    sr: u32,
    crcpr: u32,
    rxcrcr: u32,
    txcrcr: u32,
    i2s: I2s,
    tx: Fifo,
    rx: Fifo,
    /// What DR gives while nothing new has come.
    last_read: u32,
    frame: Option<Frame>,
    /// The frames of the CRC that are still to start.
    crc_frames: u8,
    /// A CRC has been checked, and no data has followed it.
    is_crc_done: bool,
    /// OVR and MODF, once the first of the two accesses that clear them has been made.
    clearing: u32,
    /// DMA has one more access to read.
    is_last_dma_read: bool,
    lines: Lines,
    nss: Nss,
}

impl From<SpiV1Config> for SpiV1 {
    fn from(config: SpiV1Config) -> SpiV1 {
        SpiV1 {
            config,
            cr1: 0,
            cr2: flag(DS_8_BITS, config.fifo),
            sr: 0,
            crcpr: 7,
            rxcrcr: 0,
            txcrcr: 0,
            i2s: I2s::default(),
            tx: Fifo::default(),
            rx: Fifo::default(),
            last_read: 0,
            frame: None,
            crc_frames: 0,
            is_crc_done: false,
            clearing: 0,
            is_last_dma_read: false,
            lines: Lines::default(),
            nss: Nss::default(),
        }
    }
}

impl Default for SpiV1 {
    fn default() -> SpiV1 {
        SpiV1Config::default().into()
    }
}

impl SpiV1 {
    /// Without FIFOs, each buffer holds one frame, which takes two bytes whatever its size.
    #[inline]
    fn has_fifos(&self) -> bool {
        self.config.fifo && !self.i2s.is_selected()
    }

    fn capacity(&self) -> u32 {
        if self.has_fifos() { 4 } else { 2 }
    }

    /// The bytes that an access to DR moves.
    fn access_bytes(&self, at: Access) -> u32 {
        if self.has_fifos() && at.bytes == 1 { 1 } else { 2 }
    }

    #[inline]
    fn status(&self) -> u32 {
        let (tx, rx) = (self.tx.len(), self.rx.len());
        let is_busy = self.frame.is_some();
        if self.has_fifos() {
            let threshold = if self.cr2 & FRXTH != 0 { 1 } else { 2 };
            let levels = rx.min(3) << FRLVL_SHIFT | tx.min(3) << FTLVL_SHIFT;
            self.sr | levels | flag(RXNE, rx >= threshold) | flag(TXE, tx <= 2) | flag(BSY, is_busy)
        } else {
            // BSY stays low while a master receives on its one data line.
            let hides_busy = match self.i2s.is_selected() {
                true => self.i2s.receives(),
                false => self.cr1 & (BIDIMODE | BIDIOE) == BIDIMODE,
            };
            self.sr | flag(RXNE, rx != 0) | flag(TXE, tx == 0) | flag(BSY, is_busy && !hides_busy)
        }
    }

    /// With LDMA_RX, the odd byte at the end of a transfer is read without a second.
    fn has_odd_byte(&self) -> bool {
        self.cr2 & LDMA_RX != 0 && self.rx.len() == 1 && (self.is_last_dma_read || self.frame.is_none())
    }

    fn signal(&mut self, io: &mut dyn Io) {
        let sr = self.status();
        let wants = |flags: u32, enable: u32| sr & flags != 0 && self.cr2 & enable != 0;
        let irq = wants(TXE, TXEIE) || wants(RXNE, RXNEIE) || wants(CRCERR | MODF | OVR, ERRIE);
        let rx_request = self.cr2 & RXDMAEN != 0 && (sr & RXNE != 0 || self.has_odd_byte());
        self.lines.set([irq, wants(TXE, TXDMAEN), rx_request], io);
    }

    /// Acts on a change of the registers.
    fn proceed(&mut self, io: &mut dyn Io) {
        self.check_mode_fault(io);
        if self.frame.is_none() {
            self.start_frame(io.now(), io);
        }
        self.drive_nss(io);
        self.signal(io);
    }

    fn check_mode_fault(&mut self, io: &mut dyn Io) {
        let can_fault =
            self.cr1 & (SPE | MSTR) == SPE | MSTR && self.cr2 & (SSOE | FRF) == 0 && !self.i2s.is_selected();
        let pin = self.nss.input(can_fault && self.cr1 & SSM == 0, io);
        if !can_fault || pin.unwrap_or(Level::from(self.cr1 & SSI != 0)) != Level::Low {
            return;
        }
        if pin.is_none() {
            warn_of_ssi(io);
        }
        self.sr |= MODF;
        self.cr1 &= !(SPE | MSTR);
        self.frame = None;
    }

    fn read_sr(&mut self, io: &mut dyn Io) -> u32 {
        let sr = self.status();
        self.clearing |= sr & MODF;
        if self.clearing & OVR != 0 {
            self.clearing &= !OVR;
            self.sr &= !OVR;
            self.signal(io);
        }
        sr
    }

    fn read_dr(&mut self, at: Access, io: &mut dyn Io) -> u32 {
        self.clearing |= self.sr & OVR;
        if self.rx.len() != 0 {
            self.last_read = self.rx.pop(self.access_bytes(at));
            self.is_last_dma_read = at.master == Master::Dma { remaining: 1 };
            if self.is_last_dma_read && self.only_receives() {
                self.cr1 |= flag(CRCNEXT, self.cr1 & CRCEN != 0);
            }
            self.signal(io);
        }
        self.last_read
    }

    fn write_dr(&mut self, at: Access, value: u32) {
        let is_last = at.master == Master::Dma { remaining: 0 };
        let is_odd = is_last && self.cr2 & LDMA_TX != 0 && self.frame_bytes() == 1;
        if !self.has_fifos() {
            self.tx = Fifo::default();
        }
        self.tx.push(value, if is_odd { 1 } else { self.access_bytes(at) }, self.capacity());
        self.cr1 |= flag(CRCNEXT, is_last && self.cr1 & CRCEN != 0);
    }

    fn write_cr1(&mut self, mut value: u32) {
        self.sr &= !(self.clearing & MODF);
        self.clearing &= !MODF;
        if self.sr & MODF != 0 {
            value &= !(SPE | MSTR);
        }
        if value & !self.cr1 & CRCEN != 0 {
            (self.rxcrcr, self.txcrcr) = (0, 0);
        }
        // Clearing SPE is how a master that only receives is stopped, so that one ends its frame.
        if self.cr1 & !value & SPE != 0 && !self.only_receives() && !self.i2s.is_selected() {
            self.frame = None;
            self.crc_frames = 0;
        }
        self.cr1 = value;
    }

    fn write_cr2(&mut self, value: u32) {
        self.cr2 = value & if self.config.fifo { 0x7fff } else { 0xff & !NSSP };
        if self.config.fifo && value & DS < DS_4_BITS {
            self.cr2 = self.cr2 & !DS | DS_8_BITS;
        }
    }

    fn write_i2scfgr(&mut self, value: u32) {
        if (self.i2s.i2scfgr ^ value) & (I2SE | I2SMOD) != 0 {
            self.i2s.words = 0;
            self.sr &= !CHSIDE;
            self.frame = None;
        }
        self.i2s.i2scfgr = value & I2SCFGR_BITS;
    }
}

impl Device for SpiV1 {
    fn ports(&self) -> &'static [Port] {
        &PORTS
    }

    #[inline]
    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        Some(match at.offset {
            CR1 => self.cr1,
            CR2 => self.cr2,
            SR => self.read_sr(io),
            DR if at.has_low_byte() => self.read_dr(at, io),
            DR => self.last_read,
            CRCPR => self.crcpr,
            RXCRCR => self.rxcrcr,
            TXCRCR => self.txcrcr,
            I2SCFGR => self.i2s.i2scfgr,
            I2SPR => flag(self.i2s.i2spr, self.config.i2s),
            _ => return None,
        })
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        let starts_or_ends_clearing = self.sr & !self.clearing & MODF != 0 || self.clearing & OVR != 0;
        Forecast::steady_until(self.frame.map(|frame| frame.ends_at))
            .filter(|_| offset == SR && !starts_or_ends_clearing)
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match at.offset {
            CR1 => self.write_cr1(at.merge(self.cr1, value) & 0xffff),
            CR2 => self.write_cr2(at.merge(self.cr2, value)),
            SR => {
                self.clearing |= self.sr & MODF;
                self.sr &= at.merge(u32::MAX, value) | !CRCERR;
            }
            DR if at.has_low_byte() => self.write_dr(at, value),
            CRCPR => self.crcpr = at.merge(self.crcpr, value) & 0xffff,
            I2SCFGR if self.config.i2s => self.write_i2scfgr(at.merge(self.i2s.i2scfgr, value)),
            I2SPR => self.i2s.i2spr = at.merge(self.i2s.i2spr, value) & (I2SDIV | ODD | MCKOE),
            DR | RXCRCR | TXCRCR | I2SCFGR => {}
            _ => return None,
        }
        self.proceed(io);
        Some(())
    }

    fn input(&mut self, _: PortId, _: Level, io: &mut dyn Io) {
        self.proceed(io);
    }

    #[inline]
    fn advance(&mut self, io: &mut dyn Io) {
        if self.frame.is_some_and(|frame| frame.ends_at <= io.now()) {
            self.end_frames(io);
        }
    }

    #[inline]
    fn next_event(&self) -> Option<u64> {
        self.frame.filter(|_| !self.is_losing_frames()).map(|frame| frame.ends_at)
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = self.config.into();
        reset_ports(io);
    }
}
