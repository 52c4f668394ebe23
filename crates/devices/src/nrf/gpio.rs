//! The pins of the nRF51.
//!
//! Follows the nRF51 Series Reference Manual, "General-Purpose Input/Output (GPIO)". A floating pin reads high
//! unless it is pulled down, as if the board had pull-up resistors. Left out: the effect of a pull on other
//! devices on the same wire.

use serde::{Deserialize, Serialize};

use crate::port::{each_pin, joined, numbered_ports};
use crate::{Access, Device, Io, Level, Port, PortId, PortKind};

const PINS: &[Port] = numbered_ports!(
    [] PortKind::Pin, "P", 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31
);
/// For the GPIOTE. A level on `TEn` takes pin `n` over, and while `watched` is high, `TEn` reports that pin.
const INNER_PORTS: &[Port] = numbered_ports!(
    [Port::new("detect", PortKind::Output), Port::new("watched", PortKind::Input)]
    PortKind::Pin, "TE", 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31
);
const PORTS: [Port; PINS.len() + INNER_PORTS.len()] = joined(PINS, INNER_PORTS);
const LAST_PIN: PortId = 31;
const DETECT: PortId = 32;
const WATCHED: PortId = 33;
const FIRST_TE: PortId = 34;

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
const SENSE_ON: u32 = 1 << 17;
const SENSE_LOW: u32 = 1 << 16;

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

    fn driven(&self, pin: PortId, io: &dyn Io) -> Level {
        let configuration = self.pins[usize::from(pin)];
        let (is_output, is_high) = match io.level(FIRST_TE + pin) {
            Level::Floating => (configuration & DIR_OUTPUT != 0, self.levels >> pin & 1 != 0),
            taken_over => (true, taken_over.is_high()),
        };
        match (configuration >> DRIVE_SHIFT & 7, is_high) {
            _ if !is_output => Level::Floating,
            (D0S1 | D0H1, false) | (S0D1 | H0D1, true) => Level::Floating,
            _ => is_high.into(),
        }
    }

    fn reads_high(&self, pin: PortId, io: &dyn Io) -> bool {
        let level = match self.driven(pin, io) {
            Level::Floating => io.level(pin),
            driven => driven,
        };
        match level {
            Level::Floating => self.pins[usize::from(pin)] & PULL != PULL_DOWN,
            level => level.is_high(),
        }
    }

    fn senses(&self, pin: PortId) -> bool {
        self.pins[usize::from(pin)] & (SENSE_ON | INPUT_DISCONNECT) == SENSE_ON
    }

    fn drive_detect(&self, io: &mut dyn Io) {
        let is_met = |pin| self.reads_high(pin, io) == (self.pins[usize::from(pin)] & SENSE_LOW == 0);
        let is_detecting = each_pin(u32::MAX).any(|pin| self.senses(pin) && is_met(pin));
        io.drive(DETECT, is_detecting.into());
    }

    /// Passes on that the level of `pin` may have changed.
    fn report(&self, pin: PortId, io: &mut dyn Io) {
        if io.level(WATCHED).is_high() {
            io.drive(FIRST_TE + pin, self.reads_high(pin, io).into());
        }
        if self.senses(pin) {
            self.drive_detect(io);
        }
    }

    fn drive(&self, pin: PortId, io: &mut dyn Io) {
        io.drive(pin, self.driven(pin, io));
        self.report(pin, io);
    }

    fn set_levels(&mut self, levels: u32, io: &mut dyn Io) {
        let changed = self.levels ^ levels;
        self.levels = levels;
        for pin in each_pin(changed).filter(|&pin| self.pins[usize::from(pin)] & DIR_OUTPUT != 0) {
            self.drive(pin, io);
        }
    }

    fn set_outputs(&mut self, outputs: u32, io: &mut dyn Io) {
        for pin in each_pin(self.outputs() ^ outputs) {
            self.configure(pin, self.pins[usize::from(pin)] ^ DIR_OUTPUT, io);
        }
    }

    fn configure(&mut self, pin: PortId, configuration: u32, io: &mut dyn Io) {
        let (driven, sensed) = (self.driven(pin, io), self.senses(pin));
        self.pins[usize::from(pin)] = configuration;
        if self.driven(pin, io) != driven {
            io.drive(pin, self.driven(pin, io));
        }
        self.report(pin, io);
        if sensed && !self.senses(pin) {
            self.drive_detect(io);
        }
    }
}

impl Device for Gpio {
    fn ports(&self) -> &'static [Port] {
        &PORTS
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

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        match port {
            ..=LAST_PIN => self.report(port, io),
            WATCHED if level.is_high() => each_pin(u32::MAX).for_each(|pin| self.report(pin, io)),
            WATCHED => each_pin(u32::MAX).for_each(|pin| io.drive(FIRST_TE + pin, Level::Floating)),
            FIRST_TE.. if usize::from(port) < PORTS.len() => self.drive(port - FIRST_TE, io),
            _ => {}
        }
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = Gpio::default();
        // The GPIOTE may not have been reset with it.
        for pin in each_pin(u32::MAX) {
            if io.level(WATCHED).is_high() || io.level(FIRST_TE + pin) != Level::Floating {
                self.drive(pin, io);
            }
        }
    }
}
