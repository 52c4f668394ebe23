//! The APB dual timer, which is also the SP804. Both halves share one interrupt output.
//!
//! Follows the Cortex-M System Design Kit Technical Reference Manual (Arm DDI 0479), "APB dual-input timers".
//! Left out: the clock enables.

use serde::{Deserialize, Serialize};

use super::integration_test::IntegrationTest;
use crate::countdown::{Countdown, Pace};
use crate::identification::{identification, ignore_store};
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
const PERIPH_ID: [u8; 5] = super::periph_id(0x23);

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
    test: IntegrationTest,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Half {
    control: u32,
    load: u32,
    counter: Countdown,
    /// The upper half of VALUE, which stands still while the lower half counts alone.
    upper: u32,
    is_pending: bool,
}

impl Default for Half {
    fn default() -> Self {
        Half { control: INTERRUPT_ENABLE, load: 0, counter: Countdown::FULL, upper: 0, is_pending: false }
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

    fn read(&self, offset: u32) -> Option<u32> {
        match offset {
            LOAD | BGLOAD => Some(self.load),
            VALUE => Some(self.upper | self.counter.value),
            CONTROL => Some(self.control),
            INTCLR => Some(0),
            RIS => Some(self.is_pending.into()),
            MIS => Some(self.is_interrupting().into()),
            _ => None,
        }
    }

    fn write(&mut self, at: Access, value: u32, now: u64) -> Option<()> {
        match at.offset % HALF_SIZE {
            LOAD => {
                self.load = at.merge(self.load, value);
                self.counter.load(self.load, now);
                self.upper = 0;
            }
            BGLOAD => self.load = at.merge(self.load, value),
            CONTROL => self.control = at.merge(self.control, value) & 0xef,
            INTCLR => self.is_pending = false,
            VALUE | RIS | MIS => {}
            _ => return None,
        }
        let whole = self.upper | self.counter.value;
        self.counter.value = whole & self.mask();
        self.upper = whole & !self.mask();
        Some(())
    }
}

impl DualTimer {
    fn drive_outputs(&self, io: &mut dyn Io) {
        let outputs = self.test.outputs().map(|outputs| outputs != 0);
        io.drive(IRQ, outputs.unwrap_or_else(|| self.halves.iter().any(Half::is_interrupting)).into());
    }
}

impl Device for DualTimer {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        match self.halves.get((at.offset / HALF_SIZE) as usize) {
            Some(half) => half.read(at.offset % HALF_SIZE),
            None => self.test.read(at).or_else(|| identification(&PERIPH_ID, at.offset)),
        }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match self.halves.get_mut((at.offset / HALF_SIZE) as usize) {
            Some(half) => half.write(at, value, io.now())?,
            None => self.test.write(at, value).or_else(|| ignore_store(at.offset))?,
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
