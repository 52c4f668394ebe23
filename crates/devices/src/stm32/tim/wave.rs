//! A clock of the chip at one of the timer's inputs, which is how firmware measures LSI or calibrates MSI.

use serde::{Deserialize, Serialize};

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

    /// The edge of the timer's clock at which it next changes.
    pub fn next_change(&self) -> Option<u64> {
        let clocks = u128::from(self.last.checked_add(1)?) * u128::from(self.clocks.max(1));
        (self.edges != 0).then(|| clocks.div_ceil(self.edges.into()))?.try_into().ok()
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
