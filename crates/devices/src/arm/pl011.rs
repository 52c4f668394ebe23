//! The PL011 UART.
//!
//! Follows the PrimeCell UART Technical Reference Manual (Arm DDI 0183), "Programmers Model". As programs for QEMU
//! expect, it works without being enabled, and the first byte in the receive FIFO interrupts. Sending takes no time,
//! so the transmit FIFO is always empty. Left out: parity and framing errors, modem signals and breaks except in
//! loopback, IrDA, DMA requests and the test registers.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::access::flag;
use crate::identification::{identification, ignore_store};
use crate::{Access, Device, Io, Level, Listening, Port, PortId, PortKind, Serial, SerialNote};

const PORTS: &[Port] = &[Port::new("irq", PortKind::Interrupt), Port::new("serial", PortKind::Serial)];
const IRQ: PortId = 0;
const SERIAL: PortId = 1;

const DR: u32 = 0x00;
const RSR: u32 = 0x04;
const FR: u32 = 0x18;
/// ILPR, IBRD, FBRD, LCR_H, CR and IFLS.
const SETTINGS: u32 = 0x20;
const LCR_H: u32 = 0x2c;
const CR: u32 = 0x30;
const IMSC: u32 = 0x38;
const RIS: u32 = 0x3c;
const MIS: u32 = 0x40;
const ICR: u32 = 0x44;
const DMACR: u32 = 0x48;

const SETTINGS_AT_RESET: [u32; 6] = [0, 0, 0, 0, 0x300, 0x12];
const SETTINGS_MASKS: [u32; 6] = [0xff, 0xffff, 0x3f, 0xff, 0xff87, 0x3f];
const FIFO_DEPTH: usize = 16;

// DR, which has the bits of RSR above the byte
const ERRORS_SHIFT: u32 = 8;
const BREAK: u16 = 0x400;
// RSR
const OE: u32 = 0x8;
// FR
const RXFE: u32 = 0x10;
const RXFF: u32 = 0x40;
const TXFE: u32 = 0x80;
// LCR_H
const BRK: u32 = 0x01;
const FEN: u32 = 0x10;
// CR
const LBE: u32 = 0x80;
// IMSC, RIS, MIS and ICR
const RXI: u32 = 0x10;
const TXI: u32 = 0x20;
const RTI: u32 = 0x40;
const BEI: u32 = 0x200;
const OEI: u32 = 0x400;

/// A modem output in CR, the input in FR that loopback feeds it to, and the interrupt for a change of that input.
struct ModemLoop {
    output: u32,
    input: u32,
    interrupt: u32,
}

/// DTR to DSR, RTS to CTS, Out1 to DCD, and Out2 to RI.
const MODEM_LOOPS: [ModemLoop; 4] = [
    ModemLoop { output: 0x0400, input: 0x002, interrupt: 8 },
    ModemLoop { output: 0x0800, input: 0x001, interrupt: 2 },
    ModemLoop { output: 0x1000, input: 0x004, interrupt: 4 },
    ModemLoop { output: 0x2000, input: 0x100, interrupt: 1 },
];

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct Pl011Config {
    periph_id: [u8; 4],
}

impl Default for Pl011Config {
    fn default() -> Self {
        Pl011Config { periph_id: [0x11, 0x10, 0x14, 0x00] }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Pl011 {
    config: Pl011Config,
    /// The oldest entry of the receive FIFO, as DR shows it.
    received: Option<u16>,
    /// The entries after that.
    waiting: VecDeque<u16>,
    /// RSR.
    errors: u32,
    settings: [u32; 6],
    enabled: u32,
    pending: u32,
    dma: u32,
}

impl From<Pl011Config> for Pl011 {
    fn from(config: Pl011Config) -> Self {
        Pl011 {
            config,
            received: None,
            waiting: VecDeque::new(),
            errors: 0,
            settings: SETTINGS_AT_RESET,
            enabled: 0,
            pending: 0,
            dma: 0,
        }
    }
}

impl Default for Pl011 {
    fn default() -> Self {
        Pl011Config::default().into()
    }
}

fn setting_index(offset: u32) -> usize {
    (offset - SETTINGS) as usize / 4
}

impl Pl011 {
    #[inline]
    fn is_set(&self, register: u32, bit: u32) -> bool {
        self.settings[setting_index(register)] & bit != 0
    }

    #[inline]
    fn is_looped_back(&self) -> bool {
        self.is_set(CR, LBE)
    }

    #[inline]
    fn is_full(&self) -> bool {
        self.received.is_some() && (!self.is_set(LCR_H, FEN) || self.waiting.len() + 1 >= FIFO_DEPTH)
    }

    /// Their bits in FR.
    #[inline]
    fn modem_inputs(&self) -> u32 {
        if !self.is_looped_back() {
            return 0;
        }
        MODEM_LOOPS.iter().map(|signal| flag(signal.input, self.is_set(CR, signal.output))).sum()
    }

    fn put(&mut self, entry: u16) {
        if self.is_full() {
            self.errors |= OE;
            self.pending |= OEI;
            return;
        }
        match self.received {
            None => self.received = Some(entry),
            Some(_) => self.waiting.push_back(entry),
        }
        let only_timeout = self.enabled & (RXI | RTI) == RTI;
        self.pending |= if only_timeout { RTI } else { RXI };
    }

    fn take(&mut self, io: &mut dyn Io) -> u32 {
        let Some(entry) = std::mem::replace(&mut self.received, self.waiting.pop_front()) else { return 0 };
        self.errors = self.errors & OE | u32::from(entry) >> ERRORS_SHIFT;
        if self.received.is_none() && self.pending & (RXI | RTI) != 0 {
            self.pending &= !(RXI | RTI);
            self.drive_outputs(io);
        }
        entry.into()
    }

    fn change_setting(&mut self, at: Access, value: u32) {
        let (old_inputs, was_breaking) = (self.modem_inputs(), self.is_set(LCR_H, BRK));
        let index = setting_index(at.offset);
        self.settings[index] = at.merge(self.settings[index], value) & SETTINGS_MASKS[index];
        let changed = old_inputs ^ self.modem_inputs();
        for signal in MODEM_LOOPS {
            self.pending |= flag(signal.interrupt, changed & signal.input != 0);
        }
        if self.is_looped_back() && self.is_set(LCR_H, BRK) && !was_breaking {
            self.put(BREAK);
            self.pending |= BEI;
        }
    }

    fn drive_outputs(&self, io: &mut dyn Io) {
        io.drive(IRQ, Level::from(self.pending & self.enabled != 0));
    }
}

impl Device for Pl011 {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    #[inline]
    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        Some(match at.offset {
            DR if !at.has_low_byte() => self.received.unwrap_or(0).into(),
            DR => self.take(io),
            RSR => self.errors,
            FR => {
                io.note(SERIAL, SerialNote::Polled);
                TXFE | flag(RXFE, self.received.is_none()) | flag(RXFF, self.is_full()) | self.modem_inputs()
            }
            SETTINGS..IMSC => self.settings[setting_index(at.offset)],
            IMSC => self.enabled,
            RIS => {
                io.note(SERIAL, SerialNote::Polled);
                self.pending
            }
            MIS => self.pending & self.enabled,
            ICR => 0,
            DMACR => self.dma,
            _ => identification(&self.config.periph_id, at.offset)?,
        })
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match at.offset {
            DR if at.has_low_byte() => {
                io.send(SERIAL, value as u8);
                self.pending |= TXI;
                if self.is_looped_back() {
                    self.put((value as u8).into());
                }
            }
            RSR if at.has_low_byte() => self.errors = 0,
            DR | RSR | FR | RIS | MIS => {}
            SETTINGS..IMSC => self.change_setting(at, value),
            IMSC => self.enabled = at.merge(self.enabled, value) & 0x7ff,
            ICR => self.pending &= !value,
            DMACR => self.dma = at.merge(self.dma, value) & 7,
            _ => return ignore_store(at.offset),
        }
        self.drive_outputs(io);
        Some(())
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = self.config.into();
        self.drive_outputs(io);
    }

    #[inline]
    fn serial(&mut self) -> Option<&mut dyn Serial> {
        Some(self)
    }
}

impl Serial for Pl011 {
    #[inline]
    fn listening(&self) -> Listening {
        Listening::new(self.received.is_none() && !self.is_looped_back(), self.enabled & (RXI | RTI) != 0)
    }

    fn receive(&mut self, byte: u8, io: &mut dyn Io) {
        self.put(byte.into());
        self.drive_outputs(io);
    }

    fn receive_from_wire(&mut self, byte: u8, io: &mut dyn Io) {
        if !self.is_looped_back() {
            self.receive(byte, io);
        }
    }

    fn unread(&self) -> Option<u8> {
        self.received.filter(|_| !self.is_looped_back()).map(|entry| entry as u8)
    }
}
