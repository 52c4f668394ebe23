//! The APB dual timer, which is also the SP804. Both halves share one interrupt output.
//!
//! Follows the Cortex-M System Design Kit Technical Reference Manual (Arm DDI 0479), "APB dual-input timers".
//! Left out: the clock enables, and the test and identification registers.

use serde::{Deserialize, Serialize};

use crate::countdown::{Countdown, Pace};
use crate::{Access, Device, Io, Port, PortId, PortKind};

const PORTS: &[Port] = &[Port::new("irq", PortKind::Interrupt)];
const IRQ: PortId = 0;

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
pub struct DualTimer {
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

impl DualTimer {
    fn drive_outputs(&self, io: &mut dyn Io) {
        io.drive(IRQ, self.halves.iter().any(Half::is_interrupting).into());
    }
}

impl Device for DualTimer {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        let half = self.halves.get((at.offset / HALF_SIZE) as usize)?;
        match at.offset % HALF_SIZE {
            LOAD | BGLOAD => Some(half.load),
            VALUE => Some(half.counter.value),
            CONTROL => Some(half.control),
            RIS => Some(half.is_pending.into()),
            MIS => Some(half.is_interrupting().into()),
            _ => None,
        }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let half = self.halves.get_mut((at.offset / HALF_SIZE) as usize)?;
        match at.offset % HALF_SIZE {
            LOAD => {
                half.load = at.merge(half.load, value);
                half.counter.load(half.load, io.now());
            }
            BGLOAD => half.load = at.merge(half.load, value),
            CONTROL => half.control = at.merge(half.control, value) & 0xef,
            INTCLR => half.is_pending = false,
            _ => return None,
        }
        // Programs often load a wide value first, and choose the width as they start the timer.
        if half.control & ENABLE != 0 {
            half.counter.value &= half.mask();
        }
        self.drive_outputs(io);
        Some(())
    }

    fn advance(&mut self, io: &mut dyn Io) {
        let now = io.now();
        let mut has_expired = false;
        for half in &mut self.halves {
            if half.counter.advance(now, half.pace()) {
                half.is_pending = true;
                has_expired = true;
            }
        }
        if has_expired {
            self.drive_outputs(io);
        }
    }

    fn next_event(&self) -> Option<u64> {
        let heard =
            self.halves.iter().filter(|half| half.control & INTERRUPT_ENABLE != 0 && !half.is_pending);
        heard.filter_map(|half| half.counter.next_zero(half.pace())).min()
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = DualTimer::default();
        self.drive_outputs(io);
    }
}
