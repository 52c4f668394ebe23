//! A source of a constant voltage, for an analogue input. A digital input reads it as high from half the supply up.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use crate::{Device, Io, Port, PortId, PortKind, SUPPLY_MICROVOLTS};

const PORTS: &[Port] = &[Port::new("out", PortKind::Output)];
const OUT: PortId = 0;

/// What a pin that tolerates 5 V can take.
const MAX_VOLTS: f64 = 5.5;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct VoltageConfig {
    #[serde(rename = "volts", deserialize_with = "volts_as_microvolts")]
    microvolts: u32,
}

fn volts_as_microvolts<'de, D: Deserializer<'de>>(volts: D) -> Result<u32, D::Error> {
    match f64::deserialize(volts)? {
        volts @ 0.0..=MAX_VOLTS => Ok((volts * 1e6).round() as u32),
        other => Err(Error::custom(format!("a pin cannot take {other} volts: write 0 to {MAX_VOLTS}"))),
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Voltage {
    microvolts: u32,
}

impl From<VoltageConfig> for Voltage {
    fn from(config: VoltageConfig) -> Self {
        Voltage { microvolts: config.microvolts }
    }
}

impl Device for Voltage {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn reset(&mut self, io: &mut dyn Io) {
        io.set_voltage(OUT, Some(self.microvolts));
        io.drive(OUT, (self.microvolts >= SUPPLY_MICROVOLTS / 2).into());
    }
}
