//! What the timers and converters have in common.

use serde::{Deserialize, Serialize};

use crate::port::each_pin;
use crate::{Io, Level};

/// The first of some events, any of which may never come.
#[inline]
pub(super) fn earliest(times: impl IntoIterator<Item = Option<u64>>) -> Option<u64> {
    times.into_iter().flatten().min()
}

/// Divides a clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Prescaler {
    /// One less than the divisor.
    pub limit: u16,
    /// The clocks that it has taken since it last gave a count.
    pub phase: u16,
}

impl Prescaler {
    #[inline]
    pub fn divisor(self) -> u64 {
        u64::from(self.limit) + 1
    }

    /// Takes so many clocks, and returns the counts that it gives.
    #[inline]
    pub fn take(&mut self, clocks: u64) -> u64 {
        let (clocks, divisor) = (clocks.saturating_add(self.phase.into()), self.divisor());
        let (counts, phase) = match divisor {
            1 => (clocks, 0),
            _ if clocks < divisor => (0, clocks),
            _ => (clocks / divisor, clocks % divisor),
        };
        self.phase = phase as u16;
        counts
    }

    /// The edge by which it will have given so many `counts`, if it runs from the edge `since`.
    pub fn edge_after(self, counts: u64, since: u64) -> Option<u64> {
        let clocks = counts.checked_mul(self.divisor())?;
        since.checked_add(clocks.saturating_sub(self.phase.into()).max(1))
    }
}

/// What a repetition counter that is reloaded with `reload` holds after so many `periods`.
pub(super) fn repetitions_after(repetitions: u16, reload: u16, periods: u64) -> u16 {
    match periods.checked_sub(u64::from(repetitions) + 1) {
        None => repetitions - periods as u16,
        Some(later) => reload - (later % (u64::from(reload) + 1)) as u16,
    }
}

/// The levels of a device's outputs, with a bit for each port.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Levels {
    /// The others float.
    pub driven: u32,
    pub high: u32,
}

impl Levels {
    /// Drives those of the first `ports` that change, and sends `pulses` on those that are low.
    pub fn change(&mut self, new: Levels, pulses: u32, ports: u8, io: &mut dyn Io) {
        let changed = (self.driven ^ new.driven | self.high ^ new.high) & ((1 << ports) - 1);
        for port in each_pin(changed) {
            let is_driven = new.driven >> port & 1 != 0;
            io.drive(port, if is_driven { (new.high >> port & 1 != 0).into() } else { Level::Floating });
        }
        for port in each_pin(pulses & !new.high) {
            io.drive(port, Level::High);
            io.drive(port, Level::Low);
        }
        *self = new;
    }
}
