//! The drivers, pulls and input buffers of a port, which are the same in both versions. Masks have a bit for each pin.

use serde::{Deserialize, Serialize};

use super::{FROM_PERIPHERAL, PAD, READING, SENSE};
use crate::port::each_pin;
use crate::{Io, Level, PortId, PortSet, SUPPLY_MICROVOLTS};

/// What the configuration registers make of the pins. One that is in none of the first three is an input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Modes {
    pub output: u16,
    pub alternate: u16,
    pub analog: u16,
    pub open_drain: u16,
    pub pull_up: u16,
    pub pull_down: u16,
}

/// A pin that is in neither mask floats.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Levels {
    high: u16,
    low: u16,
}

impl Levels {
    fn get(self, pin: PortId) -> Level {
        match (self.high >> pin & 1, self.low >> pin & 1) {
            (0, 0) => Level::Floating,
            (0, _) => Level::Low,
            _ => Level::High,
        }
    }

    fn set(&mut self, pin: PortId, level: Level) {
        self.high = self.high & !(1 << pin) | u16::from(level == Level::High) << pin;
        self.low = self.low & !(1 << pin) | u16::from(level == Level::Low) << pin;
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Pins {
    modes: Modes,
    pub odr: u16,
    from_board: Levels,
    from_peripherals: Levels,
    /// What the ports were last given.
    pads: Levels,
    readings: u16,
    senses: Levels,
    /// The pins whose `sense` port is wired.
    sensed: u16,
    /// The pulls on the board, which are stronger than the port's own 40 kΩ.
    resistors: Levels,
    /// The pins that the port has driven since its reset.
    used: u16,
    is_fresh: bool,
    /// The pins whose peripheral need not report each edge.
    lazy: u16,
    /// Whether none of those did leave edges out when IDR was last read.
    pub is_steady: bool,
}

impl Pins {
    /// The pins in their state after a reset, when `configure` has followed.
    pub fn at_reset(io: &mut dyn Io) -> Pins {
        let mut pins = Pins { is_fresh: true, ..Pins::default() };
        for pin in 0..16 {
            pins.from_board.set(pin, io.level(PAD + pin));
            pins.from_peripherals.set(pin, io.level(FROM_PERIPHERAL + pin));
            io.drive(READING + pin, Level::Low);
        }
        pins
    }

    pub fn configure(&mut self, modes: Modes, io: &mut dyn Io) {
        let connected = io.connected_ports();
        self.modes = modes;
        self.sensed = connected.bits_from(SENSE) as u16;
        self.measure_pads(connected.bits_from(PAD) as u16 & (!modes.analog | self.sensed), io);
        self.update(io);
        self.choose_lazy_pins(io);
    }

    /// Measures the pads once more after a reset, when the parts on the board have been reset too.
    #[inline]
    pub fn advance(&mut self, io: &mut dyn Io) {
        if std::mem::take(&mut self.is_fresh) {
            self.configure(self.modes, io);
        }
    }

    /// A resistor on the board shows as a voltage with no level.
    fn measure_pads(&mut self, pins: u16, io: &mut dyn Io) {
        for pin in each_pin(pins.into()) {
            let level =
                io.voltage(PAD + pin).map(|microvolts| Level::from(microvolts > SUPPLY_MICROVOLTS / 2));
            self.resistors.set(pin, level.unwrap_or(Level::Floating));
        }
    }

    /// What a store to BSRR makes of ODR. Setting wins.
    #[inline]
    pub fn odr_after(&self, bsrr: u32) -> u16 {
        self.odr & !(bsrr >> 16) as u16 | bsrr as u16
    }

    #[inline]
    pub fn set_odr(&mut self, odr: u16, io: &mut dyn Io) {
        self.odr = odr;
        self.update(io);
    }

    #[inline]
    pub fn idr(&mut self, io: &mut dyn Io) -> u32 {
        self.is_steady = !each_pin(self.lazy.into()).any(|pin| io.has_lazy_source(FROM_PERIPHERAL + pin));
        if !self.is_steady {
            self.refresh(io);
        }
        self.readings.into()
    }

    #[inline]
    pub fn has_lazy_pins(&self) -> bool {
        self.lazy != 0
    }

    pub fn refresh(&mut self, io: &mut dyn Io) {
        for pin in each_pin(self.lazy.into()) {
            self.from_peripherals.set(pin, io.sample(FROM_PERIPHERAL + pin));
        }
        self.update(io);
    }

    pub fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        let levels = if port < FROM_PERIPHERAL { &mut self.from_board } else { &mut self.from_peripherals };
        levels.set(port % 16, level);
        if port < FROM_PERIPHERAL && level == Level::Floating {
            self.measure_pads(1 << port, io);
        }
        self.update(io);
    }

    /// A peripheral's edges matter only if something follows the pad or its reading.
    pub fn choose_lazy_pins(&mut self, io: &mut dyn Io) {
        let followed = io.followed_outputs();
        let unfollowed =
            !(followed.bits_from(PAD) | followed.bits_from(READING) | followed.bits_from(SENSE)) as u16;
        self.lazy =
            unfollowed & self.modes.alternate & io.connected_ports().bits_from(FROM_PERIPHERAL) as u16;
        io.set_unfollowed_inputs(PortSet::starting_at(FROM_PERIPHERAL, unfollowed.into()));
    }

    /// What the output drivers put on the pads.
    #[inline]
    fn drive(&self, from_peripherals: Levels) -> Levels {
        let Modes { output, alternate, open_drain, .. } = self.modes;
        Levels {
            high: (self.odr & output | from_peripherals.high & alternate) & !open_drain,
            low: !self.odr & output | from_peripherals.low & alternate,
        }
    }

    /// What the input buffers see. An open drain, or a pin that has been let go of as on a one-wire bus, is taken to
    /// have the pull-up that it needs. Any other that floats reads low.
    #[inline]
    fn read(&self, pads: Levels) -> u16 {
        let Modes { output, alternate, open_drain, pull_up, pull_down, .. } = self.modes;
        let assumed = self.used | open_drain & (output | alternate);
        let pulled_high = self.resistors.high | (pull_up | assumed & !pull_down) & !self.resistors.low;
        let outside = self.from_board.high | pulled_high & !self.from_board.low;
        pads.high | outside & !pads.low
    }

    #[inline]
    fn update(&mut self, io: &mut dyn Io) {
        let pads = self.drive(self.from_peripherals);
        self.used |= pads.high | pads.low;
        let levels = self.read(pads);
        let readings = levels & !self.modes.analog;
        let senses = Levels { high: levels & self.sensed, low: !levels & self.sensed };
        for pin in each_pin(((senses.high ^ self.senses.high) | (senses.low ^ self.senses.low)).into()) {
            io.drive(SENSE + pin, senses.get(pin));
        }
        for pin in each_pin(((pads.high ^ self.pads.high) | (pads.low ^ self.pads.low)).into()) {
            io.drive(PAD + pin, pads.get(pin));
        }
        for pin in each_pin((readings ^ self.readings).into()) {
            io.drive(READING + pin, Level::from(readings >> pin & 1 != 0));
        }
        self.pads = pads;
        self.readings = readings;
        self.senses = senses;
    }
}
