//! The shift register, which moves frames between the buffers and the bus.

use super::SpiV1;
use super::registers::*;
use crate::Io;
use crate::access::flag;
use crate::stm32::spi::{Format, Frame, Polynomial, ones};

impl SpiV1 {
    fn format(&self) -> Format {
        let bits = match self.config.fifo {
            _ if self.i2s.is_selected() => return Format { bits: 16, is_lsb_first: false },
            true => ((self.cr2 & DS) >> DS_SHIFT) + 1,
            false => self.polynomial().degree,
        };
        Format { bits, is_lsb_first: self.cr1 & LSBFIRST != 0 }
    }

    /// The room that a frame takes in a buffer.
    pub(super) fn frame_bytes(&self) -> u32 {
        if self.has_fifos() { self.format().bits.div_ceil(8) } else { 2 }
    }

    fn polynomial(&self) -> Polynomial {
        Polynomial { terms: self.crcpr, degree: if self.cr1 & DFF != 0 { 16 } else { 8 } }
    }

    fn is_running(&self) -> bool {
        if self.i2s.is_selected() { self.i2s.is_running() } else { self.cr1 & (SPE | MSTR) == SPE | MSTR }
    }

    pub(super) fn only_receives(&self) -> bool {
        match self.cr1 & BIDIMODE != 0 {
            _ if self.i2s.is_selected() => self.i2s.receives(),
            true => self.cr1 & BIDIOE == 0,
            false => self.cr1 & RXONLY != 0,
        }
    }

    fn only_sends(&self) -> bool {
        (self.i2s.is_selected() || self.cr1 & BIDIMODE != 0) && !self.only_receives()
    }

    /// Whether the clock runs on, and nothing changes until firmware acts.
    #[inline]
    pub(super) fn is_losing_frames(&self) -> bool {
        self.sr & OVR != 0
            && self.only_receives()
            && self.is_running()
            && self.rx.len() + self.frame_bytes() > self.capacity()
    }

    fn drives_nss(&self) -> bool {
        self.cr1 & (MSTR | SSM) == MSTR && self.cr2 & SSOE != 0 && !self.i2s.is_selected()
    }

    fn pulses_nss(&self) -> bool {
        self.cr2 & NSSP != 0 && self.cr1 & CPHA == 0 && self.drives_nss()
    }

    pub(super) fn drive_nss(&mut self, io: &mut dyn Io) {
        let is_driven = self.drives_nss() && (self.cr1 & SPE != 0 || self.frame.is_some());
        self.nss.set(is_driven.then(|| self.pulses_nss() && self.frame.is_none()), io);
    }

    fn spi_frame_edges(&self) -> u64 {
        let bits = self.format().bits + if self.pulses_nss() { 2 } else { 0 };
        u64::from(bits) << (1 + (self.cr1 >> BR_SHIFT & 7))
    }

    /// The part of a CRC that goes in the frame that has just been started.
    fn crc_word(&self, crc: u32) -> u32 {
        let bits = self.format().bits;
        crc >> (bits * u32::from(self.crc_frames.min(1))) & ones(bits)
    }

    pub(super) fn start_frame(&mut self, now: u64, io: &dyn Io) {
        if !self.is_running() {
            return;
        }
        let has_data = !self.only_receives() && self.tx.len() >= self.frame_bytes();
        if !has_data && self.crc_frames == 0 && self.cr1 & (CRCEN | CRCNEXT) == CRCEN | CRCNEXT {
            self.cr1 &= !CRCNEXT;
            self.crc_frames = if self.polynomial().degree > 8 && self.frame_bytes() == 1 { 2 } else { 1 };
        }
        let is_crc = self.crc_frames != 0;
        if !(has_data || is_crc || self.only_receives()) {
            return;
        }
        let edges =
            if self.i2s.is_selected() { self.i2s.start_word(io) } else { Some(self.spi_frame_edges()) };
        let Some(edges) = edges else { return };
        let word = if is_crc {
            self.crc_frames = self.crc_frames.min(2) - 1;
            self.crc_word(self.txcrcr)
        } else if has_data {
            self.tx.pop(self.frame_bytes())
        } else {
            u32::MAX
        };
        self.frame = Some(Frame { word, ends_at: now.saturating_add(edges), is_crc });
        if self.i2s.is_selected() && self.only_sends() {
            self.set_chside(self.i2s.is_right_channel());
        }
    }

    fn set_chside(&mut self, is_right: bool) {
        self.sr = self.sr & !CHSIDE | flag(CHSIDE, is_right);
    }

    pub(super) fn end_frames(&mut self, io: &mut dyn Io) {
        let now = io.now();
        while let Some(mut frame) = self.frame.take_if(|frame| frame.ends_at <= now) {
            if self.is_losing_frames() {
                let word = self.i2s.word_edges(io).filter(|_| self.i2s.is_selected());
                frame.skip_to(now, word.map_or(self.spi_frame_edges(), |(edges, _)| edges));
                self.frame = Some(frame);
                return;
            }
            self.end_frame(frame, io);
            if self.pulses_nss() {
                self.drive_nss(io);
            }
            self.start_frame(frame.ends_at, io);
            self.drive_nss(io);
            self.signal(io);
        }
    }

    fn end_frame(&mut self, frame: Frame, io: &mut dyn Io) {
        let received = self.format().exchange(frame.word, io);
        if frame.is_crc {
            self.sr |= flag(CRCERR, !self.only_sends() && received != self.crc_word(self.rxcrcr));
            self.is_crc_done = true;
        } else if self.cr1 & CRCEN != 0 {
            self.update_crcs(frame.word, received);
        }
        if self.only_sends() {
            return;
        }
        if !self.rx.push(received, self.frame_bytes(), self.capacity()) {
            self.sr |= OVR;
        } else if self.i2s.is_selected() {
            self.set_chside(self.i2s.was_right_channel());
        }
    }

    fn update_crcs(&mut self, sent: u32, received: u32) {
        // Only the version with FIFOs starts afresh after a CRC.
        if std::mem::take(&mut self.is_crc_done) && self.config.fifo {
            (self.rxcrcr, self.txcrcr) = (0, 0);
        }
        self.txcrcr = self.polynomial().update(self.txcrcr, sent, self.format());
        self.rxcrcr = self.polynomial().update(self.rxcrcr, received, self.format());
    }
}
