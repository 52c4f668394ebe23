//! Nordic's peripherals, and the registers that they all have.
//!
//! Those follow the nRF51 Series Reference Manual, "Peripheral interface". There is no PPI, so an event can start a
//! task only through SHORTS. POWER does nothing unless a model handles it.

mod gpio;
mod microbit_twi;
mod nvmc;
mod rng;
mod spi_twi_v1;
mod timer;
mod uart;

use serde::{Deserialize, Serialize};

use crate::{Access, Io, PortId};

pub use gpio::Gpio;
pub use microbit_twi::MicrobitTwi;
pub use nvmc::Nvmc;
pub use rng::Rng;
pub use spi_twi_v1::SpiTwiV1;
pub use timer::Timer;
pub use uart::Uart;

/// The interrupt output of each device that has one.
const IRQ: PortId = 0;

const EVENTS: u32 = 0x100;
const EVENTS_END: u32 = 0x180;
const SHORTS: u32 = 0x200;
const INTEN: u32 = 0x300;
const INTENSET: u32 = 0x304;
const INTENCLR: u32 = 0x308;
const POWER: u32 = 0xffc;

/// Events, their interrupts, and the shortcuts from events to tasks.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Common {
    events: u32,
    enabled: u32,
    shorts: u32,
}

/// The bit that stands for the event register at `offset`.
const fn event(offset: u32) -> u32 {
    1 << ((offset - EVENTS) / 4)
}

impl Common {
    fn read(&self, offset: u32) -> Option<u32> {
        match offset {
            ..EVENTS => Some(0),
            EVENTS..EVENTS_END => Some((self.events & event(offset) != 0).into()),
            SHORTS => Some(self.shorts),
            INTEN | INTENSET | INTENCLR => Some(self.enabled),
            POWER => Some(1),
            _ => None,
        }
    }

    fn write(&mut self, at: Access, value: u32) -> Option<()> {
        match at.offset {
            // A task starts only when 1 is written to it.
            ..EVENTS if value & 1 == 0 => {}
            EVENTS..EVENTS_END if !at.has_low_byte() => {}
            EVENTS..EVENTS_END if value & 1 == 0 => self.events &= !event(at.offset),
            EVENTS..EVENTS_END => self.events |= event(at.offset),
            SHORTS => self.shorts = at.merge(self.shorts, value),
            INTEN => self.enabled = at.merge(self.enabled, value),
            INTENSET => self.enabled |= value,
            INTENCLR => self.enabled &= !value,
            POWER => {}
            _ => return None,
        }
        Some(())
    }

    fn is_interrupting(&self) -> bool {
        self.events & self.enabled != 0
    }

    fn drive_irq(&self, io: &mut dyn Io) {
        io.drive(IRQ, self.is_interrupting().into());
    }
}
