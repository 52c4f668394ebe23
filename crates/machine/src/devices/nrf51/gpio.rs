//! The pins. An input reads high unless it is pulled down, as the micro:bit's buttons do until pressed.

use serde::{Deserialize, Serialize};

use crate::devices::device::{Device, Port};

const OUT: u32 = 0x504;
const OUTSET: u32 = 0x508;
const OUTCLR: u32 = 0x50c;
const IN: u32 = 0x510;
const DIR: u32 = 0x514;
const DIRSET: u32 = 0x518;
const DIRCLR: u32 = 0x51c;
const PIN_CNF: u32 = 0x700;
const PIN_CNF_END: u32 = 0x780;

const OUTPUT: u32 = 1;
const DISCONNECTED: u32 = 2;
const PULL: u32 = 0xc;
const PULL_DOWN: u32 = 4;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Gpio {
    levels: u32,
    pins: [u32; 32],
}

impl Default for Gpio {
    fn default() -> Self {
        Gpio { levels: 0, pins: [DISCONNECTED; 32] }
    }
}

impl Gpio {
    fn pins_where(&self, holds: impl Fn(u32) -> bool) -> u32 {
        (0..).zip(self.pins).map(|(pin, configuration)| u32::from(holds(configuration)) << pin).sum()
    }

    fn outputs(&self) -> u32 {
        self.pins_where(|pin| pin & OUTPUT != 0)
    }

    fn set_outputs(&mut self, outputs: u32) {
        for (pin, configuration) in self.pins.iter_mut().enumerate() {
            *configuration = *configuration & !OUTPUT | outputs >> pin & OUTPUT;
        }
    }
}

impl Device for Gpio {
    fn read(&mut self, offset: u32, _: &mut Port) -> Option<u32> {
        match offset {
            OUT | OUTSET | OUTCLR => Some(self.levels),
            IN => {
                let high_inputs = self.pins_where(|pin| pin & OUTPUT == 0 && pin & PULL != PULL_DOWN);
                Some(
                    (self.levels & self.outputs() | high_inputs)
                        & self.pins_where(|pin| pin & DISCONNECTED == 0),
                )
            }
            DIR | DIRSET | DIRCLR => Some(self.outputs()),
            PIN_CNF..PIN_CNF_END => Some(self.pins[(offset - PIN_CNF) as usize / 4]),
            _ => None,
        }
    }

    fn write(&mut self, offset: u32, value: u32, _: &mut Port) -> Option<()> {
        match offset {
            OUT => self.levels = value,
            OUTSET => self.levels |= value,
            OUTCLR => self.levels &= !value,
            DIR => self.set_outputs(value),
            DIRSET => self.set_outputs(self.outputs() | value),
            DIRCLR => self.set_outputs(self.outputs() & !value),
            PIN_CNF..PIN_CNF_END => self.pins[(offset - PIN_CNF) as usize / 4] = value,
            _ => return None,
        }
        Some(())
    }
}
