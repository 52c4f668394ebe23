//! The way from the inputs, through multiplexers and filters, to the channels and the slave mode controller.

use serde::{Deserialize, Serialize};

use super::bits::*;
use super::ports::{BKIN, INPUT_COUNT, INPUTS, REMAP, RTC_WAKEUP};
use super::slave::{SlaveMode, Trigger};
use super::wave::Wave;
use super::{Control, ITR_SELECTOR, PINS, Source, Timer};
use crate::access::{field, flag};
use crate::port::each_pin;
use crate::stm32::filter::{Filters, LINES};
use crate::stm32::timing::earliest;
use crate::{Io, Level, PortId, PortSet};

// The lines. TI3 and TI4 are between these.
pub(super) const TI1: usize = 0;
pub(super) const TI2: usize = 1;
pub(super) const ETR: usize = 4;

const ALL_INPUTS: u32 = (1 << INPUT_COUNT) - 1;

/// How long a level must last to pass a filter, by ICxF or ETF. From 4 on it is in periods of tDTS.
const FILTER_TIMES: [u64; 16] = [0, 2, 4, 8, 12, 16, 24, 32, 48, 64, 80, 96, 128, 160, 192, 256];

// The values of CCxS.
const OWN_LINE: u32 = 1;
const OTHER_LINE: u32 = 2;
const TRC: u32 = 3;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Inputs {
    /// A bit for each input that matters at present, and for each of those that is high.
    followed: u32,
    levels: u32,
    pub filters: Filters,
    /// The rising edges that the prescaler of ETR has taken.
    etr_edges: u8,
    /// BIF and B2IF, for the break inputs that are active.
    pub breaks: u32,
    /// The edge at which the internal trigger last rose.
    pub rose_at: u64,
    /// Whether a trigger has come since the counter last turned.
    pub was_triggered: bool,
    /// The line that is in use and comes from a clock, and that clock if it runs.
    pub clocked_line: Option<u8>,
    pub wave: Option<Box<Wave>>,
}

impl Inputs {
    /// The number of the input at `port`, if it matters at present.
    pub fn followed_at(&self, port: PortId) -> Option<u8> {
        port.checked_sub(INPUTS).filter(|&input| input < INPUT_COUNT && self.followed >> input & 1 != 0)
    }

    pub fn level(&self, input: u8) -> bool {
        self.levels >> input & 1 != 0
    }

    fn set_level(&mut self, input: u8, is_high: bool) {
        self.levels = self.levels & !(1 << input) | u32::from(is_high) << input;
    }

    pub fn etr(&self) -> bool {
        self.filters.is_high(ETR)
    }
}

impl Timer {
    /// What a line comes from, unless that is its pin.
    pub(super) fn source(&self, line: usize) -> Option<Source> {
        let registers = &self.registers;
        let mut remaps = self.config.remaps.iter().filter(|remap| remap.line as usize == line);
        let remap = remaps.find(|remap| {
            let control = match remap.control {
                Control::Or => registers.or,
                Control::Af1 => registers.af[0],
                Control::Tisel => registers.tisel,
                Control::Port => self.inputs.level(REMAP).into(),
            };
            control & remap.mask == remap.value
        });
        let choice = if line == ETR { registers.af[0] & ETRSEL } else { registers.tisel >> (8 * line) & 0xf };
        remap.map(|remap| remap.source).or((choice != 0).then_some(Source::Nothing))
    }

    fn source_level(&self, line: usize) -> bool {
        match self.source(line) {
            None => self.inputs.level(line as u8),
            Some(Source::RtcWakeup) => self.inputs.level(RTC_WAKEUP),
            Some(Source::Clock(..)) => {
                self.inputs.wave.as_ref().is_some_and(|wave| usize::from(wave.line) == line && wave.is_high())
            }
            Some(Source::Nothing) => false,
        }
    }

    /// ETR after its polarity.
    fn polarised_etr(&self) -> bool {
        self.source_level(ETR) != (self.registers.smcr & ETP != 0)
    }

    /// The lines that TI1 is the exclusive OR of.
    fn parts_of_ti1(&self) -> u32 {
        if self.registers.cr2 & TI1S != 0 { 0b111 } else { 1 }
    }

    pub(super) fn unfiltered_lines(&self) -> u8 {
        let pins: u32 = (0..PINS).map(|line| u32::from(self.source_level(line)) << line).sum();
        let ti1 = (pins & self.parts_of_ti1()).count_ones() % 2;
        let etr = match field(self.registers.smcr, ETPS) {
            0 => self.polarised_etr().into(),
            shift => self.inputs.etr_edges >> (shift - 1) & 1,
        };
        (pins & !1 | ti1) as u8 | etr << ETR
    }

    /// CCxS of a channel that is ready to capture, or else zero.
    fn capture_choice(&self, index: usize) -> u32 {
        flag(self.settings(index) & CCS, u32::from(self.channels[index].enables) & CCE != 0)
    }

    fn captured_line(&self, index: usize) -> Option<usize> {
        match self.capture_choice(index) {
            OWN_LINE => Some(index),
            OTHER_LINE => Some(index ^ 1),
            _ => None,
        }
    }

    /// Whether it takes each edge of ETR as it comes.
    fn counts_edges_of_etr(&self) -> bool {
        self.registers.smcr & ECE != 0 && self.clocking_wave().is_none()
    }

    /// A bit for each input whose edges do more than make one channel capture. Lines have the bits of their pins.
    pub(super) fn controlling_inputs(&self) -> u32 {
        let uses_trigger = self.uses_trigger() || (0..PINS).any(|index| self.capture_choice(index) == TRC);
        let trigger = match self.trigger() {
            Trigger::Internal(input) => 1 << input,
            Trigger::Ti1Edges => 1 << TI1,
            Trigger::Line(line) => 1 << line,
            Trigger::Reserved => 0,
        };
        let clears = (0..self.config.channels()).any(|index| self.is_cleared_by_etr(index));
        flag(trigger, uses_trigger)
            | flag(1 << TI1 | 1 << TI2, self.slave_mode().is_encoder())
            | flag(1 << ETR, clears || self.counts_edges_of_etr())
    }

    /// Follows the inputs that the settings need, and no others. A change of settings makes no edge.
    pub(super) fn listen(&mut self, io: &mut dyn Io) {
        io.select(ITR_SELECTOR, Some(field(self.registers.or, self.config.itr_option_bits) as u8));
        let captured = (0..PINS).filter_map(|index| self.captured_line(index));
        let mut followed = captured.fold(self.controlling_inputs(), |set, line| set | 1 << line);
        followed |= flag(1 << ETR, self.registers.smcr & ECE != 0);
        followed |= flag(self.parts_of_ti1(), followed & 1 << TI1 != 0);
        if self.config.remaps.iter().any(|remap| remap.control == Control::Port) {
            followed |= 1 << REMAP;
            self.inputs.set_level(REMAP, io.level(INPUTS + REMAP).is_high());
        }
        self.inputs.clocked_line = None;
        for line in each_pin(followed & ((1 << LINES) - 1)) {
            let Some(source) = self.source(line.into()) else { continue };
            followed &= !(1 << line);
            match source {
                Source::Clock(..) => _ = self.inputs.clocked_line.get_or_insert(line),
                Source::RtcWakeup => followed |= 1 << RTC_WAKEUP,
                Source::Nothing => {}
            }
        }
        followed |= flag(1 << BKIN, self.registers.bdtr & BKE != 0);
        followed |= flag(2 << BKIN, self.registers.bdtr & BK2E != 0);

        let before = std::mem::replace(&mut self.inputs.followed, followed);
        if followed != before {
            self.announce_followed_inputs(io);
        }
        for input in each_pin(followed & !before) {
            self.inputs.set_level(input, io.sample(INPUTS + input).is_high());
        }
        self.measure_wave(self.since, io);
        self.inputs.filters.adopt(self.unfiltered_lines());
        self.check_breaks(io);
    }

    pub(super) fn announce_followed_inputs(&self, io: &mut dyn Io) {
        io.set_unfollowed_inputs(PortSet::starting_at(INPUTS, (ALL_INPUTS & !self.inputs.followed).into()));
    }

    /// A break input that nothing drives is not active, whatever its polarity.
    fn check_breaks(&mut self, io: &mut dyn Io) {
        let bdtr = self.registers.bdtr;
        self.inputs.breaks = 0;
        for (index, (enable, polarity, status)) in
            [(BKE, BKP, BIF), (BK2E, BK2P, B2IF)].into_iter().enumerate()
        {
            let sources = self.registers.af[index];
            if bdtr & enable != 0 && sources & BKINE != 0 {
                let active = Level::from((bdtr & polarity != 0) != (sources & BKINP != 0));
                self.inputs.breaks |= flag(status, io.sample(INPUTS + BKIN + index as u8) == active);
            }
        }
        self.take_break(self.inputs.breaks);
    }

    pub(super) fn take_break(&mut self, flags: u32) {
        if flags != 0 {
            self.raise(flags);
            self.registers.bdtr &= !MOE;
        }
    }

    /// An input that it follows has changed.
    pub(super) fn hear(&mut self, input: u8, level: Level, io: &mut dyn Io) {
        let is_high = level.is_high();
        let is_edge = is_high != self.inputs.level(input);
        let etr_was_high = self.polarised_etr();
        let is_trigger_edge = is_edge && self.trigger() == Trigger::Internal(input) && io.hertz() != 0;
        if is_trigger_edge {
            self.stretch_pulse(is_high);
        }
        self.inputs.set_level(input, is_high);
        if input == BKIN || input == BKIN + 1 {
            self.check_breaks(io);
        } else if input == REMAP || io.hertz() == 0 {
            // With no clock, it sees no edges.
            self.listen(io);
        } else if is_trigger_edge {
            self.trc_changed(is_high);
        } else if is_edge {
            self.sources_changed(etr_was_high);
        }
        self.finish_edge(io.now());
    }

    fn filter_time(&self, line: usize) -> u64 {
        let filter =
            if line == ETR { field(self.registers.smcr, ETF) } else { field(self.settings(line), ICF) };
        FILTER_TIMES[filter as usize] << if filter < 4 { 0 } else { field(self.registers.cr1, CKD) }
    }

    fn sources_changed(&mut self, etr_was_high: bool) {
        let etr_rose = !etr_was_high && self.polarised_etr();
        self.inputs.etr_edges = self.inputs.etr_edges.wrapping_add(etr_rose.into()) % 8;
        let times = std::array::from_fn(|line| self.filter_time(line));
        self.inputs.filters.feed(self.unfiltered_lines(), self.since, times);
        self.pass_filters();
    }

    fn pass_filters(&mut self) {
        while let Some(line) = self.inputs.filters.pass(self.since) {
            self.line_changed(line);
        }
    }

    /// Goes through the changes of the lines that come by themselves, up to the edge `end`.
    pub(super) fn run_inputs_to(&mut self, end: u64) {
        if let Some(wave) = &mut self.inputs.wave {
            wave.skip_towards(end);
        }
        loop {
            let passing = self.inputs.filters.next_to_pass().map(|(edge, _)| edge);
            let changing = self.inputs.wave.as_ref().and_then(|wave| wave.next_change());
            let Some(edge) = earliest([passing, changing]).filter(|&edge| edge <= end) else { return };
            self.run_to(edge);
            self.slide_to(edge);
            self.pass_filters();
            if changing == Some(edge) {
                let etr_was_high = self.polarised_etr();
                self.inputs.wave.iter_mut().for_each(|wave| wave.change());
                self.sources_changed(etr_was_high);
            }
            self.finish_edge(edge);
        }
    }

    /// Whether the polarity of a channel selects an edge that ends at this level.
    fn selects_edge(&self, index: usize, is_high: bool) -> bool {
        let bits = self.registers.ccer >> (4 * index);
        bits & (CCP | CCNP) == CCP | CCNP || is_high == (bits & CCP == 0)
    }

    /// A change of a line has passed its filter. Captures come first, so that they see the counter before a reset.
    fn line_changed(&mut self, line: usize) {
        let is_high = self.inputs.filters.is_high(line);
        for index in 0..PINS {
            if self.captured_line(index) == Some(line) && self.selects_edge(index, is_high) {
                self.take_edge(index);
            }
        }
        if let SlaveMode::Encoder(encoder) = self.slave_mode() {
            if line <= TI2 {
                self.step_encoder(encoder, line);
            }
        } else if line == ETR && is_high && self.counts_edges_of_etr() {
            self.clock_once();
        }
        match self.trigger() {
            Trigger::Ti1Edges if line == TI1 => self.trc_changed(true),
            Trigger::Line(ETR) if line == ETR => self.trigger_changed(is_high),
            Trigger::Line(chosen) if chosen == line => self.trigger_changed(self.selects_edge(line, is_high)),
            _ => {}
        }
    }

    /// TRC is TRGI while that comes from an ITR or from TI1F_ED.
    fn trc_changed(&mut self, is_high: bool) {
        for index in 0..PINS {
            if is_high && self.capture_choice(index) == TRC {
                self.take_edge(index);
            }
        }
        self.trigger_changed(is_high);
    }
}
