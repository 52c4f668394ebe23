//! The PL011 UART.
//!
//! Follows the PrimeCell UART Technical Reference Manual (Arm DDI 0183), "Programmers Model". Sending takes no time,
//! and works without being enabled, as programs for QEMU expect. Left out: the FIFOs, receive errors, modem
//! signals, IrDA and DMA requests.

use serde::{Deserialize, Serialize};

use super::identification;
use crate::{Access, Device, Io, Level, Listening, Port, PortId, PortKind, Serial, SerialNote};

const PORTS: &[Port] = &[Port::new("irq", PortKind::Interrupt), Port::new("serial", PortKind::Serial)];
const IRQ: PortId = 0;
const SERIAL: PortId = 1;

const DR: u32 = 0x00;
const RSR: u32 = 0x04;
const FR: u32 = 0x18;
/// ILPR, IBRD, FBRD, LCR_H, CR and IFLS, which only store.
const SETTINGS: u32 = 0x20;
const IMSC: u32 = 0x38;
const RIS: u32 = 0x3c;
const MIS: u32 = 0x40;
const ICR: u32 = 0x44;
const DMACR: u32 = 0x48;

const SETTINGS_AT_RESET: [u32; 6] = [0, 0, 0, 0, 0x300, 0x12];
const PERIPH_ID: [u8; 4] = [0x11, 0x10, 0x14, 0x00];

// FR
const RXFE: u32 = 0x10;
const RXFF: u32 = 0x40;
const TXFE: u32 = 0x80;

// IMSC, RIS, MIS and ICR
const RXI: u32 = 0x10;
const TXI: u32 = 0x20;
const RTI: u32 = 0x40;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Pl011 {
    received: Option<u8>,
    settings: [u32; 6],
    enabled: u32,
    pending: u32,
    dma: u32,
}

impl Default for Pl011 {
    fn default() -> Self {
        Pl011 { received: None, settings: SETTINGS_AT_RESET, enabled: 0, pending: 0, dma: 0 }
    }
}

impl Pl011 {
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
            DR => {
                if self.pending & (RXI | RTI) != 0 {
                    self.pending &= !(RXI | RTI);
                    self.drive_outputs(io);
                }
                self.received.take().unwrap_or(0).into()
            }
            RSR => 0,
            FR => {
                io.note(SERIAL, SerialNote::Polled);
                TXFE | if self.received.is_some() { RXFF } else { RXFE }
            }
            SETTINGS..IMSC => self.settings[(at.offset - SETTINGS) as usize / 4],
            IMSC => self.enabled,
            RIS => {
                io.note(SERIAL, SerialNote::Polled);
                self.pending
            }
            MIS => self.pending & self.enabled,
            DMACR => self.dma,
            _ => identification(PERIPH_ID, at.offset)?,
        })
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match at.offset {
            DR if at.has_low_byte() => {
                io.send(SERIAL, value as u8);
                self.pending |= TXI;
            }
            DR | RSR | FR => {}
            SETTINGS..IMSC => {
                let setting = &mut self.settings[(at.offset - SETTINGS) as usize / 4];
                *setting = at.merge(*setting, value) & 0xffff;
            }
            IMSC => self.enabled = at.merge(self.enabled, value) & 0x7ff,
            ICR => self.pending &= !value,
            DMACR => self.dma = at.merge(self.dma, value) & 7,
            _ => return None,
        }
        self.drive_outputs(io);
        Some(())
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = Pl011::default();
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
        Listening::new(self.received.is_none(), self.enabled & (RXI | RTI) != 0)
    }

    fn receive(&mut self, byte: u8, io: &mut dyn Io) {
        self.received = Some(byte);
        let only_timeout = self.enabled & (RXI | RTI) == RTI;
        self.pending |= if only_timeout { RTI } else { RXI };
        self.drive_outputs(io);
    }

    fn unread(&self) -> Option<u8> {
        self.received
    }
}
