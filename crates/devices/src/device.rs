//! What a model provides.

use serde::{Deserialize, Serialize};

use crate::{Access, BusStep, Forecast, Io, Level, Port, PortId, Reply};

/// A peripheral on the processor's bus, or a part on the board.
///
/// A model holds only its own state, so it can be cloned and stored. It reaches everything else through [`Io`].
/// Its state may come from a damaged file, so no value of it may cause a panic or an endless loop.
#[allow(unused_variables)]
pub trait Device {
    /// What wires can be connected to. A [`PortId`] is an index into this list, and snapshots store it, so add new
    /// ports at the end. A board's `interrupts` go to the interrupt outputs in their order here.
    fn ports(&self) -> &'static [Port] {
        &[]
    }

    /// Returns the whole register at `at.offset`, or `None` if the model lacks it.
    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        None
    }

    /// `value` is in its byte lanes, and zero elsewhere: see [`Access::merge`]. Returns `None` if the model lacks
    /// the register.
    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        None
    }

    /// What further reads of the register at `offset` will give. This is asked after several reads of it in a row, so
    /// it is worth giving for flags and counters that firmware polls.
    fn forecast(&self, offset: u32) -> Option<Forecast> {
        None
    }

    /// The level on one of its inputs or pins has changed.
    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {}

    /// Catches up with [`Io::now`]. The machine calls this before every other method that takes an [`Io`], and
    /// otherwise only at [`Device::next_event`], so an idle device costs nothing.
    fn advance(&mut self, io: &mut dyn Io) {}

    /// The edge of its clock at which it next does something that shows outside it. What shows only in its
    /// registers needs no event.
    fn next_event(&self) -> Option<u64> {
        None
    }

    /// Goes to its reset state, and keeps its configuration. The machine has let its outputs float, so it drives
    /// only those that a reset makes high or low, and sets the rates of its clock outputs. This is also called
    /// once as a machine is made.
    fn reset(&mut self, io: &mut dyn Io);

    /// Whether it may store to memory or to a device without another access from the processor, as a DMA controller
    /// does. A program that waits is not taken to be stuck while this holds.
    fn is_transferring(&self) -> bool {
        false
    }

    /// Offers a store to flash memory to a device that has a [`PortKind::Flash`](crate::PortKind::Flash) port.
    /// `value` is not shifted.
    fn store_to_flash(&mut self, address: u32, bytes: u8, value: u32, io: &mut dyn Io) -> FlashStore {
        FlashStore::Ignored
    }

    /// A bus master has called [`Io::subscribe`] for the event at `offset`. While it is subscribed to, the event shows
    /// outside the device.
    fn set_subscribed(&mut self, offset: u32, is_subscribed: bool) {}

    /// Tells a bus master that a device has published the event whose register is at `address`.
    fn hear_event(&mut self, address: u32, io: &mut dyn Io) {}

    /// [`Io::followed_outputs`] or [`Io::connected_ports`] may have changed.
    fn wiring_changed(&mut self, io: &mut dyn Io) {}

    /// Whether it may have an output that is out of date until the next `advance`, because nothing follows it.
    fn has_lazy_outputs(&self) -> bool {
        false
    }

    /// Drives the lazy outputs that `advance` leaves alone, because they pass on another device's.
    fn refresh_outputs(&mut self, io: &mut dyn Io) {}

    /// Tells a device with a [`PortKind::SleepMonitor`](crate::PortKind::SleepMonitor) port that the processor has gone
    /// to sleep or woken. If the processor's clock is stopped during a sleep, an interrupt or an event still wakes it,
    /// and it runs again when the clock does.
    fn hear_sleep(&mut self, sleep: Sleep, io: &mut dyn Io) {}

    /// Its receiver, if it is a UART.
    fn serial(&mut self) -> Option<&mut dyn Serial> {
        None
    }

    /// Its side of the bus, if it is a part on I2C or SPI.
    fn part(&mut self) -> Option<&mut dyn Part> {
        None
    }
}

/// What a flash controller makes of a store to flash.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FlashStore {
    /// It is not set up for programming, so the user is told.
    Ignored,
    Taken,
    BusError,
}

/// How deeply the processor sleeps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Sleep {
    #[default]
    Awake,
    Light,
    /// With SLEEPDEEP set.
    Deep,
}

/// The receiving side of a UART. It sends with [`Io::send`].
pub trait Serial {
    fn listening(&self) -> Listening;

    /// Takes a byte. This is called only while it is listening.
    fn receive(&mut self, byte: u8, io: &mut dyn Io);

    /// Takes a byte from another UART, which does not wait until this one is listening.
    fn receive_from_wire(&mut self, byte: u8, io: &mut dyn Io) {
        if self.listening() != Listening::No {
            self.receive(byte, io);
        }
    }

    /// The byte that it has received and the guest has not read.
    fn unread(&self) -> Option<u8>;

    /// Whether it gives the console's unread bytes back by itself when it is reset: see
    /// [`SerialNote::Returned`](crate::SerialNote::Returned).
    fn returns_unread(&self) -> bool {
        false
    }

    fn activity(&self) -> Activity {
        Activity::default()
    }
}

/// What is under way in a UART whose frames take time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Activity {
    pub is_sending: bool,
    /// Whether it has received a byte, and has yet to see that the line is idle.
    pub awaits_idle: bool,
}

/// Whether a UART can take a byte, and how the guest would learn of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listening {
    /// The receiver is off, or has a byte that the guest has not read.
    No,
    ByPolling,
    ByInterrupt,
    /// By DMA, or when the line falls idle. So a line of text should come with no gaps.
    ByLine,
}

impl Listening {
    #[inline]
    pub fn new(has_room: bool, interrupts: bool) -> Listening {
        match (has_room, interrupts) {
            (false, _) => Listening::No,
            (true, false) => Listening::ByPolling,
            (true, true) => Listening::ByInterrupt,
        }
    }
}

/// A target on an I2C or SPI bus. The machine decodes addresses and chip selects, so a part hears only the steps
/// that are meant for it.
pub trait Part {
    fn exchange(&mut self, step: BusStep, io: &mut dyn Io) -> Reply;

    /// The I2C address that it has unless the board gives another.
    fn address(&self) -> Option<u8> {
        None
    }
}
