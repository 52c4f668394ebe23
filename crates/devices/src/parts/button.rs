//! A push button that is pressed at given times. `out` floats until then. It does not bounce.
//!
//! While it is released, `out` has the voltage of a resistor that pulls the other way.
//!
//! Times count from when the machine was made, and assume that the rate of the button's clock does not change.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use super::edges_in;
use crate::{Device, Io, Level, Port, PortId, PortKind, SUPPLY_MICROVOLTS};

const PORTS: &[Port] = &[Port::new("out", PortKind::Output)];
const OUT: PortId = 0;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct ButtonConfig {
    pressed_level: PressedLevel,
    presses: Vec<PressConfig>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum PressedLevel {
    #[default]
    Low,
    High,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { at_ms = 100, for_ms = 50 }")]
struct PressConfig {
    #[serde(rename = "at_ms", deserialize_with = "milliseconds_as_microseconds")]
    start: u64,
    #[serde(rename = "for_ms", deserialize_with = "milliseconds_as_microseconds")]
    length: u64,
}

fn milliseconds_as_microseconds<'de, D: Deserializer<'de>>(time: D) -> Result<u64, D::Error> {
    match f64::deserialize(time)? {
        milliseconds @ 0.0.. => Ok((milliseconds * 1000.0).round() as u64),
        other => Err(Error::custom(format!("{other} is not a time: write 0 or more milliseconds"))),
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Button {
    pressed_level: PressedLevel,
    /// When each begins and ends, in microseconds. They may overlap.
    presses: Vec<[u64; 2]>,
    next_change: Option<u64>,
}

impl From<ButtonConfig> for Button {
    fn from(config: ButtonConfig) -> Self {
        let presses =
            config.presses.iter().map(|press| [press.start, press.start.saturating_add(press.length)]);
        Button { pressed_level: config.pressed_level, presses: presses.collect(), next_change: None }
    }
}

impl Button {
    fn update(&mut self, io: &mut dyn Io) {
        let now = io.now();
        let hertz = io.hertz();
        if hertz == 0 {
            // Times cannot be converted while the clock is gated, so wait for its next edge.
            self.next_change = now.checked_add(1);
            return;
        }
        let presses = self.presses.iter().map(|press| press.map(|time| edges_in(time, hertz)));
        let is_pressed = presses.clone().any(|[start, end]| (start..end).contains(&now));
        self.next_change = presses.flatten().filter(|&edge| edge > now).min();
        let is_high = self.pressed_level == PressedLevel::High;
        io.drive(OUT, if is_pressed { Level::from(is_high) } else { Level::Floating });
        io.set_voltage(OUT, (!is_pressed).then_some(if is_high { 0 } else { SUPPLY_MICROVOLTS }));
    }
}

impl Device for Button {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn advance(&mut self, io: &mut dyn Io) {
        if self.next_change.is_some_and(|edge| edge <= io.now()) {
            self.update(io);
        }
    }

    fn next_event(&self) -> Option<u64> {
        self.next_change
    }

    fn reset(&mut self, io: &mut dyn Io) {
        self.update(io);
    }
}
