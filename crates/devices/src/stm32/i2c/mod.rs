//! The I2C controllers, and what their versions share.

mod v1;
mod v2;

use serde::{Deserialize, Serialize};

pub use v1::I2cV1;
pub use v2::I2cV2;

use crate::{BusStep, Io, Port, PortId, PortKind, Reply};

/// The first four are a model's [`Lines`](super::lines::Lines).
const PORTS: &[Port] = &[
    Port::new("ev_irq", PortKind::Interrupt),
    Port::new("er_irq", PortKind::Interrupt),
    Port::new("tx_request", PortKind::Output),
    Port::new("rx_request", PortKind::Output),
    Port::new("i2c", PortKind::I2cController),
];
const I2C: PortId = 4;

/// The periods of SCL for a byte and its acknowledge.
const BYTE_BITS: u64 = 9;
/// The first byte of a 10-bit address, without the two bits of the address and the direction.
const HEADER: u8 = 0xf0;

/// The controller's side of the bus. It keeps the SMBus packet error code of the bytes that have passed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Bus {
    pec: u8,
}

impl Bus {
    /// Sends the byte after a start, and returns whether it is acknowledged.
    fn address(&mut self, byte: u8, io: &mut dyn Io) -> bool {
        self.count(byte);
        io.exchange(I2C, BusStep::Start { address: byte >> 1, read: byte & 1 != 0 }) == Reply::Ack
    }

    /// Returns whether the byte is acknowledged.
    fn write(&mut self, byte: u8, io: &mut dyn Io) -> bool {
        self.count(byte);
        io.exchange(I2C, BusStep::Write(byte)) == Reply::Ack
    }

    fn read(&mut self, io: &mut dyn Io) -> u8 {
        let byte = io.exchange(I2C, BusStep::Read).data() as u8;
        self.count(byte);
        byte
    }

    fn stop(&mut self, io: &mut dyn Io) {
        self.pec = 0;
        io.exchange(I2C, BusStep::Stop);
    }

    /// The polynomial is x^8 + x^2 + x + 1. A byte that equals the code makes it zero.
    fn count(&mut self, byte: u8) {
        self.pec = (0..8).fold(self.pec ^ byte, |pec, _| (pec << 1) ^ ((pec >> 7) * 7));
    }
}
