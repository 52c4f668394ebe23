//! Arm's PL011 UART. Sending takes no time, and works without being enabled, as programs for QEMU expect.

use serde::{Deserialize, Serialize};

use super::device::{Device, Listening, Port};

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
const IDENTIFICATION: u32 = 0xfe0;

const SETTINGS_AT_RESET: [u32; 6] = [0, 0, 0, 0, 0x300, 0x12];
const IDENTITY: [u32; 8] = [0x11, 0x10, 0x14, 0x00, 0x0d, 0xf0, 0x05, 0xb1];

const RX_EMPTY: u32 = 0x10;
const RX_FULL: u32 = 0x40;
const TX_EMPTY: u32 = 0x80;

const RX_INTERRUPT: u32 = 0x10;
const TX_INTERRUPT: u32 = 0x20;
const TIMEOUT_INTERRUPT: u32 = 0x40;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Uart {
    received: Option<u8>,
    settings: [u32; 6],
    enabled: u32,
    pending: u32,
    dma: u32,
}

impl Default for Uart {
    fn default() -> Self {
        Uart { received: None, settings: SETTINGS_AT_RESET, enabled: 0, pending: 0, dma: 0 }
    }
}

impl Device for Uart {
    #[inline]
    fn read(&mut self, offset: u32, port: &mut Port) -> Option<u32> {
        Some(match offset {
            DR => {
                self.pending &= !(RX_INTERRUPT | TIMEOUT_INTERRUPT);
                self.received.take().unwrap_or(0).into()
            }
            RSR => 0,
            FR => port.polled(TX_EMPTY | if self.received.is_some() { RX_FULL } else { RX_EMPTY }),
            SETTINGS..IMSC => self.settings[(offset - SETTINGS) as usize / 4],
            IMSC => self.enabled,
            RIS => port.polled(self.pending),
            MIS => self.pending & self.enabled,
            DMACR => self.dma,
            IDENTIFICATION.. => *IDENTITY.get((offset - IDENTIFICATION) as usize / 4)?,
            _ => return None,
        })
    }

    fn write(&mut self, offset: u32, value: u32, port: &mut Port) -> Option<()> {
        match offset {
            DR => {
                port.send(value, true);
                self.pending |= TX_INTERRUPT;
            }
            RSR | FR => {}
            SETTINGS..IMSC => self.settings[(offset - SETTINGS) as usize / 4] = value & 0xffff,
            IMSC => self.enabled = value & 0x7ff,
            ICR => self.pending &= !value,
            DMACR => self.dma = value & 7,
            _ => return None,
        }
        Some(())
    }

    fn interrupts(&self) -> u8 {
        (self.pending & self.enabled != 0).into()
    }

    fn listening(&self) -> Listening {
        Listening::new(self.received.is_none(), self.enabled & (RX_INTERRUPT | TIMEOUT_INTERRUPT) != 0)
    }

    fn unread(&self) -> Option<u8> {
        self.received
    }

    fn receive(&mut self, byte: u8) {
        self.received = Some(byte);
        let only_timeout = self.enabled & (RX_INTERRUPT | TIMEOUT_INTERRUPT) == TIMEOUT_INTERRUPT;
        self.pending |= if only_timeout { TIMEOUT_INTERRUPT } else { RX_INTERRUPT };
    }
}
