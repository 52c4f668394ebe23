//! The devices of the nRF51, and the registers that they all have.

mod gpio;
mod nvmc;
mod rng;
mod timer;
mod twi;
mod uart;

use serde::{Deserialize, Serialize};

pub(crate) use gpio::Gpio;
pub(crate) use nvmc::Nvmc;
pub(crate) use rng::Rng;
pub(crate) use timer::Timer;
pub(crate) use twi::Twi;
pub(crate) use uart::Uart;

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

    fn write(&mut self, offset: u32, value: u32) -> Option<()> {
        match offset {
            // A task starts only when 1 is written to it.
            ..EVENTS if value & 1 == 0 => {}
            EVENTS..EVENTS_END if value & 1 == 0 => self.events &= !event(offset),
            EVENTS..EVENTS_END => self.events |= event(offset),
            SHORTS => self.shorts = value,
            INTEN => self.enabled = value,
            INTENSET => self.enabled |= value,
            INTENCLR => self.enabled &= !value,
            POWER => {}
            _ => return None,
        }
        Some(())
    }

    fn interrupts(&self) -> u8 {
        (self.events & self.enabled != 0).into()
    }
}
