//! The general-purpose timer, as one counter of 32 bits or two of 16.
//!
//! Follows the LM3S6965 data sheet, "General-Purpose Timers". Left out: the real-time clock, capture and PWM modes,
//! the match registers, and the ADC trigger.

use serde::{Deserialize, Serialize};

use crate::countdown::{Countdown, Pace};
use crate::{Access, Device, Io, Level, Port, PortKind};

const PORTS: &[Port] = &[Port::new("irq_a", PortKind::Interrupt), Port::new("irq_b", PortKind::Interrupt)];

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
pub struct Timer {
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

    fn drive_outputs(&self, io: &mut dyn Io) {
        for (port, bit) in (0..).zip(HALF_BITS) {
            io.drive(port, Level::from(self.pending & self.enabled & bit != 0));
        }
    }
}

/// The half that a register of a pair belongs to.
fn half_of(offset: u32) -> usize {
    usize::from(matches!(offset, TBMR | TBILR | TBPR | TBR))
}

impl Device for Timer {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        let half = &self.halves[half_of(at.offset)];
        Some(match at.offset {
            CFG => self.configuration,
            TAMR | TBMR => half.mode,
            CTL => self.control,
            IMR => self.enabled,
            RIS => self.pending,
            MIS => self.pending & self.enabled,
            ICR => 0,
            TAILR | TBILR => self.load(half_of(at.offset)),
            TAPR | TBPR => half.prescale.into(),
            TAR | TBR => half.counter.value,
            _ => return None,
        })
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let index = half_of(at.offset);
        let merged = at.merge(self.read(at, io)?, value);
        match at.offset {
            CFG if matches!(merged, JOINED | SPLIT) => self.configuration = merged,
            TAMR | TBMR if merged <= PERIODIC => self.halves[index].mode = merged,
            CTL => {
                let started = merged & !self.control;
                self.control = merged;
                (0..2)
                    .filter(|&half| started & HALF_BITS[half] != 0)
                    .for_each(|half| self.restart(half, io.now()));
            }
            IMR => self.enabled = merged,
            ICR => self.pending &= !value,
            TAILR | TBILR => {
                self.halves[index].load = at.merge(self.halves[index].load, value);
                self.restart(index, io.now());
            }
            TAPR | TBPR => self.halves[index].prescale = merged as u8,
            _ => return None,
        }
        self.drive_outputs(io);
        Some(())
    }

    fn advance(&mut self, io: &mut dyn Io) {
        let now = io.now();
        for (index, bit) in HALF_BITS.into_iter().enumerate() {
            let pace = self.pace(index);
            if self.halves[index].counter.advance(now, pace) {
                self.pending |= bit;
                if pace.is_some_and(|pace| pace.reload.is_none()) {
                    self.control &= !bit;
                }
                self.drive_outputs(io);
            }
        }
    }

    fn next_event(&self) -> Option<u64> {
        let heard = (0..2).filter(|&index| self.enabled & !self.pending & HALF_BITS[index] != 0);
        heard.filter_map(|index| self.halves[index].counter.next_zero(self.pace(index))).min()
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = Timer::default();
        self.drive_outputs(io);
    }
}
