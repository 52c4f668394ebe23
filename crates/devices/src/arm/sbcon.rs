//! The SBCon two-wire interface: two open-drain lines, on which the program makes the signals of I2C itself.
//!
//! Follows Arm's Application Note AN385, "SBCon", and the I2C-bus specification (NXP UM10204), "The I2C-bus
//! protocol". It decodes the signals into steps for the parts, and puts their answers on SDA. Left out: 10-bit
//! addresses, and targets that stretch the clock.

use serde::{Deserialize, Serialize};

use crate::access::flag;
use crate::{Access, BusStep, Device, Io, Port, PortId, PortKind, Reply};

const PORTS: &[Port] = &[Port::new("i2c", PortKind::I2cController)];
const I2C: PortId = 0;

/// A load gives the lines, and a store releases some.
const CONTROL: u32 = 0;
/// A store pulls some lines low.
const CONTROLC: u32 = 4;

const SCL: u32 = 1;
const SDA: u32 = 2;

/// The pulses of SCL for a byte. The acknowledge takes one more.
const BYTE_PULSES: u8 = 8;

/// What the byte on the bus is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
enum Phase {
    /// No target listens until the next start.
    #[default]
    Idle,
    Address,
    Write,
    Read,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SbCon {
    /// The lines that the program leaves high.
    released: u32,
    target_pulls_sda: bool,
    phase: Phase,
    /// How often SCL has risen in this byte.
    pulses: u8,
    /// SDA is shifted in at the bottom. A target sends from the top.
    byte: u8,
    is_acknowledged: bool,
}

impl SbCon {
    fn is_sda_high(&self) -> bool {
        self.released & SDA != 0 && !self.target_pulls_sda
    }

    fn clock_rises(&mut self) {
        if self.pulses < BYTE_PULSES {
            self.byte = self.byte << 1 | u8::from(self.is_sda_high());
        } else if self.phase == Phase::Read {
            self.is_acknowledged = !self.is_sda_high();
        }
        self.pulses = self.pulses.saturating_add(1);
    }

    /// A target changes SDA only now, while SCL is low.
    fn clock_falls(&mut self, io: &mut dyn Io) {
        if self.pulses > BYTE_PULSES {
            self.begin_next_byte(io);
        }
        self.target_pulls_sda = match (self.phase, self.pulses) {
            (Phase::Address | Phase::Write, BYTE_PULSES) => {
                let step = match self.phase {
                    Phase::Address => BusStep::Start { address: self.byte >> 1, read: self.byte & 1 != 0 },
                    _ => BusStep::Write(self.byte),
                };
                self.is_acknowledged = io.exchange(I2C, step) == Reply::Ack;
                self.is_acknowledged
            }
            (Phase::Read, ..BYTE_PULSES) => self.byte & 0x80 == 0,
            _ => false,
        };
    }

    fn begin_next_byte(&mut self, io: &mut dyn Io) {
        self.pulses = 0;
        self.phase = match self.phase {
            _ if !self.is_acknowledged => Phase::Idle,
            Phase::Address if self.byte & 1 != 0 => Phase::Read,
            Phase::Address => Phase::Write,
            phase => phase,
        };
        if self.phase == Phase::Read {
            self.byte = io.exchange(I2C, BusStep::Read).data() as u8;
        }
    }

    /// SDA has changed while SCL is high.
    fn start_or_stop(&mut self, io: &mut dyn Io) {
        self.pulses = 0;
        self.target_pulls_sda = false;
        if self.released & SDA == 0 {
            self.phase = Phase::Address;
        } else {
            self.phase = Phase::Idle;
            io.exchange(I2C, BusStep::Stop);
        }
    }

    /// If both lines change at once, SCL does so first.
    fn set_lines(&mut self, released: u32, io: &mut dyn Io) {
        let changed = self.released ^ released;
        let is_scl_high = released & SCL != 0;
        match (changed & SCL != 0, is_scl_high) {
            (true, true) => self.clock_rises(),
            (true, false) => self.clock_falls(io),
            (false, _) => {}
        }
        self.released = released;
        if changed & SDA != 0 && is_scl_high {
            self.start_or_stop(io);
        }
    }
}

impl Device for SbCon {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        match at.offset {
            CONTROL => Some(self.released & SCL | flag(SDA, self.is_sda_high())),
            CONTROLC => Some(0),
            _ => None,
        }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match at.offset {
            CONTROL => self.set_lines(self.released | value & (SCL | SDA), io),
            CONTROLC => self.set_lines(self.released & !value, io),
            _ => return None,
        }
        Some(())
    }

    fn reset(&mut self, _: &mut dyn Io) {
        *self = SbCon::default();
    }
}
