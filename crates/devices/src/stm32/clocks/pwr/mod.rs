//! PWR, the power controller of every family, from the manuals that RCC's trees name.
//!
//! It chooses the mode that a deep sleep leads to, for RCC to carry out, and ends Standby and Shutdown with a reset.
//! The supply is a constant 3.3 V, which is above every threshold, so the voltage detectors never trip.
//!
//! Left out: the loss of RAM and of the pins' states in Standby, the pulls that replace them, the peripherals that
//! the deeper kinds of Stop switch off, and the modes of the H7's single domains.

mod versions;

use serde::{Deserialize, Serialize};

pub use self::versions::PwrVersion;
use self::versions::{Layout, LowPower, Status};
use super::edge_after;
use super::registers::{Registers, Reset};
use crate::port::numbered_ports;
use crate::{Access, Device, Forecast, Io, Level, Port, PortId, PortKind, PortSet};

const PORTS: &[Port] = numbered_ports!(
    [
        Port::new("irq", PortKind::Interrupt),
        Port::new("reset_request", PortKind::ResetRequest),
        Port::new("backup_writable", PortKind::Output),
        Port::new("deep_sleep", PortKind::Input),
        Port::new("stop", PortKind::Output),
        Port::new("standby", PortKind::Output),
        Port::new("shutdown", PortKind::Output),
        Port::new("reset_on_stop", PortKind::Input),
        Port::new("reset_on_standby", PortKind::Input),
        Port::new("reset_on_shutdown", PortKind::Input),
        Port::new("low_power_reset", PortKind::Output),
        Port::new("rtc", PortKind::Input)
    ]
    PortKind::Input,
    "wkup",
    1 2 3 4 5 6 7 8
);
const IRQ: PortId = 0;
const RESET_REQUEST: PortId = 1;
const BACKUP_WRITABLE: PortId = 2;
const DEEP_SLEEP: PortId = 3;
const STOP: PortId = 4;
const STANDBY: PortId = 5;
const SHUTDOWN: PortId = 6;
/// The other modes follow, in the order of [`LowPower`].
const RESET_ON_STOP: PortId = 7;
const LOW_POWER_RESET: PortId = 10;
const RTC: PortId = 11;
const WKUP1: PortId = 12;

/// How long the regulators take to follow a change.
const SETTLING_MICROSECONDS: u32 = 20;
/// The RTC's bit among those of the pins.
const RTC_REQUEST: u32 = 1 << 8;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct PwrConfig {
    pub version: PwrVersion,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Pwr {
    config: PwrConfig,
    registers: Registers,
    mode: Option<LowPower>,
    /// The edge at which the regulators will have settled.
    settled_at: Option<u64>,
    /// The enabled pins that are at their active level, and [`RTC_REQUEST`].
    requests: u32,
    is_supply_chosen: bool,
}

impl From<PwrConfig> for Pwr {
    fn from(config: PwrConfig) -> Self {
        Pwr { config, ..Pwr::default() }
    }
}

impl Pwr {
    fn layout(&self) -> &'static Layout {
        self.config.version.layout()
    }

    /// Unsettles the regulators if their settings differ from those `before`.
    fn regulate(&mut self, before: &Registers, io: &dyn Io) {
        let statuses = self.layout().statuses;
        let r = &mut self.registers;
        for status in statuses {
            let (Status::Follows { flag, setting }
            | Status::Ready { flag, setting }
            | Status::Busy { flag, setting }) = *status;
            if r.get(setting) != before.get(setting) {
                self.settled_at = Some(edge_after(io.now(), SETTLING_MICROSECONDS, io));
                if !matches!(status, Status::Follows { .. }) {
                    r.fill(flag, matches!(status, Status::Busy { .. }));
                }
            }
        }
    }

    fn settle(&mut self) {
        let statuses = self.layout().statuses;
        let r = &mut self.registers;
        self.settled_at = None;
        for status in statuses {
            match *status {
                Status::Follows { flag, setting } => r.set(flag, r.get(setting)),
                Status::Ready { flag, .. } => r.fill(flag, true),
                Status::Busy { flag, .. } => r.fill(flag, false),
            }
        }
    }

    /// A bit for each pin that may wake the chip.
    fn enabled_pins(&self) -> u32 {
        let enables = (0..).zip(self.layout().wake_up.enables);
        enables.fold(0, |pins, (pin, &enable)| pins | u32::from(self.registers.has(enable)) << pin)
    }

    /// Sets the flags of wake-up requests that have begun, and ends Standby if there is one. The pins in `quiet` set none.
    fn watch_requests(&mut self, quiet: u32, io: &mut dyn Io) {
        let (wake_up, enabled) = (&self.layout().wake_up, self.enabled_pins());
        let r = &mut self.registers;
        let is_active = |pin: &PortId| {
            match io.level(WKUP1 + pin) {
                // A port lets go of its outputs for a moment in a reset, which is no edge.
                Level::Floating => self.requests >> pin & 1 != 0,
                level => level.is_high() == (r.get(wake_up.polarities) >> pin & 1 == 0),
            }
        };
        let pins = (0..8).filter(is_active).fold(0, |pins, pin| pins | 1 << pin) & enabled;
        let rtc = io.level(RTC).is_high() && (!wake_up.rtc_enable.exists() || r.has(wake_up.rtc_enable));
        let requests = if rtc { pins | RTC_REQUEST } else { pins };

        // The shared flag sees only the OR of the requests, so one that lasts hides all the others.
        if self.requests == 0 && requests != 0 {
            r.fill(wake_up.shared_flag, true);
        }
        r.set(wake_up.pin_flags, r.get(wake_up.pin_flags) | pins & !self.requests & !quiet);
        r.fill(wake_up.rtc_flag, rtc);
        self.requests = requests;

        let by_pin = r.get(wake_up.pin_flags) & enabled != 0;
        let wakes = if wake_up.shared_flag.exists() { r.has(wake_up.shared_flag) } else { by_pin || rtc };
        io.drive(IRQ, by_pin.into());
        if wakes && matches!(self.mode, Some(LowPower::Standby | LowPower::Shutdown)) {
            io.drive(RESET_REQUEST, Level::High);
        }
    }

    /// Acts on the settings, which had enabled the pins `enabled_before`.
    fn apply(&mut self, enabled_before: u32, io: &mut dyn Io) {
        let Layout { dbp, ref wake_up, .. } = *self.layout();
        io.drive(BACKUP_WRITABLE, (!dbp.exists() || self.registers.has(dbp)).into());
        io.set_unfollowed_inputs(PortSet::starting_at(WKUP1, (!self.enabled_pins() & 0xff).into()));
        self.watch_requests(if wake_up.enabling_is_edge { 0 } else { !enabled_before }, io);
    }

    fn enter_low_power(&mut self, io: &mut dyn Io) {
        let layout = self.layout();
        let mode = (layout.low_power)(&self.registers);
        // The option bytes can forbid a mode.
        if mode.is_some_and(|mode| io.level(RESET_ON_STOP + mode as PortId).is_high()) {
            return io.drive(LOW_POWER_RESET, Level::High);
        }
        self.mode = mode;
        match self.mode {
            None => {}
            Some(LowPower::Stop) => {
                self.registers.fill(layout.stop_flags, true);
                if layout.reset_by_stop.exists() {
                    let at_reset = self.registers.after(Reset::PowerOn, layout.registers);
                    self.registers.copy(layout.reset_by_stop, &at_reset);
                    self.settle();
                }
                io.drive(STOP, Level::High);
            }
            Some(LowPower::Standby) => {
                self.registers.fill(layout.standby_flags, true);
                io.drive(STANDBY, Level::High);
            }
            Some(LowPower::Shutdown) => io.drive(SHUTDOWN, Level::High),
        }
    }
}

impl Device for Pwr {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    #[inline]
    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        self.layout().registers.find(at.offset).map(|_| self.registers.word(at.offset))
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        self.layout().registers.find(offset)?;
        Forecast::steady_until(self.settled_at)
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let layout = self.layout();
        let register = layout.registers.find(at.offset)?;
        let (before, enabled_before) = (self.registers.clone(), self.enabled_pins());
        let r = &mut self.registers;
        r.set_word(at.offset, register.stored(before.word(at.offset), at, value));
        for &(clear, flags) in layout.clears {
            let written = clear.of(value & clear.within(at.offset));
            let cleared = if clear.mask.is_power_of_two() && written != 0 { !0 } else { written };
            r.set(flags, r.get(flags) & !cleared);
        }
        if layout.supply.choice.within(at.offset) & at.mask() != 0 {
            if self.is_supply_chosen {
                r.copy(layout.supply.choice, &before);
            }
            r.fill(layout.supply.unlocked, false);
            self.is_supply_chosen = true;
        }
        self.regulate(&before, io);
        self.apply(enabled_before, io);
        Some(())
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        match (port, level.is_high(), self.mode) {
            (DEEP_SLEEP, true, None) => self.enter_low_power(io),
            (DEEP_SLEEP, false, Some(LowPower::Stop)) => {
                self.mode = None;
                io.drive(STOP, Level::Low);
            }
            _ => {}
        }
        self.watch_requests(0, io);
    }

    #[inline]
    fn advance(&mut self, io: &mut dyn Io) {
        if self.settled_at.is_some_and(|due| due <= io.now()) {
            self.settle();
        }
    }

    fn reset(&mut self, io: &mut dyn Io) {
        let kind = match self.mode.take() {
            _ if self.registers.is_unpowered() => Reset::PowerOn,
            Some(LowPower::Shutdown) => Reset::PowerOn,
            Some(LowPower::Standby) => Reset::Standby,
            _ => Reset::System,
        };
        self.registers = self.registers.after(kind, self.layout().registers);
        self.settle();
        self.apply(self.enabled_pins(), io);
    }
}
