//! The part of an RTC that runs from RTCCLK: the prescalers, the calendar, the alarms and the wake-up timer.

use serde::{Deserialize, Serialize};

use super::alarm::{Alarm, SSCLR};
use super::calendar::Calendar;
use super::prescalers::{Pace, Prescalers};
use super::registers::{BCDU, BIN, BINARY_ONLY, ENABLES, FMT, INIT, SSRUF, WUCKSEL, WUTF};
use super::wakeup::WakeupTimer;
use crate::access::flag;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Timekeeper {
    pub cr: u32,
    pub prer: u32,
    /// INIT, BIN and BCDU.
    pub mode: u32,
    /// As in SR.
    pub flags: u32,
    pub prescalers: Prescalers,
    pub calendar: Calendar,
    pub alarms: [Alarm; 2],
    pub wakeup: WakeupTimer,
    /// When each of the first three flags next changes by itself, and when SSRUF does.
    changes: [Option<u64>; 4],
    /// The edge that it has caught up with.
    pub now: u64,
}

/// The flag that each of the `changes` is for.
const CHANGING_FLAGS: [u32; 4] = [1 << 0, 1 << 1, WUTF, SSRUF];

impl Default for Timekeeper {
    fn default() -> Timekeeper {
        Timekeeper {
            cr: 0,
            prer: 0x007f_00ff,
            mode: 0,
            flags: 0,
            prescalers: Prescalers::default(),
            calendar: Calendar::default(),
            alarms: Default::default(),
            wakeup: WakeupTimer::default(),
            changes: [None; 4],
            now: 0,
        }
    }
}

impl Timekeeper {
    pub fn is_enabled(&self, flag: u32) -> bool {
        self.cr >> ENABLES & flag != 0
    }

    pub fn is_stopped(&self) -> bool {
        self.mode & INIT != 0
    }

    pub fn is_12_hour(&self) -> bool {
        self.cr & FMT != 0
    }

    fn pace(&self) -> Pace {
        let divisor = u64::from(self.prer >> 16 & 0x7f) + 1;
        match self.mode & BIN {
            0 => Pace { divisor, top: self.prer & 0x7fff, floor: 0, is_mixed: false },
            BINARY_ONLY => {
                let reloading =
                    (0..2).filter(|&n| self.is_enabled(1 << n) && self.alarms[n].control & SSCLR != 0);
                let floor = reloading.map(|n| self.alarms[n].subseconds).max().unwrap_or(0);
                Pace { divisor, top: u32::MAX, floor, is_mixed: false }
            }
            _ => Pace { divisor, top: (256 << ((self.mode & BCDU) >> 10)) - 1, floor: 0, is_mixed: true },
        }
    }

    /// Puts the prescalers at the start of a second.
    pub fn restart(&mut self) {
        self.prescalers =
            Prescalers::starting_at(if self.mode & BIN == 0 { self.pace().top } else { u32::MAX });
    }

    /// The edges for each count of the wake-up timer, unless it counts seconds.
    fn wakeup_divisor(&self) -> Option<u64> {
        (self.cr & WUCKSEL < 4).then(|| 16 >> (self.cr & WUCKSEL))
    }

    pub fn start_wakeup(&mut self, wutr: u32) {
        self.wakeup = WakeupTimer::start(wutr, flag(1 << 16, self.cr & WUCKSEL >= 6));
    }

    /// Catches up with a later edge, and returns whether a flag may have changed.
    pub fn advance(&mut self, now: u64) -> bool {
        let then = std::mem::replace(&mut self.now, now);
        let seconds = if self.is_stopped() { 0 } else { self.prescalers.advance(now - then, self.pace()) };
        if self.mode & BIN != BINARY_ONLY {
            self.calendar.add_seconds(seconds, self.is_12_hour());
        }
        let due = (0..4).filter(|&n| self.changes[n].is_some_and(|time| time <= now));
        let due = due.map(|n| CHANGING_FLAGS[n]).sum::<u32>();
        self.flags |= due & !WUTF;
        if self.is_enabled(WUTF) {
            let counts = self.wakeup_divisor().map_or(seconds, |divisor| now / divisor - then / divisor);
            self.flags = self.flags & !WUTF | flag(WUTF, self.wakeup.advance(counts, self.flags & WUTF != 0));
        }
        if due != 0 {
            self.plan();
        }
        due != 0
    }

    /// Works out when the flags next change. This must follow every change from outside.
    pub fn plan(&mut self) {
        let edges = [
            self.edges_to_alarm(0),
            self.edges_to_alarm(1),
            self.edges_to_wakeup(),
            self.edges_to_underflow(),
        ];
        self.changes = edges.map(|edges| self.now.checked_add(edges?));
    }

    /// When the first of the `flags` next changes by itself.
    pub fn next_change(&self, flags: u32) -> Option<u64> {
        (0..4).filter(|&n| flags & CHANGING_FLAGS[n] != 0).filter_map(|n| self.changes[n]).min()
    }

    fn edges_to_tick(&self, ticks: u64) -> Option<u64> {
        (!self.is_stopped()).then(|| self.prescalers.edges_to_tick(ticks, self.pace()))
    }

    fn edges_to_alarm(&self, number: usize) -> Option<u64> {
        let (alarm, bit) = (self.alarms[number], 1 << number);
        if !self.is_enabled(bit) || self.flags & bit != 0 {
            return None;
        }
        self.edges_to_tick(if self.mode & BIN == BINARY_ONLY {
            alarm.ticks_to_binary_match(self.prescalers, self.pace())?
        } else {
            alarm.ticks_to_match(self.calendar, self.is_12_hour(), self.prescalers, self.pace())?
        })
    }

    fn edges_to_wakeup(&self) -> Option<u64> {
        let counts =
            self.wakeup.counts_to_change(self.flags & WUTF != 0).filter(|_| self.is_enabled(WUTF))?;
        match self.wakeup_divisor() {
            Some(divisor) => Some(counts * divisor - self.now % divisor),
            None => self.edges_to_tick(self.prescalers.ticks_to_second(counts, self.pace())),
        }
    }

    fn edges_to_underflow(&self) -> Option<u64> {
        let underflows = self.mode & BIN != 0 && self.flags & SSRUF == 0 && self.pace().floor == 0;
        self.edges_to_tick(u64::from(self.prescalers.ssr) + 1).filter(|_| underflows)
    }
}
