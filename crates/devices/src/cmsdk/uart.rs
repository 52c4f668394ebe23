//! The APB UART.
//!
//! Follows the Cortex-M System Design Kit Technical Reference Manual (Arm DDI 0479), "APB UART". Left out: baud
//! timing, so that sending takes no time, and the transmit buffer is full only while the transmitter is off.

use serde::{Deserialize, Serialize};

use crate::access::flag;
use crate::identification::{identification, ignore_store};
use crate::{Access, Device, Forecast, Io, Level, Listening, Port, PortId, PortKind, Serial, SerialNote};

const PORTS: &[Port] = &[
    Port::new("rx_irq", PortKind::Interrupt),
    Port::new("tx_irq", PortKind::Interrupt),
    Port::new("serial", PortKind::Serial),
    Port::new("overrun_irq", PortKind::Interrupt),
];
const RX_IRQ: PortId = 0;
const TX_IRQ: PortId = 1;
const SERIAL: PortId = 2;
const OVERRUN_IRQ: PortId = 3;

const DATA: u32 = 0x00;
const STATE: u32 = 0x04;
const CTRL: u32 = 0x08;
const INTSTATUS: u32 = 0x0c;
const BAUDDIV: u32 = 0x10;
const PERIPH_ID: [u8; 5] = super::periph_id(0x21);

// Bits of STATE and INTSTATUS, and the enables in CTRL.
const TX: u32 = 1;
const RX: u32 = 2;
// Bits of STATE and INTSTATUS.
const TX_OVERRUN: u32 = 4;
const RX_OVERRUN: u32 = 8;
/// How far above those CTRL has the interrupt enables.
const INTERRUPT_ENABLES: u32 = 2;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Uart {
    received: u8,
    is_full: bool,
    control: u32,
    pending: u32,
    divider: u32,
    /// The byte that waits for the transmitter to be enabled.
    unsent: Option<u8>,
    overruns: u32,
}

impl Uart {
    fn interrupts_enabled(&self) -> u32 {
        self.control >> INTERRUPT_ENABLES
    }

    /// Unlike the other two interrupts, these are not latched apart from STATE.
    fn overrun_interrupts(&self) -> u32 {
        self.overruns & self.interrupts_enabled()
    }

    fn transmit(&mut self, io: &mut dyn Io) {
        if let Some(byte) = self.unsent.take_if(|_| self.control & TX != 0) {
            io.send(SERIAL, byte);
            self.pending |= self.interrupts_enabled() & TX;
        }
    }

    fn drive_outputs(&self, io: &mut dyn Io) {
        io.drive(RX_IRQ, Level::from(self.pending & RX != 0));
        io.drive(TX_IRQ, Level::from(self.pending & TX != 0));
        io.drive(OVERRUN_IRQ, Level::from(self.overrun_interrupts() != 0));
    }
}

impl Device for Uart {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    #[inline]
    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        Some(match at.offset {
            DATA => {
                self.is_full &= !at.has_low_byte();
                self.received.into()
            }
            STATE => {
                io.note(SERIAL, SerialNote::Polled);
                flag(TX, self.unsent.is_some()) | flag(RX, self.is_full) | self.overruns
            }
            CTRL => self.control,
            INTSTATUS => self.pending | self.overrun_interrupts(),
            BAUDDIV => self.divider,
            _ => identification(&PERIPH_ID, at.offset)?,
        })
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        Forecast::steady_until(None).filter(|_| offset == STATE)
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match at.offset {
            DATA if !at.has_low_byte() => {}
            DATA => {
                if self.control & TX == 0 {
                    io.note(SERIAL, SerialNote::TransmitterOff);
                }
                self.overruns |= flag(TX_OVERRUN, self.unsent.replace(value as u8).is_some());
            }
            STATE => self.overruns &= !value,
            CTRL => self.control = at.merge(self.control, value) & 0x7f,
            INTSTATUS => {
                self.pending &= !value;
                self.overruns &= !value;
            }
            BAUDDIV => self.divider = at.merge(self.divider, value) & 0xf_ffff,
            _ => return ignore_store(at.offset),
        }
        self.transmit(io);
        self.drive_outputs(io);
        Some(())
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = Uart::default();
        self.drive_outputs(io);
    }

    #[inline]
    fn serial(&mut self) -> Option<&mut dyn Serial> {
        Some(self)
    }
}

impl Serial for Uart {
    #[inline]
    fn listening(&self) -> Listening {
        Listening::new(self.control & RX != 0 && !self.is_full, self.interrupts_enabled() & RX != 0)
    }

    fn receive(&mut self, byte: u8, io: &mut dyn Io) {
        self.received = byte;
        self.is_full = true;
        self.pending |= self.interrupts_enabled() & RX;
        self.drive_outputs(io);
    }

    fn receive_from_wire(&mut self, byte: u8, io: &mut dyn Io) {
        if self.control & RX != 0 {
            self.overruns |= flag(RX_OVERRUN, self.is_full);
            self.receive(byte, io);
        }
    }

    fn unread(&self) -> Option<u8> {
        self.is_full.then_some(self.received)
    }
}
