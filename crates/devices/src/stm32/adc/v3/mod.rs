//! The ADC with ISR, CR and CFGR: that of the C0, F0, G0 and L0, and of the F3, G4, H7 and L4.
//!
//! Follows RM0091, RM0444, RM0440 and RM0433, "Analog-to-digital converter". Left out: the alternate trigger mode, the
//! lag in the interleaved mode, the time from a trigger to the first sampling and that a stop takes, the watchdogs'
//! filter and their outputs to the timers, the G4's bulb and triggered sampling, the H7's FIFO and its words of
//! linearity calibration, and DFSDM.

mod queue;
mod registers;
mod result;
mod version;

use serde::{Deserialize, Serialize};

use super::NO_REGULATOR;
use super::clock::{Delay, Time};
use super::sequencer::{Converter, Group, Sequencer};
use super::wires::{self, InternalChannel, Role, Wires};
use crate::access::flag;
use crate::port::{joined, numbered_ports};
use crate::stm32::timing::earliest;
use crate::{Access, Device, Forecast, Io, Level, Master, Port, PortId, PortKind};
use registers::*;
pub use version::AdcV3Version;
use version::AdcV3Version::{F0, F3, G0, H7, L0};
use version::Register;

const PORTS: &[Port] = &joined::<88>(
    &wires::PORTS,
    numbered_ports!([] PortKind::AnalogInput, "inn", 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19),
);

// CR. JADSTART and JADSTP are the bits above ADSTART and ADSTP.
const ADEN: u32 = 1 << 0;
const ADDIS: u32 = 1 << 1;
const ADSTART: u32 = 1 << 2;
const ADSTP: u32 = 1 << 4;
const COMMANDS: u32 = 0x3f;
const BOOST: u32 = 3 << 8;
const ADCALLIN: u32 = 1 << 16;
const LINCALRDYW: u32 = 0x3f << 22;
const ADVREGEN: u32 = 1 << 28;
/// On the F3 it is the second bit of ADVREGEN, and acts alike.
const DEEPPWD: u32 = 1 << 29;
const ADCALDIF: u32 = 1 << 30;
const ADCAL: u32 = 1 << 31;

const POWER_UP_CYCLES: u32 = 14;
const CHANNEL_CONFIGURATION_CYCLES: u32 = 2;
const REGULATOR_MICROSECONDS: u64 = 5;

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct AdcV3Config {
    pub version: AdcV3Version,
    pub role: Role,
    pub internal: Vec<InternalChannel>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct AdcV3 {
    cr: u32,
    registers: Box<Registers>,
    sequencer: Sequencer,
    /// Whether each group was started to wait for external triggers.
    is_armed: [bool; 2],
    calibration: Delay,
    power_up: Delay,
    /// Until the H7's LDORDY, or the G0's CCRDY.
    settling: Delay,
}

impl From<AdcV3Config> for AdcV3 {
    fn from(config: AdcV3Config) -> Self {
        AdcV3::new(config.version, Wires::new(config.role, config.internal))
    }
}

impl Default for AdcV3 {
    fn default() -> Self {
        AdcV3Config::default().into()
    }
}

impl AdcV3 {
    fn new(version: AdcV3Version, wires: Wires) -> AdcV3 {
        AdcV3 {
            cr: flag(DEEPPWD, !version.is_small()),
            registers: Box::new(Registers::new(version, wires)),
            sequencer: Sequencer::default(),
            is_armed: [false; 2],
            calibration: Delay::None,
            power_up: Delay::None,
            settling: Delay::None,
        }
    }

    fn groups(&self) -> &'static [Group] {
        if self.registers.version.is_small() { &[Group::Regular] } else { &[Group::Regular, Group::Injected] }
    }

    /// A command is a bit that software can only set. One that comes at the wrong time is ignored.
    fn write_cr(&mut self, at: Access, value: u32, io: &mut dyn Io) {
        let old = self.cr;
        self.write_settings(at.merge(old, value), io);
        if old & (ADEN | ADCAL) == 0 && value & (ADEN | ADCAL) != 0 {
            self.power(value & ADCAL != 0, io);
        } else if value & COMMANDS == ADEN && self.registers.is_ready {
            self.show_ready();
        }
        if self.cr & ADEN == 0 {
            return;
        }
        for &group in self.groups() {
            let start = ADSTART << group as u32;
            if value & (ADDIS | ADSTP << group as u32) != 0 {
                self.stop(group, io);
            } else if value & !old & start != 0 {
                self.cr |= start;
                self.registers.clock().warn_if_off(io);
                self.is_armed[group as usize] = self.registers.trigger(group).1 != 0;
                if !self.is_armed[group as usize] {
                    self.sequencer.trigger(group, &*self.registers);
                }
            }
        }
        if value & ADDIS != 0 {
            self.cr &= !ADEN;
            self.power_up = Delay::None;
            self.registers.is_ready = false;
            self.registers.is_unread = false;
        }
    }

    fn write_settings(&mut self, value: u32, io: &mut dyn Io) {
        let (version, old) = (self.registers.version, self.cr);
        let (always, while_off) = match version {
            F0 => (0, 0),
            L0 | G0 => (0, ADVREGEN),
            H7 => (BOOST | LINCALRDYW, ADVREGEN | DEEPPWD | ADCALDIF | ADCALLIN),
            _ => (0, ADVREGEN | DEEPPWD | ADCALDIF),
        };
        let writable = always | flag(while_off, old & (ADEN | ADCAL) == 0);
        self.cr = old & !writable | value & writable;
        if self.cr & DEEPPWD != 0 && version != F3 {
            self.cr &= !ADVREGEN;
            self.registers.calfact = 0;
        }
        if version == H7 && (self.cr ^ old) & ADVREGEN != 0 {
            self.registers.isr &= !LDORDY;
            self.settling = if old & ADVREGEN == 0 {
                Delay::microseconds(REGULATOR_MICROSECONDS, io)
            } else {
                Delay::None
            };
        }
    }

    /// Begins a calibration, or else to power up.
    fn power(&mut self, calibrates: bool, io: &mut dyn Io) {
        let (version, clock) = (self.registers.version, self.registers.clock());
        // The L0 turns its regulator on by itself.
        self.cr |= flag(ADVREGEN, version == L0);
        if version != F0 && self.cr & (ADVREGEN | DEEPPWD) != ADVREGEN {
            io.warn(
                NO_REGULATOR,
                format_args!("is started while its voltage regulator is off: see ADVREGEN in CR"),
            );
        }
        clock.warn_if_off(io);
        if calibrates {
            self.cr |= ADCAL;
            self.calibration = Delay::cycles(version.calibration_cycles(self.cr & ADCALLIN != 0), clock, io);
        } else {
            self.cr |= ADEN;
            self.power_up = Delay::cycles(POWER_UP_CYCLES, clock, io);
        }
    }

    fn show_ready(&mut self) {
        let registers = &mut self.registers;
        registers.isr |= flag(ADRDY, !registers.version.is_small() || registers.cfgr & AUTOFF == 0);
    }

    /// An ideal converter needs the factor in the middle of its range.
    fn end_calibration(&mut self) {
        let registers = &mut self.registers;
        let (factor, half) =
            (if registers.version == H7 { 0x400 } else { 0x40 }, flag(16, self.cr & ADCALDIF != 0));
        registers.calfact = registers.calfact & !(0xffff << half) | factor << half;
        if registers.version.is_small() {
            registers.dr = factor;
            registers.isr |= flag(EOCAL, registers.version != F0);
        }
        self.cr = self.cr & !ADCAL | flag(LINCALRDYW, self.cr & ADCALLIN != 0);
    }

    fn stop(&mut self, group: Group, io: &mut dyn Io) {
        let registers = &mut *self.registers;
        self.cr &= !(ADSTART << group as u32);
        self.is_armed[group as usize] = false;
        registers.wires.stop(group, &mut self.sequencer, io);
        if group == Group::Injected {
            registers.jsqr.flush(registers.queue_may_empty());
            return;
        }
        registers.samples_taken = 0;
        if registers.is_auto_injected() {
            self.sequencer.stop(Group::Injected);
        }
    }

    fn write_jsqr(&mut self, context: u32) {
        let registers = &mut self.registers;
        let is_in_use = registers.trigger(Group::Injected).1 != 0 || self.sequencer.is_busy(Group::Injected);
        if registers.cfgr & JQDIS != 0 || self.cr & ADEN == 0 || !is_in_use {
            registers.jsqr.replace(context);
        } else if !registers.jsqr.push(context) {
            registers.isr |= JQOVF;
        }
    }

    fn read_dr(&mut self, master: Master, io: &mut dyn Io) -> u32 {
        let registers = &mut self.registers;
        registers.isr &= !EOC;
        registers.is_unread = false;
        // The one-shot mode. The master of a dual mode stops the other.
        let is_led = registers.wires.has_multi_dma() && registers.wires.role != Role::Master;
        if master == (Master::Dma { remaining: 0 })
            && registers.has_dma()
            && !registers.dma_is_circular()
            && !is_led
        {
            self.stop(Group::Regular, io);
        }
        self.update(io);
        self.registers.dr
    }

    fn update(&mut self, io: &mut dyn Io) {
        self.sequencer.resume(Time::at(io.now()), &mut *self.registers, io);
        for &group in self.groups() {
            let (registers, is_armed) = (&mut self.registers, self.is_armed[group as usize]);
            let is_busy = self.sequencer.is_busy(group)
                || registers.is_auto_injected() && self.sequencer.is_busy(Group::Injected);
            self.cr &= !flag(ADSTART << group as u32, !is_armed && !is_busy);
            let (source, edges) = registers.trigger(group);
            registers.wires.listen(group, source, flag(edges, is_armed), io);
        }
        let registers = &mut self.registers;
        registers.is_unread &= registers.has_dma();
        let (interrupts, requests) = (registers.isr & registers.ier != 0, registers.requests());
        registers.wires.drive(interrupts, requests, self.cr & ADEN != 0, io);
    }

    fn catch_up(&mut self, io: &mut dyn Io) {
        let clock = self.registers.clock();
        if self.calibration.expire(clock, io).is_some() {
            self.end_calibration();
        }
        if self.settling.expire(clock, io).is_some() {
            self.registers.isr |= if self.registers.version == H7 { LDORDY } else { CCRDY };
        }
        if let Some(end) = self.power_up.expire(clock, io) {
            self.registers.is_ready = true;
            self.show_ready();
            self.sequencer.resume(Time::at(end), &mut *self.registers, io);
        }
        self.sequencer.advance(&mut *self.registers, io);
        self.update(io);
    }
}

impl Device for AdcV3 {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        Some(match self.registers.version.register(at.offset)? {
            Register::Cr => self.cr,
            Register::Dr => self.read_dr(at.master, io),
            Register::Jdr(index) => {
                self.registers.isr &= !JEOC;
                self.update(io);
                self.registers.jdr[index]
            }
            register => self.registers.stored(register).map_or(0, |value| *value),
        })
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        self.registers.version.register(offset)?;
        Forecast::steady_until(self.sequencer.next_step())
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let version = self.registers.version;
        match version.register(at.offset)? {
            Register::Isr => self.registers.isr &= !value | LDORDY,
            Register::Cr => self.write_cr(at, value, io),
            Register::Jsqr => self.write_jsqr(at.merge(self.registers.jsqr.active, value)),
            register => {
                let Some(stored) = self.registers.stored(register) else { return Some(()) };
                let old = *stored;
                *stored = at.merge(old, value) & version.writable(register);
                let reorders = register == Register::Cfgr && (old ^ *stored) & (SCANDIR | CHSELRMOD) != 0;
                if version == G0 && (reorders || register == Register::Sqr(0)) {
                    self.settling = Delay::cycles(CHANNEL_CONFIGURATION_CYCLES, self.registers.clock(), io);
                }
            }
        }
        self.update(io);
        Some(())
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        let sequencer = (self.cr & ADEN != 0).then_some(&mut self.sequencer);
        if let Some(group) = self.registers.wires.input(port, level, sequencer, io) {
            self.sequencer.trigger(group, &*self.registers);
        }
        self.update(io);
    }

    #[inline]
    fn advance(&mut self, io: &mut dyn Io) {
        let is_waiting =
            self.calibration.is_pending() || self.power_up.is_pending() || self.settling.is_pending();
        if is_waiting || self.sequencer.is_due(io.now()) {
            self.catch_up(io);
        }
    }

    #[inline]
    fn next_event(&self) -> Option<u64> {
        let registers = &*self.registers;
        let step = match registers.ier & EOSMP {
            _ if self.sequencer.runs_freely(registers) && !registers.is_heard() => None,
            0 => self.sequencer.next_result(),
            _ => self.sequencer.next_step(),
        };
        earliest([step, self.calibration.end(), self.power_up.end(), self.settling.end()])
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = AdcV3::new(self.registers.version, self.registers.wires.after_reset(io));
    }
}
