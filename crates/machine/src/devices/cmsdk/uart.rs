//! The APB UART. Its interrupt outputs are receive, then transmit. Sending takes no time.

use serde::{Deserialize, Serialize};

use crate::devices::device::{Device, Listening, Port};

const DATA: u32 = 0x00;
const STATE: u32 = 0x04;
const CTRL: u32 = 0x08;
const INTSTATUS: u32 = 0x0c;
const BAUDDIV: u32 = 0x10;

// Bits of STATE and INTSTATUS, and the enables in CTRL.
const TX: u32 = 1;
const RX: u32 = 2;
/// How far above those CTRL has the interrupt enables.
const INTERRUPT_ENABLES: u32 = 2;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Uart {
    received: u8,
    is_full: bool,
    control: u32,
    pending: u32,
    divider: u32,
}

impl Uart {
    fn interrupts_enabled(&self) -> u32 {
        self.control >> INTERRUPT_ENABLES & (TX | RX)
    }
}

impl Device for Uart {
    #[inline]
    fn read(&mut self, offset: u32, port: &mut Port) -> Option<u32> {
        Some(match offset {
            DATA => {
                self.is_full = false;
                self.received.into()
            }
            STATE => port.polled(if self.is_full { RX } else { 0 }),
            CTRL => self.control,
            INTSTATUS => self.pending,
            BAUDDIV => self.divider,
            _ => return None,
        })
    }

    fn write(&mut self, offset: u32, value: u32, port: &mut Port) -> Option<()> {
        match offset {
            DATA => {
                port.send(value, self.control & TX != 0);
                self.pending |= self.control & self.interrupts_enabled() & TX;
            }
            STATE => {}
            CTRL => self.control = value & 0x7f,
            INTSTATUS => self.pending &= !value,
            BAUDDIV => self.divider = value & 0xf_ffff,
            _ => return None,
        }
        Some(())
    }

    fn interrupts(&self) -> u8 {
        u8::from(self.pending & RX != 0) | u8::from(self.pending & TX != 0) << 1
    }

    fn listening(&self) -> Listening {
        Listening::new(self.control & RX != 0 && !self.is_full, self.interrupts_enabled() & RX != 0)
    }

    fn unread(&self) -> Option<u8> {
        self.is_full.then_some(self.received)
    }

    fn receive(&mut self, byte: u8) {
        (self.received, self.is_full) = (byte, true);
        self.pending |= self.interrupts_enabled() & RX;
    }
}
