//! Converts cycles of the ADC's clock, which need not be in step with the bus, to edges of the bus clock.

use serde::{Deserialize, Serialize};

use super::NO_CLOCK;
use super::wires::KERNEL_CLOCK;
use crate::Io;

/// Times have this many bits of fraction, so that continuous conversions keep their rate.
const FRACTION_BITS: u32 = 16;

/// The source of the ADC's clock, and what it is divided by.
#[derive(Clone, Copy)]
pub enum Clock {
    Bus(u32),
    Kernel(u32),
}

/// Whole edges, and a fraction of one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Time(u64, u16);

impl Time {
    pub fn at(edge: u64) -> Time {
        Time(edge, 0)
    }

    /// The first edge that is not before it.
    #[inline]
    pub fn edge(self) -> u64 {
        self.0.saturating_add((self.1 != 0).into())
    }

    pub fn in_fractions(self) -> u128 {
        u128::from(self.0) << FRACTION_BITS | u128::from(self.1)
    }

    pub fn after(self, fractions: u128) -> Time {
        let time = self.in_fractions().saturating_add(fractions);
        Time((time >> FRACTION_BITS).try_into().unwrap_or(u64::MAX), time as u16)
    }
}

impl Clock {
    /// Half a cycle, in fractions of an edge. `None` while there is no clock.
    pub fn half_cycle(self, io: &dyn Io) -> Option<u128> {
        let undivided = |divider: u32| u128::from(divider) << (FRACTION_BITS - 1);
        match self {
            Clock::Bus(divider) => Some(undivided(divider)),
            Clock::Kernel(divider) => match (io.hertz(), io.hertz_of(KERNEL_CLOCK)) {
                (_, 0) if !io.connected_ports().contains(KERNEL_CLOCK) => Some(undivided(divider)),
                (0, _) | (_, 0) => None,
                (bus, kernel) => Some((undivided(divider) * u128::from(bus)).div_ceil(kernel.into())),
            },
        }
    }

    /// For the firmware's commands. A clock that stops later may be meant to.
    pub fn warn_if_off(self, io: &mut dyn Io) {
        if self.half_cycle(io).is_none() {
            io.warn(
                NO_CLOCK,
                format_args!("is started, but the kernel clock that it uses is off, so it waits"),
            );
        }
    }
}

/// Something that takes a while, such as a calibration.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Delay {
    #[default]
    None,
    /// It will take this many cycles once there is a clock.
    Stalled(u32),
    Until(u64),
}

impl Delay {
    pub fn cycles(cycles: u32, clock: Clock, io: &dyn Io) -> Delay {
        match clock.half_cycle(io) {
            Some(half) => Delay::Until(Time::at(io.now()).after(half * 2 * u128::from(cycles)).edge()),
            None => Delay::Stalled(cycles),
        }
    }

    pub fn microseconds(microseconds: u64, io: &dyn Io) -> Delay {
        Delay::Until(io.now().saturating_add(io.hertz().saturating_mul(microseconds).div_ceil(1_000_000)))
    }

    #[inline]
    pub fn is_pending(self) -> bool {
        self != Delay::None
    }

    #[inline]
    pub fn end(self) -> Option<u64> {
        if let Delay::Until(end) = self { Some(end) } else { None }
    }

    /// Returns when it ended, if it just has.
    pub fn expire(&mut self, clock: Clock, io: &dyn Io) -> Option<u64> {
        if let Delay::Stalled(cycles) = *self {
            *self = Delay::cycles(cycles, clock, io);
        }
        self.end().filter(|&end| end <= io.now()).inspect(|_| *self = Delay::None)
    }
}
