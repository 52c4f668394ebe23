//! The SPI controllers, and what their versions share.

mod v1;
mod v4;

use serde::{Deserialize, Serialize};

pub use v1::{SpiV1, SpiV1Config};
pub use v4::{SpiV4, SpiV4Config};

use super::lines::Lines;
use super::period::next_after;
use crate::{BusStep, Io, Level, Port, PortId, PortKind, PortSet};

/// Those of all versions. The first three are their [`Lines`].
const PORTS: [Port; 6] = [
    Port::new("irq", PortKind::Interrupt),
    Port::new("tx_request", PortKind::Output),
    Port::new("rx_request", PortKind::Output),
    Port::new("spi", PortKind::SpiController),
    Port::new("nss", PortKind::Output),
    Port::new("nss_in", PortKind::Input),
];
const SPI: PortId = 3;
const NSS: PortId = 4;
const NSS_IN: PortId = 5;

/// The lowest `bits` bits, from 1 to 32.
fn ones(bits: u32) -> u32 {
    u32::MAX >> (32 - bits)
}

/// Up to 16 bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Fifo {
    /// The oldest is first, and those past `length` are zero.
    bytes: [u8; 16],
    length: u8,
}

impl Fifo {
    #[inline]
    fn len(&self) -> u32 {
        self.length.min(16).into()
    }

    /// Adds the lowest `count` bytes of `value`, if all of them fit in `capacity`.
    fn push(&mut self, value: u32, count: u32, capacity: u32) -> bool {
        let fits = self.len() + count <= capacity;
        if fits {
            let added = u128::from(value & ones(8 * count)) << (8 * self.len());
            self.bytes = (u128::from_le_bytes(self.bytes) | added).to_le_bytes();
            self.length = (self.len() + count) as u8;
        }
        fits
    }

    /// Takes `count` bytes, from 1 to 4. Those that it lacks are zero.
    fn pop(&mut self, count: u32) -> u32 {
        let all = u128::from_le_bytes(self.bytes);
        self.bytes = (all >> (8 * count)).to_le_bytes();
        self.length = self.len().saturating_sub(count) as u8;
        all as u32 & ones(8 * count)
    }
}

/// A frame in the shift register.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Frame {
    word: u32,
    ends_at: u64,
    is_crc: bool,
}

impl Frame {
    /// Skips all the frames of `period` edges that have ended by `now`.
    fn skip_to(&mut self, now: u64, period: u64) {
        self.ends_at = next_after(self.ends_at, period, now);
    }
}

/// How a word goes on the wire.
#[derive(Clone, Copy)]
struct Format {
    /// From 1 to 32.
    bits: u32,
    is_lsb_first: bool,
}

impl Format {
    /// Converts between a register's word and one whose highest bit is the first on the wire.
    fn reorder(self, word: u32) -> u32 {
        if self.is_lsb_first { word.reverse_bits() >> (32 - self.bits) } else { word & ones(self.bits) }
    }

    /// Parts take at most 16 bits at once, so they get a longer frame as two.
    fn exchange(self, word: u32, io: &mut dyn Io) -> u32 {
        let sent = self.reorder(word);
        let mut transfer = |half: u32| u32::from(io.exchange(SPI, BusStep::Transfer(half as u16)).data());
        let high = if self.bits > 16 { transfer(sent >> 16) } else { 0 };
        self.reorder(high << 16 | transfer(sent))
    }
}

/// The generator of a CRC.
#[derive(Clone, Copy)]
struct Polynomial {
    /// Without the highest.
    terms: u32,
    /// From 1 to 32.
    degree: u32,
}

impl Polynomial {
    /// What `crc` becomes as `word` passes on the wire.
    fn update(self, crc: u32, word: u32, format: Format) -> u32 {
        let word = format.reorder(word);
        let crc = (0..format.bits).rev().fold(crc, |crc, bit| {
            let feedback = (crc >> (self.degree - 1) ^ word >> bit) & 1;
            (crc << 1) ^ (self.terms * feedback)
        });
        crc & ones(self.degree)
    }
}

/// The NSS pin.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Nss {
    /// `None` while it floats.
    is_high: Option<bool>,
    is_input: bool,
}

impl Nss {
    #[inline]
    fn set(&mut self, is_high: Option<bool>, io: &mut dyn Io) {
        if std::mem::replace(&mut self.is_high, is_high) != is_high {
            io.drive(NSS, is_high.map_or(Level::Floating, Level::from));
        }
    }

    /// Its level, if it is used as an input. Otherwise what drives the pin may be lazy.
    #[inline]
    fn input(&mut self, is_input: bool, io: &mut dyn Io) -> Option<Level> {
        if std::mem::replace(&mut self.is_input, is_input) != is_input {
            io.set_unfollowed_inputs(PortSet::starting_at(NSS_IN, u64::from(!is_input)));
            return is_input.then(|| io.sample(NSS_IN));
        }
        is_input.then(|| io.level(NSS_IN))
    }
}

fn reset_ports(io: &mut dyn Io) {
    Lines::reset(3, io);
    io.set_unfollowed_inputs(PortSet::starting_at(NSS_IN, 1));
}

fn warn_of_ssi(io: &mut dyn Io) {
    io.warn(0, format_args!("has a mode fault and turns itself off, because SSM is set and SSI selects it"));
}

/// The edges of the I2S clock for one bit. The master clock has 256 periods for two channels.
fn i2s_bit_edges(divider: u32, has_master_clock: bool, channel_bits: u32) -> u32 {
    divider.max(1) * if has_master_clock { 128 / channel_bits } else { 1 }
}
