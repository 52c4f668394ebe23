//! The APB dual timer, which is also the SP804. Both halves share one interrupt output.

use serde::{Deserialize, Serialize};

use crate::devices::countdown::{Countdown, Pace};
use crate::devices::device::{Device, Port};

const HALF_SIZE: u32 = 0x20;
const LOAD: u32 = 0x00;
const VALUE: u32 = 0x04;
const CONTROL: u32 = 0x08;
const INTCLR: u32 = 0x0c;
const RIS: u32 = 0x10;
const MIS: u32 = 0x14;
const BGLOAD: u32 = 0x18;

const ONE_SHOT: u32 = 1;
const WIDE: u32 = 2;
const PRESCALE_SHIFT: u32 = 2;
const DIVISORS: [u64; 4] = [1, 16, 256, 256];
const INTERRUPT_ENABLE: u32 = 0x20;
const PERIODIC: u32 = 0x40;
const ENABLE: u32 = 0x80;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct DualTimer {
    halves: [Half; 2],
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Half {
    control: u32,
    load: u32,
    counter: Countdown,
    is_pending: bool,
}

impl Default for Half {
    fn default() -> Self {
        Half { control: INTERRUPT_ENABLE, load: 0, counter: Countdown::FULL, is_pending: false }
    }
}

impl Half {
    fn mask(&self) -> u32 {
        if self.control & WIDE != 0 { u32::MAX } else { u16::MAX.into() }
    }

    fn pace(&self) -> Option<Pace> {
        let reload = if self.control & PERIODIC != 0 { self.load & self.mask() } else { self.mask() };
        (self.control & ENABLE != 0).then_some(Pace {
            divisor: DIVISORS[(self.control >> PRESCALE_SHIFT & 3) as usize],
            reload: (self.control & ONE_SHOT == 0).then_some(reload),
        })
    }

    fn is_interrupting(&self) -> bool {
        self.is_pending && self.control & INTERRUPT_ENABLE != 0
    }
}

impl Device for DualTimer {
    fn read(&mut self, offset: u32, _: &mut Port) -> Option<u32> {
        let half = self.halves.get((offset / HALF_SIZE) as usize)?;
        match offset % HALF_SIZE {
            LOAD | BGLOAD => Some(half.load),
            VALUE => Some(half.counter.value),
            CONTROL => Some(half.control),
            RIS => Some(half.is_pending.into()),
            MIS => Some(half.is_interrupting().into()),
            _ => None,
        }
    }

    fn write(&mut self, offset: u32, value: u32, port: &mut Port) -> Option<()> {
        let half = self.halves.get_mut((offset / HALF_SIZE) as usize)?;
        match offset % HALF_SIZE {
            LOAD => {
                half.load = value;
                half.counter.load(value, port.now);
            }
            BGLOAD => half.load = value,
            CONTROL => half.control = value & 0xef,
            INTCLR => half.is_pending = false,
            _ => return None,
        }
        // Programs often load a wide value first, and choose the width as they start the timer.
        if half.control & ENABLE != 0 {
            half.counter.value &= half.mask();
        }
        Some(())
    }

    fn advance(&mut self, port: &Port) {
        for half in &mut self.halves {
            half.is_pending |= half.counter.advance(port.now, half.pace());
        }
    }

    fn next_event(&self, _: &Port) -> Option<u64> {
        let heard =
            self.halves.iter().filter(|half| half.control & INTERRUPT_ENABLE != 0 && !half.is_pending);
        heard.filter_map(|half| half.counter.next_zero(half.pace())).min()
    }

    fn interrupts(&self) -> u8 {
        self.halves.iter().any(Half::is_interrupting).into()
    }
}
