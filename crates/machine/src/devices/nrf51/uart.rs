//! The UART. Sending takes no time.

use serde::{Deserialize, Serialize};

use super::{Common, event};
use crate::devices::device::{Device, Listening, Port};

const STARTRX: u32 = 0x000;
const STOPRX: u32 = 0x004;
const STARTTX: u32 = 0x008;
const STOPTX: u32 = 0x00c;
const SUSPEND: u32 = 0x01c;
const RXDRDY: u32 = 0x108;
const TXDRDY: u32 = 0x11c;
const RXTO: u32 = 0x144;
const ERRORSRC: u32 = 0x480;
const ENABLE: u32 = 0x500;
const RXD: u32 = 0x518;
const TXD: u32 = 0x51c;
/// The four pin selections, BAUDRATE and CONFIG, which only store.
const SETTINGS: [u32; 6] = [0x508, 0x50c, 0x510, 0x514, 0x524, 0x56c];

const ENABLED: u32 = 4;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Uart {
    common: Common,
    enable: u32,
    is_receiving: bool,
    is_sending: bool,
    received: u8,
    is_full: bool,
    settings: [u32; 6],
}

impl Uart {
    fn setting(&mut self, offset: u32) -> Option<&mut u32> {
        SETTINGS.iter().position(|&setting| setting == offset).map(|index| &mut self.settings[index])
    }
}

impl Device for Uart {
    fn read(&mut self, offset: u32, port: &mut Port) -> Option<u32> {
        match offset {
            RXDRDY => self.common.read(offset).map(|status| port.polled(status)),
            ERRORSRC => Some(0),
            ENABLE => Some(self.enable),
            RXD => {
                self.is_full = false;
                Some(self.received.into())
            }
            _ => self.common.read(offset).or_else(|| self.setting(offset).copied()),
        }
    }

    fn write(&mut self, offset: u32, value: u32, port: &mut Port) -> Option<()> {
        match (offset, value) {
            (STARTRX, 1) => self.is_receiving = true,
            (STARTTX, 1) => self.is_sending = true,
            (STOPTX, 1) => self.is_sending = false,
            (STOPRX | SUSPEND, 1) => {
                self.is_sending &= offset == STOPRX;
                self.is_receiving = false;
                self.common.events |= event(RXTO);
            }
            (ERRORSRC, _) => {}
            (ENABLE, _) => self.enable = value & 7,
            (TXD, _) => {
                let is_on = self.enable == ENABLED && self.is_sending;
                port.send(value, is_on);
                self.common.events |= if is_on { event(TXDRDY) } else { 0 };
            }
            _ => match self.setting(offset) {
                Some(setting) => *setting = value,
                None => self.common.write(offset, value)?,
            },
        }
        Some(())
    }

    fn interrupts(&self) -> u8 {
        self.common.interrupts()
    }

    fn listening(&self) -> Listening {
        // A byte that came before the event is cleared would go unnoticed.
        let has_room = !self.is_full && self.common.events & event(RXDRDY) == 0;
        Listening::new(
            self.enable == ENABLED && self.is_receiving && has_room,
            self.common.enabled & event(RXDRDY) != 0,
        )
    }

    fn unread(&self) -> Option<u8> {
        self.is_full.then_some(self.received)
    }

    fn receive(&mut self, byte: u8) {
        (self.received, self.is_full) = (byte, true);
        self.common.events |= event(RXDRDY);
    }
}
