//! The ADC with SR, CR1 and CR2: that of the F1, F37x, F2, F4, F7 and L1.
//!
//! Follows RM0008, RM0090 and RM0038, "Analog-to-digital converter". Left out: the alternate trigger mode, the lag in
//! the F1's interleaved modes, the time from power-on or a trigger to the first sampling, the F1's calibration code in
//! DR, and the L1's fixed delays and power-down.

mod registers;

use serde::{Deserialize, Serialize};

use super::clock::{Delay, Time};
use super::sequencer::{Converter, Group, Sequencer};
use super::wires::{self, InternalChannel, Role, Wires};
use crate::access::flag;
use crate::port::{joined, numbered_ports};
use crate::stm32::timing::earliest;
use crate::{Access, Device, Forecast, Io, Level, Master, Port, PortId, PortKind};
use registers::*;

/// Only the F1's master reads another ADC's register, so only it has the last.
const PORTS: &[Port] = &joined::<82>(
    &joined::<81>(
        &wires::PORTS,
        numbered_ports!([] PortKind::AnalogInput, "bank_b", 0 1 2 3 4 5 6 7 8 9 10 11 12),
    ),
    &[Port::new("master", PortKind::BusMaster)],
);

const CALIBRATION_CYCLES: u32 = 83;
const CALIBRATION_RESET_CYCLES: u32 = 2;
/// Until the L1 sets ADONS.
const POWER_UP_MICROSECONDS: u64 = 3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AdcV2Version {
    /// Also the F37x's.
    F1,
    /// Also the F2's and the F7's.
    #[default]
    F4,
    L1,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct AdcV2Config {
    pub version: AdcV2Version,
    pub role: Role,
    pub internal: Vec<InternalChannel>,
    /// The address of the ADC whose result an F1's master shows in the top of its DR.
    pub second_adc: Option<u32>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct AdcV2 {
    second_adc: Option<u32>,
    registers: Box<Registers>,
    sequencer: Sequencer,
}

impl From<AdcV2Config> for AdcV2 {
    fn from(config: AdcV2Config) -> Self {
        let registers = Box::new(Registers::new(config.version, Wires::new(config.role, config.internal)));
        AdcV2 { second_adc: config.second_adc, registers, sequencer: Sequencer::default() }
    }
}

impl AdcV2 {
    fn sr(&self) -> u32 {
        let registers = &self.registers;
        let is_ready = registers.is_on() && !registers.warm_up.is_pending();
        let l1_flags = flag(ADONS, is_ready)
            | flag(RCNR, self.sequencer.is_busy(Group::Regular))
            | flag(JCNR, self.sequencer.is_busy(Group::Injected));
        registers.sr | flag(l1_flags, registers.version == AdcV2Version::L1)
    }

    fn read_dr(&mut self, master: Master, io: &mut dyn Io) -> u32 {
        let registers = &mut *self.registers;
        registers.sr &= !EOC;
        registers.is_unread = false;
        if master == (Master::Dma { remaining: 0 }) && !registers.dma_is_circular() {
            registers.dma_has_ended = true;
        }
        let second = self.second_adc.filter(|_| registers.dual_mode() != 0);
        let top = second.and_then(|address| io.load(address.wrapping_add(F1_DR), 4));
        let dr = top.unwrap_or(0) << 16 | u32::from(registers.dr);
        self.update(io);
        dr
    }

    fn write_cr2(&mut self, at: Access, value: u32, io: &mut dyn Io) {
        let registers = &mut *self.registers;
        let (old, is_f1) = (registers.cr2, registers.version == AdcV2Version::F1);
        let new = at.merge(old, value) & registers.cr2_bits();
        // Only the hardware clears these.
        registers.cr2 = new | flag(old & (CAL | RSTCAL), is_f1);
        if is_f1 && new & !old & (CAL | RSTCAL) != 0 {
            let cycles = if registers.cr2 & CAL != 0 { CALIBRATION_CYCLES } else { CALIBRATION_RESET_CYCLES };
            registers.warm_up = Delay::cycles(cycles, registers.clock(), io);
        }
        if registers.version == AdcV2Version::L1 && new & !old & ADON != 0 {
            registers.warm_up = Delay::microseconds(POWER_UP_MICROSECONDS, io);
        }

        for group in [Group::Regular, Group::Injected] {
            let bit = registers.software_start_bit(group);
            // The F1 starts when ADON is set again with nothing else changed.
            let is_restart = is_f1 && group == Group::Regular && at.has_low_byte() && new == old;
            let is_requested = new & bit != 0 && registers.takes_software_start(group);
            if is_requested {
                registers.cr2 &= !bit;
            }
            if old & new & ADON != 0 && (is_requested || is_restart) && registers.takes_trigger(group) {
                registers.clock().warn_if_off(io);
                self.sequencer.trigger(group, registers);
            }
            if old & !new & ADON != 0 {
                registers.wires.stop(group, &mut self.sequencer, io);
                registers.is_unread = false;
            }
            let (source, edges) = registers.trigger(group);
            registers.wires.listen(group, source, flag(edges, new & ADON != 0), io);
        }
    }

    /// A sequence that is changed under way starts again.
    fn restart(&mut self, group: Group) {
        if self.sequencer.is_busy(group) {
            self.sequencer.stop(group);
            self.sequencer.trigger(group, &*self.registers);
        }
    }

    fn update(&mut self, io: &mut dyn Io) {
        let registers = &mut *self.registers;
        self.sequencer.resume(Time::at(io.now()), registers, io);
        registers.dma_has_ended &= registers.has_dma();
        registers.is_unread &= registers.has_dma();
        let (interrupts, requests) = (registers.sr & registers.enabled_flags() != 0, registers.requests());
        registers.wires.drive(interrupts, requests, registers.cr2 & ADON != 0, io);
    }
}

impl Device for AdcV2 {
    fn ports(&self) -> &'static [Port] {
        &PORTS[..PORTS.len() - usize::from(self.second_adc.is_none())]
    }

    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        let registers = &self.registers;
        Some(match registers.at(at.offset)? {
            Register::Sr => self.sr(),
            Register::Cr1 => registers.cr1,
            Register::Cr2 => registers.cr2,
            Register::Smpr(index) => registers.smpr[index],
            Register::Jofr(index) => registers.jofr[index].into(),
            Register::Htr => registers.htr.into(),
            Register::Ltr => registers.ltr.into(),
            Register::Sqr(index) => registers.sqr[index],
            Register::Jsqr => registers.jsqr,
            Register::Jdr(index) => registers.jdr[index].into(),
            Register::Dr => self.read_dr(at.master, io),
            Register::Csr => self.sr() & 0x7f,
            Register::Ccr => registers.wires.ccr,
        })
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        self.registers.at(offset)?;
        let reads_another = self.second_adc.is_some() && offset == F1_DR;
        Forecast::steady_until(self.sequencer.next_step()).filter(|_| !reads_another)
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let registers = &mut *self.registers;
        let twelve_bits = |old: u16| at.merge(old.into(), value) as u16 & 0xfff;
        match registers.at(at.offset)? {
            Register::Sr => registers.sr &= at.merge(u32::MAX, value),
            Register::Cr1 => registers.cr1 = at.merge(registers.cr1, value) & registers.cr1_bits(),
            Register::Cr2 => self.write_cr2(at, value, io),
            Register::Smpr(index) => {
                registers.smpr[index] = at.merge(registers.smpr[index], value) & 0x3fff_ffff
            }
            Register::Jofr(index) => registers.jofr[index] = twelve_bits(registers.jofr[index]),
            Register::Htr => registers.htr = twelve_bits(registers.htr),
            Register::Ltr => registers.ltr = twelve_bits(registers.ltr),
            Register::Sqr(index) => {
                let sqr = at.merge(registers.sqr[index], value) & 0x3fff_ffff;
                if std::mem::replace(&mut registers.sqr[index], sqr) != sqr {
                    self.restart(Group::Regular);
                }
            }
            Register::Jsqr => {
                let jsqr = at.merge(registers.jsqr, value) & 0x3f_ffff;
                if std::mem::replace(&mut registers.jsqr, jsqr) != jsqr {
                    self.restart(Group::Injected);
                }
            }
            Register::Ccr => registers.wires.ccr = at.merge(registers.wires.ccr, value) & L1_CCR_BITS,
            Register::Jdr(_) | Register::Dr | Register::Csr => {}
        }
        self.update(io);
        Some(())
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        let registers = &mut *self.registers;
        let sequencer = registers.is_on().then_some(&mut self.sequencer);
        if let Some(group) = registers.wires.input(port, level, sequencer, io)
            && registers.takes_trigger(group)
        {
            self.sequencer.trigger(group, registers);
        }
        self.update(io);
    }

    #[inline]
    fn advance(&mut self, io: &mut dyn Io) {
        let registers = &mut *self.registers;
        if !registers.warm_up.is_pending() && !self.sequencer.is_due(io.now()) {
            return;
        }
        let clock = registers.clock();
        if let Some(end) = registers.warm_up.expire(clock, io) {
            registers.cr2 &= !flag(CAL | RSTCAL, registers.version == AdcV2Version::F1);
            self.sequencer.resume(Time::at(end), registers, io);
        }
        self.sequencer.advance(registers, io);
        self.update(io);
    }

    #[inline]
    fn next_event(&self) -> Option<u64> {
        let is_lazy = self.sequencer.runs_freely(&*self.registers) && !self.registers.is_heard();
        earliest([self.registers.warm_up.end(), self.sequencer.next_result().filter(|_| !is_lazy)])
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self.registers = Registers::new(self.registers.version, self.registers.wires.after_reset(io));
        self.sequencer = Sequencer::default();
    }
}
