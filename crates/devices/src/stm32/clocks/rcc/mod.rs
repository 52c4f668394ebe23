//! RCC, the reset and clock controller of every family. `trees` has each family's registers and names its manual.
//!
//! Its own clock is the board's. It makes the processor's clock and one for each peripheral, notes why the chip is
//! reset, and stops clocks in the low-power modes. It tells PWR of a deep sleep, and PWR answers with the mode.
//!
//! Oscillators run at their nominal rates and never fail, so trimming, spread spectrum and the clock security system
//! only store. Also left out: external I2S clocks, and the time to wake.

mod clock;
mod rates;
mod state;
mod tree;
mod trees;
mod waves;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use self::clock::Clock;
pub use self::rates::Output;
use self::rates::{Mode, Rates};
use self::state::{Cause, State};
pub use self::trees::RccVersion;
use self::waves::Waves;
use super::registers::Bits;
use crate::port::numbered_ports;
use crate::{Access, Device, Forecast, Io, Level, Port, PortId, PortKind, PortSet, Sleep};

const PORTS: &[Port] = numbered_ports!(
    [
        Port::new("irq", PortKind::Interrupt),
        Port::new("reset_request", PortKind::ResetRequest),
        Port::new("pin_reset", PortKind::Input),
        Port::new("iwdg_reset", PortKind::Input),
        Port::new("wwdg_reset", PortKind::Input),
        Port::new("option_reset", PortKind::Input),
        Port::new("low_power_reset", PortKind::Input),
        Port::new("iwdg_running", PortKind::Input),
        Port::new("backup_writable", PortKind::Input),
        Port::new("backup_reset", PortKind::Output),
        Port::new("sleep", PortKind::SleepMonitor),
        Port::new("deep_sleep", PortKind::Output),
        Port::new("stop", PortKind::Input),
        Port::new("standby", PortKind::Input),
        Port::new("shutdown", PortKind::Input),
        Port::new("mco", PortKind::Output),
        Port::new("mco2", PortKind::Output),
        Port::new("processor", PortKind::ClockOutput),
        Port::new("lsi_clock", PortKind::ClockOutput),
        Port::new("lse_clock", PortKind::ClockOutput),
        Port::new("hse_clock", PortKind::ClockOutput),
        Port::new("hsi_clock", PortKind::ClockOutput),
        Port::new("msi_clock", PortKind::ClockOutput),
        Port::new("csi_clock", PortKind::ClockOutput),
        Port::new("rtcclk_clock", PortKind::ClockOutput),
        Port::new("hse_rtc_clock", PortKind::ClockOutput),
        Port::new("mco_clock", PortKind::ClockOutput),
        Port::new("mco2_clock", PortKind::ClockOutput)
    ]
    PortKind::ClockOutput,
    "out",
    0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31 32 33 34 35 36 37 38 39
    40 41 42 43 44 45 46 47 48 49 50 51 52 53 54 55 56 57 58 59 60 61 62 63 64 65 66 67 68 69 70 71 72 73 74 75 76
    77 78 79 80 81 82 83 84 85 86 87 88 89 90 91 92 93 94 95
);
const IRQ: PortId = 0;
const RESET_REQUEST: PortId = 1;
const PIN_RESET: PortId = 2;
const IWDG_RESET: PortId = 3;
const WWDG_RESET: PortId = 4;
const OPTION_RESET: PortId = 5;
const LOW_POWER_RESET: PortId = 6;
const IWDG_RUNNING: PortId = 7;
const BACKUP_WRITABLE: PortId = 8;
const BACKUP_RESET: PortId = 9;
const DEEP_SLEEP: PortId = 11;
const STOP: PortId = 12;
const STANDBY: PortId = 13;
const SHUTDOWN: PortId = 14;
const FIRST_WAVE: PortId = 15;
const PROCESSOR: PortId = 17;
const FIRST_OUTPUT: PortId = 28;

/// What the ports from [`PROCESSOR`] on carry. The others are for timers that measure them.
const NAMED_CLOCKS: [Clock; 11] = {
    use Clock::*;
    [Cpu, Lsi, Lse, Hse, Hsi, Msi, Csi, Rtc, HseRtc, Mco, Mco2]
};

/// The topics of warnings.
const TOO_FAST: u8 = 0;
const BACKUP_PROTECTED: u8 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct RccConfig {
    pub version: RccVersion,
    /// HSE, with or without bypass. With zero it never becomes ready.
    pub crystal_hz: u32,
    /// The most that the processor is specified for, if running faster is to be warned of.
    pub max_hz: Option<u32>,
    /// What `out0` and the ports after it carry.
    pub outputs: Vec<Output>,
}

impl Default for RccConfig {
    fn default() -> Self {
        RccConfig { version: RccVersion::default(), crystal_hz: 8_000_000, max_hz: None, outputs: Vec::new() }
    }
}

impl RccConfig {
    fn ported_outputs(&self) -> impl Iterator<Item = (PortId, &Output)> {
        (FIRST_OUTPUT..PORTS.len() as PortId).zip(&self.outputs)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Rcc {
    config: Arc<RccConfig>,
    state: State,
    /// [`State::next_ready`], for firmware that polls.
    next_ready: Option<u64>,
    /// The outputs that Sleep stops. Mostly there are none, and going to sleep costs nothing.
    paused_in_sleep: PortSet,
    /// Of the reset that has been requested.
    cause: Option<Cause>,
    waves: Waves,
}

impl From<RccConfig> for Rcc {
    fn from(config: RccConfig) -> Self {
        Rcc { config: Arc::new(config), ..Rcc::default() }
    }
}

impl Rcc {
    /// The port that carries the output with this index in its configuration, if there are enough.
    pub fn output_port(index: usize) -> Option<PortId> {
        (FIRST_OUTPUT..PORTS.len() as PortId).nth(index)
    }

    /// Changes the state, lets the oscillators follow, and tells the machine what has come of it.
    fn change(&mut self, io: &mut dyn Io, change: impl FnOnce(&mut State, &RccConfig, &dyn Io)) {
        let before = self.state.clone();
        change(&mut self.state, &self.config, io);
        if self.state != before {
            self.state.settle(&self.config, io.now(), io);
            self.publish(Some(&before), io);
        }
    }

    /// Sets the outputs that differ from what they were `before`, or all of them.
    fn publish(&mut self, before: Option<&State>, io: &mut dyn Io) {
        let config = &*self.config;
        let (now, before) = (self.state.rates(config), before.map(|state| state.rates(config)));
        for (port, clock) in (PROCESSOR..).zip(NAMED_CLOCKS) {
            let frequency = now.frequency(clock);
            if before.is_none_or(|before| before.frequency(clock) != frequency) {
                io.set_rate(port, frequency.over(io.hertz()));
            }
        }
        warn_if_too_fast(now, io);
        for (port, output) in config.ported_outputs() {
            let (frequency, gate) = (now.of_output(output), now.gate(output));
            if before.is_none_or(|before| before.of_output(output) != frequency) {
                io.set_rate(port, frequency.over(io.hertz()));
            }
            if before.is_none_or(|before| before.gate(output) != gate) {
                io.set_gate(port, gate);
            }
        }
        let (tree, r) = (config.version.tree(), &self.state.registers);
        io.drive(IRQ, (r.get(tree.interrupts.flags) & r.get(tree.interrupts.enables) != 0).into());
        io.drive(BACKUP_RESET, r.has(tree.backup.reset).into());
        self.waves.retune(now, FIRST_WAVE, io);
        self.next_ready = self.state.next_ready();
        let paused = config.ported_outputs().filter(|(_, output)| now.pauses_in_sleep(output));
        self.paused_in_sleep = paused.map(|(port, _)| port).collect();
    }

    /// Goes between Run and Sleep, which differ only in the outputs that pause.
    fn set_light_mode(&mut self, mode: Mode, io: &mut dyn Io) {
        self.state.mode = mode;
        if self.paused_in_sleep != PortSet::NONE {
            let rates = self.state.rates(&self.config);
            for (port, output) in self.config.ported_outputs() {
                if self.paused_in_sleep.contains(port) {
                    io.set_rate(port, rates.of_output(output).over(io.hertz()));
                }
            }
        }
    }

    fn request_reset(&mut self, cause: Cause, io: &mut dyn Io) {
        self.cause = Some(cause);
        io.drive(RESET_REQUEST, Level::High);
    }

    fn power_down(&mut self, mode: Mode, io: &mut dyn Io) {
        self.change(io, |state, config, _| state.power_down(config, mode));
    }
}

/// A few percent too much is common, and works.
fn warn_if_too_fast(rates: Rates, io: &mut dyn Io) {
    let hertz = rates.frequency(Clock::Cpu).hertz();
    let Some(max) = rates.config.max_hz.filter(|&max| hertz > u64::from(max) * 11 / 10) else { return };
    let megahertz = |hertz: u64| hertz as f64 / 1e6;
    let hint = match rates.lineage(Clock::Cpu).last() {
        Some(Clock::Hse) => format!(
            "; does the firmware expect another crystal than one of {} MHz?",
            megahertz(rates.config.crystal_hz.into())
        ),
        _ => String::new(),
    };
    let (actual, max) = (megahertz(hertz), megahertz(max.into()));
    io.warn(TOO_FAST, format_args!("runs the processor at {actual} MHz, but its limit is {max} MHz{hint}"));
}

impl Device for Rcc {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    #[inline]
    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        let register = self.config.version.tree().register(at.offset)?;
        Some(self.state.registers.word(register.offset))
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        self.config.version.tree().register(offset)?;
        Forecast::steady_until(self.waves.next_change())
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let tree = self.config.version.tree();
        let register = tree.register(at.offset)?;
        let protected = if io.level(BACKUP_WRITABLE) == Level::Low { tree.backup.bits } else { Bits::NONE };
        let old = self.state.registers.word(register.offset);
        // Working drivers store to the other bits in vain, and again once DBP is set.
        let lseon = tree.oscillator(Clock::Lse).map_or(Bits::NONE, |lse| lse.on);
        let enables = (lseon.mask | tree.backup.rtcen.mask) & protected.within(register.offset);
        if value & !old & enables != 0 {
            io.warn(
                BACKUP_PROTECTED,
                format_args!("ignores a store to the backup domain, because PWR's DBP bit is clear"),
            );
        }
        self.change(io, |state, config, _| state.store(config, register, at, value, protected));
        Some(())
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        match (port, level.is_high()) {
            (IWDG_RUNNING, is_high) => self.change(io, |state, _, _| state.is_watchdog_running = is_high),
            (PIN_RESET, true) => self.request_reset(Cause::Pin, io),
            (IWDG_RESET, true) => self.request_reset(Cause::Iwdg, io),
            (WWDG_RESET, true) => self.request_reset(Cause::Wwdg, io),
            (OPTION_RESET, true) => self.request_reset(Cause::Options, io),
            (LOW_POWER_RESET, true) => self.request_reset(Cause::LowPower, io),
            (STOP, true) if self.state.mode == Mode::Sleep => self.power_down(Mode::Stop, io),
            (STANDBY, true) => self.power_down(Mode::Standby, io),
            (SHUTDOWN, true) => self.power_down(Mode::Shutdown, io),
            _ => {}
        }
    }

    #[inline]
    fn advance(&mut self, io: &mut dyn Io) {
        if self.next_ready.is_some_and(|due| due <= io.now()) {
            self.change(io, State::catch_up);
            self.next_ready = self.state.next_ready();
        }
        self.waves.advance(FIRST_WAVE, io);
    }

    #[inline]
    fn next_event(&self) -> Option<u64> {
        match (self.next_ready, self.waves.next_event()) {
            (Some(ready), Some(wave)) => Some(ready.min(wave)),
            (ready, wave) => ready.or(wave),
        }
    }

    fn reset(&mut self, io: &mut dyn Io) {
        self.state.reset(&self.config, self.cause.take());
        self.state.settle(&self.config, io.now(), io);
        self.publish(None, io);
    }

    fn wiring_changed(&mut self, io: &mut dyn Io) {
        self.waves.retune(self.state.rates(&self.config), FIRST_WAVE, io);
    }

    #[inline]
    fn has_lazy_outputs(&self) -> bool {
        self.waves.is_lazy()
    }

    fn hear_sleep(&mut self, sleep: Sleep, io: &mut dyn Io) {
        match (self.state.mode, sleep) {
            // Only a reset ends these.
            (Mode::Standby | Mode::Shutdown, _) => return,
            (Mode::Stop, Sleep::Awake) => self.change(io, |state, config, _| state.wake(config)),
            (Mode::Stop, _) => return,
            (_, Sleep::Awake) => self.set_light_mode(Mode::Run, io),
            (_, Sleep::Light) => return self.set_light_mode(Mode::Sleep, io),
            (_, Sleep::Deep) => self.set_light_mode(Mode::Sleep, io),
        }
        io.drive(DEEP_SLEEP, (sleep == Sleep::Deep).into());
    }
}
