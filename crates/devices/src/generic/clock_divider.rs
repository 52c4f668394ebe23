//! A clock that firmware can scale: `out` runs at MULTIPLY / DIVIDE times this device's own clock.
//!
//! It follows no vendor's document. Zero in either register gates the output. A change takes effect at once, with
//! no time to lock.

use serde::{Deserialize, Serialize};

use crate::{Access, Device, Io, Port, PortId, PortKind, Ratio};

const PORTS: &[Port] = &[Port::new("out", PortKind::ClockOutput)];
const OUT: PortId = 0;

const MULTIPLY: u32 = 0;
const DIVIDE: u32 = 4;

/// The values of the registers at reset.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct ClockDividerConfig {
    multiply: u32,
    divide: u32,
}

impl Default for ClockDividerConfig {
    fn default() -> Self {
        ClockDividerConfig { multiply: 1, divide: 1 }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ClockDivider {
    config: ClockDividerConfig,
    multiply: u32,
    divide: u32,
}

impl From<ClockDividerConfig> for ClockDivider {
    fn from(config: ClockDividerConfig) -> Self {
        ClockDivider { config, multiply: config.multiply, divide: config.divide }
    }
}

impl Default for ClockDivider {
    fn default() -> Self {
        ClockDividerConfig::default().into()
    }
}

impl ClockDivider {
    fn set_rate(&self, io: &mut dyn Io) {
        io.set_rate(OUT, Ratio::new(self.multiply.into(), self.divide.into()));
    }
}

impl Device for ClockDivider {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        match at.offset {
            MULTIPLY => Some(self.multiply),
            DIVIDE => Some(self.divide),
            _ => None,
        }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match at.offset {
            MULTIPLY => self.multiply = at.merge(self.multiply, value),
            DIVIDE => self.divide = at.merge(self.divide, value),
            _ => return None,
        }
        self.set_rate(io);
        Some(())
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = self.config.into();
        self.set_rate(io);
    }
}
