//! What a model can do to the machine around it.

use crate::{BusStep, Level, PortId, Ratio, Reply};

/// A device's view of the machine.
///
/// Changes of levels and rates, sent bytes, events, and stores to a device that is in the middle of a call (the caller
/// itself, for one) are queued. They are delivered in order once the call has returned.
pub trait Io {
    /// Edges of this device's clock since the machine was made. It stands still while the clock is gated.
    fn now(&self) -> u64;

    /// The present frequency of this device's clock, rounded down. Zero if it is gated.
    fn hertz(&self) -> u64;

    /// How many of the edges so far have passed while the processor slept. It is exact for a clock of fixed rate.
    fn slept(&self) -> u64;

    /// The level that wires bring to an input or a pin. What the device itself drives on a pin is left out.
    fn level(&self, port: PortId) -> Level;

    /// Sets an output or a pin. Driving the level that it already has costs little and does nothing.
    fn drive(&mut self, port: PortId, level: Level);

    /// Sets a clock output to `rate` times this device's own clock.
    fn set_rate(&mut self, port: PortId, rate: Ratio);

    /// Sends a byte on a serial port.
    fn send(&mut self, port: PortId, byte: u8);

    /// Tells the far end of a serial port what the guest has just done.
    fn note(&mut self, port: PortId, note: SerialNote);

    /// Takes a step on the I2C or SPI bus that this device controls.
    fn exchange(&mut self, port: PortId, step: BusStep) -> Reply;

    /// Loads 1, 2 or 4 bytes from memory or another device, little-endian. `None` is a bus error.
    fn load(&mut self, address: u32, bytes: u8) -> Option<u32>;

    /// Stores the low 1, 2 or 4 bytes of `value`. `None` is a bus error.
    fn store(&mut self, address: u32, bytes: u8, value: u32) -> Option<()>;

    /// Asks the device at `address` to [`Io::publish`] the event that has its register there, or to stop.
    fn subscribe(&mut self, address: u32, is_wanted: bool);

    /// Tells the bus masters that the event whose register is at `offset` has happened.
    fn publish(&mut self, offset: u32);

    /// Changes flash memory. Addresses that are not flash are left alone.
    fn flash(&mut self, request: FlashRequest);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SerialNote {
    /// The guest looked whether a byte has come. The console paces piped input by this.
    Polled,
    /// The guest wrote a byte while the transmitter was off.
    TransmitterOff,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FlashRequest {
    /// Sets every bit in a range.
    Erase { address: u32, size: u64 },
    /// Clears the bits that are clear in the low `bytes` of `value`. Programming cannot set a bit.
    Program { address: u32, bytes: u8, value: u32 },
}
