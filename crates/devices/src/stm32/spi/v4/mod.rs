//! The SPI and I2S controller of the H7. Its `clock` is its kernel clock.
//!
//! Follows RM0433, "Serial peripheral interface (SPI)". Left out: slave mode, in which no clock ever comes; the shape
//! of the signals, so CPOL, CPHA, IOSWP and the TI format only store; and the RDY input of the H7R and H7S.
//!
//! Parts do not hear the frames that an endless reception loses after an overrun. An I2S master that has nothing to
//! send waits.

mod registers;
mod shifter;

use serde::{Deserialize, Serialize};

use self::registers::*;
use super::{Fifo, Frame, Nss, PORTS, ones, reset_ports, warn_of_ssi};
use crate::access::flag;
use crate::stm32::lines::Lines;
use crate::{Access, Device, Forecast, Io, Level, Port, PortId};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct SpiV4Config {
    /// FIFOs of 8 bytes and frames of up to 16 bits, instead of 16 and 32.
    pub limited: bool,
    /// BPASS, with which SCK is half the kernel clock whatever MBR says.
    pub bypass: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SpiV4 {
    config: SpiV4Config,
    registers: Registers,
    transfer: Transfer,
    lines: Lines,
    nss: Nss,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Registers {
    /// CSUSP is kept here until the frame has ended.
    cr1: u32,
    cr2: u32,
    cfg1: u32,
    cfg2: u32,
    ier: u32,
    /// The flags that IFCR clears.
    sr: u32,
    crcpoly: u32,
    udrdr: u32,
    i2scfgr: u32,
}

impl Default for Registers {
    fn default() -> Registers {
        Registers {
            cr1: 0,
            cr2: 0,
            cfg1: 0x0007_0007,
            cfg2: 0,
            ier: 0,
            sr: 0,
            crcpoly: 0x107,
            udrdr: 0,
            i2scfgr: 0,
        }
    }
}

/// The state that clearing SPE resets.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Transfer {
    tx: Fifo,
    rx: Fifo,
    frame: Option<Frame>,
    /// The frames of TSIZE that have been written to TXDR, and those that have passed on the bus.
    written: u32,
    ended: u16,
    /// The frames of the CRC that are still to start.
    crc_frames: u8,
    txcrc: u32,
    rxcrc: u32,
    /// A frame has been started since CSTART was set.
    is_under_way: bool,
}

impl From<SpiV4Config> for SpiV4 {
    fn from(config: SpiV4Config) -> SpiV4 {
        SpiV4 { config, ..SpiV4::default() }
    }
}

impl SpiV4 {
    #[inline]
    fn is_enabled(&self) -> bool {
        self.registers.cr1 & SPE != 0
    }

    #[inline]
    fn is_i2s(&self) -> bool {
        self.registers.i2scfgr & I2SMOD != 0
    }

    #[inline]
    fn capacity(&self) -> u32 {
        if self.config.limited { 8 } else { 16 }
    }

    /// The room that a frame takes in a FIFO.
    #[inline]
    fn frame_bytes(&self) -> u32 {
        self.format().bits.div_ceil(8)
    }

    /// Zero if the transfer is endless.
    #[inline]
    fn size(&self) -> u32 {
        if self.is_i2s() { 0 } else { self.registers.cr2 & TSIZE }
    }

    #[inline]
    fn status(&self) -> u32 {
        let (Registers { sr, cfg1, .. }, transfer) = (&self.registers, &self.transfer);
        let (bytes, rx) = (self.frame_bytes(), transfer.rx.len());
        let packet = bytes * ((cfg1 >> FTHLV_SHIFT & 0xf) + 1);
        let (rxp, txp) = (rx >= packet, transfer.tx.len() + packet <= self.capacity());
        let txc = match self.size() {
            _ if !self.is_enabled() => true,
            0 => transfer.tx.len() == 0 && transfer.frame.is_none(),
            _ => sr & EOT != 0,
        };
        let rxplvl = if rx < 4 && bytes <= 2 { rx >> (bytes - 1) } else { 0 };
        let ctsize = self.size().saturating_sub(transfer.ended.into());
        let packets = flag(RXP, rxp) | flag(TXP, txp) | flag(DXP, rxp && txp);
        sr | packets | flag(TXC, txc) | rxplvl << RXPLVL_SHIFT | flag(RXWNE, rx >= 4) | ctsize << CTSIZE_SHIFT
    }

    /// The frames that TXDR still takes.
    fn unwritten(&self) -> u32 {
        match self.size() {
            0 => u32::MAX,
            size => (size + (self.registers.cr2 >> TSER_SHIFT)).saturating_sub(self.transfer.written),
        }
    }

    fn signal(&mut self, io: &mut dyn Io) {
        let Registers { cfg1, ier, .. } = self.registers;
        let sr = self.status() & !flag(TXP | TXC, !self.is_enabled());
        let irq = sr & (ier | flag(SUSP | TXC, ier & EOT != 0)) != 0;
        let tx_request = cfg1 & TXDMAEN != 0 && sr & TXP != 0 && self.unwritten() != 0;
        // DMA also takes the last packet if that is not full.
        let has_rest = sr & EOT != 0 && self.transfer.rx.len() != 0;
        self.lines.set([irq, tx_request, cfg1 & RXDMAEN != 0 && (sr & RXP != 0 || has_rest)], io);
    }

    /// Acts on a change of the registers.
    fn proceed(&mut self, io: &mut dyn Io) {
        self.check_mode_fault(io);
        if self.transfer.frame.is_none() {
            self.start_frame(io.now());
        }
        self.drive_nss(io);
        self.signal(io);
    }

    fn check_mode_fault(&mut self, io: &mut dyn Io) {
        let Registers { cr1, cfg2, .. } = self.registers;
        let can_fault = self.is_enabled() && cfg2 & (MASTER | SSOE) == MASTER && !self.is_i2s();
        let pin = self.nss.input(can_fault && cfg2 & SSM == 0, io);
        if can_fault && pin.unwrap_or(Level::from(cr1 & SSI != 0)) == Level::from(cfg2 & SSIOP != 0) {
            if pin.is_none() {
                warn_of_ssi(io);
            }
            self.registers.sr |= MODF;
            self.registers.cfg2 &= !MASTER;
            self.write_cr1(cr1);
        }
    }

    fn write_cr1(&mut self, value: u32) {
        let old = self.registers.cr1;
        let mut new = value & (SPE | MASRX | HDDIR | SSI | CRC33_17 | RCRCINI | TCRCINI);
        new |= old & IOLOCK | flag(value & IOLOCK, old & SPE == 0);
        if self.registers.sr & MODF != 0 {
            new &= !(SPE | IOLOCK);
        }
        if new & SPE != 0 {
            new |= (old | value) & CSTART;
            new |= flag((old | value) & CSUSP, new & CSTART != 0);
        } else if old & SPE != 0 {
            new &= !IOLOCK;
            self.transfer = Transfer::default();
        }
        self.registers.cr1 = new;
        if new & !old & SPE != 0 {
            self.registers.sr = 0;
            self.initialize_crcs();
        }
    }

    fn write_cr2(&mut self, at: Access, value: u32) {
        let Registers { cr2, sr, .. } = &mut self.registers;
        *cr2 = at.merge(*cr2, value);
        *sr &= !flag(TSERF, at.mask() >> TSER_SHIFT != 0);
    }

    fn write_cfg1(&mut self, value: u32) {
        let writable = match self.is_enabled() {
            true => RXDMAEN | TXDMAEN,
            false => CFG1_BITS & !flag(CFG1_WIDE_BITS, self.config.limited) | flag(BPASS, self.config.bypass),
        };
        self.registers.cfg1 = self.registers.cfg1 & !writable | value & writable;
    }

    fn write_ifcr(&mut self, value: u32) {
        if self.registers.sr & value & EOT != 0 {
            (self.transfer.written, self.transfer.ended) = (0, 0);
        }
        self.registers.sr &= !value;
    }

    /// The frames that an access to a data register moves.
    fn packed_frames(&self, at: Access) -> u32 {
        (u32::from(at.bytes) / self.frame_bytes()).max(1)
    }

    fn write_txdr(&mut self, at: Access, value: u32) {
        let frames = self.packed_frames(at).min(self.unwritten());
        let (bytes, capacity) = (frames * self.frame_bytes(), self.capacity());
        if !self.is_enabled() || frames == 0 || !self.transfer.tx.push(value, bytes, capacity) {
            return;
        }
        if self.size() != 0 {
            self.transfer.written += frames;
            if self.unwritten() == 0 {
                self.registers.sr |= TXTF;
                self.registers.ier &= !(TXP | DXP);
            }
        }
    }

    fn read_rxdr(&mut self, at: Access, io: &mut dyn Io) -> u32 {
        let value = self.transfer.rx.pop(self.packed_frames(at) * self.frame_bytes());
        self.signal(io);
        value
    }
}

impl Device for SpiV4 {
    fn ports(&self) -> &'static [Port] {
        &PORTS
    }

    #[inline]
    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        Some(match at.offset {
            CR1 => self.registers.cr1 & !CSUSP,
            CR2 => self.registers.cr2,
            CFG1 => self.registers.cfg1,
            CFG2 => self.registers.cfg2,
            IER => self.registers.ier,
            SR => self.status(),
            RXDR if at.has_low_byte() => self.read_rxdr(at, io),
            IFCR | TXDR | RXDR => 0,
            CRCPOLY => self.registers.crcpoly,
            TXCRC => self.transfer.txcrc,
            RXCRC => self.transfer.rxcrc,
            UDRDR => self.registers.udrdr,
            I2SCFGR => self.registers.i2scfgr,
            _ => return None,
        })
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        Forecast::steady_until(self.transfer.frame.map(|frame| frame.ends_at))
            .filter(|_| matches!(offset, CR1 | SR))
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let is_unlocked = !self.is_enabled();
        let widest = ones(if self.config.limited { 16 } else { 32 });
        let registers = &mut self.registers;
        match at.offset {
            CR1 => self.write_cr1(at.merge(self.registers.cr1, value)),
            CR2 => self.write_cr2(at, value),
            CFG1 => self.write_cfg1(at.merge(self.registers.cfg1, value)),
            CFG2 if is_unlocked && registers.cr1 & IOLOCK == 0 => {
                registers.cfg2 = at.merge(registers.cfg2, value) & CFG2_BITS
            }
            IER => registers.ier = at.merge(registers.ier, value) & IER_BITS,
            IFCR => self.write_ifcr(value),
            TXDR if at.has_low_byte() => self.write_txdr(at, value),
            CRCPOLY if is_unlocked => registers.crcpoly = at.merge(registers.crcpoly, value) & widest,
            UDRDR if is_unlocked => registers.udrdr = at.merge(registers.udrdr, value) & widest,
            I2SCFGR if is_unlocked => registers.i2scfgr = at.merge(registers.i2scfgr, value) & I2SCFGR_BITS,
            CFG2 | SR | TXDR | RXDR | CRCPOLY | TXCRC | RXCRC | UDRDR | I2SCFGR => {}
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
        if self.transfer.frame.is_some_and(|frame| frame.ends_at <= io.now()) {
            self.end_frames(io);
        }
    }

    #[inline]
    fn next_event(&self) -> Option<u64> {
        self.transfer.frame.filter(|_| !self.is_losing_frames()).map(|frame| frame.ends_at)
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = self.config.into();
        reset_ports(io);
    }
}
