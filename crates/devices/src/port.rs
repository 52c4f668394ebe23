//! The named connections of a device, and what passes through them.

use std::ops::BitOr;

use serde::{Deserialize, Serialize};

/// An index into [`Device::ports`](crate::Device::ports), below [`MAX_PORTS`].
pub type PortId = u8;

/// The machine keeps a bit of a `u128` for each port, and needs two for its own.
pub const MAX_PORTS: usize = 126;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Port {
    /// What board files call it, in any letter case. `clock`, `reset` and `select` are taken: the machine gives
    /// those inputs to every device or part.
    pub name: &'static str,
    pub kind: PortKind,
}

impl Port {
    pub const fn new(name: &'static str, kind: PortKind) -> Port {
        Port { name, kind }
    }
}

/// A list of the ports in brackets, and then one port of `kind` for each number, named by `prefix` and the number.
macro_rules! numbered_ports {
    ([$($first:expr),*] $kind:expr, $prefix:literal, $($number:literal)*) => {
        &[$($first,)* $($crate::Port::new(concat!($prefix, $number), $kind)),*]
    };
}
pub(crate) use numbered_ports;

/// Two lists of ports as one, which has `N` in all.
pub(crate) const fn joined<const N: usize>(first: &[Port], second: &[Port]) -> [Port; N] {
    let mut ports = [first[0]; N];
    let (head, tail) = ports.split_at_mut(first.len());
    head.copy_from_slice(first);
    tail.copy_from_slice(second);
    ports
}

/// The numbers of the bits that are set.
#[inline]
pub(crate) fn each_pin(pins: u32) -> impl Iterator<Item = PortId> {
    PortSet(pins.into()).iter()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PortKind {
    /// An output that a board's `interrupts` can name.
    Interrupt,
    /// An output that resets the machine when it goes high, unless it is wired to something else.
    ResetRequest,
    Output,
    Input,
    /// An input and an output.
    Pin,
    ClockOutput,
    /// Both directions of a UART.
    Serial,
    I2cController,
    I2cTarget,
    SpiController,
    SpiTarget,
    /// It loads and stores on the system bus. No wire goes here.
    BusMaster,
    /// It controls the board's flash. No wire goes here.
    Flash,
    /// It hears when the processor sleeps and wakes. No wire goes here.
    SleepMonitor,
    /// A second clock, of which the device knows only the frequency: see [`Io::hertz_of`](crate::Io::hertz_of).
    ClockInput,
    /// It measures a pin or an output: see [`Io::voltage`](crate::Io::voltage). It is not told of changes.
    AnalogInput,
}

impl PortKind {
    pub fn takes_wire(self) -> bool {
        !matches!(self, PortKind::BusMaster | PortKind::Flash | PortKind::SleepMonitor)
    }
}

/// Some of a device's ports.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct PortSet(pub u128);

impl PortSet {
    pub const NONE: PortSet = PortSet(0);
    pub const ALL: PortSet = PortSet(u128::MAX);

    /// Port `first` if bit 0 of `bits` is set, the next port if bit 1 is, and so on.
    #[inline]
    pub fn starting_at(first: PortId, bits: u64) -> PortSet {
        PortSet(u128::from(bits).checked_shl(first.into()).unwrap_or(0))
    }

    /// The reverse of [`PortSet::starting_at`].
    #[inline]
    pub fn bits_from(self, first: PortId) -> u64 {
        self.0.checked_shr(first.into()).unwrap_or(0) as u64
    }

    #[inline]
    pub fn iter(self) -> impl Iterator<Item = PortId> {
        let mut ports = self.0;
        std::iter::from_fn(move || {
            let port = ports.trailing_zeros() as PortId;
            ports &= ports.checked_sub(1)?;
            Some(port)
        })
    }

    #[inline]
    pub fn contains(self, port: PortId) -> bool {
        self.bits_from(port) & 1 != 0
    }
}

impl BitOr for PortSet {
    type Output = PortSet;

    fn bitor(self, other: PortSet) -> PortSet {
        PortSet(self.0 | other.0)
    }
}

impl FromIterator<PortId> for PortSet {
    fn from_iter<I: IntoIterator<Item = PortId>>(ports: I) -> PortSet {
        ports.into_iter().fold(PortSet::NONE, |set, port| set | PortSet::starting_at(port, 1))
    }
}

/// The state of a wire. Where several outputs drive one input, the last of these that any of them has counts. So
/// interrupts share a line by OR, and open-drain outputs by driving only `Low`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// Nothing drives it.
    #[default]
    Floating,
    Low,
    High,
}

impl Level {
    #[inline]
    pub fn is_high(self) -> bool {
        self == Level::High
    }
}

impl From<bool> for Level {
    #[inline]
    fn from(is_high: bool) -> Level {
        if is_high { Level::High } else { Level::Low }
    }
}

/// What a controller does on an I2C or SPI bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BusStep {
    /// I2C: a start or a repeated start, with a 7-bit address. The reply is `Ack` or `Nack`.
    Start { address: u8, read: bool },
    /// I2C: a byte to the target. The reply is `Ack` or `Nack`.
    Write(u8),
    /// I2C: a byte from the target. The reply is `Data`.
    Read,
    /// I2C: a stop. A part also gets one when a repeated start addresses another.
    Stop,
    /// SPI: the part's chip select has gone active or inactive. The machine sends this, and no controller does.
    Select(bool),
    /// SPI: a word in each direction. The reply is `Data`.
    Transfer(u16),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reply {
    /// Also what a bus gives when no part answers.
    Nack,
    Ack,
    Data(u16),
}

impl Reply {
    /// The data, or all ones if nothing drove the bus.
    pub fn data(self) -> u16 {
        if let Reply::Data(word) = self { word } else { u16::MAX }
    }
}
