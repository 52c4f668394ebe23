//! The slave mode controller and the encoder interface.

use super::Timer;
use super::bits::*;
use super::inputs::{ETR, TI1, TI2};
use super::ports::{INPUT_COUNT, ITR};
use crate::access::{field, flag};

/// The values of SMS.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SlaveMode {
    Off,
    Reset,
    Gated,
    Trigger,
    ExternalClock,
    ResetAndTrigger,
    GatedAndReset,
    Encoder(Encoder),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Encoder {
    /// It counts both edges of the lines that have a bit here.
    Quadrature(u8),
    /// It counts the edges of this line while the other is high.
    QuadratureX1(usize),
    /// TI2 is the clock, and TI1 the direction.
    ClockAndDirection { both_edges: bool },
    /// TI2 counts up, and TI1 down.
    DirectionalClock { both_edges: bool },
}

impl SlaveMode {
    pub fn is_encoder(self) -> bool {
        matches!(self, SlaveMode::Encoder(_))
    }

    fn is_gated(self) -> bool {
        matches!(self, SlaveMode::Gated | SlaveMode::GatedAndReset)
    }
}

/// The values of TS.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Trigger {
    /// The input with this number, which is an ITR.
    Internal(u8),
    /// TI1F_ED: a pulse at each edge of TI1.
    Ti1Edges,
    Line(usize),
    Reserved,
}

impl Timer {
    #[inline]
    pub(super) fn slave_mode(&self) -> SlaveMode {
        match self.registers.smcr & SMS | field(self.registers.smcr, SMS_3) << 3 {
            0 => SlaveMode::Off,
            lines @ 1..=3 => SlaveMode::Encoder(Encoder::Quadrature(lines as u8)),
            4 => SlaveMode::Reset,
            5 => SlaveMode::Gated,
            6 => SlaveMode::Trigger,
            7 => SlaveMode::ExternalClock,
            8 => SlaveMode::ResetAndTrigger,
            9 => SlaveMode::GatedAndReset,
            mode @ (10 | 11) => SlaveMode::Encoder(Encoder::ClockAndDirection { both_edges: mode == 10 }),
            mode @ (12 | 13) => SlaveMode::Encoder(Encoder::DirectionalClock { both_edges: mode == 12 }),
            mode => SlaveMode::Encoder(Encoder::QuadratureX1(mode as usize % 2)),
        }
    }

    pub(super) fn trigger(&self) -> Trigger {
        match (field(self.registers.smcr, TS) | field(self.registers.smcr, TS_4_3) << 3) as u8 {
            number @ 0..4 => Trigger::Internal(ITR + number),
            4 => Trigger::Ti1Edges,
            5 => Trigger::Line(TI1),
            6 => Trigger::Line(TI2),
            7 => Trigger::Line(ETR),
            number if ITR + number - 4 < INPUT_COUNT => Trigger::Internal(ITR + number - 4),
            _ => Trigger::Reserved,
        }
    }

    /// Whether anything depends on TRGI.
    pub(super) fn uses_trigger(&self) -> bool {
        !matches!(self.slave_mode(), SlaveMode::Off | SlaveMode::Encoder(_))
            || self.registers.cr2 & (CCPC | CCUS) == CCPC | CCUS
    }

    /// TI1FP1, TI2FP2 or ETRF.
    fn polarised(&self, line: usize) -> bool {
        self.inputs.filters.is_high(line) != (line != ETR && self.registers.ccer >> (4 * line) & CCP != 0)
    }

    /// TRGI.
    fn trigger_level(&self) -> bool {
        match self.trigger() {
            Trigger::Internal(input) => self.inputs.level(input),
            Trigger::Line(line) => self.polarised(line),
            Trigger::Ti1Edges | Trigger::Reserved => false,
        }
    }

    /// CNT_EN.
    pub(super) fn is_enabled(&self) -> bool {
        self.registers.cr1 & CEN != 0 && (!self.slave_mode().is_gated() || self.trigger_level())
    }

    /// Whether it counts a clock whose edges are known in advance.
    pub(super) fn has_steady_clock(&self) -> bool {
        let is_steady = match self.slave_mode() {
            SlaveMode::Encoder(_) => false,
            _ if self.registers.smcr & ECE != 0 => self.clocking_wave().is_some(),
            mode => mode != SlaveMode::ExternalClock,
        };
        is_steady && self.is_enabled() && self.counter.reload != 0
    }

    /// An internal trigger is about to change. A master's pulse takes no time here, but on the chip it lasts one clock,
    /// which a gate lets through.
    pub(super) fn stretch_pulse(&mut self, is_high: bool) {
        if is_high {
            self.inputs.rose_at = self.since;
        } else if self.inputs.rose_at == self.since
            && self.slave_mode().is_gated()
            && self.registers.smcr & ECE == 0
        {
            self.clock_once();
        }
    }

    /// Applies what follows from a change of an input at `edge`. A reset takes a clock, so that a period of N counts is
    /// captured as N - 1, as in the manual's figure of the PWM input mode.
    pub(super) fn finish_edge(&mut self, edge: u64) {
        self.settle();
        if std::mem::take(&mut self.events.slave_reset) {
            self.since = self.since.max(edge.saturating_add(1));
        }
    }

    /// TRGI has changed. `is_active` if that is an edge which the polarity selects.
    pub(super) fn trigger_changed(&mut self, is_active: bool) {
        let mode = self.slave_mode();
        if mode.is_gated() {
            self.raise(flag(TIF, self.registers.cr1 & CEN != 0));
            if mode == SlaveMode::GatedAndReset && !self.trigger_level() {
                self.restart();
            }
        }
        if !is_active {
            return;
        }
        if self.registers.cr2 & (CCPC | CCUS) == CCPC | CCUS {
            self.commutate();
        }
        match mode {
            SlaveMode::Off | SlaveMode::Encoder(_) | SlaveMode::Gated | SlaveMode::GatedAndReset => return,
            SlaveMode::ExternalClock if self.registers.smcr & ECE != 0 => {}
            SlaveMode::ExternalClock => self.clock_once(),
            SlaveMode::Reset | SlaveMode::ResetAndTrigger => {
                self.restart();
                self.events.slave_reset = true;
            }
            SlaveMode::Trigger => {}
        }
        if matches!(mode, SlaveMode::Trigger | SlaveMode::ResetAndTrigger) {
            self.registers.cr1 |= CEN;
        }
        self.inputs.was_triggered = mode != SlaveMode::ExternalClock;
        self.raise(TIF);
    }

    /// `line`, which is TI1 or TI2, has changed.
    pub(super) fn step_encoder(&mut self, encoder: Encoder, line: usize) {
        let (own, other) = (self.polarised(line), self.polarised(line ^ 1));
        let quadrature_is_down = (own == other) == (line == TI1);
        let (counts, is_down) = match encoder {
            Encoder::Quadrature(lines) => (lines >> line & 1 != 0, quadrature_is_down),
            Encoder::QuadratureX1(counted) => (line == counted && other, quadrature_is_down),
            Encoder::ClockAndDirection { both_edges } => {
                (line == TI2 && (own || both_edges), !self.polarised(TI1))
            }
            Encoder::DirectionalClock { both_edges } => (other && (own || both_edges), line == TI1),
        };
        self.set_down(is_down);
        if counts {
            self.events.encoder_count = true;
            self.clock_once();
        }
    }
}
