//! The random number generator. Its values are a hash of the time, so they are the same in every run.
//!
//! Follows the nRF51 Series Reference Manual, "Random Number Generator (RNG)". Left out: the longer time that
//! bias correction takes, and values that nobody looks at: the next one begins when the last is noticed.

use serde::{Deserialize, Serialize};

use super::{Common, event};
use crate::random::hash;
use crate::{Access, Device, Io, Port, PortKind};

const PORTS: &[Port] = &[Port::new("irq", PortKind::Interrupt)];

const START: u32 = 0x000;
const STOP: u32 = 0x004;
const VALRDY: u32 = 0x100;
const CONFIG: u32 = 0x504;
const VALUE: u32 = 0x508;

const VALRDY_STOP: u32 = 1;
const VALUES_PER_SECOND: u64 = 6000;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Rng {
    common: Common,
    configuration: u32,
    value: u8,
    ready_at: Option<u64>,
}

impl Rng {
    fn begin_value(&mut self, io: &dyn Io) {
        self.ready_at = io.now().checked_add(io.hertz().div_ceil(VALUES_PER_SECOND).max(1));
    }
}

impl Device for Rng {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        match at.offset {
            CONFIG => Some(self.configuration),
            VALUE => Some(self.value.into()),
            _ => self.common.read(at.offset),
        }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match (at.offset, value) {
            (START, 1) => self.begin_value(io),
            (STOP, 1) => self.ready_at = None,
            (CONFIG, _) => self.configuration = at.merge(self.configuration, value) & 1,
            _ => self.common.write(at, value)?,
        }
        self.common.signal(io);
        Some(())
    }

    fn advance(&mut self, io: &mut dyn Io) {
        let Some(time) = self.ready_at.take_if(|time| *time <= io.now()) else { return };
        self.value = hash(time).to_be_bytes()[0];
        self.common.raise(event(VALRDY));
        self.common.signal(io);
        if self.common.shorts & VALRDY_STOP == 0 {
            self.begin_value(io);
        }
    }

    fn next_event(&self) -> Option<u64> {
        self.ready_at.filter(|_| self.common.awaited() & event(VALRDY) != 0)
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = Rng { common: self.common.after_reset(), ..Rng::default() };
        self.common.signal(io);
    }

    fn set_subscribed(&mut self, offset: u32, is_subscribed: bool) {
        self.common.set_subscribed(offset, is_subscribed);
    }
}
