//! The time and the date, in binary-coded decimal. Every fourth year is a leap year, and 00 follows 99.

use serde::{Deserialize, Serialize};

use crate::access::flag;

pub(super) const TR_MASK: u32 = 0x007f_7f7f;
pub(super) const DR_MASK: u32 = 0x00ff_ff3f;
const PM: u32 = 1 << 22;

pub(super) const HOUR: u32 = 3600;
pub(super) const DAY: u32 = 24 * HOUR;
const FOUR_YEARS: u32 = 4 * 365 + 1;
const CENTURY: u32 = 25 * FOUR_YEARS;

pub(super) fn from_bcd(digits: u32) -> u32 {
    (digits >> 4 & 0xf) * 10 + (digits & 0xf)
}

fn to_bcd(number: u32) -> u32 {
    ((number / 10) << 4) | (number % 10)
}

/// The hour of the day in TR, or in an alarm's register.
pub(super) fn hour_of(register: u32, is_12_hour: bool) -> u32 {
    let hour = from_bcd(register >> 16 & 0x3f);
    if is_12_hour { hour % 12 + flag(12, register & PM != 0) } else { hour }
}

fn days_in_month(month: u32, year: u32) -> u32 {
    match month {
        2 => 28 + u32::from(year.is_multiple_of(4)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

/// TR and DR. They keep what firmware wrote until they next count; a field that is out of range then counts on from
/// the nearest value that is not.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Calendar {
    pub tr: u32,
    pub dr: u32,
}

impl Default for Calendar {
    fn default() -> Calendar {
        Calendar { tr: 0, dr: 0x2101 }
    }
}

impl Calendar {
    pub fn second_of_day(self, is_12_hour: bool) -> u32 {
        let [second, minute] = [self.tr, self.tr >> 8].map(|digits| from_bcd(digits & 0x7f).min(59));
        hour_of(self.tr, is_12_hour).min(23) * HOUR + minute * 60 + second
    }

    pub fn set_second_of_day(&mut self, second: u32, is_12_hour: bool) {
        let hour = second / HOUR;
        let shown = if is_12_hour { (hour + 11) % 12 + 1 } else { hour };
        self.tr = flag(PM, is_12_hour && hour >= 12)
            | to_bcd(shown) << 16
            | to_bcd(second / 60 % 60) << 8
            | to_bcd(second % 60);
    }

    pub fn date(self) -> u32 {
        self.dr & 0x3f
    }

    pub fn weekday(self) -> u32 {
        self.dr >> 13 & 7
    }

    pub fn add_seconds(&mut self, seconds: u64, is_12_hour: bool) {
        if seconds != 0 {
            let total = seconds.saturating_add(self.second_of_day(is_12_hour).into());
            self.set_second_of_day((total % u64::from(DAY)) as u32, is_12_hour);
            self.add_days(total / u64::from(DAY));
        }
    }

    pub fn add_days(&mut self, days: u64) {
        if days == 0 {
            return;
        }
        let weekday = (self.weekday() + 6 + (days % 7) as u32) % 7 + 1;
        let number = (self.day_of_century() + CENTURY - 1 + (days % u64::from(CENTURY)) as u32) % CENTURY;
        let year = number * 4 / FOUR_YEARS;
        let (mut month, mut day) = (1, number - (year * FOUR_YEARS).div_ceil(4));
        while day >= days_in_month(month, year) {
            day -= days_in_month(month, year);
            month += 1;
        }
        self.dr = to_bcd(year) << 16 | weekday << 13 | to_bcd(month) << 8 | to_bcd(day + 1);
    }

    /// The first of January 00 is day 1.
    fn day_of_century(self) -> u32 {
        let year = from_bcd(self.dr >> 16).min(99);
        let month = from_bcd(self.dr >> 8 & 0x1f).clamp(1, 12);
        let earlier_months = (1..month).map(|month| days_in_month(month, year)).sum::<u32>();
        (year * FOUR_YEARS).div_ceil(4)
            + earlier_months
            + from_bcd(self.date()).min(days_in_month(month, year))
    }
}
