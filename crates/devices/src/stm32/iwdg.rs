//! The independent watchdog. Its clock is LSI.
//!
//! Follows RM0090, RM0440 and RM0477, "Independent watchdog". A new value is in force at once, though its flag in SR
//! takes the chip's time to clear. Left out: the option bytes that freeze it in Stop and Standby.

use serde::{Deserialize, Serialize};

use crate::access::flag;
use crate::countdown::whole_counts;
use crate::{Access, Device, Forecast, Io, Level, Port, PortId, PortKind};

const PORTS: &[Port] = &[
    Port::new("irq", PortKind::Interrupt),
    Port::new("reset_request", PortKind::ResetRequest),
    Port::new("running", PortKind::Output),
    Port::new("start", PortKind::Input),
];
const IRQ: PortId = 0;
const RESET_REQUEST: PortId = 1;
const RUNNING: PortId = 2;
const START: PortId = 3;

const KR: u32 = 0x00;
const PR: u32 = 0x04;
const RLR: u32 = 0x08;
const SR: u32 = 0x0c;
const WINR: u32 = 0x10;
const EWCR: u32 = 0x14;

const KEY_ACCESS: u32 = 0x5555;
const KEY_RELOAD: u32 = 0xaaaa;
const KEY_START: u32 = 0xcccc;

/// The bits of SR, by their numbers.
const PVU: usize = 0;
const RVU: usize = 1;
const WVU: usize = 2;
const EWU: usize = 3;
const ONF: u32 = 1 << 8;
const EWIF: u32 = 1 << 14;

const EWIC: u32 = 1 << 14;
const EWIE: u32 = 1 << 15;

const FULL: u32 = 0xfff;
/// For a value to reach the watchdog's own clock domain.
const UPDATE_EDGES: u64 = 5;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Version {
    V1,
    /// It has a window.
    V2,
    /// It also has an early wake-up, and divides by up to 1024.
    #[default]
    V3,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub version: Version,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Iwdg {
    config: Config,
    is_started_by_key: bool,
    is_started_by_option: bool,
    has_expired: bool,
    is_unlocked: bool,
    has_warned: bool,
    pr: u32,
    rlr: u32,
    winr: u32,
    ewcr: u32,
    counter: u32,
    /// When the counter took its value.
    since: u64,
    /// When each of the update flags clears.
    updates: [u64; 4],
    /// The edge that it has caught up with.
    now: u64,
}

impl From<Config> for Iwdg {
    fn from(config: Config) -> Iwdg {
        Iwdg { config, ..Iwdg::default() }
    }
}

impl Iwdg {
    fn is_running(&self) -> bool {
        self.is_started_by_key || self.is_started_by_option
    }

    fn is_counting(&self) -> bool {
        self.is_running() && !self.has_expired
    }

    fn divisor(&self) -> u64 {
        4 << self.pr.min(if self.config.version == Version::V3 { 8 } else { 6 })
    }

    /// The counts until the early wake-up, which comes as the counter leaves EWIT.
    fn counts_to_warning(&self) -> Option<u64> {
        let ewit = self.ewcr & FULL;
        self.counter
            .checked_sub(ewit)
            .filter(|_| self.ewcr & EWIE != 0 && ewit != 0)
            .map(|gap| u64::from(gap) + 1)
    }

    fn sr(&self) -> u32 {
        let updates = (0..4).map(|bit| flag(1 << bit, self.now < self.updates[bit])).sum::<u32>();
        updates
            | flag(ONF, self.config.version == Version::V3 && self.is_running())
            | flag(EWIF, self.has_warned)
    }

    fn reload(&mut self) {
        self.counter = self.rlr;
        self.since = self.now;
    }

    fn take_key(&mut self, key: u32) {
        self.is_unlocked = key == KEY_ACCESS;
        self.is_started_by_key |= key == KEY_START;
        if key == KEY_RELOAD {
            self.has_expired |= self.is_running() && self.counter > self.winr;
            self.reload();
        }
    }

    fn write_protected(&mut self, at: Access, value: u32) {
        let version = self.config.version;
        let (register, mask, update) = match at.offset {
            PR => (&mut self.pr, if version == Version::V3 { 0xf } else { 7 }, PVU),
            RLR => (&mut self.rlr, FULL, RVU),
            WINR if version != Version::V1 => (&mut self.winr, FULL, WVU),
            EWCR if version == Version::V3 => (&mut self.ewcr, FULL | EWIE, EWU),
            _ => return,
        };
        *register = at.merge(*register, value) & mask;
        self.updates[update] = self.now.saturating_add(UPDATE_EDGES);
        match update {
            PVU => self.since = self.now,
            WVU => self.reload(),
            _ => {}
        }
    }

    fn signal(&self, io: &mut dyn Io) {
        io.drive(IRQ, (self.has_warned && self.ewcr & EWIE != 0).into());
        io.drive(RUNNING, self.is_running().into());
        io.drive(RESET_REQUEST, self.has_expired.into());
    }
}

impl Device for Iwdg {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        Some(match at.offset {
            KR => 0,
            PR => self.pr,
            RLR => self.rlr,
            SR => self.sr(),
            WINR => flag(self.winr, self.config.version != Version::V1),
            EWCR => self.ewcr,
            _ => return None,
        })
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match at.offset {
            KR => self.take_key(value & 0xffff),
            PR | RLR | SR | WINR | EWCR => {
                self.has_warned &= at.offset != EWCR || value & EWIC == 0;
                if self.is_unlocked {
                    self.write_protected(at, value);
                }
            }
            _ => return None,
        }
        self.signal(io);
        Some(())
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        Forecast::steady_until(self.updates.into_iter().filter(|&end| end > self.now).min())
            .filter(|_| offset == SR)
    }

    fn input(&mut self, _: PortId, level: Level, io: &mut dyn Io) {
        self.is_started_by_option = level.is_high();
        self.signal(io);
    }

    fn advance(&mut self, io: &mut dyn Io) {
        let now = io.now();
        if now == self.now {
            return;
        }
        self.now = now;
        if self.is_counting() {
            let divisor = self.divisor();
            let counts = whole_counts(&mut self.since, now, divisor);
            let warns = self.counts_to_warning().is_some_and(|needed| counts >= needed);
            self.has_warned |= warns;
            self.has_expired = counts > self.counter.into();
            self.counter = u64::from(self.counter).saturating_sub(counts) as u32;
            if warns || self.has_expired {
                self.signal(io);
            }
        }
        if !self.is_counting() {
            self.since = now;
        }
    }

    fn next_event(&self) -> Option<u64> {
        let counts = self.counts_to_warning().unwrap_or(u64::from(self.counter) + 1);
        self.since.checked_add(counts * self.divisor()).filter(|_| self.is_counting())
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = Iwdg {
            is_started_by_option: io.level(START).is_high(),
            rlr: FULL,
            winr: FULL,
            counter: FULL,
            since: io.now(),
            now: io.now(),
            ..Iwdg::from(self.config)
        };
        self.signal(io);
    }
}
