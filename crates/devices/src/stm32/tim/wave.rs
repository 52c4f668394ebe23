//! A clock of the chip at one of the timer's inputs, which is how firmware measures LSI or calibrates MSI.
//!
//! Only one line at a time gets its clock: the first of those in use.

use serde::{Deserialize, Serialize};

use super::bits::{ECE, ETF, ETPS};
use super::inputs::ETR;
use super::{Source, Timer};
use crate::Io;
use crate::stm32::filter::LINES;

/// A multiple of the edges after which every prescaler on an input is where it was.
const EDGES_TO_REPEAT: u64 = 32;

/// A square wave. Its edges are numbered from the timer's own first edge, and the odd ones rise.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Wave {
    pub line: u8,
    /// It has `edges` in so many `clocks` of the timer.
    edges: u32,
    clocks: u64,
    /// The last edge that the timer has seen.
    last: u64,
}

impl Wave {
    /// A wave of `hertz / divisor` from `now` on. There is none if it is stopped, or too fast for the timer to sample.
    pub fn new(line: u8, hertz: u64, divisor: u8, timer_hertz: u64, now: u64) -> Option<Wave> {
        let edges = u32::try_from(hertz).ok()?.checked_mul(2)?;
        let clocks = timer_hertz.checked_mul(divisor.into())?;
        let wave = Wave { line, edges, clocks, last: 0 };
        (edges != 0 && u64::from(edges) <= clocks).then(|| Wave { last: wave.edges_by(now), ..wave })
    }

    pub fn has_rate_of(&self, other: &Wave) -> bool {
        (self.line, self.edges, self.clocks) == (other.line, other.edges, other.clocks)
    }

    fn edges_by(&self, now: u64) -> u64 {
        let edges = u128::from(now) * u128::from(self.edges) / u128::from(self.clocks.max(1));
        edges.try_into().unwrap_or(u64::MAX)
    }

    pub fn is_high(&self) -> bool {
        self.last % 2 == 1
    }

    /// The edge of the timer's clock at which it has the edge with this number.
    fn time_of(&self, number: u64) -> Option<u64> {
        let clocks = u128::from(number) * u128::from(self.clocks.max(1));
        (self.edges != 0).then(|| clocks.div_ceil(self.edges.into()))?.try_into().ok()
    }

    pub fn next_change(&self) -> Option<u64> {
        self.time_of(self.last.checked_add(1)?)
    }

    /// How often it has risen by `now`, or else fallen.
    pub fn periods_by(&self, now: u64, is_inverted: bool) -> u64 {
        let edges = self.edges_by(now);
        if is_inverted { edges / 2 } else { edges.div_ceil(2) }
    }

    /// The reverse of [`Wave::periods_by`].
    pub fn time_of_periods(&self, periods: u64, is_inverted: bool) -> Option<u64> {
        self.time_of(periods.checked_mul(2)?.saturating_sub((!is_inverted).into()))
    }

    pub fn change(&mut self) {
        self.last += 1;
    }

    /// Drops all but the last few of the edges up to `now`. Those leave the same captures behind.
    pub fn skip_towards(&mut self, now: u64) {
        let missed = self.edges_by(now).saturating_sub(self.last);
        self.last += (missed / EDGES_TO_REPEAT).saturating_sub(1) * EDGES_TO_REPEAT;
    }
}

impl Timer {
    /// The wave that is the counter's clock, if no prescaler or filter lies between them.
    #[inline]
    pub(super) fn clocking_wave(&self) -> Option<&Wave> {
        let wave = self.inputs.wave.as_deref()?;
        (usize::from(wave.line) == ETR && self.registers.smcr & (ECE | ETPS | ETF) == ECE).then_some(wave)
    }

    /// Looks at the frequency of the clock that a line comes from.
    pub(super) fn measure_wave(&mut self, now: u64, io: &mut dyn Io) {
        let wave = self.inputs.clocked_line.filter(|&line| usize::from(line) < LINES).and_then(|line| {
            let Source::Clock(clock, divisor) = self.source(line.into())? else { return None };
            Wave::new(line, io.hertz_of(clock.port()), divisor, io.hertz(), now)
        });
        match (&self.inputs.wave, wave) {
            (None, None) => {}
            (Some(old), Some(new)) if old.has_rate_of(&new) => {}
            _ => {
                self.slide_to(now);
                self.inputs.wave = wave.map(Box::new);
                self.settle_counter();
                self.inputs.filters.adopt(self.unfiltered_lines());
            }
        }
    }

    /// The next edge of that clock, if the timer must act on it at once.
    pub(super) fn next_wave_event(&self, awaited_channels: u8) -> Option<u64> {
        let wave = self.inputs.wave.as_ref()?;
        let is_controlling = self.controlling_inputs().checked_shr(wave.line.into())? & 1 != 0;
        wave.next_change().filter(|_| is_controlling || awaited_channels & !self.comparing_channels() != 0)
    }
}
