//! Power management and clock control, which share one block of registers and one interrupt.
//!
//! Follows the nRF51 Series Reference Manual, "Power management (POWER)" and "Clock management (CLOCK)". Left out: the
//! supply, so that POFWARN never comes; switching RAM off, which only stores; and the pins' state across a wake-up.

mod clock;
mod power;

use serde::{Deserialize, Serialize};

use super::Common;
use crate::{Access, Device, Io, Level, Port, PortId, PortKind, Ratio};
use clock::Clock;
use power::Power;

const PORTS: &[Port] = &[
    Port::new("irq", PortKind::Interrupt),
    Port::new("cpu", PortKind::ClockOutput),
    Port::new("lfclk", PortKind::ClockOutput),
    Port::new("wdt", PortKind::ClockOutput),
    Port::new("off", PortKind::Output),
    Port::new("reset_request", PortKind::ResetRequest),
    Port::new("watchdog", PortKind::Input),
    Port::new("wake", PortKind::Input),
];
const CPU: PortId = 1;
const LFCLK: PortId = 2;
/// The watchdog starts the RC oscillator for itself, so its clock runs whether LFCLK was started or not.
const WDT: PortId = 3;
const OFF: PortId = 4;
const RESET_REQUEST: PortId = 5;
const WATCHDOG: PortId = 6;
const WAKE: PortId = 7;

const LOW_FREQUENCY: u64 = 32_768;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct PowerClockV1 {
    common: Common,
    clock: Clock,
    power: Power,
}

impl PowerClockV1 {
    /// Whether the chip is on, and whether LFCLK runs.
    fn running(&self) -> (bool, bool) {
        (!self.power.is_off, self.clock.is_low_running())
    }

    fn set_rates(&self, io: &mut dyn Io) {
        let (is_on, is_low_running) = self.running();
        let low = Ratio::new(LOW_FREQUENCY, io.hertz());
        for (port, rate, runs) in [(CPU, Ratio::ONE, is_on), (LFCLK, low, is_low_running), (WDT, low, is_on)]
        {
            io.set_rate(port, if runs { rate } else { Ratio::ZERO });
        }
        io.drive(OFF, self.power.is_off.into());
    }

    /// Passes on what has changed since it was `running`.
    fn update(&mut self, running: (bool, bool), io: &mut dyn Io) {
        if self.power.is_off {
            self.clock = Clock::default();
        }
        if self.running() != running {
            self.set_rates(io);
        }
        if self.power.wants_reset(io.level(WATCHDOG).is_high(), io.level(WAKE).is_high()) {
            io.drive(RESET_REQUEST, Level::High);
        }
        self.common.signal(io);
    }
}

impl Device for PowerClockV1 {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        self.common
            .read(at.offset)
            .or_else(|| self.clock.read(at.offset))
            .or_else(|| self.power.read(at.offset))
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let running = self.running();
        (self.clock.write(at, value, io))
            .or_else(|| self.power.write(at, value))
            .or_else(|| self.common.write(at, value))?;
        self.update(running, io);
        Some(())
    }

    fn input(&mut self, _: PortId, _: Level, io: &mut dyn Io) {
        self.update(self.running(), io);
    }

    fn advance(&mut self, io: &mut dyn Io) {
        if self.next_event().is_some_and(|time| time <= io.now()) {
            let running = self.running();
            self.common.raise(self.clock.advance(io.now()));
            self.update(running, io);
        }
    }

    fn next_event(&self) -> Option<u64> {
        self.clock.next_event()
    }

    fn reset(&mut self, io: &mut dyn Io) {
        // A reset before any time has passed belongs to switching on.
        let power = if io.now() == 0 { Power::default() } else { self.power.after_reset() };
        *self = PowerClockV1 { common: self.common.after_reset(), clock: Clock::default(), power };
        self.set_rates(io);
    }

    fn set_subscribed(&mut self, offset: u32, is_subscribed: bool) {
        self.common.set_subscribed(offset, is_subscribed);
    }
}
