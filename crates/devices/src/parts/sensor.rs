//! What NXP's three-axis sensors have in common: a status register, six data registers, and a sample clock.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use super::edges_in;
use crate::Io;

const STATUS: u8 = 0x00;
const OUT_X_MSB: u8 = 0x01;
pub(super) const OUT_Z_MSB: u8 = 0x05;
pub(super) const OUT_Z_LSB: u8 = 0x06;

// STATUS. YDR and ZDR follow XDR.
pub(super) const XDR: u8 = 1 << 0;
pub(super) const ZYXDR: u8 = 1 << 3;
const EACH_AXIS_DR: u8 = 0x07;
/// How far above each data-ready bit its overwrite bit is.
const OW_SHIFT: u8 = 4;

/// The registers from STATUS to OUT_Z_LSB.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Output {
    pub status: u8,
    axes: [i16; 3],
    /// The edge at which the next sample is ready, unless the sensor is in standby.
    pub sample_due: Option<u64>,
}

impl Output {
    /// Begins a sample that takes `microseconds`.
    pub fn start(&mut self, microseconds: u64, io: &dyn Io) {
        self.sample_due = Some(io.now().saturating_add(period(microseconds, io)));
    }

    /// Moves the sample clock past the present, and returns how many samples have fallen due.
    pub fn catch_up(&mut self, microseconds: u64, io: &dyn Io) -> u64 {
        let Some(due) = self.sample_due.filter(|&due| due <= io.now()) else { return 0 };
        let period = period(microseconds, io);
        let samples = ((io.now() - due) / period).saturating_add(1);
        self.sample_due = samples.checked_mul(period).and_then(|edges| due.checked_add(edges));
        samples
    }

    /// Takes `samples` samples, which are all `axes`.
    pub fn latch(&mut self, axes: [i16; 3], samples: u64) {
        const READY: u8 = EACH_AXIS_DR | ZYXDR;
        let overwritten = if samples > 1 { READY } else { self.status & READY };
        self.status |= overwritten << OW_SHIFT | READY;
        self.axes = axes;
    }

    /// Reading the high byte of an axis clears its flags. The flags for the whole sample go with the last axis.
    pub fn read(&mut self, index: u8) -> u8 {
        if index == STATUS {
            return self.status;
        }
        let axis = usize::from((index - OUT_X_MSB) / 2);
        let [msb, lsb] = self.axes[axis].to_be_bytes();
        if !is_msb(index) {
            return lsb;
        }
        self.status &= !((XDR | XDR << OW_SHIFT) << axis);
        if self.status & EACH_AXIS_DR == 0 {
            self.status = 0;
        }
        msb
    }
}

fn period(microseconds: u64, io: &dyn Io) -> u64 {
    edges_in(microseconds, io.hertz()).max(1)
}

/// Whether `index` is the high byte of an axis. Fast reads skip the low bytes.
pub(super) fn is_msb(index: u8) -> bool {
    index <= OUT_Z_MSB && index % 2 == 1
}

/// Reads `[x, y, z]` as millionths of the unit. Integers survive a snapshot exactly.
pub(super) fn millionths<'de, D: Deserializer<'de>>(vector: D) -> Result<[i64; 3], D::Error> {
    let numbers = Vec::<f64>::deserialize(vector)?;
    let Ok(axes) = <[f64; 3]>::try_from(numbers.as_slice()) else {
        return Err(Error::invalid_length(numbers.len(), &"three numbers: [x, y, z]"));
    };
    match axes.iter().find(|axis| !axis.is_finite()) {
        Some(axis) => Err(Error::custom(format!("a sensor cannot measure {axis}"))),
        None => Ok(axes.map(|axis| (axis * 1e6).round() as i64)),
    }
}

/// The nearest whole number of counts in `millionths` of a unit.
pub(super) fn counts(millionths: i64, counts_per_unit: i64) -> i64 {
    millionths.saturating_mul(counts_per_unit).saturating_add(500_000).div_euclid(1_000_000)
}
