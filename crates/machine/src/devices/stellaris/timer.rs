//! The general-purpose timer, as one counter of 32 bits or two of 16. Its interrupt outputs are A, then B.

use serde::{Deserialize, Serialize};

use crate::devices::countdown::{Countdown, Pace};
use crate::devices::device::{Device, Port};

const CFG: u32 = 0x00;
const TAMR: u32 = 0x04;
const TBMR: u32 = 0x08;
const CTL: u32 = 0x0c;
const IMR: u32 = 0x18;
const RIS: u32 = 0x1c;
const MIS: u32 = 0x20;
const ICR: u32 = 0x24;
const TAILR: u32 = 0x28;
const TBILR: u32 = 0x2c;
const TAPR: u32 = 0x38;
const TBPR: u32 = 0x3c;
const TAR: u32 = 0x48;
const TBR: u32 = 0x4c;

// The values of CFG, and of the mode registers, that are modelled.
const JOINED: u32 = 0;
const SPLIT: u32 = 4;
const ONE_SHOT: u32 = 1;
const PERIODIC: u32 = 2;

/// The enable in CTL and the time-out in the interrupt registers, for each half.
const HALF_BITS: [u32; 2] = [0x001, 0x100];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Timer {
    configuration: u32,
    control: u32,
    enabled: u32,
    pending: u32,
    halves: [Half; 2],
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Half {
    mode: u32,
    load: u32,
    prescale: u8,
    counter: Countdown,
}

impl Default for Half {
    fn default() -> Self {
        Half { mode: 0, load: u32::MAX, prescale: 0, counter: Countdown::FULL }
    }
}

impl Timer {
    fn load(&self, index: usize) -> u32 {
        self.halves[index].load & if self.configuration == JOINED { u32::MAX } else { u16::MAX.into() }
    }

    fn pace(&self, index: usize) -> Option<Pace> {
        let half = &self.halves[index];
        let divisor = match self.configuration {
            JOINED if index == 0 => 1,
            SPLIT => u64::from(half.prescale) + 1,
            _ => return None,
        };
        let reload = (half.mode & 3 != ONE_SHOT).then_some(self.load(index));
        (self.control & HALF_BITS[index] != 0).then_some(Pace { divisor, reload })
    }

    fn restart(&mut self, index: usize, now: u64) {
        let load = self.load(index);
        self.halves[index].counter.load(load, now);
    }
}

/// The half that a register of a pair belongs to.
fn half_of(offset: u32) -> usize {
    usize::from(matches!(offset, TBMR | TBILR | TBPR | TBR))
}

impl Device for Timer {
    fn read(&mut self, offset: u32, _: &mut Port) -> Option<u32> {
        let half = &self.halves[half_of(offset)];
        Some(match offset {
            CFG => self.configuration,
            TAMR | TBMR => half.mode,
            CTL => self.control,
            IMR => self.enabled,
            RIS => self.pending,
            MIS => self.pending & self.enabled,
            ICR => 0,
            TAILR | TBILR => self.load(half_of(offset)),
            TAPR | TBPR => half.prescale.into(),
            TAR | TBR => half.counter.value,
            _ => return None,
        })
    }

    fn write(&mut self, offset: u32, value: u32, port: &mut Port) -> Option<()> {
        let index = half_of(offset);
        match offset {
            CFG if matches!(value, JOINED | SPLIT) => self.configuration = value,
            TAMR | TBMR if value <= PERIODIC => self.halves[index].mode = value,
            CTL => {
                let started = value & !std::mem::replace(&mut self.control, value);
                (0..2)
                    .filter(|&half| started & HALF_BITS[half] != 0)
                    .for_each(|half| self.restart(half, port.now));
            }
            IMR => self.enabled = value,
            ICR => self.pending &= !value,
            TAILR | TBILR => {
                self.halves[index].load = value;
                self.restart(index, port.now);
            }
            TAPR | TBPR => self.halves[index].prescale = value as u8,
            _ => return None,
        }
        Some(())
    }

    fn advance(&mut self, port: &Port) {
        for (index, bit) in HALF_BITS.into_iter().enumerate() {
            let pace = self.pace(index);
            if self.halves[index].counter.advance(port.now, pace) {
                self.pending |= bit;
                if pace.is_some_and(|pace| pace.reload.is_none()) {
                    self.control &= !bit;
                }
            }
        }
    }

    fn next_event(&self, _: &Port) -> Option<u64> {
        let heard = (0..2).filter(|&index| self.enabled & !self.pending & HALF_BITS[index] != 0);
        heard.filter_map(|index| self.halves[index].counter.next_zero(self.pace(index))).min()
    }

    fn interrupts(&self) -> u8 {
        let [a, b] = HALF_BITS.map(|bit| u8::from(self.pending & self.enabled & bit != 0));
        a | b << 1
    }
}
