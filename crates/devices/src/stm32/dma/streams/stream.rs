//! One stream, with its FIFO.

use serde::{Deserialize, Serialize};

use crate::access::flag;
use crate::stm32::dma::controller::Channel;
use crate::stm32::dma::reach::{Reach, Side};
use crate::stm32::dma::width;

pub(super) const CR: u32 = 0x00;
const NDTR: u32 = 0x04;
const PAR: u32 = 0x08;
const M0AR: u32 = 0x0c;
const M1AR: u32 = 0x10;

// A stream's flags. SxCR enables each of the last three with the bit below it.
const FEIF: u32 = 1 << 0;
const TEIF: u32 = 1 << 3;
const HTIF: u32 = 1 << 4;
const TCIF: u32 = 1 << 5;

// SxCR
const EN: u32 = 1 << 0;
const INTERRUPT_ENABLES: u32 = 0x1e;
const PFCTRL: u32 = 1 << 5;
// DIR has one bit for each of these.
const TO_PERIPHERAL: u32 = 1 << 6;
const COPY: u32 = 1 << 7;
const CIRC: u32 = 1 << 8;
const PINC: u32 = 1 << 9;
const MINC: u32 = 1 << 10;
const PSIZE_SHIFT: u32 = 11;
const MSIZE_SHIFT: u32 = 13;
const PINCOS: u32 = 1 << 15;
const PL_SHIFT: u32 = 16;
const DBM: u32 = 1 << 18;
const CT: u32 = 1 << 19;
const PBURST_SHIFT: u32 = 21;
const MBURST_SHIFT: u32 = 23;
const BEATS: [u8; 4] = [1, 4, 8, 16];

// SxFCR
const FTH: u32 = 3;
const DMDIS: u32 = 1 << 2;
const FS_SHIFT: u32 = 3;
const FEIE: u32 = 1 << 7;
const FCR_RESET: u32 = 1;

const FIFO_SIZE: usize = 16;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Stream {
    pub cr: u32,
    pub flags: u32,
    ndtr: u16,
    /// What was last written to NDTR.
    reload: u16,
    par: u32,
    mar: [u32; 2],
    fcr: u32,
    /// The items in this pass over the buffer.
    length: u16,
    /// The bytes that the memory port has moved in this pass.
    memory_bytes: u32,
    fifo: Vec<u8>,
}

impl Default for Stream {
    fn default() -> Self {
        Stream {
            cr: 0,
            flags: 0,
            ndtr: 0,
            reload: 0,
            par: 0,
            mar: [0; 2],
            fcr: FCR_RESET,
            length: 0,
            memory_bytes: 0,
            fifo: Vec::new(),
        }
    }
}

impl Stream {
    pub fn read(&self, register: u32) -> u32 {
        match register {
            CR => self.cr,
            NDTR => self.ndtr.into(),
            PAR => self.par,
            M0AR => self.mar[0],
            M1AR => self.mar[1],
            _ => {
                let status = match self.fifo.len() {
                    0 => 4,
                    FIFO_SIZE.. => 5,
                    bytes => bytes as u32 / 4,
                };
                self.fcr | status << FS_SHIFT
            }
        }
    }

    pub fn write(&mut self, register: u32, value: u32, bus: &mut Reach) {
        let is_enabled = self.cr & EN != 0;
        match register {
            CR => self.write_cr(value, bus),
            NDTR | PAR if is_enabled => {}
            NDTR => {
                self.ndtr = value as u16;
                self.reload = self.ndtr;
            }
            PAR => self.par = value,
            M0AR | M1AR => {
                let buffer = usize::from(register == M1AR);
                if !is_enabled || self.cr & DBM != 0 && buffer != self.buffer() {
                    self.mar[buffer] = value;
                } else if self.cr & DBM != 0 {
                    self.fail();
                }
            }
            _ if is_enabled => self.fcr = self.fcr & !FEIE | value & FEIE,
            _ => self.fcr = value & (FEIE | DMDIS | FTH),
        }
    }

    fn write_cr(&mut self, value: u32, bus: &mut Reach) {
        let was_enabled = self.cr & EN != 0;
        let writable = if was_enabled { EN | INTERRUPT_ENABLES | CIRC } else { u32::MAX };
        self.cr = self.cr & !writable | value & writable;
        let result = match (was_enabled, value & EN != 0) {
            // So a read and write of SxCR that the end of the transfer comes between does not start it again.
            (false, true) if self.flags & TCIF != 0 => {
                self.cr &= !EN;
                Some(())
            }
            (false, true) => self.start(bus),
            (true, false) => self.stop(bus),
            _ => Some(()),
        };
        if result.is_none() {
            self.fail();
        }
    }

    fn start(&mut self, bus: &mut Reach) -> Option<()> {
        self.force_settings();
        // The threshold must hold whole bursts to or from memory.
        if self.fcr & DMDIS != 0 && !self.threshold().is_multiple_of(self.memory_burst()) {
            self.flags |= FEIF;
            self.cr &= !EN;
            return Some(());
        }
        if self.cr & PFCTRL != 0 {
            self.ndtr = u16::MAX;
        } else if self.ndtr == 0 {
            self.ndtr = self.reload;
        }
        if self.ndtr != 0 {
            bus.check(Side::Peripheral { remaining: self.ndtr }, self.par);
            bus.check(Side::Memory, self.mar[self.buffer()]);
            if self.cr & DBM != 0 {
                bus.check(Side::Memory, self.mar[1 - self.buffer()]);
            }
        }
        self.begin_pass(bus)
    }

    /// Some settings rule out others, which the stream overwrites as it is enabled.
    fn force_settings(&mut self) {
        if self.is_copy() {
            self.fcr |= DMDIS;
            self.cr &= !(PFCTRL | CIRC | DBM);
        }
        if self.cr & PFCTRL != 0 {
            self.cr &= !CIRC;
        }
        self.cr |= flag(CIRC, self.cr & DBM != 0);
        if self.fcr & DMDIS == 0 {
            self.cr &= !(3 << MSIZE_SHIFT | 3 << PBURST_SHIFT | 3 << MBURST_SHIFT | PINCOS);
            self.cr |= (self.cr >> PSIZE_SHIFT & 3) << MSIZE_SHIFT;
        }
        if self.beats(PBURST_SHIFT) > 1 {
            self.cr &= !PINCOS;
        }
    }

    fn begin_pass(&mut self, bus: &mut Reach) -> Option<()> {
        self.length = self.ndtr;
        self.memory_bytes = 0;
        self.fifo.clear();
        if self.is_to_peripheral() { self.fill(bus) } else { Some(()) }
    }

    /// Ends the transfer, whether it is complete or the firmware has disabled the stream.
    fn stop(&mut self, bus: &mut Reach) -> Option<()> {
        self.flush(bus)?;
        self.flags |= TCIF;
        self.cr &= !EN;
        Some(())
    }

    fn is_to_peripheral(&self) -> bool {
        self.cr & (TO_PERIPHERAL | COPY) == TO_PERIPHERAL
    }

    fn buffer(&self) -> usize {
        usize::from(self.cr & (DBM | CT) == DBM | CT)
    }

    fn beats(&self, shift: u32) -> u8 {
        BEATS[(self.cr >> shift & 3) as usize]
    }

    /// In bytes.
    fn memory_burst(&self) -> usize {
        usize::from(self.beats(MBURST_SHIFT) * width(self.cr, MSIZE_SHIFT))
    }

    /// In bytes. The direct mode holds one item.
    fn threshold(&self) -> usize {
        if self.fcr & DMDIS == 0 {
            width(self.cr, PSIZE_SHIFT).into()
        } else {
            4 * (1 + (self.fcr & FTH) as usize)
        }
    }

    fn memory_address(&self) -> u32 {
        self.mar[self.buffer()].wrapping_add(flag(self.memory_bytes, self.cr & MINC != 0))
    }

    fn peripheral_address(&self) -> u32 {
        let step = if self.cr & PINCOS != 0 { 4 } else { width(self.cr, PSIZE_SHIFT).into() };
        let moved = u32::from(self.length.wrapping_sub(self.ndtr));
        self.par.wrapping_add(flag(moved * step, self.cr & PINC != 0))
    }

    fn push(&mut self, value: u32, bytes: u8) {
        self.fifo.extend_from_slice(&value.to_le_bytes()[..bytes.into()]);
    }

    /// Bytes that the FIFO lacks are zero.
    fn pop(&mut self, bytes: u8) -> u32 {
        let taken = self.fifo.drain(..self.fifo.len().min(bytes.into()));
        taken.rev().fold(0, |value, byte| value << 8 | u32::from(byte))
    }

    /// Loads from memory ahead of the peripheral's requests.
    fn fill(&mut self, bus: &mut Reach) -> Option<()> {
        let bytes = width(self.cr, MSIZE_SHIFT);
        let capacity = if self.fcr & DMDIS != 0 { FIFO_SIZE } else { bytes.into() };
        let total = u32::from(self.length) * u32::from(width(self.cr, PSIZE_SHIFT));
        while self.memory_bytes < total && self.fifo.len() + usize::from(bytes) <= capacity {
            let value = bus.load(Side::Memory, self.memory_address(), bytes)?;
            self.push(value, bytes);
            self.memory_bytes += u32::from(bytes);
        }
        Some(())
    }

    /// Empties the FIFO, into memory if that is where it leads.
    fn flush(&mut self, bus: &mut Reach) -> Option<()> {
        let bytes = width(self.cr, MSIZE_SHIFT);
        let half = u32::from(self.length.div_ceil(2)) * u32::from(width(self.cr, PSIZE_SHIFT));
        while !self.fifo.is_empty() && !self.is_to_peripheral() {
            let value = self.pop(bytes);
            bus.store(Side::Memory, self.memory_address(), bytes, value)?;
            let was_before_half = self.memory_bytes < half;
            self.memory_bytes = self.memory_bytes.wrapping_add(bytes.into());
            self.flags |= flag(HTIF, was_before_half && self.memory_bytes >= half);
        }
        self.fifo.clear();
        Some(())
    }

    /// Moves one item through the peripheral port.
    fn beat(&mut self, bus: &mut Reach) -> Option<()> {
        let (address, bytes) = (self.peripheral_address(), width(self.cr, PSIZE_SHIFT));
        let side = Side::Peripheral { remaining: self.ndtr - 1 };
        if self.is_to_peripheral() {
            let value = self.pop(bytes);
            bus.store(side, address, bytes, value)?;
            self.ndtr -= 1;
            self.flags |= flag(HTIF, self.ndtr == self.length / 2);
            let is_low = self.fifo.len() <= self.threshold();
            if is_low { self.fill(bus) } else { Some(()) }
        } else {
            let value = bus.load(side, address, bytes)?;
            self.push(value, bytes);
            self.ndtr -= 1;
            if self.fifo.len() >= self.threshold() { self.flush(bus) } else { Some(()) }
        }
    }
}

impl Channel for Stream {
    const NOUN: &str = "stream";

    fn remaining(&self) -> u16 {
        if self.cr & EN != 0 { self.ndtr } else { 0 }
    }

    fn is_copy(&self) -> bool {
        self.cr & COPY != 0
    }

    fn priority(&self) -> u32 {
        self.cr >> PL_SHIFT & 3
    }

    fn interrupts(&self) -> bool {
        self.flags & ((self.cr & INTERRUPT_ENABLES) << 1 | flag(FEIF, self.fcr & FEIE != 0)) != 0
    }

    fn transfer(&mut self, bus: &mut Reach) -> Option<()> {
        let beats = if self.is_copy() { 1 } else { self.beats(PBURST_SHIFT) };
        for _ in 0..self.ndtr.min(beats.into()) {
            self.beat(bus)?;
        }
        if self.ndtr != 0 {
            return Some(());
        }
        self.stop(bus)?;
        if self.cr & (CIRC | DBM) != 0 {
            self.cr ^= EN | flag(CT, self.cr & DBM != 0);
            self.ndtr = self.reload;
            self.begin_pass(bus)?;
        }
        Some(())
    }

    fn fail(&mut self) {
        self.flags |= TEIF;
        self.cr &= !EN;
        self.fifo.clear();
    }
}
