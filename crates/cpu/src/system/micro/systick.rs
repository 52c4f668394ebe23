//! The SysTick timer. Its value is worked out from the time when someone asks, and never ticked.

use serde::{Deserialize, Serialize};

use super::bus::Write;
use super::{interrupts, number};
use crate::Cpu;
use crate::forecast::{Counting, Forecast, Slope};
use crate::system::{Settings, flag};

const CONTROL: u32 = 0xe000_e010;
const RELOAD: u32 = 0xe000_e014;
const CURRENT: u32 = 0xe000_e018;
const CALIBRATION: u32 = 0xe000_e01c;
pub(super) const FIRST_REGISTER: u32 = CONTROL;
pub(super) const LAST_REGISTER: u32 = CALIBRATION;

const ENABLE: u32 = 1 << 0;
const INTERRUPT: u32 = 1 << 1;
const PROCESSOR_CLOCK: u32 = 1 << 2;
const COUNTED_TO_ZERO: u32 = 1 << 16;
const NO_REFERENCE: u32 = 1 << 31;
const COUNTER_BITS: u32 = 0x00ff_ffff;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct SysTick {
    control: u32,
    reload: u32,
    /// The value at the time `since`.
    value: u32,
    since: u64,
    /// When the counter next reaches zero.
    due: Option<u64>,
}

impl SysTick {
    pub fn new(settings: &Settings) -> SysTick {
        SysTick { control: flag(settings.systick_reference.is_none(), PROCESSOR_CLOCK), ..SysTick::default() }
    }

    #[inline]
    pub fn next_interrupt(&self) -> Option<u64> {
        self.due.filter(|_| self.control & INTERRUPT != 0)
    }

    fn ticks_per_count(&self, settings: &Settings) -> u64 {
        settings.systick_reference.filter(|_| self.control & PROCESSOR_CLOCK == 0).unwrap_or(1).max(1).into()
    }

    fn value_at(&self, now: u64, settings: &Settings) -> u32 {
        if self.control & ENABLE == 0 {
            return self.value;
        }
        let rate = self.ticks_per_count(settings);
        let counts = (now / rate).saturating_sub(self.since / rate);
        // From zero, one count reloads it and the rest of the period brings it back.
        let period = u64::from(self.reload) + 1;
        match counts.checked_sub(self.value.into()) {
            None => self.value - counts as u32,
            Some(past_zero) => ((period - past_zero % period) % period) as u32,
        }
    }

    /// Brings `value` up to `now`, makes a `change`, and works out when the counter next reaches zero.
    fn update(&mut self, now: u64, settings: &Settings, change: impl FnOnce(&mut SysTick)) {
        self.value = self.value_at(now, settings);
        self.since = now;
        change(self);
        let counts = if self.value != 0 { u64::from(self.value) } else { u64::from(self.reload) + 1 };
        let runs = self.control & ENABLE != 0 && (self.value | self.reload) != 0;
        let rate = self.ticks_per_count(settings);
        self.due =
            (now / rate).checked_add(counts).and_then(|count| count.checked_mul(rate)).filter(|_| runs);
    }
}

/// Does what the timer would have done if it has reached zero since it was last looked at.
#[inline]
pub(super) fn catch_up(cpu: &mut Cpu) {
    if cpu.system.micro.systick.due.is_some_and(|due| due <= cpu.cycles()) {
        expire(cpu);
    }
}

fn expire(cpu: &mut Cpu) {
    let (now, settings) = (cpu.cycles(), &cpu.system.settings);
    let timer = &mut cpu.system.micro.systick;
    // The time of the last zero is stored, and not the present, which may depend on where the run has paused.
    let period = (u64::from(timer.reload) + 1).saturating_mul(timer.ticks_per_count(settings));
    let late = timer.due.map_or(0, |due| now - due);
    timer.update(now - if late < period { late } else { late % period }, settings, |timer| {
        timer.control |= COUNTED_TO_ZERO
    });
    if timer.control & INTERRUPT != 0 {
        interrupts::pend(cpu, number::SYSTICK);
        interrupts::notice(cpu);
    }
}

pub(super) fn read(cpu: &Cpu, address: u32) -> u32 {
    let (timer, settings) = (&cpu.system.micro.systick, &cpu.system.settings);
    match address {
        CONTROL => timer.control | flag(timer.due.is_some_and(|due| due <= cpu.cycles()), COUNTED_TO_ZERO),
        RELOAD => timer.reload,
        CURRENT => timer.value_at(cpu.cycles(), settings),
        _ => settings.systick_calibration | flag(settings.systick_reference.is_none(), NO_REFERENCE),
    }
}

/// Up to the time at which the counter reaches zero.
pub(super) fn forecast(cpu: &Cpu, address: u32) -> Option<Forecast> {
    let (timer, now, value) = (&cpu.system.micro.systick, cpu.cycles(), read(cpu, address));
    let rate = timer.ticks_per_count(&cpu.system.settings);
    let counting = match address {
        CONTROL => None,
        // From zero it goes to the reload value.
        CURRENT if value != 0 => Some(Counting {
            slopes: [Slope::new(now % rate, 1, rate)?, Slope::ONE, Slope::ONE],
            is_down: true,
        }),
        _ => return None,
    };
    Some(Forecast { value, length: timer.due?.checked_sub(now)?, counting })
}

/// The side effect of a program's read of any register at `address`.
#[inline]
pub(super) fn after_read(cpu: &mut Cpu, address: u32) {
    if address == CONTROL {
        cpu.system.micro.systick.control &= !COUNTED_TO_ZERO;
    }
}

pub(super) fn write(cpu: &mut Cpu, address: u32, write: Write) {
    let (now, settings) = (cpu.cycles(), &cpu.system.settings);
    cpu.system.micro.systick.update(now, settings, |timer| match address {
        CONTROL => {
            timer.control = timer.control & COUNTED_TO_ZERO
                | write.onto(timer.control) & (ENABLE | INTERRUPT | PROCESSOR_CLOCK)
                | flag(settings.systick_reference.is_none(), PROCESSOR_CLOCK);
        }
        RELOAD => timer.reload = write.onto(timer.reload) & COUNTER_BITS,
        CURRENT => {
            timer.value = 0;
            timer.control &= !COUNTED_TO_ZERO;
        }
        _ => {}
    });
}
