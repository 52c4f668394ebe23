//! The counter, which moves from one *point* to the next: a count at which it wraps or a match begins or ends.

use serde::{Deserialize, Serialize};

use super::bits::*;
use super::{LowPowerTimer, Version};
use crate::access::flag;
use crate::stm32::timing::{Prescaler, repetitions_after};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum State {
    #[default]
    Idle,
    /// It waits for a trigger.
    Armed,
    Running,
}

/// CMP or CCR1, CCR2, ARR and RCR.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Limits {
    pub compare: [u16; 2],
    pub reload: u16,
    pub repetitions: u16,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits { compare: [0; 2], reload: 1, repetitions: 0 }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Counter {
    pub state: State,
    pub is_single: bool,
    pub value: u16,
    pub prescaler: Prescaler,
    /// The limits that have come over from the bus, and those that are in force.
    pub preloaded: Limits,
    pub limits: Limits,
    /// The periods that end before the one that ends in an update.
    repetitions: u16,
    /// By channel: whether the last value matched, and whether the set-once mode holds the output active.
    was_matching: [bool; 2],
    is_set: [bool; 2],
}

impl Counter {
    pub fn is_active(&self, channel: usize) -> bool {
        self.was_matching[channel] || self.is_set[channel]
    }

    fn is_matching(&self, channel: usize) -> bool {
        self.value >= self.limits.compare[channel] && self.value != self.limits.reload
    }

    /// What clearing ENABLE does.
    pub fn disable(&mut self) {
        *self = Counter { preloaded: self.preloaded, limits: self.preloaded, ..Counter::default() };
    }

    /// Goes back to zero.
    pub fn restart(&mut self) {
        self.value = 0;
        self.prescaler.phase = 0;
    }

    pub fn start(&mut self) {
        self.state = State::Running;
        self.repetitions = self.limits.repetitions;
    }
}

impl LowPowerTimer {
    #[inline]
    pub(super) fn is_clocked(&self) -> bool {
        self.counter.state == State::Running && self.registers.cfgr & (CKSEL | COUNTMODE | ENC) == 0
    }

    /// Makes the state that of an edge before the next point.
    #[inline]
    pub(super) fn slide_to(&mut self, now: u64) {
        if self.is_clocked() {
            let counts = self.counter.prescaler.take(now.saturating_sub(self.since));
            self.counter.value = self.counter.value.wrapping_add(counts as u16);
        }
        self.since = now;
    }

    fn compares(&self, channel: usize) -> bool {
        channel < self.channels() && self.settings(channel) & CCSEL == 0
    }

    /// The counts until it wraps, or a match of one of the `channels` begins or ends.
    fn counts_to_point(&self, channels: u8) -> u64 {
        let counter = &self.counter;
        let leaving = |value: u16| value.checked_sub(counter.value).map(|ahead| u64::from(ahead) + 1);
        let wrap = leaving(counter.limits.reload).or(leaving(u16::MAX));
        let matches = (0..2).filter(|&channel| channels >> channel & 1 != 0 && self.compares(channel));
        let matches = matches.filter_map(|channel| match counter.was_matching[channel] {
            was_matching if was_matching != counter.is_matching(channel) => Some(1),
            true => None,
            false => leaving(counter.limits.compare[channel]),
        });
        matches.chain(wrap).min().unwrap_or(1)
    }

    pub(super) fn next_point(&self, channels: u8) -> Option<u64> {
        self.is_clocked()
            .then(|| self.counter.prescaler.edge_after(self.counts_to_point(channels), self.since))?
    }

    /// Goes through all the points up to the edge `end`, in bounded time.
    pub(super) fn run_to(&mut self, end: u64) {
        // The periods since it began, or since the first update, after which nothing new happens.
        let mut periods = 0;
        let mut has_updated = false;
        while let Some(edge) = self.next_point(u8::MAX).filter(|&edge| edge <= end) {
            self.counter.value = self.counter.value.wrapping_add((self.counts_to_point(u8::MAX) - 1) as u16);
            self.counter.prescaler.phase = 0;
            self.since = edge;
            let is_last = self.counter.repetitions == 0;
            if !self.count_up() {
                continue;
            }
            periods = if is_last && !has_updated { 0 } else { periods + 1 };
            has_updated |= is_last;
            if periods >= 2 && self.is_clocked() {
                let counter = &mut self.counter;
                let length = (u64::from(counter.limits.reload) + 1) * counter.prescaler.divisor();
                let most = if has_updated { u64::MAX } else { counter.repetitions.into() };
                let skipped = ((end - edge) / length).min(most);
                self.since += skipped * length;
                counter.repetitions =
                    repetitions_after(counter.repetitions, counter.limits.repetitions, skipped);
            }
        }
    }

    /// Compares the value that the counter is leaving.
    fn compare(&mut self) {
        for (channel, status) in CMPM.into_iter().enumerate() {
            if !self.compares(channel) {
                continue;
            }
            let counter = &mut self.counter;
            let is_matching = counter.is_matching(channel);
            let begins = is_matching && !counter.was_matching[channel];
            // The manual forbids a compare value equal to ARR, but drivers use it to wait for a whole period.
            let is_at_end =
                counter.value == counter.limits.reload && counter.value == counter.limits.compare[channel];
            self.registers.isr |= flag(status, begins || is_at_end);
            counter.is_set[channel] |= is_matching && self.registers.cfgr & WAVE != 0;
            counter.was_matching[channel] = is_matching;
        }
    }

    /// Returns whether that has ended a period.
    pub(super) fn count_up(&mut self) -> bool {
        self.compare();
        let ends_period = self.counter.value == self.counter.limits.reload;
        self.counter.value = if ends_period { 0 } else { self.counter.value.wrapping_add(1) };
        if ends_period {
            self.end_period();
        }
        ends_period
    }

    pub(super) fn count_down(&mut self) {
        self.compare();
        let ends_period = self.counter.value == 0;
        if ends_period {
            self.end_period();
        }
        self.counter.value = if ends_period { self.counter.limits.reload } else { self.counter.value - 1 };
    }

    fn end_period(&mut self) {
        let (counter, cfgr) = (&mut self.counter, self.registers.cfgr);
        self.registers.isr |= ARRM;
        if counter.repetitions != 0 {
            counter.repetitions -= 1;
            return;
        }
        self.registers.isr |= flag(UE, self.config.version >= Version::V1c);
        self.has_updated = true;
        counter.limits = counter.preloaded;
        counter.repetitions = counter.limits.repetitions;
        if counter.is_single {
            counter.state = if cfgr & TRIGEN != 0 && cfgr & WAVE == 0 { State::Armed } else { State::Idle };
        }
    }
}
