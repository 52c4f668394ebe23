//! The oscillators and their calibration.

use serde::{Deserialize, Serialize};

use crate::nrf::{after_microseconds, event};
use crate::{Access, Io};

const HFCLKSTART: u32 = 0x000;
const HFCLKSTOP: u32 = 0x004;
const LFCLKSTART: u32 = 0x008;
const LFCLKSTOP: u32 = 0x00c;
const CAL: u32 = 0x010;
const CTSTART: u32 = 0x014;
const CTSTOP: u32 = 0x018;
const HFCLKSTARTED: u32 = 0x100;
const LFCLKSTARTED: u32 = 0x104;
const DONE: u32 = 0x10c;
const CTTO: u32 = 0x110;
const HFCLKRUN: u32 = 0x408;
const HFCLKSTAT: u32 = 0x40c;
const LFCLKRUN: u32 = 0x414;
const LFCLKSTAT: u32 = 0x418;
const LFCLKSRCCOPY: u32 = 0x41c;
const LFCLKSRC: u32 = 0x518;
const CTIV: u32 = 0x538;
const XTALFREQ: u32 = 0x550;

/// In HFCLKSTAT and LFCLKSTAT.
const STATE_RUNNING: u32 = 1 << 16;

const HIGH_START_MICROSECONDS: u64 = 800;
/// That of the RC oscillator. The crystal takes 0.3 s on the chip, which firmware can only sit out.
const LOW_START_MICROSECONDS: u64 = 400;
const CALIBRATION_MICROSECONDS: u64 = 17_000;
const CTIV_MICROSECONDS: u64 = 250_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Oscillator {
    is_running: bool,
    starts_at: Option<u64>,
}

impl Oscillator {
    /// One that runs already says so again, at the next edge.
    fn start(&mut self, microseconds: u64, io: &dyn Io) {
        self.starts_at =
            self.starts_at.or(after_microseconds(io, if self.is_running { 0 } else { microseconds }));
    }

    fn is_requested(self) -> bool {
        self.is_running || self.starts_at.is_some()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Clock {
    /// The crystal. Without it, an RC oscillator gives the same frequency.
    high: Oscillator,
    low: Oscillator,
    lfclksrc: u32,
    /// LFCLKSRC when the clock was started.
    low_source: u32,
    ctiv: u32,
    xtalfreq: u32,
    calibrated_at: Option<u64>,
    timer_ends_at: Option<u64>,
}

impl Default for Clock {
    fn default() -> Self {
        Clock {
            high: Oscillator::default(),
            low: Oscillator::default(),
            lfclksrc: 0,
            low_source: 0,
            ctiv: 0,
            xtalfreq: 0xff,
            calibrated_at: None,
            timer_ends_at: None,
        }
    }
}

impl Clock {
    pub fn is_low_running(&self) -> bool {
        self.low.is_running
    }

    pub fn read(&self, offset: u32) -> Option<u32> {
        Some(match offset {
            HFCLKRUN => self.high.is_requested().into(),
            HFCLKSTAT => STATE_RUNNING | u32::from(self.high.is_running),
            LFCLKRUN => self.low.is_requested().into(),
            LFCLKSTAT if self.low.is_running => STATE_RUNNING | self.low_source,
            LFCLKSTAT => 0,
            LFCLKSRCCOPY => self.low_source,
            LFCLKSRC => self.lfclksrc,
            CTIV => self.ctiv,
            XTALFREQ => self.xtalfreq,
            _ => return None,
        })
    }

    pub fn write(&mut self, at: Access, value: u32, io: &dyn Io) -> Option<()> {
        match (at.offset, value) {
            (HFCLKSTART, 1) => self.high.start(HIGH_START_MICROSECONDS, io),
            (HFCLKSTOP, 1) => self.high = Oscillator::default(),
            (LFCLKSTART, 1) => {
                self.low_source = self.lfclksrc;
                self.low.start(LOW_START_MICROSECONDS, io);
            }
            (LFCLKSTOP, 1) => self.low = Oscillator::default(),
            (CAL, 1) => {
                self.calibrated_at = self.calibrated_at.or(after_microseconds(io, CALIBRATION_MICROSECONDS))
            }
            (CTSTART, 1) => {
                self.timer_ends_at = after_microseconds(io, u64::from(self.ctiv) * CTIV_MICROSECONDS)
            }
            (CTSTOP, 1) => self.timer_ends_at = None,
            (HFCLKRUN | HFCLKSTAT | LFCLKRUN | LFCLKSTAT | LFCLKSRCCOPY, _) => {}
            (LFCLKSRC, _) => self.lfclksrc = at.merge(self.lfclksrc, value) & 3,
            (CTIV, _) => self.ctiv = at.merge(self.ctiv, value) & 0x7f,
            (XTALFREQ, _) => self.xtalfreq = at.merge(self.xtalfreq, value) & 0xff,
            _ => return None,
        }
        Some(())
    }

    /// Returns the events that have happened.
    pub fn advance(&mut self, now: u64) -> u32 {
        let ends =
            |time: &mut Option<u64>, offset| time.take_if(|time| *time <= now).map_or(0, |_| event(offset));
        let (high, low) =
            (ends(&mut self.high.starts_at, HFCLKSTARTED), ends(&mut self.low.starts_at, LFCLKSTARTED));
        self.high.is_running |= high != 0;
        self.low.is_running |= low != 0;
        high | low | ends(&mut self.calibrated_at, DONE) | ends(&mut self.timer_ends_at, CTTO)
    }

    pub fn next_event(&self) -> Option<u64> {
        [self.high.starts_at, self.low.starts_at, self.calibrated_at, self.timer_ends_at]
            .into_iter()
            .flatten()
            .min()
    }
}
