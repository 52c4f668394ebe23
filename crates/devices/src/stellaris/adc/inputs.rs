//! What the ADC measures: constant voltages, and the chip's temperature.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

const FULL_SCALE: u16 = 0x3ff;
const REFERENCE_VOLTS: f64 = 3.0;

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct AdcConfig {
    #[serde(deserialize_with = "voltages")]
    volts: [f64; 4],
    temperature: i8,
    noise: u8,
}

impl Default for AdcConfig {
    fn default() -> Self {
        AdcConfig { volts: [1.5; 4], temperature: 25, noise: 0 }
    }
}

fn voltages<'de, D: Deserializer<'de>>(list: D) -> Result<[f64; 4], D::Error> {
    let volts = <[f64; 4]>::deserialize(list)?;
    match volts.iter().find(|volts| !(0.0..=REFERENCE_VOLTS).contains(*volts)) {
        Some(other) => Err(Error::custom(format!("the ADC cannot measure {other}: write 0 to 3 volts"))),
        None => Ok(volts),
    }
}

/// Each as the result of a conversion.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Inputs {
    channels: [u16; 4],
    sensor: u16,
    /// The most that noise adds.
    noise: u8,
}

impl From<AdcConfig> for Inputs {
    fn from(config: AdcConfig) -> Self {
        let convert = |volts: f64| (volts * f64::from(FULL_SCALE) / REFERENCE_VOLTS).round() as u16;
        let sensor_volts = 2.7 - (f64::from(config.temperature) + 55.0) / 75.0;
        Inputs { channels: config.volts.map(convert), sensor: convert(sensor_volts), noise: config.noise }
    }
}

impl Default for Inputs {
    fn default() -> Self {
        AdcConfig::default().into()
    }
}

/// What one step of a sequence samples.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Channel(u8),
    /// The difference between the channels 2n and 2n + 1.
    Pair(u8),
    Temperature,
}

impl Inputs {
    /// The noise follows from the `time`, so it is the same in every run.
    pub fn sample(&self, source: Source, time: u64) -> u16 {
        let channel = |number: u8| i32::from(self.channels[usize::from(number & 3)]);
        let exact = match source {
            Source::Channel(number) => channel(number),
            Source::Pair(pair) => i32::from(FULL_SCALE / 2) + channel(pair << 1) - channel(pair << 1 | 1),
            Source::Temperature => self.sensor.into(),
        };
        let scrambled = (time ^ time << 21).wrapping_mul(time | 1).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48;
        (exact + scrambled as i32 % (i32::from(self.noise) + 1)).clamp(0, FULL_SCALE.into()) as u16
    }
}
