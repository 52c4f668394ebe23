//! The shift register, which moves frames between the FIFOs and the bus.

use super::registers::*;
use super::{Registers, SpiV4};
use crate::Io;
use crate::access::flag;
use crate::stm32::spi::{Format, Frame, Polynomial, i2s_bit_edges, ones};

#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Both,
    Send,
    Receive,
}

impl SpiV4 {
    #[inline]
    pub(super) fn format(&self) -> Format {
        let Registers { cfg1, cfg2, i2scfgr, .. } = self.registers;
        let bits = match i2scfgr & DATLEN {
            _ if !self.is_i2s() => (cfg1 & DSIZE).max(3) + 1,
            0 => 16,
            _ => 32,
        };
        Format { bits, is_lsb_first: cfg2 & LSBFRST != 0 }
    }

    /// `None` for a slave.
    fn direction(&self) -> Option<Direction> {
        let Registers { cr1, cfg2, i2scfgr, .. } = self.registers;
        if self.is_i2s() {
            return match i2scfgr >> I2SCFG_SHIFT & 7 {
                2 => Some(Direction::Send),
                3 => Some(Direction::Receive),
                5 => Some(Direction::Both),
                _ => None,
            };
        }
        (cfg2 & MASTER != 0).then_some(match cfg2 >> COMM_SHIFT & 3 {
            0 => Direction::Both,
            1 => Direction::Send,
            3 if cr1 & HDDIR != 0 => Direction::Send,
            _ => Direction::Receive,
        })
    }

    fn is_rx_full(&self) -> bool {
        self.transfer.rx.len() + self.frame_bytes() > self.capacity()
    }

    /// Whether the clock runs on, and nothing changes until firmware acts.
    #[inline]
    pub(super) fn is_losing_frames(&self) -> bool {
        self.registers.sr & OVR != 0
            && self.registers.cr1 & (MASRX | CSUSP) == 0
            && self.size() == 0
            && self.direction() == Some(Direction::Receive)
            && self.is_rx_full()
    }

    fn idle_bits(&self) -> u32 {
        self.registers.cfg2 >> MIDI_SHIFT & 0xf
    }

    pub(super) fn drive_nss(&mut self, io: &mut dyn Io) {
        let Registers { cr1, cfg2, .. } = self.registers;
        let is_driven = cfg2 & (MASTER | SSM | SSOE) == MASTER | SSOE
            && (self.is_enabled() || cfg2 & AFCNTR != 0)
            && !self.is_i2s();
        let pulses = cfg2 & SSOM != 0 && self.idle_bits() > 1;
        let is_active = if pulses { self.transfer.frame.is_some() } else { cr1 & CSTART != 0 };
        self.nss.set(is_driven.then_some(is_active == (cfg2 & SSIOP != 0)), io);
    }

    /// With the pause before it.
    fn frame_edges(&self) -> u64 {
        let Registers { cfg1, cfg2, i2scfgr, .. } = self.registers;
        if self.is_i2s() {
            let bits = if i2scfgr & (CHLEN | DATLEN) != 0 { 32 } else { 16 };
            let divider = 2 * (i2scfgr >> I2SDIV_SHIFT & 0xff) + u32::from(i2scfgr & ODD != 0);
            return (bits * i2s_bit_edges(divider, i2scfgr & MCKOE != 0, bits)).into();
        }
        let pause =
            if self.transfer.is_under_way { self.idle_bits() } else { flag(cfg2 & MSSI, cfg2 & SSOE != 0) };
        let shift = if cfg1 & BPASS != 0 { 0 } else { 1 + (cfg1 >> MBR_SHIFT & 7) };
        u64::from(self.format().bits + pause) << shift
    }

    fn has_crc(&self) -> bool {
        self.registers.cfg1 & CRCEN != 0 && !self.is_i2s()
    }

    /// The highest term is the highest bit of CRCPOLY, unless CRC33_17 puts it above the register.
    fn polynomial(&self) -> Polynomial {
        let terms = self.registers.crcpoly;
        let degree = match self.config.limited {
            _ if self.registers.cr1 & CRC33_17 == 0 => (terms | 2).ilog2(),
            true => 16,
            false => 32,
        };
        Polynomial { terms, degree }
    }

    pub(super) fn initialize_crcs(&mut self) {
        let all = ones(self.polynomial().degree);
        self.transfer.txcrc = flag(all, self.registers.cr1 & TCRCINI != 0);
        self.transfer.rxcrc = flag(all, self.registers.cr1 & RCRCINI != 0);
    }

    fn crc_bits(&self) -> u32 {
        (self.registers.cfg1 >> CRCSIZE_SHIFT & 0x1f) + 1
    }

    /// The part of a CRC that goes in the frame that has just been started. The highest CRCSIZE bits are sent.
    fn crc_word(&self, crc: u32) -> u32 {
        let bits = self.format().bits;
        let sent = crc >> self.polynomial().degree.saturating_sub(self.crc_bits());
        sent.checked_shr(bits * u32::from(self.transfer.crc_frames)).unwrap_or(0) & ones(bits)
    }

    pub(super) fn start_frame(&mut self, now: u64) {
        let cr1 = self.registers.cr1;
        if cr1 & CSUSP != 0 {
            self.registers.sr |= SUSP;
            return self.stop();
        }
        let Some(direction) = self.direction().filter(|_| cr1 & CSTART != 0) else { return };
        let is_crc = self.transfer.crc_frames != 0;
        let word = if is_crc {
            self.transfer.crc_frames -= 1;
            self.crc_word(self.transfer.txcrc)
        } else if direction == Direction::Receive {
            self.registers.sr |= flag(SUSP, cr1 & MASRX != 0 && self.is_rx_full());
            if cr1 & MASRX != 0 && self.registers.sr & SUSP != 0 {
                return;
            }
            u32::MAX
        } else if self.transfer.tx.len() >= self.frame_bytes() {
            self.transfer.tx.pop(self.frame_bytes())
        } else {
            return;
        };
        self.transfer.frame = Some(Frame { word, ends_at: now.saturating_add(self.frame_edges()), is_crc });
        self.transfer.is_under_way = true;
    }

    fn stop(&mut self) {
        self.registers.cr1 &= !(CSTART | CSUSP);
        self.transfer.is_under_way = false;
    }

    pub(super) fn end_frames(&mut self, io: &mut dyn Io) {
        let now = io.now();
        while let Some(mut frame) = self.transfer.frame.take_if(|frame| frame.ends_at <= now) {
            if self.is_losing_frames() {
                frame.skip_to(now, self.frame_edges());
                self.transfer.frame = Some(frame);
                return;
            }
            self.end_frame(frame, io);
            self.drive_nss(io);
            self.start_frame(frame.ends_at);
            self.drive_nss(io);
            self.signal(io);
        }
    }

    fn end_frame(&mut self, frame: Frame, io: &mut dyn Io) {
        let format = self.format();
        let received = format.exchange(frame.word, io);
        let receives = self.direction() != Some(Direction::Send);
        if frame.is_crc {
            self.registers.sr |= flag(CRCE, receives && received != self.crc_word(self.transfer.rxcrc));
            if self.transfer.crc_frames == 0 {
                self.end_transfer();
            }
            return;
        }
        if self.has_crc() {
            self.transfer.txcrc = self.polynomial().update(self.transfer.txcrc, frame.word, format);
            self.transfer.rxcrc = self.polynomial().update(self.transfer.rxcrc, received, format);
        }
        let (bytes, capacity) = (self.frame_bytes(), self.capacity());
        if receives && !self.transfer.rx.push(received, bytes, capacity) {
            self.registers.sr |= OVR;
        }
        if self.size() != 0 {
            self.count_frame();
        }
    }

    fn count_frame(&mut self) {
        self.transfer.ended = self.transfer.ended.saturating_add(1);
        if u32::from(self.transfer.ended) < self.size() {
            return;
        }
        let tser = self.registers.cr2 >> TSER_SHIFT;
        if tser != 0 {
            self.transfer.written = self.transfer.written.saturating_sub(self.size());
            self.transfer.ended = 0;
            self.registers.cr2 = tser;
            self.registers.sr |= TSERF;
        } else if self.has_crc() {
            self.transfer.crc_frames = self.crc_bits().div_ceil(self.format().bits) as u8;
        } else {
            self.end_transfer();
        }
    }

    fn end_transfer(&mut self) {
        self.registers.sr |= EOT;
        self.stop();
    }
}
