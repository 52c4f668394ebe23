//! An alarm, and when it next matches.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::calendar::{Calendar, DAY, HOUR, from_bcd, hour_of};
use super::prescalers::{Pace, Prescalers};

/// MSK1 to MSK4, in the byte of the field that each masks.
const MSK: u32 = 1 << 7;
const WDSEL: u32 = 1 << 30;
pub(super) const SSCLR: u32 = 1 << 31;

/// Any date comes within this many days: the longest wait is from one 31st to the next.
const LONGEST_WAIT_DAYS: u32 = 62;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Alarm {
    /// ALRMxR.
    pub fields: u32,
    /// MASKSS and SSCLR, as in ALRMxSSR.
    pub control: u32,
    /// ALRxBINR, of which ALRMxSSR shows the low 15 bits.
    pub subseconds: u32,
}

impl Alarm {
    /// The ticks until it matches a calendar that has the given format.
    pub fn ticks_to_match(
        self,
        calendar: Calendar,
        is_12_hour: bool,
        prescalers: Prescalers,
        pace: Pace,
    ) -> Option<u64> {
        self.ticks_to_subseconds(prescalers, pace, |after| self.seconds_to_match(calendar, is_12_hour, after))
    }

    /// The ticks until it matches SSR, whatever the calendar says.
    pub fn ticks_to_binary_match(self, prescalers: Prescalers, pace: Pace) -> Option<u64> {
        self.ticks_to_subseconds(prescalers, pace, |after| Some(after.into()))
    }

    /// `first_second` gives the first matching second that is at least so many after the present one.
    fn ticks_to_subseconds(
        self,
        prescalers: Prescalers,
        pace: Pace,
        first_second: impl Fn(u32) -> Option<u64>,
    ) -> Option<u64> {
        let compared = (self.control >> 24 & 0x3f).min(32);
        let mask = ((1u64 << compared) - 1) as u32 & if pace.is_mixed { pace.top } else { u32::MAX };
        // SSR counts down, so this is how far it has to go from `start`.
        let ticks_from =
            |start: u32| Some(start.wrapping_sub(self.subseconds) & mask).filter(|&ticks| ticks <= start);
        if mask != 0
            && let Some(ticks) = prescalers
                .subseconds(pace)
                .checked_sub(1)
                .and_then(ticks_from)
                .map(|ticks| u64::from(ticks) + 1)
            && ticks < prescalers.ticks_to_second(1, pace)
            && first_second(0) == Some(0)
        {
            return Some(ticks);
        }
        let into_second = ticks_from(pace.top).filter(|&ticks| ticks <= pace.top - pace.floor)?;
        prescalers.ticks_to_second(first_second(1)?, pace).checked_add(into_second.into())
    }

    fn seconds_to_match(self, mut calendar: Calendar, is_12_hour: bool, after: u32) -> Option<u64> {
        let now = calendar.second_of_day(is_12_hour);
        let earliest = self.first_time_of_day(0, is_12_hour)?;
        if self.matches_day(calendar)
            && let Some(time) = self.first_time_of_day(now + after, is_12_hour)
        {
            return Some((time - now).into());
        }
        let days = (1..=LONGEST_WAIT_DAYS).find(|_| {
            calendar.add_days(1);
            self.matches_day(calendar)
        })?;
        Some((days * DAY + earliest - now).into())
    }

    fn matches_day(self, calendar: Calendar) -> bool {
        let field = self.fields >> 24;
        field & MSK != 0
            || if self.fields & WDSEL != 0 {
                field & 0xf == calendar.weekday()
            } else {
                field & 0x3f == calendar.date()
            }
    }

    /// The first second of the day, from `start` on, whose hour, minute and second match.
    fn first_time_of_day(self, start: u32, is_12_hour: bool) -> Option<u32> {
        let candidates = |shift: u32, value: u32, range: Range<u32>| {
            let field = self.fields >> shift;
            match (field & MSK != 0, field & 0xf < 10) {
                (true, _) => range,
                (false, true) => range.start.max(value)..range.end.min(value + 1),
                (false, false) => 0..0,
            }
        };
        let [second, minute] = [self.fields, self.fields >> 8].map(|digits| from_bcd(digits & 0x7f));
        candidates(16, hour_of(self.fields, is_12_hour), start / HOUR..24).find_map(|hour| {
            let start = start.saturating_sub(hour * HOUR);
            candidates(8, minute, start / 60..60).find_map(|minute| {
                let second = candidates(0, second, start.saturating_sub(minute * 60)..60).next()?;
                Some(hour * HOUR + minute * 60 + second)
            })
        })
    }
}
