//! The pins of the nRF51.
//!
//! Follows the nRF51 Series Reference Manual, "General-Purpose Input/Output (GPIO)". A floating pin reads high
//! unless it is pulled down, as if the board had pull-up resistors. Left out: SENSE, which only stores, and the
//! effect of a pull on other devices on the same wire.

use serde::{Deserialize, Serialize};

use crate::port::{each_pin, numbered_ports};
use crate::{Access, Device, Io, Level, Port, PortId, PortKind};

const PORTS: &[Port] = numbered_ports!(
    [] PortKind::Pin, "P", 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31
);

const OUT: u32 = 0x504;
const OUTSET: u32 = 0x508;
const OUTCLR: u32 = 0x50c;
const IN: u32 = 0x510;
const DIR: u32 = 0x514;
const DIRSET: u32 = 0x518;
const DIRCLR: u32 = 0x51c;
const PIN_CNF: u32 = 0x700;
const PIN_CNF_END: u32 = 0x780;

// PIN_CNF
const DIR_OUTPUT: u32 = 1;
const INPUT_DISCONNECT: u32 = 2;
const PULL: u32 = 0xc;
const PULL_DOWN: u32 = 4;
const DRIVE_SHIFT: u32 = 8;
// The values of DRIVE that disconnect one of the two levels.
const D0S1: u32 = 4;
const D0H1: u32 = 5;
const S0D1: u32 = 6;
const H0D1: u32 = 7;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Gpio {
    levels: u32,
    pins: [u32; 32],
}

impl Default for Gpio {
    fn default() -> Self {
        Gpio { levels: 0, pins: [INPUT_DISCONNECT; 32] }
    }
}

impl Gpio {
    fn pins_where(&self, holds: impl Fn(u32) -> bool) -> u32 {
        (0..).zip(self.pins).map(|(pin, configuration)| u32::from(holds(configuration)) << pin).sum()
    }

    fn outputs(&self) -> u32 {
        self.pins_where(|pin| pin & DIR_OUTPUT != 0)
    }

    fn driven(&self, pin: PortId) -> Level {
        let configuration = self.pins[usize::from(pin)];
        let is_high = self.levels >> pin & 1 != 0;
        match (configuration >> DRIVE_SHIFT & 7, is_high) {
            _ if configuration & DIR_OUTPUT == 0 => Level::Floating,
            (D0S1 | D0H1, false) | (S0D1 | H0D1, true) => Level::Floating,
            _ => is_high.into(),
        }
    }

    fn reads_high(&self, pin: PortId, io: &dyn Io) -> bool {
        let level = match self.driven(pin) {
            Level::Floating => io.level(pin),
            driven => driven,
        };
        match level {
            Level::Floating => self.pins[usize::from(pin)] & PULL != PULL_DOWN,
            level => level.is_high(),
        }
    }

    fn set_levels(&mut self, levels: u32, io: &mut dyn Io) {
        let changed = self.levels ^ levels;
        self.levels = levels;
        for pin in each_pin(changed).filter(|&pin| self.pins[usize::from(pin)] & DIR_OUTPUT != 0) {
            io.drive(pin, self.driven(pin));
        }
    }

    fn set_outputs(&mut self, outputs: u32, io: &mut dyn Io) {
        for pin in each_pin(self.outputs() ^ outputs) {
            self.configure(pin, self.pins[usize::from(pin)] ^ DIR_OUTPUT, io);
        }
    }

    fn configure(&mut self, pin: PortId, configuration: u32, io: &mut dyn Io) {
        let before = self.driven(pin);
        self.pins[usize::from(pin)] = configuration;
        if self.driven(pin) != before {
            io.drive(pin, self.driven(pin));
        }
    }
}

impl Device for Gpio {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        match at.offset {
            OUT | OUTSET | OUTCLR => Some(self.levels),
            IN => {
                let connected = each_pin(self.pins_where(|pin| pin & INPUT_DISCONNECT == 0));
                Some(connected.map(|pin| u32::from(self.reads_high(pin, io)) << pin).sum())
            }
            DIR | DIRSET | DIRCLR => Some(self.outputs()),
            PIN_CNF..PIN_CNF_END => Some(self.pins[(at.offset - PIN_CNF) as usize / 4]),
            _ => None,
        }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match at.offset {
            OUT => self.set_levels(at.merge(self.levels, value), io),
            OUTSET => self.set_levels(self.levels | value, io),
            OUTCLR => self.set_levels(self.levels & !value, io),
            DIR => self.set_outputs(at.merge(self.outputs(), value), io),
            DIRSET => self.set_outputs(self.outputs() | value, io),
            DIRCLR => self.set_outputs(self.outputs() & !value, io),
            PIN_CNF..PIN_CNF_END => {
                let pin = ((at.offset - PIN_CNF) / 4) as PortId;
                self.configure(pin, at.merge(self.pins[usize::from(pin)], value), io);
            }
            _ => return None,
        }
        Some(())
    }

    fn reset(&mut self, _: &mut dyn Io) {
        *self = Gpio::default();
    }
}
