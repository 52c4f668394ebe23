//! The UART.
//!
//! Follows the nRF51 Series Reference Manual, "Universal Asynchronous Receiver/Transmitter (UART)". Left out:
//! baud timing, so that sending takes no time; the receive FIFO, receive errors, and flow control.
//!
//! A byte that is written while the transmitter is off waits in TXD until it starts. nrf-hal relies on this for its
//! first TXDRDY.

use serde::{Deserialize, Serialize};

use super::{Common, event};
use crate::{Access, Device, Io, Listening, Port, PortId, PortKind, Serial, SerialNote};

const PORTS: &[Port] = &[Port::new("irq", PortKind::Interrupt), Port::new("serial", PortKind::Serial)];
const SERIAL: PortId = 1;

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
pub struct Uart {
    common: Common,
    enable: u32,
    is_receiving: bool,
    is_sending: bool,
    received: u8,
    is_full: bool,
    settings: [u32; 6],
    unsent: Option<u8>,
}

impl Uart {
    fn setting(&mut self, offset: u32) -> Option<&mut u32> {
        SETTINGS.iter().position(|&setting| setting == offset).map(|index| &mut self.settings[index])
    }

    fn transmit(&mut self, io: &mut dyn Io) {
        if self.enable == ENABLED
            && self.is_sending
            && let Some(byte) = self.unsent.take()
        {
            io.send(SERIAL, byte);
            self.common.raise(event(TXDRDY));
        }
    }

    /// A waiting byte is a mistake only once the guest overwrites it, or expects it to have gone.
    fn report_unsent(&self, io: &mut dyn Io) {
        if self.unsent.is_some() {
            io.note(SERIAL, SerialNote::TransmitterOff);
        }
    }
}

impl Device for Uart {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        match at.offset {
            RXDRDY => {
                io.note(SERIAL, SerialNote::Polled);
                self.common.read(at.offset)
            }
            TXDRDY => {
                self.report_unsent(io);
                self.common.read(at.offset)
            }
            ERRORSRC => Some(0),
            ENABLE => Some(self.enable),
            RXD => {
                self.is_full &= !at.has_low_byte();
                Some(self.received.into())
            }
            _ => self.common.read(at.offset).or_else(|| self.setting(at.offset).copied()),
        }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match (at.offset, value) {
            (STARTRX, 1) => self.is_receiving = true,
            (STARTTX, 1) => self.is_sending = true,
            (STOPTX, 1) => self.is_sending = false,
            (STOPRX | SUSPEND, 1) => {
                self.is_sending &= at.offset == STOPRX;
                self.is_receiving = false;
                self.common.raise(event(RXTO));
            }
            (ERRORSRC, _) => {}
            (ENABLE, _) => self.enable = at.merge(self.enable, value) & 7,
            (TXD, _) if !at.has_low_byte() => {}
            (TXD, _) => {
                self.report_unsent(io);
                self.unsent = Some(value as u8);
            }
            _ => match self.setting(at.offset) {
                Some(setting) => *setting = at.merge(*setting, value),
                None => self.common.write(at, value)?,
            },
        }
        self.transmit(io);
        self.common.signal(io);
        Some(())
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = Uart { common: self.common.after_reset(), ..Uart::default() };
        self.common.signal(io);
    }

    fn set_subscribed(&mut self, offset: u32, is_subscribed: bool) {
        self.common.set_subscribed(offset, is_subscribed);
    }

    #[inline]
    fn serial(&mut self) -> Option<&mut dyn Serial> {
        Some(self)
    }
}

impl Serial for Uart {
    #[inline]
    fn listening(&self) -> Listening {
        // A byte that came before the event is cleared would go unnoticed.
        let has_room = !self.is_full && self.common.events & event(RXDRDY) == 0;
        Listening::new(
            self.enable == ENABLED && self.is_receiving && has_room,
            self.common.enabled & event(RXDRDY) != 0,
        )
    }

    fn receive(&mut self, byte: u8, io: &mut dyn Io) {
        self.received = byte;
        self.is_full = true;
        self.common.raise(event(RXDRDY));
        self.common.signal(io);
    }

    fn unread(&self) -> Option<u8> {
        self.is_full.then_some(self.received)
    }
}
