//! The channels: comparing, the reference signals that it makes, and capturing.

use serde::{Deserialize, Serialize};

use super::bits::*;
use super::{PINS, Timer};
use crate::access::{field, flag};

/// The values of OCxM.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Mode {
    #[default]
    Frozen,
    SetOnMatch,
    ClearOnMatch,
    Toggle,
    ForcedLow,
    ForcedHigh,
    Pwm1,
    Pwm2,
    Retriggerable1,
    Retriggerable2,
    Direction,
    Combined1,
    Combined2,
    Asymmetric1,
    Asymmetric2,
}

impl Mode {
    fn of(settings: u32) -> Mode {
        use Mode::*;
        let basic = [Frozen, SetOnMatch, ClearOnMatch, Toggle, ForcedLow, ForcedHigh, Pwm1, Pwm2];
        let extended = [
            Retriggerable1,
            Retriggerable2,
            Frozen,
            Direction,
            Combined1,
            Combined2,
            Asymmetric1,
            Asymmetric2,
        ];
        (if settings & OCM_3 == 0 { basic } else { extended })[field(settings, OCM) as usize]
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Channel {
    /// The values of CCRx, of OCxM and of the channel's bits in CCER that are in force.
    pub compare: u32,
    mode: Mode,
    pub enables: u8,
    /// OCxREF, before it is cleared or combined with another.
    reference: bool,
    /// Whether ETR holds OCxREF low until the next update.
    is_cleared: bool,
    /// The edges that the capture prescaler has taken.
    edges: u8,
}

fn flag_of(index: usize) -> u32 {
    if index < PINS { CC1IF << index } else { CC5IF << (index - PINS) }
}

impl Timer {
    /// A channel's part of its CCMR.
    #[inline]
    pub(super) fn settings(&self, index: usize) -> u32 {
        self.registers.ccmr[index / 2] >> (8 * (index % 2)) & (OCM_3 | 0xff)
    }

    #[inline]
    pub(super) fn is_output(&self, index: usize) -> bool {
        self.settings(index) & CCS == 0
    }

    /// A bit for each channel that is an output.
    pub(super) fn comparing_channels(&self) -> u8 {
        (0..self.config.channels()).map(|index| u8::from(self.is_output(index)) << index).sum()
    }

    /// Does what follows from the count that the counter has just made.
    pub(super) fn compare(&mut self, has_turned: bool) {
        // CMS has a bit for each direction in which matches count. At the ends, all do.
        let direction = if self.is_down() { 1 } else { 2 };
        let sets_flags = has_turned || !self.is_centred() || field(self.registers.cr1, CMS) & direction != 0;
        for index in 0..self.config.channels() {
            if self.channels[index].compare == self.counter.value && self.is_output(index) {
                self.raise(flag(flag_of(index), sets_flags));
                let channel = &mut self.channels[index];
                channel.reference = match channel.mode {
                    Mode::SetOnMatch => true,
                    Mode::ClearOnMatch => false,
                    Mode::Toggle => !channel.reference,
                    _ => channel.reference,
                };
            }
        }
        self.evaluate_references();
    }

    /// A compare value above ARR sets its flag at the overflow.
    pub(super) fn flag_unreachable_compares(&mut self) {
        for index in 0..self.config.channels() {
            if self.channels[index].compare > self.counter.reload && self.is_output(index) {
                self.raise(flag_of(index));
            }
        }
    }

    /// OCxREF in PWM mode 1.
    fn pwm(&self, index: usize) -> bool {
        let (value, compare) = (self.counter.value, self.channels[index].compare);
        if self.inputs.was_triggered && self.settings(index) & OCFE != 0 {
            self.is_down()
        } else if self.is_down() {
            value <= compare
        } else {
            value < compare
        }
    }

    fn reference(&self, index: usize) -> bool {
        let channel = &self.channels[index];
        match channel.mode {
            Mode::Frozen | Mode::SetOnMatch | Mode::ClearOnMatch | Mode::Toggle => channel.reference,
            Mode::ForcedLow => false,
            Mode::ForcedHigh => true,
            Mode::Direction => self.is_down(),
            Mode::Retriggerable1 if !self.inputs.was_triggered => !self.is_down(),
            Mode::Retriggerable2 if !self.inputs.was_triggered => self.is_down(),
            Mode::Pwm1 | Mode::Retriggerable1 | Mode::Combined1 | Mode::Asymmetric1 => self.pwm(index),
            Mode::Pwm2 | Mode::Retriggerable2 | Mode::Combined2 | Mode::Asymmetric2 => !self.pwm(index),
        }
    }

    /// Works out OCxREF and OCxREFC of every channel.
    pub(super) fn evaluate_references(&mut self) {
        let mut plain = 0u8;
        for index in 0..self.config.channels() {
            if self.is_output(index) {
                self.channels[index].reference = self.reference(index);
                let channel = &self.channels[index];
                plain |=
                    u8::from(channel.reference && (!channel.is_cleared || channel.mode == Mode::ForcedHigh))
                        << index;
            }
        }
        let mut combined = 0;
        for index in 0..self.config.channels() {
            let (own, other) = (plain >> index & 1, plain >> (index ^ 1) & 1);
            let level = match self.channels[index].mode {
                Mode::Combined1 => own | other,
                Mode::Combined2 => own & other,
                // The first of the pair counts on the way up, and the second on the way down.
                Mode::Asymmetric1 | Mode::Asymmetric2 if self.is_down() == (index % 2 == 0) => other,
                _ => own,
            };
            combined |= level << index;
        }
        if plain & 1 << 4 == 0 {
            combined &= !self.grouped_with_channel_5();
        }
        self.set_references(combined);
    }

    fn grouped_with_channel_5(&self) -> u8 {
        field(self.registers.ccr[4], GC5C) as u8
    }

    /// The channels whose points may change OCxREFC of one of `channels` before the next update.
    pub(super) fn channels_that_move(&self, channels: u8) -> u8 {
        let mut moving = 0;
        let channels = channels | u8::from(channels & self.grouped_with_channel_5() != 0) << 4;
        for index in (0..self.config.channels()).filter(|index| channels >> index & 1 != 0) {
            let Channel { compare, mode, reference, .. } = self.channels[index];
            let Some(own) = self.is_output(index).then_some(1 << index) else { continue };
            let reload = self.counter.reload;
            let is_in_range = self.counter.value <= reload;
            let is_reached = compare <= reload || !is_in_range;
            moving |= match mode {
                Mode::Frozen | Mode::ForcedLow | Mode::ForcedHigh => 0,
                Mode::SetOnMatch if reference || !is_reached => 0,
                Mode::ClearOnMatch if !reference || !is_reached => 0,
                Mode::Toggle if !is_reached => 0,
                Mode::Pwm1 | Mode::Pwm2 if !self.inputs.was_triggered => {
                    let is_never_below = compare == 0 && (self.is_centred() || !self.is_down());
                    if is_never_below || !is_reached { 0 } else { own }
                }
                Mode::Combined1 | Mode::Combined2 | Mode::Asymmetric1 | Mode::Asymmetric2 => {
                    own | 1 << (index ^ 1)
                }
                _ => own,
            };
        }
        moving
    }

    /// The channels' part in an update event.
    pub(super) fn update_channels(&mut self) {
        for index in 0..self.config.channels() {
            self.channels[index].compare = self.whole_part(self.registers.ccr[index]);
            self.channels[index].is_cleared = self.is_being_cleared(index);
        }
    }

    pub(super) fn channels_await_update(&self) -> bool {
        (0..self.config.channels()).filter(|&index| self.is_output(index)).any(|index| {
            let channel = &self.channels[index];
            channel.is_cleared || channel.compare != self.whole_part(self.registers.ccr[index])
        })
    }

    /// Whether ETR clears a channel's reference while it is high.
    pub(super) fn is_cleared_by_etr(&self, index: usize) -> bool {
        self.settings(index) & (OCCE | CCS) == OCCE
            && (!self.config.has_occs || self.registers.smcr & OCCS != 0)
    }

    fn is_being_cleared(&self, index: usize) -> bool {
        self.inputs.etr() && self.is_cleared_by_etr(index)
    }

    /// Applies the settings that are not preloaded. A `commutation` applies the modes and enables that are.
    pub(super) fn settle_channels(&mut self, commutation: bool) {
        let is_preloading = self.registers.cr2 & CCPC != 0 && !commutation;
        for index in 0..self.config.channels() {
            let settings = self.settings(index);
            let compare = self.whole_part(self.registers.ccr[index]);
            let is_being_cleared = self.is_being_cleared(index);
            let channel = &mut self.channels[index];
            if settings & OCPE == 0 {
                channel.compare = compare;
            }
            if !is_preloading || index >= self.config.complementary() {
                channel.mode = if settings & CCS == 0 { Mode::of(settings) } else { Mode::Frozen };
                channel.enables = (self.registers.ccer >> (4 * index) & (CCE | CCNE)) as u8;
            }
            if u32::from(channel.enables) & CCE == 0 {
                channel.edges = 0;
            }
            channel.is_cleared = is_being_cleared || channel.is_cleared && settings & OCCE != 0;
        }
    }

    pub(super) fn commutate(&mut self) {
        self.settle_channels(true);
        self.raise(COMIF);
    }

    /// Gives a channel's capture prescaler an active edge.
    pub(super) fn take_edge(&mut self, index: usize) {
        let every = 1 << field(self.settings(index), ICPSC);
        let channel = &mut self.channels[index];
        channel.edges = channel.edges.saturating_add(1);
        if channel.edges >= every {
            channel.edges = 0;
            self.capture(index);
        }
    }

    pub(super) fn capture(&mut self, index: usize) {
        self.registers.ccr[index] = self.counter.value;
        self.raise(CC1IF << index | flag(CC1OF << index, self.registers.sr & CC1IF << index != 0));
    }
}
