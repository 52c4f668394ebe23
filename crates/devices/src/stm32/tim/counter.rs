//! The time base: the prescaler, the counter, the repetition counter and the update event.
//!
//! A *leg* is the counter's way from one overflow or underflow to the next.

use serde::{Deserialize, Serialize};

use super::bits::*;
use super::{Config, Timer};
use crate::Counting;
use crate::access::flag;
use crate::stm32::timing::{Prescaler, repetitions_after};

/// All that the counter does repeats after so many legs: a toggling output takes two periods, of two legs each.
const LEGS_TO_REPEAT: u64 = 4;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Counter {
    pub value: u32,
    /// The value of ARR that is in force.
    pub reload: u32,
    prescaler: Prescaler,
    /// The legs that end before the one that ends in an update.
    repetitions: u16,
    /// Whether it runs on a clock whose edges are known in advance: the internal one, or a wave at ETR.
    pub is_clocked: bool,
}

impl Counter {
    pub fn at_reset(config: &Config) -> Counter {
        Counter { reload: config.largest(), ..Counter::default() }
    }
}

/// How a count ended a leg.
#[derive(Clone, Copy, PartialEq)]
enum Turn {
    Repetition,
    Last,
}

impl Timer {
    #[inline]
    pub(super) fn is_down(&self) -> bool {
        self.registers.cr1 & DIR != 0
    }

    pub(super) fn set_down(&mut self, is_down: bool) {
        self.registers.cr1 = self.registers.cr1 & !DIR | flag(DIR, is_down);
    }

    pub(super) fn is_centred(&self) -> bool {
        self.registers.cr1 & CMS != 0 && !self.slave_mode().is_encoder()
    }

    /// What ARR or a CCR holds, without the fraction that it has for dithering.
    pub(super) fn whole_part(&self, register: u32) -> u32 {
        (if self.registers.cr1 & DITHEN != 0 { register >> 4 } else { register }) & self.config.largest()
    }

    #[inline]
    fn moved(&self, counts: u64) -> u32 {
        let value = self.counter.value;
        if self.is_down() { value.wrapping_sub(counts as u32) } else { value.wrapping_add(counts as u32) }
    }

    /// CNT, as it was at the edge `since`.
    #[inline]
    pub(super) fn counter_register(&self) -> u32 {
        if self.registers.cr1 & UIFREMAP == 0 {
            return self.counter.value;
        }
        self.counter.value & !UIFCPY | flag(UIFCPY, self.registers.sr & UIF != 0)
    }

    /// How CNT goes on until the next point.
    pub(super) fn counting(&self) -> Option<Counting> {
        let next = self.edge_after(1).filter(|_| self.counter.is_clocked && self.since < self.quiet_until)?;
        Some(Counting { next, period: self.counter.prescaler.divisor(), is_down: self.is_down() })
    }

    /// The clocks that would have reached the prescaler from the beginning up to an edge.
    #[inline]
    fn clocks_by(&self, edge: u64) -> u64 {
        self.clocking_wave().map_or(edge, |wave| wave.periods_by(edge, self.registers.smcr & ETP != 0))
    }

    /// The reverse of [`Timer::clocks_by`].
    fn edge_of_clocks(&self, clocks: u64) -> Option<u64> {
        self.clocking_wave()
            .map_or(Some(clocks), |wave| wave.time_of_periods(clocks, self.registers.smcr & ETP != 0))
    }

    #[inline]
    fn clocks_until(&self, edge: u64) -> u64 {
        self.clocks_by(edge).saturating_sub(self.clocks_by(self.since))
    }

    /// Makes the state that of an edge before the next point.
    #[inline]
    pub(super) fn slide_to(&mut self, now: u64) {
        if self.counter.is_clocked {
            let counts = self.counter.prescaler.take(self.clocks_until(now));
            self.counter.value = self.moved(counts);
        }
        self.since = self.since.max(now);
    }

    /// The edge at which it will have made so many more counts.
    pub(super) fn edge_after(&self, counts: u64) -> Option<u64> {
        self.edge_of_clocks(self.counter.prescaler.edge_after(counts, self.clocks_by(self.since))?)
    }

    fn leg_length(&self) -> u64 {
        u64::from(self.counter.reload) + u64::from(!self.is_centred())
    }

    /// Whether it has missed ARR. It then runs on to its largest value and wraps, with no event.
    fn has_overrun(&self) -> bool {
        !self.is_down() && u64::from(self.counter.value) >= self.leg_length()
    }

    /// The counts until it overflows, underflows or wraps.
    pub(super) fn counts_to_turn(&self) -> u64 {
        let value = u64::from(self.counter.value);
        if self.is_down() {
            (value + u64::from(!self.is_centred())).max(1)
        } else if self.has_overrun() {
            u64::from(self.config.largest()).saturating_sub(value) + 1
        } else {
            self.leg_length() - value
        }
    }

    /// The counts until the next update event, or fewer.
    pub(super) fn counts_to_update(&self) -> u64 {
        let legs = if self.has_overrun() { 0 } else { self.counter.repetitions };
        self.counts_to_turn() + u64::from(legs) * self.leg_length()
    }

    /// The counts until it turns, or meets the compare value of one of the `channels`.
    pub(super) fn counts_to_point(&self, channels: u8) -> u64 {
        let (value, is_down) = (self.counter.value, self.is_down());
        let mut counts = self.counts_to_turn();
        for index in (0..self.config.channels()).filter(|index| channels >> index & 1 != 0) {
            let compare = self.channels[index].compare;
            let ahead = if is_down { value.saturating_sub(compare) } else { compare.saturating_sub(value) };
            if ahead != 0 {
                counts = counts.min(ahead.into());
            }
        }
        counts
    }

    /// Goes through all the points up to the edge `end`, in bounded time.
    pub(super) fn run_to(&mut self, end: u64) {
        let mut has_updated = false;
        let mut equal_legs = 0;
        while self.counter.is_clocked {
            let counts = self.counts_to_point(self.comparing_channels());
            let Some(edge) = self.edge_after(counts).filter(|&edge| edge <= end) else { return };
            self.since = edge;
            self.counter.prescaler.phase = 0;
            let Some(turn) = self.count(counts) else { continue };
            self.counter.is_clocked = self.has_steady_clock();
            equal_legs += 1;
            if turn == Turn::Last && !has_updated {
                has_updated = true;
                equal_legs = 0;
            }
            if equal_legs > LEGS_TO_REPEAT && self.counter.is_clocked {
                self.skip_legs(end, has_updated);
                equal_legs = 0;
            }
        }
    }

    /// Jumps over legs that only repeat the last ones. Only the first update changes anything, so it jumps over the
    /// later ones too. It leaves the last legs before `end`, which set the times of the outputs' edges.
    fn skip_legs(&mut self, end: u64, has_updated: bool) {
        let length = self.leg_length() * self.counter.prescaler.divisor();
        let repetitions = u64::from(self.counter.repetitions);
        let legs = (self.clocks_until(end) / length).min(if has_updated { u64::MAX } else { repetitions });
        let legs = (legs / LEGS_TO_REPEAT).saturating_sub(1) * LEGS_TO_REPEAT;
        self.since =
            self.edge_of_clocks(self.clocks_by(self.since) + legs * length).unwrap_or(end).max(self.since);
        self.counter.repetitions = repetitions_after(self.counter.repetitions, self.registers.rcr, legs);
    }

    /// Gives the prescaler one clock from outside.
    pub(super) fn clock_once(&mut self) {
        if self.is_enabled() && self.counter.reload != 0 && self.counter.prescaler.take(1) != 0 {
            self.count(1);
        }
    }

    /// Counts as far as the next point at most.
    fn count(&mut self, counts: u64) -> Option<Turn> {
        let mut turn = None;
        if counts < self.counts_to_turn() {
            self.counter.value = self.moved(counts);
        } else if self.has_overrun() {
            self.counter.value = 0;
        } else {
            turn = Some(self.turn());
        }
        self.compare(turn.is_some());
        turn
    }

    fn turn(&mut self) -> Turn {
        let (was_down, is_centred) = (self.is_down(), self.is_centred());
        if !(is_centred && was_down) {
            self.flag_unreachable_compares();
        }
        self.inputs.was_triggered = false;
        let turn = if self.counter.repetitions == 0 { Turn::Last } else { Turn::Repetition };
        match turn {
            Turn::Repetition => self.counter.repetitions -= 1,
            Turn::Last => self.update(true),
        }
        self.counter.value = if was_down != is_centred { self.counter.reload } else { 0 };
        self.set_down(if is_centred { self.counter.value != 0 } else { was_down });
        turn
    }

    /// What UG and the slave mode controller do.
    pub(super) fn restart(&mut self) {
        self.events.restart = true;
        self.update(self.registers.cr1 & URS == 0);
        self.counter.prescaler.phase = 0;
        if self.is_centred() {
            self.set_down(false);
        }
        let starts_at_top = self.is_down() && !self.slave_mode().is_encoder();
        self.counter.value = if starts_at_top { self.counter.reload } else { 0 };
    }

    fn update(&mut self, sets_flag: bool) {
        self.counter.repetitions = self.registers.rcr;
        if self.registers.cr1 & UDIS != 0 {
            return;
        }
        self.events.update = true;
        self.raise(flag(UIF, sets_flag));
        self.counter.prescaler.limit = self.registers.psc;
        self.counter.reload = self.whole_part(self.registers.arr);
        self.update_channels();
        if self.registers.cr1 & OPM != 0 {
            self.registers.cr1 &= !CEN;
        }
        if self.registers.bdtr & AOE != 0 && self.inputs.breaks == 0 {
            self.registers.bdtr |= MOE;
        }
    }

    /// Whether the next update event may change the level of an output, or how it goes on.
    pub(super) fn update_has_effect(&self) -> bool {
        self.registers.cr1 & OPM != 0
            || self.registers.bdtr & (AOE | MOE) == AOE
            || self.counter.reload != self.whole_part(self.registers.arr)
            || self.channels_await_update()
    }

    /// Applies what follows from the registers, after software or an input has changed them.
    pub(super) fn settle_counter(&mut self) {
        if self.registers.cr1 & ARPE == 0 {
            self.counter.reload = self.whole_part(self.registers.arr);
        }
        if self.is_centred() && (self.counter.value == 0 || self.counter.value == self.counter.reload) {
            self.set_down(self.counter.value != 0);
        }
        self.counter.is_clocked = self.has_steady_clock();
    }
}
