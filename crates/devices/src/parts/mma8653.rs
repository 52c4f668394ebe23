//! NXP's MMA8653FC accelerometer, which the first micro:bit has.
//!
//! Follows its data sheet, "Serial I2C Interface" and "Register Descriptions". It measures a constant, with no
//! noise. Left out: orientation, freefall and motion detection, auto-sleep, oversampling and self-test, whose
//! settings only store; and the time to start, so the first sample takes one period like the others.

use serde::{Deserialize, Serialize};

use super::registers::{Pointer, Registers};
use super::sensor::{self, OUT_Z_LSB, OUT_Z_MSB, Output, ZYXDR};
use crate::{BusStep, Device, Io, Level, Part, Port, PortId, PortKind, Reply};

const PORTS: &[Port] = &[
    Port::new("int1", PortKind::Output),
    Port::new("int2", PortKind::Output),
    Port::new("i2c", PortKind::I2cTarget),
];
const INT1: PortId = 0;
const INT2: PortId = 1;

const ADDRESS: u8 = 0x1d;
const DEVICE_ID: u8 = 0x5a;

const STATUS: u8 = 0x00;
const SYSMOD: u8 = 0x0b;
const INT_SOURCE: u8 = 0x0c;
const WHO_AM_I: u8 = 0x0d;
const XYZ_DATA_CFG: u8 = 0x0e;
const PL_CFG: u8 = 0x11;
const PL_COUNT: u8 = 0x12;
const PL_BF_ZCOMP: u8 = 0x13;
const PL_THS_REG: u8 = 0x14;
const FF_MT_CFG: u8 = 0x15;
const FF_MT_THS: u8 = 0x17;
const FF_MT_COUNT: u8 = 0x18;
const ASLP_COUNT: u8 = 0x29;
const CTRL_REG1: u8 = 0x2a;
const CTRL_REG2: u8 = 0x2b;
const CTRL_REG3: u8 = 0x2c;
const CTRL_REG4: u8 = 0x2d;
const CTRL_REG5: u8 = 0x2e;
const OFF_X: u8 = 0x2f;
const OFF_Y: u8 = 0x30;
const OFF_Z: u8 = 0x31;

/// The registers that can be written: index, value at reset, and the bits that exist.
const SETTINGS: [(u8, u8, u8); 15] = [
    (XYZ_DATA_CFG, 0, 0x03),
    (PL_CFG, 0x80, 0xc0),
    (PL_COUNT, 0, 0xff),
    (FF_MT_CFG, 0, 0xf8),
    (FF_MT_THS, 0, 0xff),
    (FF_MT_COUNT, 0, 0xff),
    (ASLP_COUNT, 0, 0xff),
    (CTRL_REG1, 0, 0xfb),
    (CTRL_REG2, 0, 0x9f),
    (CTRL_REG3, 0, 0x2b),
    (CTRL_REG4, 0, 0x95),
    (CTRL_REG5, 0, 0x95),
    (OFF_X, 0, 0xff),
    (OFF_Y, 0, 0xff),
    (OFF_Z, 0, 0xff),
];

// CTRL_REG1
const ACTIVE: u8 = 1 << 0;
const F_READ: u8 = 1 << 1;
const DR_SHIFT: u8 = 3;
/// The time between samples in microseconds, by DR.
const PERIODS: [u64; 8] = [1250, 2500, 5000, 10_000, 20_000, 80_000, 160_000, 640_000];
// CTRL_REG2
const RST: u8 = 1 << 6;
// CTRL_REG3
const PP_OD: u8 = 1 << 0;
const IPOL: u8 = 1 << 1;
/// SRC_DRDY in INT_SOURCE, INT_EN_DRDY in CTRL_REG4, and INT_CFG_DRDY in CTRL_REG5.
const DRDY: u8 = 1 << 0;

/// In the range of 2 g.
const COUNTS_PER_G: i64 = 256;
const MICRO_G_PER_OFFSET_COUNT: i64 = 1960;
/// The micro:bit has the part on its back, so that it points down when the LEDs face up.
const LYING_FLAT: [i64; 3] = [0, 0, -1_000_000];

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct Mma8653Config {
    /// In g, along the part's own axes.
    #[serde(deserialize_with = "sensor::millionths")]
    acceleration: [i64; 3],
}

impl Default for Mma8653Config {
    fn default() -> Self {
        Mma8653Config { acceleration: LYING_FLAT }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Mma8653 {
    micro_g: [i64; 3],
    pointer: Pointer,
    output: Output,
    settings: [u8; SETTINGS.len()],
}

impl From<Mma8653Config> for Mma8653 {
    fn from(config: Mma8653Config) -> Self {
        Mma8653::new(config.acceleration)
    }
}

impl Default for Mma8653 {
    fn default() -> Self {
        Mma8653::new(LYING_FLAT)
    }
}

fn position_of_setting(index: u8) -> Option<usize> {
    SETTINGS.iter().position(|&(setting, ..)| setting == index)
}

impl Mma8653 {
    fn new(micro_g: [i64; 3]) -> Mma8653 {
        let settings = SETTINGS.map(|(_, at_reset, _)| at_reset);
        Mma8653 { micro_g, pointer: Pointer::default(), output: Output::default(), settings }
    }

    /// Reserved registers read as zero.
    fn setting(&self, index: u8) -> u8 {
        position_of_setting(index).map_or(0, |position| self.settings[position])
    }

    fn is_active(&self) -> bool {
        self.setting(CTRL_REG1) & ACTIVE != 0
    }

    fn period(&self) -> u64 {
        PERIODS[usize::from(self.setting(CTRL_REG1) >> DR_SHIFT & 7)]
    }

    /// Ten bits for each axis, at the top of sixteen.
    fn measure(&self) -> [i16; 3] {
        let counts_per_g = COUNTS_PER_G >> self.setting(XYZ_DATA_CFG).min(2);
        std::array::from_fn(|axis| {
            let offset = i64::from(self.setting(OFF_X + axis as u8) as i8) * MICRO_G_PER_OFFSET_COUNT;
            let counts = sensor::counts(self.micro_g[axis].saturating_add(offset), counts_per_g);
            (counts.clamp(-512, 511) as i16) << 6
        })
    }

    fn is_interrupting(&self) -> bool {
        self.setting(CTRL_REG4) & DRDY != 0 && self.output.status & ZYXDR != 0
    }

    fn drive_outputs(&self, io: &mut dyn Io) {
        let routed_to = if self.setting(CTRL_REG5) & DRDY != 0 { INT1 } else { INT2 };
        let pads = self.setting(CTRL_REG3);
        for port in [INT1, INT2] {
            let is_asserted = port == routed_to && self.is_interrupting();
            let is_high = is_asserted == (pads & IPOL != 0);
            io.drive(port, if is_high && pads & PP_OD != 0 { Level::Floating } else { is_high.into() });
        }
    }
}

impl Registers for Mma8653 {
    fn pointer(&mut self) -> &mut Pointer {
        &mut self.pointer
    }

    fn read_register(&mut self, index: u8) -> u8 {
        match index {
            ..=OUT_Z_LSB => self.output.read(index),
            SYSMOD => self.is_active().into(),
            INT_SOURCE => self.is_interrupting().into(),
            WHO_AM_I => DEVICE_ID,
            // This part has fixed trip angles.
            PL_BF_ZCOMP => 0x44,
            PL_THS_REG => 0x84,
            _ => self.setting(index),
        }
    }

    fn write_register(&mut self, index: u8, value: u8, io: &dyn Io) {
        let Some(position) = position_of_setting(index) else { return };
        if index == CTRL_REG2 && value & RST != 0 {
            *self = Mma8653 { pointer: self.pointer, ..Mma8653::new(self.micro_g) };
            return;
        }
        let was_active = self.is_active();
        let writable = match index {
            // The debounce counters and the threshold are the only settings that need no standby.
            _ if !was_active || matches!(index, PL_COUNT | FF_MT_THS | FF_MT_COUNT) => SETTINGS[position].2,
            CTRL_REG1 => ACTIVE,
            _ => 0,
        };
        self.settings[position] = self.settings[position] & !writable | value & writable;
        if !self.is_active() {
            self.output.sample_due = None;
        } else if !was_active {
            self.output = Output::default();
            self.output.start(self.period(), io);
        }
    }

    fn read_after(&self, index: u8) -> u8 {
        let is_fast = self.setting(CTRL_REG1) & F_READ != 0;
        match index {
            OUT_Z_LSB => STATUS,
            OUT_Z_MSB if is_fast => STATUS,
            _ if is_fast && sensor::is_msb(index) => index + 2,
            OFF_Z => WHO_AM_I,
            _ => index.wrapping_add(1),
        }
    }
}

impl Part for Mma8653 {
    fn exchange(&mut self, step: BusStep, io: &mut dyn Io) -> Reply {
        let reply = self.exchange_on_i2c(step, io);
        // A stop clears the index, which is why drivers read this part with a repeated start.
        if step == BusStep::Stop {
            self.pointer.index = STATUS;
        }
        self.drive_outputs(io);
        reply
    }

    fn address(&self) -> Option<u8> {
        Some(ADDRESS)
    }
}

impl Device for Mma8653 {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn advance(&mut self, io: &mut dyn Io) {
        let samples = self.output.catch_up(self.period(), io);
        if samples != 0 {
            self.output.latch(self.measure(), samples);
            self.drive_outputs(io);
        }
    }

    fn next_event(&self) -> Option<u64> {
        self.output.sample_due.filter(|_| self.setting(CTRL_REG4) & DRDY != 0 && !self.is_interrupting())
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = Mma8653::new(self.micro_g);
        self.drive_outputs(io);
    }

    fn part(&mut self) -> Option<&mut dyn Part> {
        Some(self)
    }
}
