//! What a model can do to the machine around it.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{BusStep, Level, PortId, PortSet, Ratio, Reply};

/// The voltage of a high level, and the reference of converters, in microvolts.
pub const SUPPLY_MICROVOLTS: u32 = 3_300_000;

/// A device's view of the machine.
///
/// Changes of levels and rates, sent bytes, events, and stores to a device that is in the middle of a call (the caller
/// itself, for one) are queued. They are delivered in order once the call has returned.
pub trait Io {
    /// Edges of this device's clock since the machine was made. It stands still while the clock is gated.
    fn now(&self) -> u64;

    /// The present frequency of this device's clock, rounded down. Zero if it is gated.
    fn hertz(&self) -> u64;

    /// The present frequency of the clock at a [`ClockInput`](crate::PortKind::ClockInput), rounded down. Zero if it is
    /// gated, or not wired.
    fn hertz_of(&self, port: PortId) -> u64;

    /// How many of the edges so far have passed while the processor slept. It is exact for a clock of fixed rate.
    fn slept(&self) -> u64;

    /// The level that wires bring to an input or a pin. What the device itself drives on a pin is left out.
    fn level(&self, port: PortId) -> Level;

    /// Sets an output or a pin. Driving the level that it already has costs little and does nothing.
    fn drive(&mut self, port: PortId, level: Level);

    /// The level on an input, as it will be once lazy outputs have caught up and all queued changes have arrived.
    fn sample(&mut self, port: PortId) -> Level;

    /// Whether an input may be out of date, because what drives it has lazy outputs.
    fn has_lazy_source(&self, _port: PortId) -> bool {
        true
    }

    /// Says which inputs the device need not hear of on time, so that what drives them may be lazy. It still gets
    /// the levels that are driven. At first it follows all, and a reset of the device leaves the set as it is.
    fn set_unfollowed_inputs(&mut self, ports: PortSet);

    /// The outputs that lead to something which follows them. Only their changes need a `next_event`; the others are
    /// lazy, and can be driven by the next `advance`.
    fn followed_outputs(&self) -> PortSet;

    /// The ports at which a wire starts or ends. A switched wire counts only while it conducts.
    fn connected_ports(&self) -> PortSet;

    /// Sets one of the device's selectors, such as a pin's alternate function. The chip has switched wires, each of
    /// which conducts while a selector has a certain choice. At first all are `None`, and a reset of the device leaves
    /// them as they are. Giving the choice that it already has costs little.
    fn select(&mut self, selector: u8, choice: Option<u8>);

    /// Puts a voltage on an output or a pin, or takes it away. Only analogue inputs see it.
    fn set_voltage(&mut self, port: PortId, microvolts: Option<u32>);

    /// The microvolts at an [`AnalogInput`](crate::PortKind::AnalogInput): a voltage that has been put on what it is
    /// wired to, or else that of its level. `None` if it floats. At a pin of its own, it is only such a voltage.
    fn voltage(&self, port: PortId) -> Option<u32>;

    /// Sets a clock output to `rate` times this device's own clock.
    fn set_rate(&mut self, port: PortId, rate: Ratio);

    /// Says whether the devices whose `clock` is this clock output answer on the bus. At first they do.
    fn set_gate(&mut self, port: PortId, gate: Gate);

    /// Makes the alias that starts at `address` show the memory at `target`, as far as that goes within `size` bytes.
    fn remap(&mut self, address: u32, size: u32, target: u32);

    /// Tells the user of a mistake that the real chip would hide, with the source line of the present instruction.
    /// It is said once for each `topic` of a device. The message follows the device's name, as in "sends, but ...".
    fn warn(&mut self, topic: u8, message: fmt::Arguments);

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

    /// As [`Io::load`], with the master [`Master::Dma`](crate::Master::Dma).
    fn dma_load(&mut self, address: u32, bytes: u8, _remaining: u8) -> Option<u32> {
        self.load(address, bytes)
    }

    /// As [`Io::store`], with the master [`Master::Dma`](crate::Master::Dma).
    fn dma_store(&mut self, address: u32, bytes: u8, value: u32, _remaining: u8) -> Option<()> {
        self.store(address, bytes, value)
    }

    /// Asks the device at `address` to [`Io::publish`] the event that has its register there, or to stop.
    fn subscribe(&mut self, address: u32, is_wanted: bool);

    /// Tells the bus masters that the event whose register is at `offset` has happened.
    fn publish(&mut self, offset: u32);

    /// Changes flash memory. Addresses that are not flash are left alone.
    fn flash(&mut self, request: FlashRequest);
}

/// What a clock controller does to a device's registers. Unless it is `Open`, they read as zero and ignore stores, and
/// the user is warned of an access.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Gate {
    #[default]
    Open,
    Closed,
    /// The device is reset as this begins.
    Reset,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SerialNote {
    /// The guest looked whether a byte has come. The console paces piped input by this.
    Polled,
    /// The guest wrote a byte while the transmitter was off.
    TransmitterOff,
    /// The first half of [`Io::send`], for a UART whose frames take time: the byte is output from now on.
    Accepted(u8),
    /// The second half: its frame begins, so a UART at the other end of a wire gets it.
    Started(u8),
    /// The guest will not get this byte of the console's, which should send it again. The latest is returned first.
    Returned(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FlashRequest {
    /// Sets every bit in a range.
    Erase { address: u32, size: u64 },
    /// Clears the bits that are clear in the low `bytes` of `value`. Programming cannot set a bit.
    Program { address: u32, bytes: u8, value: u32 },
    /// Clears every bit in a range. This is how some memories are erased.
    Zero { address: u32, size: u64 },
    /// Stores the low `bytes` of `value`, as an EEPROM does.
    Overwrite { address: u32, bytes: u8, value: u32 },
    /// Exchanges the contents of two ranges.
    Swap { addresses: [u32; 2], size: u32 },
}
