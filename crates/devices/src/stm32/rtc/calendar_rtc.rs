//! The real-time clock of every family but the F1, as the bus sees it.
//!
//! Follows RM0351 for version 2 and RM0432 for version 3, "Real-time clock (RTC)". The shadow registers are always up
//! to date unless a read has locked them. Left out: the effects of calibration and of the reference clock, the output
//! pins, tamper pins but the first, the time that a tamper filter takes, and the automatic clearing of alarm flags.

use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use super::backup::{
    BACKUP_RESET, BACKUP_RESET_PORT, BACKUP_WRITABLE_PORT, BackupRegisters, EventPin, is_writable,
    warn_of_protection,
};
use super::calendar::{DR_MASK, HOUR, TR_MASK};
use super::registers::*;
use super::timekeeper::Timekeeper;
use crate::access::flag;
use crate::{Access, Device, Forecast, Io, Level, Port, PortId, PortKind};

const PORTS: &[Port] = &[
    BACKUP_WRITABLE_PORT,
    BACKUP_RESET_PORT,
    Port::new("alarm", PortKind::Interrupt),
    Port::new("wakeup", PortKind::Interrupt),
    Port::new("tamper", PortKind::Interrupt),
    Port::new("event_pin", PortKind::Input),
];
const ALARM: PortId = 2;
const WAKEUP: PortId = 3;
const TAMPER: PortId = 4;
/// The pin of timestamps and of the first tamper input.
const EVENT_PIN: PortId = 5;

const KEYS: [u32; 2] = [0xca, 0x53];
/// For a command to reach RTCCLK's domain, and its answer to come back.
const SYNC_EDGES: u64 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RtcConfig {
    /// Version 3 has them in TAMP.
    pub backup_registers: u8,
    pub has_alarm_b: bool,
    pub has_wakeup_timer: bool,
    /// In version 2, whether TAMPCR has TAMP1IE and TAMP1NOERASE. Others use those bits for pins.
    pub has_tamper_options: bool,
    /// In version 3.
    pub has_binary_mode: bool,
}

impl Default for RtcConfig {
    fn default() -> RtcConfig {
        RtcConfig {
            backup_registers: 32,
            has_alarm_b: true,
            has_wakeup_timer: true,
            has_tamper_options: true,
            has_binary_mode: true,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, bound = "")]
pub struct CalendarRtc<V: Version> {
    config: RtcConfig,
    time: Timekeeper,
    /// How many of the keys have been given.
    keys: u8,
    wutr: u32,
    calr: u32,
    tampcr: u32,
    inert: [u32; 2],
    timestamp: [u32; 3],
    backup: BackupRegisters,
    /// What TR and DR show since a read of a lower register.
    locked_tr: Option<u32>,
    locked_dr: Option<u32>,
    /// The bits of ISR that wait for RTCCLK, and until when.
    syncing: u32,
    synced_at: u64,
    pin: EventPin,
    #[serde(skip)]
    version: PhantomData<V>,
}

impl<V: Version> From<RtcConfig> for CalendarRtc<V> {
    fn from(config: RtcConfig) -> Self {
        CalendarRtc {
            config,
            time: Timekeeper::default(),
            keys: 0,
            wutr: 0xffff,
            calr: 0,
            tampcr: 0,
            inert: [0; 2],
            timestamp: [0; 3],
            backup: BackupRegisters::default(),
            locked_tr: None,
            locked_dr: None,
            syncing: 0,
            synced_at: 0,
            pin: EventPin::default(),
            version: PhantomData,
        }
    }
}

impl<V: Version> Default for CalendarRtc<V> {
    fn default() -> Self {
        RtcConfig::default().into()
    }
}

impl<V: Version> CalendarRtc<V> {
    /// The flags of the alarms and the timer that it has.
    fn timers(&self) -> u32 {
        ALRAF | flag(ALRBF, self.config.has_alarm_b) | flag(WUTF, self.config.has_wakeup_timer)
    }

    fn has_binary_mode(&self) -> bool {
        V::IS_V3 && self.config.has_binary_mode
    }

    fn tamper_options(&self) -> u32 {
        flag(self.tampcr, self.config.has_tamper_options)
    }

    fn begin_sync(&mut self, bits: u32) {
        if bits != 0 {
            self.syncing |= bits;
            self.synced_at = self.time.now.saturating_add(SYNC_EDGES);
        }
    }

    fn isr(&self) -> u32 {
        let time = &self.time;
        let is_shadowed = time.cr & BYPSHAD == 0 && !time.is_stopped();
        let ready =
            self.timers() & !(time.cr >> ENABLES) | flag(RSF, is_shadowed) | flag(INITF, time.is_stopped());
        ready & !self.syncing
            | self.syncing & (SHPF | RECALPF)
            | time.mode
            | flag(INITS, time.calendar.dr >> 16 != 0)
            | flag(time.flags << 8, !V::IS_V3)
    }

    /// The flags whose interrupts are enabled.
    fn unmasked(&self) -> u32 {
        let cr = self.time.cr;
        cr >> INTERRUPT_ENABLES & 0xf
            | flag(SSRUF, V::IS_V3 && cr & SSRUIE != 0)
            | flag(TAMP1F, self.tampcr & TAMPIE != 0 || self.tamper_options() & TAMP1IE != 0)
    }

    fn signal(&self, io: &mut dyn Io) {
        let pending = self.time.flags & self.unmasked();
        io.drive(ALARM, (pending & (ALRAF | ALRBF | SSRUF) != 0).into());
        io.drive(WAKEUP, (pending & WUTF != 0).into());
        io.drive(TAMPER, (pending & (TSF | TAMP1F) != 0).into());
    }

    /// What a register holds, with none of the effects of a read.
    fn value(&self, register: Register) -> u32 {
        let time = &self.time;
        match register {
            Register::Tr => self.locked_tr.unwrap_or(time.calendar.tr),
            Register::Dr => self.locked_dr.unwrap_or(time.calendar.dr),
            Register::Ssr => time.prescalers.ssr,
            Register::Cr => time.cr,
            Register::Isr => self.isr(),
            Register::Prer => time.prer,
            Register::Wutr => self.wutr,
            Register::Calr => self.calr,
            Register::Timestamp(index) => flag(self.timestamp[index], time.flags & TSF != 0),
            Register::Alrmr(number) => time.alarms[number].fields,
            Register::Alrmssr(number) => {
                time.alarms[number].control | time.alarms[number].subseconds & 0x7fff
            }
            Register::Alrbinr(number) => time.alarms[number].subseconds,
            Register::Sr => time.flags,
            Register::Misr => time.flags & self.unmasked(),
            Register::Tampcr => self.tampcr,
            Register::Inert(index) => self.inert[index],
            Register::Backup(index) => self.backup.get(index),
            Register::Wpr | Register::Shiftr | Register::Scr => 0,
        }
    }

    fn unlock_shadows(&mut self) {
        self.locked_tr = None;
        self.locked_dr = None;
    }

    fn take_key(&mut self, key: u32) {
        self.keys = match self.keys {
            1 if key == KEYS[1] => 2,
            _ => u8::from(key == KEYS[0]),
        };
    }

    fn write_isr(&mut self, isr: u32) {
        let was_stopped = self.time.is_stopped();
        let writable = INIT | flag(BIN | BCDU, was_stopped && self.has_binary_mode());
        self.time.mode = self.time.mode & !writable | isr & writable;
        if was_stopped || self.time.is_stopped() {
            self.time.restart();
            self.unlock_shadows();
        }
        let is_cleared = isr & RSF == 0 && self.syncing & RSF == 0;
        self.begin_sync(flag(RSF | INITF, was_stopped != self.time.is_stopped()) | flag(RSF, is_cleared));
    }

    fn write_cr(&mut self, cr: u32) {
        let (old, is_stopped) = (self.time.cr, self.time.is_stopped());
        let absent = (ALRAF | ALRBF | WUTF) & !self.timers();
        let fixed = ADD1H
            | SUB1H
            | absent << ENABLES
            | absent << INTERRUPT_ENABLES
            | flag(FMT, !is_stopped)
            | flag(WUCKSEL, !self.can_write(WUTF));
        self.time.cr = old & fixed | cr & !fixed;
        let changed = old ^ self.time.cr;
        self.begin_sync((changed & old) >> ENABLES & self.timers() | flag(RSF, changed & BYPSHAD != 0));
        if changed & (WUTF << ENABLES | WUCKSEL) != 0 {
            self.time.start_wakeup(self.wutr);
        }
        if changed & BYPSHAD != 0 {
            self.unlock_shadows();
        }
        let is_12_hour = self.time.is_12_hour();
        let calendar = &mut self.time.calendar;
        if cr & ADD1H != 0 && !is_stopped {
            calendar.add_seconds(HOUR.into(), is_12_hour);
        } else if cr & SUB1H != 0
            && !is_stopped
            && let Some(second) = calendar.second_of_day(is_12_hour).checked_sub(HOUR)
        {
            calendar.set_second_of_day(second, is_12_hour);
        }
    }

    /// Whether the settings of the alarm or timer with this flag can change.
    fn can_write(&self, timer: u32) -> bool {
        self.timers() & timer != 0 && (!self.time.is_enabled(timer) || self.time.is_stopped())
    }

    fn shift(&mut self, shiftr: u32) {
        let time = &mut self.time;
        time.prescalers.ssr = time.prescalers.ssr.wrapping_add(shiftr & SUBFS);
        time.calendar.add_seconds((shiftr & ADD1S != 0).into(), time.is_12_hour());
        self.begin_sync(SHPF | RSF);
    }

    /// Takes a store that needs the keys.
    fn write_protected(&mut self, register: Register, value: u32) {
        let is_stopped = self.time.is_stopped();
        match register {
            Register::Tr if is_stopped => self.time.calendar.tr = value & TR_MASK,
            Register::Dr if is_stopped => self.time.calendar.dr = value & DR_MASK,
            Register::Prer if is_stopped => self.time.prer = value & 0x007f_7fff,
            Register::Cr => self.write_cr(value),
            Register::Isr => self.write_isr(value),
            Register::Wutr if self.can_write(WUTF) => {
                self.wutr = if V::IS_V3 { value } else { value & 0xffff };
                self.time.start_wakeup(self.wutr);
            }
            Register::Calr => {
                self.calr = value & 0xf1ff;
                self.begin_sync(flag(RECALPF, !is_stopped));
            }
            Register::Shiftr if !is_stopped && self.syncing & SHPF == 0 => self.shift(value),
            Register::Alrmr(number) if self.can_write(1 << number) => self.time.alarms[number].fields = value,
            Register::Alrmssr(number) if self.can_write(1 << number) => {
                let control = value & if self.has_binary_mode() { 0xbf00_0000 } else { 0x0f00_0000 };
                let alarm = &mut self.time.alarms[number];
                alarm.control = control;
                alarm.subseconds = alarm.subseconds & !0x7fff | value & 0x7fff;
            }
            Register::Alrbinr(number) if self.can_write(1 << number) && self.has_binary_mode() => {
                self.time.alarms[number].subseconds = value;
            }
            _ => {}
        }
    }

    fn stamp_time(&mut self) {
        let time = &mut self.time;
        if time.flags & TSF == 0 {
            self.timestamp = [time.calendar.tr, time.calendar.dr & 0xffff, time.prescalers.ssr];
        }
        time.flags |= if time.flags & TSF == 0 { TSF } else { TSOVF };
    }

    fn check_pin(&mut self, has_changed: bool) {
        let mut stamps =
            has_changed && self.time.is_enabled(TSF) && self.pin.is_high() == (self.time.cr & TSEDGE == 0);
        let tampcr = self.tampcr;
        if tampcr & TAMP1E != 0
            && self.pin.is_tampered(has_changed, tampcr & TAMP1TRG != 0, tampcr & TAMPFLT != 0)
        {
            stamps |= tampcr & TAMPTS != 0 && self.time.flags & TAMP1F == 0;
            self.time.flags |= TAMP1F;
            if self.tamper_options() & TAMP1NOERASE == 0 {
                self.backup.erase();
            }
        }
        if stamps {
            self.stamp_time();
        }
    }
}

impl<V: Version> Device for CalendarRtc<V> {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        let register = Register::at(at.offset, V::IS_V3)?;
        let value = self.value(register);
        let locks = self.time.cr & BYPSHAD == 0 && !self.time.is_stopped();
        match register {
            Register::Ssr | Register::Tr if locks => {
                self.locked_dr.get_or_insert(self.time.calendar.dr);
                if register == Register::Ssr {
                    self.locked_tr.get_or_insert(self.time.calendar.tr);
                }
            }
            Register::Dr => self.unlock_shadows(),
            _ => {}
        }
        Some(value)
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let register = Register::at(at.offset, V::IS_V3)?;
        let merged = at.merge(self.value(register), value);
        match register {
            Register::Backup(index) => self.backup.write(index, self.config.backup_registers, at, value, io),
            Register::Wpr if !is_writable(io) && value == KEYS[0] => warn_of_protection(io),
            _ if !is_writable(io) => {}
            Register::Wpr if at.has_low_byte() => self.take_key(value & 0xff),
            Register::Scr => self.time.flags &= !value,
            Register::Tampcr => self.tampcr = merged,
            Register::Inert(index) => self.inert[index] = merged,
            _ => {
                if register == Register::Isr && !V::IS_V3 {
                    self.time.flags &= merged >> 8;
                }
                if usize::from(self.keys) == KEYS.len() {
                    self.write_protected(register, merged);
                }
            }
        }
        self.check_pin(false);
        self.time.plan();
        self.signal(io);
        Some(())
    }

    /// Something may change at every edge, but few edges pass while firmware polls.
    fn forecast(&self, offset: u32) -> Option<Forecast> {
        Register::at(offset, V::IS_V3).and(Forecast::steady_until(self.time.now.checked_add(1)))
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        if port == BACKUP_RESET && level.is_high() {
            *self = CalendarRtc { pin: self.pin, ..self.config.into() };
            return self.reset(io);
        }
        if port == EVENT_PIN && self.pin.set(level) {
            self.check_pin(true);
        }
        self.signal(io);
    }

    fn advance(&mut self, io: &mut dyn Io) {
        let now = io.now();
        if now <= self.time.now {
            return;
        }
        if now >= self.synced_at {
            self.syncing = 0;
        }
        if self.time.advance(now) {
            self.signal(io);
        }
    }

    fn next_event(&self) -> Option<u64> {
        self.time.next_change(self.unmasked())
    }

    fn reset(&mut self, io: &mut dyn Io) {
        self.time.now = io.now();
        self.unlock_shadows();
        self.write_isr(self.time.mode & !INIT);
        self.time.plan();
        self.signal(io);
    }
}
