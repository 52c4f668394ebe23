//! The two prescalers. The first divides RTCCLK into *ticks* (ck_apre). The second counts those down in SSR, and
//! divides them into *seconds* (ck_spre).

use serde::{Deserialize, Serialize};

/// How the prescalers are set.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pace {
    /// The edges in a tick.
    pub divisor: u64,
    /// SSR counts down to `floor`. Then a second ends, and it goes on from `top`.
    pub top: u32,
    pub floor: u32,
    /// Whether that is so only for the bits of `top`, while the whole of SSR counts freely.
    pub is_mixed: bool,
}

impl Pace {
    fn ticks_in_second(self) -> u64 {
        u64::from(self.top - self.floor) + 1
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Prescalers {
    /// The edges since the last tick.
    phase: u8,
    pub ssr: u32,
}

impl Prescalers {
    pub fn starting_at(ssr: u32) -> Prescalers {
        Prescalers { phase: 0, ssr }
    }

    /// The part of SSR that counts within a second.
    pub fn subseconds(self, pace: Pace) -> u32 {
        if pace.is_mixed { self.ssr & pace.top } else { self.ssr }
    }

    /// The ticks until the start of the second that is `seconds` after this one.
    pub fn ticks_to_second(self, seconds: u64, pace: Pace) -> u64 {
        let subseconds = self.subseconds(pace);
        let first = u64::from(subseconds.checked_sub(pace.floor).unwrap_or(subseconds)) + 1;
        first.saturating_add(seconds.saturating_sub(1).saturating_mul(pace.ticks_in_second()))
    }

    pub fn edges_to_tick(self, ticks: u64, pace: Pace) -> u64 {
        ticks.saturating_mul(pace.divisor).saturating_sub(u64::from(self.phase).min(pace.divisor - 1))
    }

    /// Returns how many seconds have begun.
    pub fn advance(&mut self, edges: u64, pace: Pace) -> u64 {
        let edges = edges.saturating_add(u64::from(self.phase).min(pace.divisor - 1));
        let ticks = edges / pace.divisor;
        self.phase = (edges % pace.divisor) as u8;
        let beyond = ticks.checked_sub(self.ticks_to_second(1, pace));
        self.ssr = match beyond {
            Some(beyond) if !pace.is_mixed => pace.top - (beyond % pace.ticks_in_second()) as u32,
            _ => self.ssr.wrapping_sub(ticks as u32),
        };
        beyond.map_or(0, |beyond| beyond / pace.ticks_in_second() + 1)
    }
}
