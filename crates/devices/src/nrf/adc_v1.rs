//! The analogue-to-digital converter. Its inputs have the fixed voltages that the board gives.
//!
//! Follows the nRF51 Series Reference Manual, "Analog to Digital Converter (ADC)". Left out: the external references,
//! which are taken to be at the band gap's voltage.

use serde::{Deserialize, Serialize};

use super::{Common, after_microseconds, event};
use crate::{Access, Device, Io, Port, PortKind};

const PORTS: &[Port] = &[Port::new("irq", PortKind::Interrupt)];

const START: u32 = 0x000;
const STOP: u32 = 0x004;
const END: u32 = 0x100;
const BUSY: u32 = 0x400;
const ENABLE: u32 = 0x500;
const CONFIG: u32 = 0x504;
const RESULT: u32 = 0x508;

const CONFIG_AT_RESET: u32 = 0x18;
const CONFIG_MASK: u32 = 0x3_ff7f;
/// By CONFIG.RES: the bits of a result, and the microseconds that it takes.
const RESOLUTIONS: [(u32, u64); 4] = [(8, 20), (9, 36), (10, 68), (10, 68)];
const BAND_GAP_MILLIVOLTS: u32 = 1200;
const INPUTS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct AdcV1Config {
    /// Of AIN0 to AIN7.
    millivolts: [u16; INPUTS],
    supply_millivolts: u16,
}

impl Default for AdcV1Config {
    fn default() -> Self {
        AdcV1Config { millivolts: [0; INPUTS], supply_millivolts: 3300 }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct AdcV1 {
    voltages: AdcV1Config,
    common: Common,
    enable: u32,
    config: u32,
    result: u32,
    ready_at: Option<u64>,
}

impl From<AdcV1Config> for AdcV1 {
    fn from(voltages: AdcV1Config) -> Self {
        AdcV1 {
            voltages,
            common: Common::default(),
            enable: 0,
            config: CONFIG_AT_RESET,
            result: 0,
            ready_at: None,
        }
    }
}

impl Default for AdcV1 {
    fn default() -> Self {
        AdcV1Config::default().into()
    }
}

impl AdcV1 {
    fn resolution(&self) -> (u32, u64) {
        RESOLUTIONS[self.config as usize & 3]
    }

    fn convert(&self) -> u32 {
        let (inpsel, refsel, psel) = (self.config >> 2 & 7, self.config >> 5 & 3, (self.config >> 8) as u8);
        let supply = u32::from(self.voltages.supply_millivolts);
        let pin = self.voltages.millivolts.get(psel.trailing_zeros() as usize).map_or(0, |&pin| pin.into());
        // Both are in sixths of a millivolt, so that halves and thirds are exact.
        let input = [6 * pin, 4 * pin, 2 * pin, 0, 0, 4 * supply, 2 * supply, 0][inpsel as usize];
        let reference =
            [6 * BAND_GAP_MILLIVOLTS, 6 * BAND_GAP_MILLIVOLTS, 3 * supply, 2 * supply][refsel as usize];
        let full_scale = (1 << self.resolution().0) - 1;
        (input * full_scale + reference / 2).checked_div(reference).unwrap_or(0).min(full_scale)
    }
}

impl Device for AdcV1 {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        match at.offset {
            BUSY => Some(self.ready_at.is_some().into()),
            ENABLE => Some(self.enable),
            CONFIG => Some(self.config),
            RESULT => Some(self.result),
            _ => self.common.read(at.offset),
        }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match (at.offset, value) {
            (START, 1) => self.ready_at = self.ready_at.or(after_microseconds(io, self.resolution().1)),
            (STOP, 1) => self.ready_at = None,
            (ENABLE, _) => self.enable = at.merge(self.enable, value) & 3,
            (CONFIG, _) => self.config = at.merge(self.config, value) & CONFIG_MASK,
            (BUSY | RESULT, _) => {}
            _ => self.common.write(at, value)?,
        }
        self.ready_at = self.ready_at.filter(|_| self.enable == 1);
        self.common.signal(io);
        Some(())
    }

    fn advance(&mut self, io: &mut dyn Io) {
        if self.ready_at.take_if(|time| *time <= io.now()).is_some() {
            self.result = self.convert();
            self.common.raise(event(END));
            self.common.signal(io);
        }
    }

    fn next_event(&self) -> Option<u64> {
        self.ready_at
    }

    fn reset(&mut self, _: &mut dyn Io) {
        *self = AdcV1 { common: self.common.after_reset(), ..self.voltages.into() };
    }

    fn set_subscribed(&mut self, offset: u32, is_subscribed: bool) {
        self.common.set_subscribed(offset, is_subscribed);
    }
}
