//! The APB watchdog. It interrupts when it first runs out, and resets the machine the second time.

use serde::{Deserialize, Serialize};

use crate::devices::countdown::{Countdown, Pace};
use crate::devices::device::{Device, Port};

const LOAD: u32 = 0x000;
const VALUE: u32 = 0x004;
const CONTROL: u32 = 0x008;
const INTCLR: u32 = 0x00c;
const RIS: u32 = 0x010;
const MIS: u32 = 0x014;
const LOCK: u32 = 0xc00;

const ENABLE: u32 = 1;
const RESET_ENABLE: u32 = 2;
const UNLOCK: u32 = 0x1acc_e551;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Watchdog {
    control: u32,
    load: u32,
    counter: Countdown,
    is_pending: bool,
    is_locked: bool,
    has_bitten: bool,
}

impl Default for Watchdog {
    fn default() -> Self {
        let counter = Countdown::FULL;
        Watchdog {
            control: 0,
            load: u32::MAX,
            counter,
            is_pending: false,
            is_locked: false,
            has_bitten: false,
        }
    }
}

impl Watchdog {
    fn pace(&self) -> Option<Pace> {
        (self.control & ENABLE != 0).then_some(Pace { divisor: 1, reload: Some(self.load) })
    }
}

impl Device for Watchdog {
    fn read(&mut self, offset: u32, _: &mut Port) -> Option<u32> {
        match offset {
            LOAD => Some(self.load),
            VALUE => Some(self.counter.value),
            CONTROL => Some(self.control),
            RIS => Some(self.is_pending.into()),
            MIS => Some(self.interrupts().into()),
            LOCK => Some(self.is_locked.into()),
            _ => None,
        }
    }

    fn write(&mut self, offset: u32, value: u32, port: &mut Port) -> Option<()> {
        let was_running = self.control & ENABLE != 0;
        match offset {
            LOCK => self.is_locked = value != UNLOCK,
            _ if self.is_locked => return Some(()),
            LOAD => self.load = value,
            CONTROL => self.control = value & (ENABLE | RESET_ENABLE),
            INTCLR => self.is_pending = false,
            _ => return None,
        }
        if matches!(offset, LOAD | INTCLR) || !was_running {
            self.counter.load(self.load, port.now);
        }
        Some(())
    }

    fn advance(&mut self, port: &Port) {
        if self.counter.advance(port.now, self.pace()) {
            self.has_bitten |= self.is_pending && self.control & RESET_ENABLE != 0;
            self.is_pending = true;
        }
    }

    fn next_event(&self, _: &Port) -> Option<u64> {
        self.counter.next_zero(self.pace().filter(|_| !self.is_pending || self.control & RESET_ENABLE != 0))
    }

    fn interrupts(&self) -> u8 {
        (self.is_pending && self.control & ENABLE != 0).into()
    }

    fn wants_reset(&self) -> bool {
        self.has_bitten
    }
}
