//! The temperature sensor.
//!
//! Follows the nRF51 Series Reference Manual, "Temperature sensor (TEMP)". Left out: the anomalies.

use serde::{Deserialize, Serialize};

use super::{Common, after_microseconds, event};
use crate::{Access, Device, Io, Port, PortKind};

const PORTS: &[Port] = &[Port::new("irq", PortKind::Interrupt)];

const START: u32 = 0x000;
const STOP: u32 = 0x004;
const DATARDY: u32 = 0x100;
/// It is in no manual, but Nordic's driver clears it to work around an anomaly.
const OFFSET: u32 = 0x504;
const TEMP: u32 = 0x508;

const MEASUREMENT_MICROSECONDS: u64 = 35;
const STEPS_PER_DEGREE: f64 = 4.0;

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct TempV1Config {
    celsius: f64,
}

impl Default for TempV1Config {
    fn default() -> Self {
        TempV1Config { celsius: 20.0 }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TempV1 {
    common: Common,
    /// What a measurement gives.
    temperature: i16,
    result: i16,
    ready_at: Option<u64>,
}

impl From<TempV1Config> for TempV1 {
    fn from(config: TempV1Config) -> Self {
        let temperature = (config.celsius * STEPS_PER_DEGREE).round() as i16;
        TempV1 { common: Common::default(), temperature, result: 0, ready_at: None }
    }
}

impl Default for TempV1 {
    fn default() -> Self {
        TempV1Config::default().into()
    }
}

impl Device for TempV1 {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        match at.offset {
            OFFSET => Some(0),
            TEMP => Some(i32::from(self.result) as u32),
            _ => self.common.read(at.offset),
        }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match (at.offset, value) {
            (START, 1) => self.ready_at = self.ready_at.or(after_microseconds(io, MEASUREMENT_MICROSECONDS)),
            (STOP, 1) => self.ready_at = None,
            (OFFSET | TEMP, _) => {}
            _ => self.common.write(at, value)?,
        }
        self.common.signal(io);
        Some(())
    }

    fn advance(&mut self, io: &mut dyn Io) {
        if self.ready_at.take_if(|time| *time <= io.now()).is_some() {
            self.result = self.temperature;
            self.common.raise(event(DATARDY));
            self.common.signal(io);
        }
    }

    fn next_event(&self) -> Option<u64> {
        self.ready_at
    }

    fn reset(&mut self, _: &mut dyn Io) {
        *self =
            TempV1 { common: self.common.after_reset(), temperature: self.temperature, ..TempV1::default() };
    }

    fn set_subscribed(&mut self, offset: u32, is_subscribed: bool) {
        self.common.set_subscribed(offset, is_subscribed);
    }
}
