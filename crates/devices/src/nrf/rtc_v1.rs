//! The real-time counter, which has 24 bits and runs from the 32,768 Hz clock.
//!
//! Follows the nRF51 Series Reference Manual, "Real Time Counter (RTC)". Left out: the few cycles that tasks take to
//! reach the slow clock, and the matches that are missed when CC is set just ahead of the counter.

use serde::{Deserialize, Serialize};

use super::{Common, event};
use crate::countdown::whole_counts;
use crate::{Access, Device, Io, Port, PortKind};

const PORTS: &[Port] = &[Port::new("irq", PortKind::Interrupt)];

const START: u32 = 0x000;
const STOP: u32 = 0x004;
const CLEAR: u32 = 0x008;
const TRIGOVRFLW: u32 = 0x00c;
const TICK: u32 = 0x100;
const OVRFLW: u32 = 0x104;
const COMPARE: u32 = 0x140;
const EVTEN: u32 = 0x340;
const EVTENSET: u32 = 0x344;
const EVTENCLR: u32 = 0x348;
const COUNTER: u32 = 0x504;
const PRESCALER: u32 = 0x508;
const CC: u32 = 0x540;
const CC_END: u32 = 0x550;

const CHANNELS: usize = 4;
const MASK: u32 = 0xff_ffff;
const PRESCALER_MASK: u32 = 0xfff;
const NEAR_OVERFLOW: u32 = 0xff_fff0;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RtcV1 {
    common: Common,
    evten: u32,
    is_running: bool,
    prescaler: u32,
    compare: [u32; CHANNELS],
    counter: u32,
    since: u64,
}

impl RtcV1 {
    fn divisor(&self) -> u64 {
        u64::from(self.prescaler & PRESCALER_MASK) + 1
    }

    /// Each event, with the counts until it next happens.
    fn distances(&self) -> impl Iterator<Item = (u32, u64)> {
        let to = |value: u32| u64::from(value.wrapping_sub(self.counter).wrapping_sub(1) & MASK) + 1;
        let matches =
            (0..).zip(self.compare).map(move |(channel, value)| (event(COMPARE) << channel, to(value)));
        [(event(TICK), 1), (event(OVRFLW), to(0))].into_iter().chain(matches)
    }

    fn set_counter(&mut self, value: u32, now: u64) {
        self.counter = value;
        // On the chip this takes until the next edge. So a match that clears gives a period of CC + 1.
        self.since = now.saturating_add(1);
    }
}

impl Device for RtcV1 {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        match at.offset {
            EVTEN | EVTENSET | EVTENCLR => Some(self.evten),
            COUNTER => Some(self.counter),
            PRESCALER => Some(self.prescaler),
            CC..CC_END => Some(self.compare[(at.offset - CC) as usize / 4]),
            _ => self.common.read(at.offset),
        }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match (at.offset, value) {
            (START, 1) => self.is_running = true,
            (STOP, 1) => self.is_running = false,
            (CLEAR, 1) => self.set_counter(0, io.now()),
            (TRIGOVRFLW, 1) => self.set_counter(NEAR_OVERFLOW, io.now()),
            (EVTEN, _) => self.evten = at.merge(self.evten, value),
            (EVTENSET, _) => self.evten |= value,
            (EVTENCLR, _) => self.evten &= !value,
            (COUNTER, _) => {}
            (PRESCALER, _) if self.is_running => {}
            (PRESCALER, _) => self.prescaler = at.merge(self.prescaler, value) & PRESCALER_MASK,
            (CC..CC_END, _) => {
                let compare = &mut self.compare[(at.offset - CC) as usize / 4];
                *compare = at.merge(*compare, value) & MASK;
            }
            _ => self.common.write(at, value)?,
        }
        self.common.signal(io);
        Some(())
    }

    fn advance(&mut self, io: &mut dyn Io) {
        if !self.is_running {
            self.since = io.now();
            return;
        }
        let divisor = self.divisor();
        let counts = whole_counts(&mut self.since, io.now(), divisor);
        if counts == 0 {
            return;
        }
        let passed: u32 =
            self.distances().filter(|&(_, distance)| distance <= counts).map(|(bit, _)| bit).sum();
        self.counter = self.counter.wrapping_add(counts as u32) & MASK;
        // Unlike in other peripherals, an event must be enabled, and only EVTEN lets it reach the PPI.
        self.common.events |= passed & self.common.enabled;
        self.common.raise(passed & self.evten);
        self.common.signal(io);
    }

    fn next_event(&self) -> Option<u64> {
        let awaited = self.common.awaited_by_processor() | self.common.subscribed & self.evten;
        let distances = self.distances().filter(|(bit, _)| self.is_running && awaited & bit != 0);
        self.since.checked_add(distances.map(|(_, distance)| distance).min()? * self.divisor())
    }

    fn reset(&mut self, _: &mut dyn Io) {
        *self = RtcV1 { common: self.common.after_reset(), ..RtcV1::default() };
    }

    fn set_subscribed(&mut self, offset: u32, is_subscribed: bool) {
        self.common.set_subscribed(offset, is_subscribed);
    }
}
