//! Counting edges, the encoder, the trigger and capturing.

use serde::{Deserialize, Serialize};

use super::bits::*;
use super::counter::State;
use super::{INPUTS, LowPowerTimer, TRIGGER_SELECTOR};
use crate::access::{field, flag};
use crate::port::each_pin;
use crate::stm32::filter::Filters;
use crate::{Io, PortId, PortSet};

// The lines, which have the numbers of their pins' inputs. The sixth input is the other source of the trigger.
const IN1: usize = 0;
const IN2: usize = 1;
const TRIGGER: usize = 2;
const CHANNELS: usize = 3;
const INNER_TRIGGER: u8 = 5;
const ALL_INPUTS: u8 = 0x3f;

/// The first edges of an external clock only start the timer's logic.
const LOST_EDGES: u8 = 5;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Inputs {
    /// A bit for each input that matters at present, and for each of those that is high.
    followed: u8,
    levels: u8,
    pub filters: Filters,
    /// The edges of an external clock that have been lost since it was enabled.
    lost_edges: u8,
    is_down: bool,
    /// The edges that each channel's capture prescaler has taken.
    capture_edges: [u8; 2],
}

impl Inputs {
    /// The number of the input at `port`, if it matters at present.
    pub fn followed_at(&self, port: PortId) -> Option<u8> {
        port.checked_sub(INPUTS).filter(|&input| input <= INNER_TRIGGER && self.followed >> input & 1 != 0)
    }

    fn set_level(&mut self, input: u8, is_high: bool) {
        self.levels = self.levels & !(1 << input) | u8::from(is_high) << input;
    }

    fn lines(&self) -> u8 {
        let levels = self.levels & self.followed;
        levels & !(1 << INNER_TRIGGER) | (levels >> INNER_TRIGGER & 1) << TRIGGER
    }
}

/// Whether CKPOL or CCxP selects an edge that ends at this level.
fn selects_edge(polarity: u32, is_high: bool) -> bool {
    polarity >= 2 || is_high == (polarity == 0)
}

impl LowPowerTimer {
    /// Follows the inputs that the settings need, and no others. A change of settings makes no edge.
    pub(super) fn listen(&mut self, io: &mut dyn Io) {
        let cfgr = self.registers.cfgr;
        let trigger = field(cfgr, TRIGSEL) | field(cfgr, TRIGSEL_3) << 3;
        io.select(TRIGGER_SELECTOR, Some(trigger as u8));
        let captures =
            (0..self.channels()).filter(|&channel| self.settings(channel) & (CCSEL | CCE) == CCSEL | CCE);
        let needed = flag(1 << IN1, cfgr & (CKSEL | COUNTMODE | ENC) != 0)
            | flag(1 << IN2, cfgr & ENC != 0)
            | flag(1 << INNER_TRIGGER | flag(1 << TRIGGER, trigger == 0), cfgr & TRIGEN != 0)
            | captures.map(|channel| 1 << (CHANNELS + channel)).sum::<u32>();
        let followed = flag(needed, self.is_enabled()) as u8;
        let before = std::mem::replace(&mut self.inputs.followed, followed);
        if followed != before {
            self.announce_followed_inputs(io);
            for input in each_pin((followed & !before).into()) {
                self.inputs.set_level(input, io.sample(INPUTS + input).is_high());
            }
            self.inputs.filters.adopt(self.inputs.lines());
        }
        if !self.is_enabled() {
            self.inputs = Inputs::default();
        }
    }

    pub(super) fn announce_followed_inputs(&self, io: &mut dyn Io) {
        io.set_unfollowed_inputs(PortSet::starting_at(INPUTS, (ALL_INPUTS & !self.inputs.followed).into()));
    }

    /// An input that it follows has changed. With no kernel clock it sees that only if IN1 is its clock.
    pub(super) fn hear(&mut self, input: u8, is_high: bool, has_clock: bool) {
        self.inputs.set_level(input, is_high);
        let (cfgr, lines) = (self.registers.cfgr, self.inputs.lines());
        if !has_clock && cfgr & CKSEL == 0 {
            return self.inputs.filters.adopt(lines);
        }
        let (clock, trigger) = (field(cfgr, CKFLT), field(cfgr, TRGFLT));
        let filters = [clock, clock, trigger, field(self.settings(0), ICF), field(self.settings(1), ICF)];
        self.inputs.filters.feed(lines, self.since, filters.map(|filter| [0, 2, 4, 8][filter as usize]));
    }

    /// Acts on the changes that have passed their filters.
    pub(super) fn pass_inputs(&mut self) {
        while let Some(line) = self.inputs.filters.pass(self.since) {
            let is_high = self.inputs.filters.is_high(line);
            match line {
                IN1 | IN2 => self.take_clock_edge(line, is_high),
                TRIGGER => self.take_trigger_edge(is_high),
                _ => self.take_capture_edge(line - CHANNELS, is_high),
            }
        }
    }

    fn take_clock_edge(&mut self, line: usize, is_high: bool) {
        let cfgr = self.registers.cfgr;
        if !selects_edge(field(cfgr, CKPOL), is_high) || cfgr & (CKSEL | COUNTMODE | ENC) == 0 {
            return;
        }
        if cfgr & CKSEL != 0 && self.inputs.lost_edges < LOST_EDGES {
            self.inputs.lost_edges += 1;
            return;
        }
        if self.counter.state != State::Running || self.counter.prescaler.take(1) == 0 {
            return;
        }
        let is_down = cfgr & ENC != 0 && (is_high == self.inputs.filters.is_high(line ^ 1)) == (line == IN1);
        if is_down != std::mem::replace(&mut self.inputs.is_down, is_down) {
            self.registers.isr |= if is_down { DOWN } else { UP };
        }
        if is_down {
            self.count_down();
        } else {
            self.count_up();
        }
    }

    fn take_trigger_edge(&mut self, is_high: bool) {
        let cfgr = self.registers.cfgr;
        // TRIGEN has a bit for rising edges, and one for falling ones.
        if field(cfgr, TRIGEN) & if is_high { 1 } else { 2 } == 0 {
            return;
        }
        match self.counter.state {
            State::Armed => self.counter.start(),
            State::Running if cfgr & TIMOUT != 0 => self.counter.restart(),
            State::Running | State::Idle => return,
        }
        self.registers.isr |= EXTTRIG;
    }

    fn take_capture_edge(&mut self, channel: usize, is_high: bool) {
        let settings = self.settings(channel);
        if !selects_edge(field(settings, CCP), is_high) {
            return;
        }
        let edges = &mut self.inputs.capture_edges[channel];
        *edges = edges.wrapping_add(1) % (1 << field(settings, ICPSC));
        if *edges == 0 {
            let registers = &mut self.registers;
            registers.limits.compare[channel] = self.counter.value;
            registers.isr |= CMPM[channel] | flag(CCOF[channel], registers.isr & CMPM[channel] != 0);
        }
    }
}
