//! What the registers and the power mode make of each clock and each gate.

use serde::{Deserialize, Serialize};

use super::super::registers::{Bits, Registers};
use super::RccConfig;
use super::clock::{Clock, Source};
use super::tree::Tree;
use crate::{Gate, Ratio};

const LSE_HERTZ: u32 = 32_768;

/// The clock of one peripheral.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct Output {
    /// The clock for each value of `selector`.
    pub clocks: Vec<Clock>,
    pub selector: Bits,
    /// Without one, the gate is always open.
    pub enable: Bits,
    pub reset: Bits,
    /// Whether the peripheral can start HSI or CSI for itself in Stop, as a UART does to receive.
    pub requests_clock: bool,
}

/// From the lightest to the deepest.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Mode {
    #[default]
    Run,
    Sleep,
    Stop,
    Standby,
    Shutdown,
}

/// A fraction of hertz. It is not reduced, which would be slow, so equal frequencies may compare unequal.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Frequency {
    multiply: u64,
    divide: u64,
}

impl Frequency {
    pub const ZERO: Frequency = Frequency { multiply: 0, divide: 1 };

    pub fn is_zero(self) -> bool {
        self.multiply == 0
    }

    pub fn hertz(self) -> u64 {
        self.multiply / self.divide
    }

    /// Its ratio to a clock of `hertz`.
    pub fn over(self, hertz: u64) -> Ratio {
        match self.divide.checked_mul(hertz) {
            Some(divide) => Ratio::new(self.multiply, divide),
            None => Ratio::new(self.multiply, self.divide) * Ratio::new(1, hertz),
        }
    }
}

/// The clock tree at one moment.
#[derive(Clone, Copy)]
pub(super) struct Rates<'a> {
    pub config: &'a RccConfig,
    pub registers: &'a Registers,
    pub mode: Mode,
}

impl Rates<'_> {
    fn tree(self) -> &'static Tree {
        self.config.version.tree()
    }

    /// How a clock is made while it is on.
    pub fn source(self, clock: Clock) -> Source {
        let Rates { registers, mode, .. } = self;
        let Tree { source, backup, .. } = self.tree();
        match clock {
            Clock::Hse => Source::hertz(self.config.crystal_hz),
            Clock::Lse => Source::hertz(LSE_HERTZ),
            Clock::Iwdg => source(registers, Clock::Lsi).only_if(mode != Mode::Shutdown),
            Clock::Rtc => registers
                .choose(backup.rtcsel, &[Clock::Off, Clock::Lse, Clock::Lsi, Clock::HseRtc])
                .only_if(registers.has(backup.rtcen)),
            _ => source(registers, clock),
        }
    }

    /// A clock, its parent, and so on up to an oscillator.
    pub fn lineage(self, clock: Clock) -> impl Iterator<Item = Clock> {
        std::iter::successors(Some(clock), move |&clock| self.source(clock).parent)
    }

    pub fn frequency(self, clock: Clock) -> Frequency {
        self.frequency_on_request(clock, false)
    }

    /// Whether an oscillator would run if it were switched on: a PLL needs its input, and valid dividers.
    pub fn can_start(self, oscillator: Clock) -> bool {
        let source = self.source(oscillator);
        !source.is_off() && source.parent.is_none_or(|parent| !self.frequency(parent).is_zero())
    }

    fn frequency_on_request(self, mut clock: Clock, is_requested: bool) -> Frequency {
        let mut frequency = Frequency { multiply: 1, divide: 1 };
        loop {
            let source = self.source(clock);
            if source.is_off() || !self.is_on(clock, is_requested) {
                return Frequency::ZERO;
            }
            frequency.multiply = frequency.multiply.saturating_mul(source.multiply.into());
            frequency.divide = frequency.divide.saturating_mul(source.divide.into());
            match source.parent {
                Some(parent) => clock = parent,
                None => return frequency,
            }
        }
    }

    fn is_on(self, clock: Clock, is_requested: bool) -> bool {
        match (clock, self.tree().oscillator(clock)) {
            (Clock::Sys, _) => self.mode < Mode::Stop,
            (Clock::Hsi | Clock::Csi, _) if is_requested => true,
            (_, Some(oscillator)) => {
                self.registers.has(oscillator.ready)
                    || self.registers.has(oscillator.kernel_on) && self.mode <= Mode::Stop
            }
            _ => true,
        }
    }

    pub fn is_enabled(self, output: &Output) -> bool {
        !output.enable.exists() || self.registers.has(output.enable)
    }

    /// Whether its clock is enabled, but not for Sleep.
    pub fn pauses_in_sleep(self, output: &Output) -> bool {
        self.registers.has(output.enable) && {
            let in_sleep = self.tree().sleep_enable(output.enable);
            in_sleep.exists() && !self.registers.has(in_sleep)
        }
    }

    pub fn of_output(self, output: &Output) -> Frequency {
        let runs = self.is_enabled(output)
            && match self.mode {
                Mode::Run => true,
                Mode::Sleep | Mode::Stop => !self.pauses_in_sleep(output),
                // Only the RTC and the watchdog, which have no gates, still have power.
                Mode::Standby | Mode::Shutdown => !output.enable.exists(),
            };
        match output.clocks.get(self.registers.get(output.selector) as usize) {
            Some(&clock) if runs => {
                self.frequency_on_request(clock, output.requests_clock && self.mode == Mode::Stop)
            }
            _ => Frequency::ZERO,
        }
    }

    pub fn gate(self, output: &Output) -> Gate {
        match (self.registers.has(output.reset), self.is_enabled(output)) {
            (true, _) => Gate::Reset,
            (false, true) => Gate::Open,
            (false, false) => Gate::Closed,
        }
    }
}
