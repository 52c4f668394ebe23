//! Nordic's peripherals, and the registers that they all have.
//!
//! Those follow the nRF51 Series Reference Manual, "Peripheral interface". POWER does nothing unless a model handles it.

mod adc_v1;
mod gpio;
mod gpiote_v1;
mod microbit_twi;
mod nvmc;
mod power_clock_v1;
mod ppi_v1;
mod rng;
mod rtc_v1;
mod spi_twi_v1;
mod temp_v1;
mod timer;
mod uart;
mod wdt_v1;

use serde::{Deserialize, Serialize};

use crate::port::each_pin;
use crate::{Access, Io, PortId};

pub use adc_v1::{AdcV1, AdcV1Config};
pub use gpio::Gpio;
pub use gpiote_v1::GpioteV1;
pub use microbit_twi::MicrobitTwi;
pub use nvmc::Nvmc;
pub use power_clock_v1::PowerClockV1;
pub use ppi_v1::PpiV1;
pub use rng::Rng;
pub use rtc_v1::RtcV1;
pub use spi_twi_v1::SpiTwiV1;
pub use temp_v1::{TempV1, TempV1Config};
pub use timer::Timer;
pub use uart::Uart;
pub use wdt_v1::WdtV1;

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
    /// The events that the PPI listens to, and those of them that it has yet to be told of.
    subscribed: u32,
    unpublished: u32,
}

/// The bit that stands for the event register at `offset`.
const fn event(offset: u32) -> u32 {
    1 << ((offset - EVENTS) / 4)
}

/// The edge at which so much time has passed, and at least the next one.
fn after_microseconds(io: &dyn Io, microseconds: u64) -> Option<u64> {
    io.now().checked_add(io.hertz().saturating_mul(microseconds).div_ceil(1_000_000).max(1))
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

    /// Makes `events` happen. [`Common::signal`] must follow.
    fn raise(&mut self, events: u32) {
        self.events |= events;
        self.unpublished |= events & self.subscribed;
    }

    /// Drives the interrupt, and tells the PPI of new events.
    fn signal(&mut self, io: &mut dyn Io) {
        io.drive(IRQ, self.is_interrupting().into());
        for bit in each_pin(std::mem::take(&mut self.unpublished)) {
            io.publish(EVENTS + 4 * u32::from(bit));
        }
    }

    /// The events that would raise the interrupt.
    fn awaited_by_processor(&self) -> u32 {
        if self.is_interrupting() { 0 } else { self.enabled }
    }

    /// The events that would show outside the peripheral.
    fn awaited(&self) -> u32 {
        self.awaited_by_processor() | self.subscribed
    }

    fn set_subscribed(&mut self, offset: u32, is_subscribed: bool) {
        if (EVENTS..EVENTS_END).contains(&offset) && offset.is_multiple_of(4) {
            self.subscribed =
                self.subscribed & !event(offset) | if is_subscribed { event(offset) } else { 0 };
        }
    }

    /// The subscriptions are the PPI's, so they stay.
    fn after_reset(&self) -> Common {
        Common { subscribed: self.subscribed, ..Common::default() }
    }
}
