//! What a model of a device provides.

use std::num::NonZeroU32;

use opposable_cpu::memory::Span;

/// A device with registers of 32 bits. Its `Default` is its reset state, and no state may cause a panic.
#[allow(unused_variables)]
pub(crate) trait Device {
    /// Returns `None` if the register at `offset` is not modelled.
    fn read(&mut self, offset: u32, port: &mut Port) -> Option<u32>;

    /// Returns `None` if the register at `offset` is not modelled.
    fn write(&mut self, offset: u32, value: u32, port: &mut Port) -> Option<()>;

    /// Catches up with the time. This comes before every other call.
    fn advance(&mut self, port: &Port) {}

    /// When an interrupt output will change by itself. What nobody can notice at once needs no event.
    fn next_event(&self, port: &Port) -> Option<u64> {
        None
    }

    /// The levels of its interrupt outputs, one in each bit.
    fn interrupts(&self) -> u8 {
        0
    }

    /// Whether a watchdog has bitten.
    fn wants_reset(&self) -> bool {
        false
    }

    /// Whether a UART can take a byte.
    fn listening(&self) -> Listening {
        Listening::No
    }

    fn receive(&mut self, byte: u8) {}

    /// The byte that a UART has received, and that the guest has not read.
    fn unread(&self) -> Option<u8> {
        None
    }

    /// Whether a flash controller lets writes through.
    fn programs_flash(&self) -> bool {
        false
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Listening {
    /// The receiver is off, or holds a byte already.
    No,
    ByPolling,
    ByInterrupt,
}

impl Listening {
    pub fn new(has_room: bool, interrupts: bool) -> Listening {
        match (has_room, interrupts) {
            (false, _) => Listening::No,
            (true, false) => Listening::ByPolling,
            (true, true) => Listening::ByInterrupt,
        }
    }
}

/// The time, and what an access does beyond the device.
pub(crate) struct Port {
    pub now: u64,
    pub clock_hz: NonZeroU32,
    pub effect: Option<Effect>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effect {
    Sent(u8),
    /// A byte was written to a transmitter that is off.
    NotSent,
    /// The guest looked whether a byte has been received.
    Polled,
    Erase(Span),
}

impl Port {
    #[inline]
    pub fn new(now: u64, clock_hz: NonZeroU32) -> Port {
        Port { now, clock_hz, effect: None }
    }

    pub fn send(&mut self, value: u32, is_on: bool) {
        self.effect = Some(if is_on { Effect::Sent(value as u8) } else { Effect::NotSent });
    }

    /// Returns the `status` that the guest has looked at.
    #[inline]
    pub fn polled(&mut self, status: u32) -> u32 {
        self.effect = Some(Effect::Polled);
        status
    }

    /// How often a clock of `hz` has ticked since time began.
    pub fn ticks_at(&self, hz: u32) -> u32 {
        (u128::from(self.now) * u128::from(hz) / u128::from(self.clock_hz.get())) as u32
    }
}
