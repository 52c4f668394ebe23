//! The square waves on the MCO pins.

use serde::{Deserialize, Serialize};

use super::clock::Clock;
use super::rates::Rates;
use crate::{Io, PortId, Ratio};

/// In the order of their ports.
const CLOCKS: [Clock; 2] = [Clock::Mco, Clock::Mco2];
/// A faster wave would take an event for every few instructions, so it stays low.
const MAX_HERTZ: u64 = 1_000_000;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Waves {
    /// Those that run and are wired to something.
    running: Vec<Wave>,
    /// When the first of them next changes, and the first of those that are followed.
    next_change: Option<u64>,
    next_event: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Wave {
    /// Into [`CLOCKS`].
    index: u8,
    /// Half periods for each edge of RCC's own clock.
    rate: Ratio,
    is_followed: bool,
}

impl Waves {
    /// Takes up the present rates and wires. `first` is the port of the first wave.
    pub fn retune(&mut self, rates: Rates, first: PortId, io: &mut dyn Io) {
        let (connected, followed) = (io.connected_ports(), io.followed_outputs());
        self.running.clear();
        for (index, clock) in (0..).zip(CLOCKS).filter(|&(index, _)| connected.contains(first + index)) {
            let frequency = rates.frequency(clock);
            if frequency.is_zero() || frequency.hertz() > MAX_HERTZ {
                io.drive(first + index, false.into());
            } else {
                let rate = frequency.over(io.hertz()) * Ratio::new(2, 1);
                self.running.push(Wave { index, rate, is_followed: followed.contains(first + index) });
            }
        }
        self.drive(first, io);
    }

    #[inline]
    pub fn advance(&mut self, first: PortId, io: &mut dyn Io) {
        if self.next_change.is_some_and(|change| change <= io.now()) {
            self.drive(first, io);
        }
    }

    fn drive(&mut self, first: PortId, io: &mut dyn Io) {
        let now = io.now();
        self.next_change = None;
        self.next_event = None;
        for wave in self.running.iter().filter(|wave| usize::from(wave.index) < CLOCKS.len()) {
            let halves = wave.rate.times(now);
            io.drive(first + wave.index, (halves % 2 == 1).into());
            let next = halves.checked_add(1).and_then(|next| wave.rate.count_to_reach(next));
            self.next_change = self.next_change.into_iter().chain(next).min();
            self.next_event = self.next_event.into_iter().chain(next.filter(|_| wave.is_followed)).min();
        }
    }

    pub fn next_change(&self) -> Option<u64> {
        self.next_change
    }

    #[inline]
    pub fn next_event(&self) -> Option<u64> {
        self.next_event
    }

    #[inline]
    pub fn is_lazy(&self) -> bool {
        self.running.iter().any(|wave| !wave.is_followed)
    }
}
