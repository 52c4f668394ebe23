//! The timer, which counts up and compares with four registers.
//!
//! Follows the nRF51 Series Reference Manual, "Timer/counter (TIMER)". Left out: the limit of 16 bits in TIMER1
//! and TIMER2.

use serde::{Deserialize, Serialize};

use super::{Common, event};
use crate::countdown::whole_counts;
use crate::{Access, Device, Io, Port, PortKind};

const PORTS: &[Port] = &[Port::new("irq", PortKind::Interrupt)];

const START: u32 = 0x000;
const STOP: u32 = 0x004;
const COUNT: u32 = 0x008;
const CLEAR: u32 = 0x00c;
const SHUTDOWN: u32 = 0x010;
const CAPTURE: u32 = 0x040;
const CAPTURE_END: u32 = 0x050;
const COMPARE: u32 = 0x140;
const MODE: u32 = 0x504;
const BITMODE: u32 = 0x508;
const PRESCALER: u32 = 0x510;
const CC: u32 = 0x540;
const CC_END: u32 = 0x550;

const CHANNELS: usize = 4;
/// By the value of BITMODE.
const WIDTHS: [u32; 4] = [16, 8, 24, 32];
const LARGEST_PRESCALER: u32 = 9;
/// How far above the shortcuts that clear are those that stop.
const STOP_SHORTS: u32 = 8;
/// After so many matches it has been round its cycle once, and met all that it ever will.
const MATCHES_TO_REPEAT: usize = 2 * CHANNELS;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Timer {
    common: Common,
    is_running: bool,
    counts_tasks: bool,
    bit_mode: u32,
    prescaler: u32,
    compare: [u32; CHANNELS],
    value: u32,
    since: u64,
}

impl Default for Timer {
    fn default() -> Self {
        Timer {
            common: Common::default(),
            is_running: false,
            counts_tasks: false,
            bit_mode: 0,
            prescaler: 4,
            compare: [0; CHANNELS],
            value: 0,
            since: 0,
        }
    }
}

impl Timer {
    fn mask(&self) -> u32 {
        u32::MAX >> (32 - WIDTHS[self.bit_mode as usize % WIDTHS.len()])
    }

    fn divisor(&self) -> u64 {
        1 << self.prescaler.min(LARGEST_PRESCALER)
    }

    /// The counts from `from` until it next equals the register of `channel`.
    fn distance(&self, from: u32, channel: usize) -> u64 {
        u64::from(self.compare[channel].wrapping_sub(from).wrapping_sub(1) & self.mask()) + 1
    }

    /// Counts up to the next match, but at most `counts` times, and returns how often it did.
    fn count_to_match(&mut self, counts: u64) -> u64 {
        let distances: [u64; CHANNELS] = std::array::from_fn(|channel| self.distance(self.value, channel));
        let step = distances.into_iter().fold(counts, u64::min);
        let matches: u32 =
            (0..CHANNELS).map(|channel| u32::from(distances[channel] == step) << channel).sum();
        self.value = self.value.wrapping_add(step as u32) & self.mask();
        self.common.raise(matches * event(COMPARE));
        if self.common.shorts & matches != 0 {
            self.value = 0;
        }
        self.is_running &= self.common.shorts >> STOP_SHORTS & matches == 0;
        step
    }

    fn count(&mut self, mut counts: u64) {
        let mut matches = 0;
        while counts != 0 && self.is_running {
            counts -= self.count_to_match(counts);
            matches += 1;
            if matches == MATCHES_TO_REPEAT {
                let clearing = (0..CHANNELS).filter(|channel| self.common.shorts >> channel & 1 != 0);
                counts %= clearing
                    .map(|channel| self.distance(0, channel))
                    .min()
                    .unwrap_or(u64::from(self.mask()) + 1);
            }
        }
    }
}

impl Device for Timer {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        match at.offset {
            MODE => Some(self.counts_tasks.into()),
            BITMODE => Some(self.bit_mode),
            PRESCALER => Some(self.prescaler),
            CC..CC_END => Some(self.compare[(at.offset - CC) as usize / 4]),
            _ => self.common.read(at.offset),
        }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match (at.offset, value) {
            (START, 1) => self.is_running = true,
            (STOP, 1) => self.is_running = false,
            (COUNT, 1) => self.count(self.counts_tasks.into()),
            (CLEAR, 1) => self.value = 0,
            (SHUTDOWN, 1) => {
                self.is_running = false;
                self.value = 0;
            }
            (CAPTURE..CAPTURE_END, 1) => self.compare[(at.offset - CAPTURE) as usize / 4] = self.value,
            (MODE, _) => self.counts_tasks = at.merge(self.counts_tasks.into(), value) & 1 != 0,
            (BITMODE, _) => self.bit_mode = at.merge(self.bit_mode, value) & 3,
            (PRESCALER, _) => self.prescaler = at.merge(self.prescaler, value) & 0xf,
            (CC..CC_END, _) => {
                let channel = (at.offset - CC) as usize / 4;
                self.compare[channel] = at.merge(self.compare[channel], value) & self.mask();
            }
            _ => self.common.write(at, value)?,
        }
        self.common.signal(io);
        Some(())
    }

    fn advance(&mut self, io: &mut dyn Io) {
        if self.is_running && !self.counts_tasks {
            let divisor = self.divisor();
            let counts = whole_counts(&mut self.since, io.now(), divisor);
            let events = self.common.events;
            self.count(counts);
            if self.common.events != events || self.common.unpublished != 0 {
                self.common.signal(io);
            }
        } else {
            self.since = io.now();
        }
    }

    fn next_event(&self) -> Option<u64> {
        let awaited = self.common.awaited();
        if self.counts_tasks || awaited == 0 {
            return None;
        }
        let mut ahead = self.clone();
        ahead.common.events = 0;
        let mut counts = 0;
        for _ in 0..MATCHES_TO_REPEAT {
            counts += ahead.is_running.then(|| ahead.count_to_match(u64::MAX))?;
            if ahead.common.events & awaited != 0 {
                return self.since.checked_add(counts * self.divisor());
            }
        }
        None
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = Timer { common: self.common.after_reset(), ..Timer::default() };
        self.common.signal(io);
    }

    fn set_subscribed(&mut self, offset: u32, is_subscribed: bool) {
        self.common.set_subscribed(offset, is_subscribed);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn counting_at_once_equals_counting_one_by_one(
            compare in proptest::array::uniform4(0..256u32),
            value in 0..256u32,
            shorts in prop_oneof![0..16u32, 0..0x1000u32],
            counts in 0..3000u64,
        ) {
            let common = Common { shorts, ..Common::default() };
            let mut at_once = Timer { common, is_running: true, bit_mode: 1, compare, value, ..Timer::default() };
            let mut one_by_one = at_once.clone();
            at_once.count(counts);
            (0..counts).for_each(|_| one_by_one.count(1));
            prop_assert_eq!(at_once, one_by_one);
        }
    }
}
