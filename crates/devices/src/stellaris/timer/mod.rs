//! The general-purpose timer, as one counter of 32 bits or two of 16.
//!
//! Follows the LM3S6965 data sheet, "General-Purpose Timers". As programs for QEMU expect, the real-time clock counts
//! seconds from zero, and needs no clock on a pin. The stall bits and the prescale match registers only store.

mod rtc;

use serde::{Deserialize, Serialize};

use crate::access::flag;
use crate::countdown::{Countdown, Pace};
use crate::{Access, Device, Io, Level, Port, PortId, PortKind};
use rtc::Rtc;

const PORTS: &[Port] = &[
    Port::new("irq_a", PortKind::Interrupt),
    Port::new("irq_b", PortKind::Interrupt),
    Port::new("trigger", PortKind::Output),
    Port::new("ccp_a", PortKind::Pin),
    Port::new("ccp_b", PortKind::Pin),
];
const IRQS: [PortId; 2] = [0, 1];
const TRIGGER: PortId = 2;
const CCPS: [PortId; 2] = [3, 4];

const CFG: u32 = 0x00;
const TAMR: u32 = 0x04;
const TBMR: u32 = 0x08;
const CTL: u32 = 0x0c;
const IMR: u32 = 0x18;
const RIS: u32 = 0x1c;
const MIS: u32 = 0x20;
const ICR: u32 = 0x24;
const TAILR: u32 = 0x28;
const TBILR: u32 = 0x2c;
const TAMATCHR: u32 = 0x30;
const TBMATCHR: u32 = 0x34;
const TAPR: u32 = 0x38;
const TBPR: u32 = 0x3c;
const TAPMR: u32 = 0x40;
const TBPMR: u32 = 0x44;
const TAR: u32 = 0x48;
const TBR: u32 = 0x4c;

// CFG
const JOINED: u32 = 0;
const REAL_TIME: u32 = 1;
/// This and all above it.
const SPLIT: u32 = 4;
// TAMR and TBMR
const MR: u32 = 3;
const ONE_SHOT: u32 = 1;
const CAPTURE: u32 = 3;
const CMR: u32 = 4;
const AMS: u32 = 8;
// Timer A's byte of CTL. Timer B has the next.
const EN: u32 = 0x01;
const EVENT: u32 = 0x0c;
const RISING: u32 = 0x00;
const FALLING: u32 = 0x04;
const OTE: u32 = 0x20;
const PWML: u32 = 0x40;
const CTL_BITS: u32 = 0x6f7f;
// Timer A's byte of the interrupt registers
const TIME_OUT: u32 = 1;
const CAPTURE_MATCH: u32 = 2;
const CAPTURE_EVENT: u32 = 4;
const RTC_MATCH: u32 = 8;
const INTERRUPT_BITS: u32 = 0x70f;

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    /// Timer B while it is the upper half of timer A, and both if CFG has a reserved value.
    Unused,
    OneShot,
    Periodic,
    RealTime,
    EdgeCount,
    EdgeTime,
    Pwm,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Timer {
    configuration: u32,
    control: u32,
    enabled: u32,
    pending: u32,
    halves: [Half; 2],
    rtc: Rtc,
}

/// Timer A has all 32 bits of `load` and `match_value`, of which timer B's are the upper half.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Half {
    mode: u32,
    load: u32,
    match_value: u32,
    prescale: u8,
    prescale_match: u8,
    counter: Countdown,
    /// The count at the last edge on its pin.
    captured: u16,
    is_pin_high: bool,
}

impl Default for Half {
    fn default() -> Self {
        Half {
            mode: 0,
            load: u32::MAX,
            match_value: u32::MAX,
            prescale: 0,
            prescale_match: 0,
            counter: Countdown::FULL,
            captured: u16::MAX,
            is_pin_high: false,
        }
    }
}

/// Moves timer A's `bits` to where the half `index` has them.
fn of_half(index: usize, bits: u32) -> u32 {
    bits << (8 * index)
}

/// The half that a register of a pair belongs to.
fn half_of(offset: u32) -> usize {
    usize::from(matches!(offset, TBMR | TBILR | TBMATCHR | TBPR | TBPMR | TBR))
}

impl Timer {
    fn is_split(&self) -> bool {
        self.configuration >= SPLIT
    }

    #[inline]
    fn mode(&self, index: usize) -> Mode {
        let bits = self.halves[index].mode;
        match (self.configuration, index) {
            (REAL_TIME, 0) => Mode::RealTime,
            (SPLIT.., _) if bits & AMS != 0 => Mode::Pwm,
            (SPLIT.., _) if bits & MR == CAPTURE && bits & CMR != 0 => Mode::EdgeTime,
            (SPLIT.., _) if bits & MR == CAPTURE => Mode::EdgeCount,
            (SPLIT.., _) | (JOINED, 0) if bits & MR == ONE_SHOT => Mode::OneShot,
            (SPLIT.., _) | (JOINED, 0) => Mode::Periodic,
            _ => Mode::Unused,
        }
    }

    #[inline]
    fn has_control(&self, index: usize, bit: u32) -> bool {
        self.control & of_half(index, bit) != 0
    }

    /// The bits that a half's registers have.
    fn width(&self, index: usize) -> u32 {
        if self.is_split() || index == 1 { u16::MAX.into() } else { u32::MAX }
    }

    fn load(&self, index: usize) -> u32 {
        self.halves[index].load & self.width(index)
    }

    fn match_value(&self, index: usize) -> u32 {
        self.halves[index].match_value & self.width(index)
    }

    /// Stores to the load or the match register of a half, which `register` picks.
    fn store_wide(&mut self, index: usize, value: u32, register: fn(&mut Half) -> &mut u32) {
        let is_split = self.is_split();
        let [a, b] = self.halves.each_mut().map(register);
        match (is_split, index) {
            (false, 0) => [*a, *b] = [value, value >> 16],
            (false, _) => {}
            (true, 0) => *a = *a & 0xffff_0000 | value & 0xffff,
            (true, _) => [*a, *b] = [*a & 0xffff | value << 16, value],
        }
    }

    /// How a half's counter follows the clock, if it does.
    #[inline]
    fn pace(&self, index: usize) -> Option<Pace> {
        if !self.has_control(index, EN) {
            return None;
        }
        let prescaled = if self.is_split() { u64::from(self.halves[index].prescale) + 1 } else { 1 };
        let reload = Some(self.load(index));
        match self.mode(index) {
            Mode::OneShot => Some(Pace { divisor: prescaled, reload: None }),
            Mode::Periodic => Some(Pace { divisor: prescaled, reload }),
            Mode::EdgeTime | Mode::Pwm => Some(Pace { divisor: 1, reload }),
            Mode::Unused | Mode::RealTime | Mode::EdgeCount => None,
        }
    }

    fn restart(&mut self, index: usize, now: u64) {
        let load = self.load(index);
        self.halves[index].counter.load(load, now);
    }

    fn set_control(&mut self, control: u32, io: &dyn Io) {
        let started = control & !self.control;
        self.control = control;
        for index in (0..2).filter(|&index| started & of_half(index, EN) != 0) {
            self.restart(index, io.now());
        }
        if started & EN != 0 {
            self.rtc.start(io.now(), io.hertz());
        }
    }

    /// What TAR or TBR shows.
    fn count(&self, index: usize) -> u32 {
        match self.mode(index) {
            Mode::RealTime => self.rtc.seconds,
            Mode::EdgeTime => self.halves[index].captured.into(),
            Mode::Unused if self.configuration == JOINED => self.halves[0].counter.value >> 16,
            _ => self.halves[index].counter.value & self.width(index),
        }
    }

    /// The PWM signal rises as the counter is loaded, and falls as it reaches the match value.
    fn pin_level(&self, index: usize) -> Level {
        if self.mode(index) != Mode::Pwm {
            return Level::Floating;
        }
        let (count, last) = (self.halves[index].counter.value, self.match_value(index));
        let is_active = self.has_control(index, EN) && (count > last || last > self.load(index));
        Level::from(is_active != self.has_control(index, PWML))
    }

    fn next_pwm_edge(&self, index: usize) -> Option<u64> {
        let (counter, last) = (self.halves[index].counter, self.match_value(index));
        let counts = match counter.value.checked_sub(last) {
            _ if last >= self.load(index) && counter.value <= last => return None,
            Some(left @ 1..) => left.into(),
            _ => u64::from(counter.value) + 1,
        };
        counter.time_after(counts, self.pace(index)?)
    }

    fn time_out(&mut self, index: usize, io: &mut dyn Io) {
        self.pending |= of_half(index, TIME_OUT);
        if self.mode(index) == Mode::OneShot {
            self.control &= !of_half(index, EN);
        }
        if self.has_control(index, OTE) {
            io.drive(TRIGGER, Level::High);
            io.drive(TRIGGER, Level::Low);
        }
    }

    /// Catches up a half that is enabled. Returns whether an output may have changed.
    #[inline]
    fn run(&mut self, index: usize, io: &mut dyn Io) -> bool {
        let (now, pace) = (io.now(), self.pace(index));
        match self.mode(index) {
            Mode::OneShot | Mode::Periodic => {
                let has_run_out = self.halves[index].counter.advance(now, pace);
                if has_run_out {
                    self.time_out(index, io);
                }
                has_run_out
            }
            mode => {
                let level = self.pin_level(index);
                self.halves[index].counter.advance(now, pace);
                let has_wrapped =
                    mode == Mode::RealTime && self.rtc.advance(now, io.hertz(), self.match_value(0));
                self.pending |= flag(RTC_MATCH, has_wrapped);
                has_wrapped || self.pin_level(index) != level
            }
        }
    }

    fn capture(&mut self, index: usize, now: u64) {
        let count = self.halves[index].counter.value as u16;
        match self.mode(index) {
            Mode::EdgeTime => {
                self.halves[index].captured = count;
                self.pending |= of_half(index, CAPTURE_EVENT);
            }
            Mode::EdgeCount if u32::from(count.wrapping_sub(1)) == self.match_value(index) => {
                self.pending |= of_half(index, CAPTURE_MATCH);
                self.control &= !of_half(index, EN);
                self.restart(index, now);
            }
            Mode::EdgeCount => self.halves[index].counter.load(count.wrapping_sub(1).into(), now),
            _ => {}
        }
    }

    #[inline]
    fn next_event_of(&self, index: usize) -> Option<u64> {
        let is_heard = |interrupt| self.enabled & !self.pending & of_half(index, interrupt) != 0;
        match self.mode(index) {
            Mode::OneShot | Mode::Periodic if is_heard(TIME_OUT) || self.has_control(index, OTE) => {
                self.halves[index].counter.next_zero(self.pace(index))
            }
            Mode::RealTime if is_heard(RTC_MATCH) => self.rtc.next_wrap(self.match_value(0)),
            Mode::Pwm => self.next_pwm_edge(index),
            _ => None,
        }
    }

    fn drive_outputs(&self, io: &mut dyn Io) {
        for index in 0..2 {
            io.drive(IRQS[index], Level::from(self.pending & self.enabled & of_half(index, 0xff) != 0));
            io.drive(CCPS[index], self.pin_level(index));
        }
    }
}

impl Device for Timer {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        let index = half_of(at.offset);
        Some(match at.offset {
            CFG => self.configuration,
            TAMR | TBMR => self.halves[index].mode,
            CTL => self.control,
            IMR => self.enabled,
            RIS => self.pending,
            MIS => self.pending & self.enabled,
            ICR => 0,
            TAILR | TBILR => self.load(index),
            TAMATCHR | TBMATCHR => self.match_value(index),
            TAPR | TBPR => self.halves[index].prescale.into(),
            TAPMR | TBPMR => self.halves[index].prescale_match.into(),
            TAR | TBR => self.count(index),
            _ => return None,
        })
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let index = half_of(at.offset);
        let merged = at.merge(self.read(at, io)?, value);
        match at.offset {
            CFG if merged & 7 != self.configuration => {
                self.configuration = merged & 7;
                self.rtc.start(io.now(), io.hertz());
            }
            TAMR | TBMR => self.halves[index].mode = merged & (MR | CMR | AMS),
            CTL => self.set_control(merged & CTL_BITS, io),
            IMR => self.enabled = merged & INTERRUPT_BITS,
            ICR => self.pending &= !value,
            TAILR | TBILR => {
                self.store_wide(index, merged, |half| &mut half.load);
                self.restart(index, io.now());
            }
            TAMATCHR | TBMATCHR => self.store_wide(index, merged, |half| &mut half.match_value),
            TAPR | TBPR => self.halves[index].prescale = merged as u8,
            TAPMR | TBPMR => self.halves[index].prescale_match = merged as u8,
            _ => {}
        }
        self.drive_outputs(io);
        Some(())
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        let index = usize::from(port == CCPS[1]);
        let was_high = std::mem::replace(&mut self.halves[index].is_pin_high, level.is_high());
        let is_event = match self.control >> (8 * index) & EVENT {
            RISING => level.is_high() && !was_high,
            FALLING => was_high && !level.is_high(),
            _ => was_high != level.is_high(),
        };
        if is_event && self.has_control(index, EN) {
            self.capture(index, io.now());
            self.drive_outputs(io);
        }
    }

    fn advance(&mut self, io: &mut dyn Io) {
        for index in 0..2 {
            if !self.has_control(index, EN) {
                self.halves[index].counter.advance(io.now(), None);
            } else if self.run(index, io) {
                self.drive_outputs(io);
            }
        }
    }

    fn next_event(&self) -> Option<u64> {
        (0..2)
            .filter(|&index| self.has_control(index, EN))
            .filter_map(|index| self.next_event_of(index))
            .min()
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = Timer::default();
        for (half, pin) in self.halves.iter_mut().zip(CCPS) {
            half.is_pin_high = io.level(pin).is_high();
        }
        self.drive_outputs(io);
    }
}
