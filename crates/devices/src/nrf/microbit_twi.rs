//! A stand-in for the micro:bit's I2C bus, kept only so that old board files and snapshots work.
//!
//! New boards use `nrf/spi_twi_v1` with the parts `mma8653` and `mag3110`. This follows no document:
//! transfers take no time and never fail, and the two sensors say what they are but measure only zeros.

use serde::{Deserialize, Serialize};

use super::Common;
use crate::{Access, Device, Io};

const STARTRX: u32 = 0x000;
const STARTTX: u32 = 0x008;
const STOP: u32 = 0x014;
const SUSPEND: u32 = 0x01c;
const RESUME: u32 = 0x020;
const STOPPED: u32 = 0x104;
const RXDREADY: u32 = 0x108;
const TXDSENT: u32 = 0x11c;
const ERRORSRC: u32 = 0x4c4;
const ENABLE: u32 = 0x500;
const PSELSCL: u32 = 0x508;
const PSELSDA: u32 = 0x50c;
const RXD: u32 = 0x518;
const TXD: u32 = 0x51c;
const FREQUENCY: u32 = 0x524;
const ADDRESS: u32 = 0x588;

/// For the MMA8653 and the MAG3110: the address on the bus, the WHO_AM_I register, and its value.
const SENSORS: [(u8, u8, u8); 2] = [(0x1d, 0x0d, 0x5a), (0x0e, 0x07, 0xc4)];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct MicrobitTwi {
    common: Common,
    address: u8,
    /// The sensor's register that the next read returns, which the first byte of a write selects.
    register: u8,
    has_selected: bool,
}

impl Device for MicrobitTwi {
    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        match at.offset {
            // Transfers take no time.
            STOPPED | RXDREADY | TXDSENT => Some(1),
            ERRORSRC | ENABLE | PSELSCL | PSELSDA | FREQUENCY => Some(0),
            RXD if !at.has_low_byte() => Some(0),
            RXD => {
                let asked = (self.address, self.register);
                self.register = self.register.wrapping_add(1);
                Some(
                    SENSORS
                        .iter()
                        .find(|sensor| (sensor.0, sensor.1) == asked)
                        .map_or(0, |sensor| sensor.2.into()),
                )
            }
            ADDRESS => Some(self.address.into()),
            _ => self.common.read(at.offset),
        }
    }

    fn write(&mut self, at: Access, value: u32, _: &mut dyn Io) -> Option<()> {
        match at.offset {
            ADDRESS | STOP | STARTRX | TXD if !at.has_low_byte() => {}
            ADDRESS => {
                self.address = value as u8;
                self.has_selected = false;
            }
            STOP | STARTRX => self.has_selected = false,
            TXD if !self.has_selected => {
                self.register = value as u8;
                self.has_selected = true;
            }
            TXD | STARTTX | SUSPEND | RESUME | ERRORSRC | ENABLE | PSELSCL | PSELSDA | FREQUENCY => {}
            _ => self.common.write(at, value)?,
        }
        Some(())
    }

    fn reset(&mut self, _: &mut dyn Io) {
        *self = MicrobitTwi::default();
    }
}
