//! The random number generator. Its values are a hash of the time, so they are the same in every run.

use serde::{Deserialize, Serialize};

use super::{Common, event};
use crate::devices::device::{Device, Port};

const START: u32 = 0x000;
const STOP: u32 = 0x004;
const VALRDY: u32 = 0x100;
const CONFIG: u32 = 0x504;
const VALUE: u32 = 0x508;

const STOP_WHEN_READY: u32 = 1;
const VALUES_PER_SECOND: u32 = 6000;
/// 2^64 divided by the golden ratio, which spreads neighbouring numbers far apart.
const SPREAD: u64 = 0x9e37_79b9_7f4a_7c15;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Rng {
    common: Common,
    configuration: u32,
    value: u8,
    ready_at: Option<u64>,
}

impl Rng {
    fn begin_value(&mut self, port: &Port) {
        self.ready_at = port.now.checked_add(port.clock_hz.get().div_ceil(VALUES_PER_SECOND).into());
    }
}

impl Device for Rng {
    fn read(&mut self, offset: u32, _: &mut Port) -> Option<u32> {
        match offset {
            CONFIG => Some(self.configuration),
            VALUE => Some(self.value.into()),
            _ => self.common.read(offset),
        }
    }

    fn write(&mut self, offset: u32, value: u32, port: &mut Port) -> Option<()> {
        match (offset, value) {
            (START, 1) => self.begin_value(port),
            (STOP, 1) => self.ready_at = None,
            (CONFIG, _) => self.configuration = value & 1,
            _ => self.common.write(offset, value)?,
        }
        Some(())
    }

    fn advance(&mut self, port: &Port) {
        let Some(time) = self.ready_at.take_if(|time| *time <= port.now) else { return };
        let mixed = time.wrapping_mul(SPREAD);
        self.value = (mixed ^ mixed >> 32).wrapping_mul(SPREAD).to_be_bytes()[0];
        self.common.events |= event(VALRDY);
        if self.common.shorts & STOP_WHEN_READY == 0 {
            self.begin_value(port);
        }
    }

    fn next_event(&self, _: &Port) -> Option<u64> {
        self.ready_at.filter(|_| self.common.enabled & !self.common.events & event(VALRDY) != 0)
    }

    fn interrupts(&self) -> u8 {
        self.common.interrupts()
    }
}
