//! The APB timer.

use serde::{Deserialize, Serialize};

use crate::devices::countdown::{Countdown, Pace};
use crate::devices::device::{Device, Port};

const CTRL: u32 = 0x00;
const VALUE: u32 = 0x04;
const RELOAD: u32 = 0x08;
const INTSTATUS: u32 = 0x0c;

const ENABLE: u32 = 1;
const INTERRUPT_ENABLE: u32 = 8;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Timer {
    control: u32,
    counter: Countdown,
    reload: u32,
    is_pending: bool,
}

impl Timer {
    fn pace(&self) -> Option<Pace> {
        (self.control & ENABLE != 0).then_some(Pace { divisor: 1, reload: Some(self.reload) })
    }
}

impl Device for Timer {
    #[inline]
    fn read(&mut self, offset: u32, _: &mut Port) -> Option<u32> {
        match offset {
            CTRL => Some(self.control),
            VALUE => Some(self.counter.value),
            RELOAD => Some(self.reload),
            INTSTATUS => Some(self.is_pending.into()),
            _ => None,
        }
    }

    fn write(&mut self, offset: u32, value: u32, port: &mut Port) -> Option<()> {
        match offset {
            CTRL => self.control = value & 0xf,
            VALUE => self.counter.load(value, port.now),
            RELOAD => {
                self.reload = value;
                self.counter.load(value, port.now);
            }
            INTSTATUS => self.is_pending &= value & 1 == 0,
            _ => return None,
        }
        Some(())
    }

    #[inline]
    fn advance(&mut self, port: &Port) {
        self.is_pending |=
            self.counter.advance(port.now, self.pace()) && self.control & INTERRUPT_ENABLE != 0;
    }

    #[inline]
    fn next_event(&self, _: &Port) -> Option<u64> {
        self.counter
            .next_zero(self.pace().filter(|_| self.control & INTERRUPT_ENABLE != 0 && !self.is_pending))
    }

    fn interrupts(&self) -> u8 {
        self.is_pending.into()
    }
}
