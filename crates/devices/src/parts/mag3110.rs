//! NXP's MAG3110 magnetometer, which the first micro:bit has.
//!
//! Follows its data sheet, "Modes of Operation" and "Register Description". It measures a constant, with no noise
//! and no offset of its own. Left out: the time to start, so the first sample takes one period like the others.

use serde::{Deserialize, Serialize};

use super::registers::{Pointer, Registers};
use super::sensor::{self, OUT_Z_LSB, Output, XDR};
use crate::{BusStep, Device, Io, Part, Port, PortId, PortKind, Reply};

const PORTS: &[Port] = &[Port::new("int1", PortKind::Output), Port::new("i2c", PortKind::I2cTarget)];
const INT1: PortId = 0;

const ADDRESS: u8 = 0x0e;
const DEVICE_ID: u8 = 0xc4;

const WHO_AM_I: u8 = 0x07;
const SYSMOD: u8 = 0x08;
const OFF_X_MSB: u8 = 0x09;
const OFF_Z_LSB: u8 = 0x0e;
const DIE_TEMP: u8 = 0x0f;
const CTRL_REG1: u8 = 0x10;
const CTRL_REG2: u8 = 0x11;

// SYSMOD
const STANDBY: u8 = 0;
const ACTIVE_RAW: u8 = 1;
const ACTIVE_CORRECTED: u8 = 2;
// CTRL_REG1
const AC: u8 = 1 << 0;
const TM: u8 = 1 << 1;
const FR: u8 = 1 << 2;
const OS_SHIFT: u8 = 3;
const DR_SHIFT: u8 = 5;
/// The only bit of CTRL_REG2 that reads back. The other two degauss the sensor, which changes nothing here.
const RAW: u8 = 1 << 5;

/// In microseconds. Each step of DR or OS doubles it.
const SHORTEST_PERIOD: u64 = 12_500;
const COUNTS_PER_MICROTESLA: i64 = 10;
const FULL_SCALE: i64 = 1000 * COUNTS_PER_MICROTESLA;
/// About the Earth's field at middle latitudes.
const DEFAULT_FIELD: [i64; 3] = [0, 20_000_000, 45_000_000];

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct Mag3110Config {
    /// In microtesla, along the part's own axes.
    #[serde(deserialize_with = "sensor::millionths")]
    field: [i64; 3],
    /// In degrees Celsius.
    temperature: i8,
}

impl Default for Mag3110Config {
    fn default() -> Self {
        Mag3110Config { field: DEFAULT_FIELD, temperature: 25 }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Mag3110 {
    picotesla: [i64; 3],
    celsius: i8,
    pointer: Pointer,
    output: Output,
    offsets: [u8; 6],
    die_temp: i8,
    ctrl_reg1: u8,
    is_raw: bool,
}

impl From<Mag3110Config> for Mag3110 {
    fn from(config: Mag3110Config) -> Self {
        Mag3110 {
            picotesla: config.field,
            celsius: config.temperature,
            pointer: Pointer::default(),
            output: Output::default(),
            offsets: [0; 6],
            die_temp: 0,
            ctrl_reg1: 0,
            is_raw: false,
        }
    }
}

impl Default for Mag3110 {
    fn default() -> Self {
        Mag3110Config::default().into()
    }
}

impl Mag3110 {
    fn is_measuring(&self) -> bool {
        self.ctrl_reg1 & (AC | TM) != 0
    }

    fn period(&self) -> u64 {
        SHORTEST_PERIOD << ((self.ctrl_reg1 >> DR_SHIFT) + (self.ctrl_reg1 >> OS_SHIFT & 3))
    }

    fn measure(&self) -> [i16; 3] {
        std::array::from_fn(|axis| {
            let counts = sensor::counts(self.picotesla[axis], COUNTS_PER_MICROTESLA);
            // An offset has fifteen bits, at the top of sixteen.
            let offset = i16::from_be_bytes([self.offsets[2 * axis], self.offsets[2 * axis + 1]]) >> 1;
            counts.clamp(-FULL_SCALE, FULL_SCALE) as i16 - if self.is_raw { 0 } else { offset }
        })
    }

    fn set_ctrl_reg1(&mut self, value: u8, io: &dyn Io) {
        // The other fields can change only in standby.
        let writable = if self.ctrl_reg1 & AC != 0 { AC | TM } else { u8::MAX };
        self.ctrl_reg1 = self.ctrl_reg1 & !writable | value & writable;
        if !self.is_measuring() {
            self.output.sample_due = None;
        } else if self.output.sample_due.is_none() || value & TM != 0 {
            self.output.start(self.period(), io);
        }
    }

    /// INT1 rises with each sample, and falls when OUT_X_MSB is read. It cannot be turned off.
    fn is_interrupting(&self) -> bool {
        self.output.status & XDR != 0
    }

    fn drive_int1(&self, io: &mut dyn Io) {
        io.drive(INT1, self.is_interrupting().into());
    }
}

impl Registers for Mag3110 {
    fn pointer(&mut self) -> &mut Pointer {
        &mut self.pointer
    }

    fn read_register(&mut self, index: u8) -> u8 {
        match index {
            ..=OUT_Z_LSB => self.output.read(index),
            WHO_AM_I => DEVICE_ID,
            SYSMOD if !self.is_measuring() => STANDBY,
            SYSMOD if self.is_raw => ACTIVE_RAW,
            SYSMOD => ACTIVE_CORRECTED,
            OFF_X_MSB..=OFF_Z_LSB => self.offsets[usize::from(index - OFF_X_MSB)],
            DIE_TEMP => self.die_temp as u8,
            CTRL_REG1 => self.ctrl_reg1,
            CTRL_REG2 if self.is_raw => RAW,
            _ => 0,
        }
    }

    fn write_register(&mut self, index: u8, value: u8, io: &dyn Io) {
        match index {
            OFF_X_MSB..=OFF_Z_LSB => {
                let position = usize::from(index - OFF_X_MSB);
                self.offsets[position] = if position % 2 == 0 { value } else { value & !1 };
            }
            CTRL_REG1 => self.set_ctrl_reg1(value, io),
            CTRL_REG2 => self.is_raw = value & RAW != 0,
            _ => {}
        }
    }

    fn read_after(&self, index: u8) -> u8 {
        index.wrapping_add(if self.ctrl_reg1 & FR != 0 && sensor::is_msb(index) { 2 } else { 1 })
    }
}

impl Part for Mag3110 {
    fn exchange(&mut self, step: BusStep, io: &mut dyn Io) -> Reply {
        let reply = self.exchange_on_i2c(step, io);
        self.drive_int1(io);
        reply
    }

    fn address(&self) -> Option<u8> {
        Some(ADDRESS)
    }
}

impl Device for Mag3110 {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn advance(&mut self, io: &mut dyn Io) {
        let mut samples = self.output.catch_up(self.period(), io);
        if samples == 0 {
            return;
        }
        self.ctrl_reg1 &= !TM;
        // A measurement that was triggered in standby is the only one.
        if !self.is_measuring() {
            self.output.sample_due = None;
            samples = 1;
        }
        self.output.latch(self.measure(), samples);
        self.die_temp = self.celsius;
        self.drive_int1(io);
    }

    fn next_event(&self) -> Option<u64> {
        self.output.sample_due.filter(|_| !self.is_interrupting())
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = Mag3110Config { field: self.picotesla, temperature: self.celsius }.into();
        self.drive_int1(io);
    }

    fn part(&mut self) -> Option<&mut dyn Part> {
        Some(self)
    }
}
