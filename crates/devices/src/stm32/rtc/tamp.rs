//! The backup registers and tamper detection that go with version 3 of the RTC.
//!
//! Follows RM0440, "Tamper and backup registers (TAMP)". Left out: every source but the first pin, the time that its
//! filter takes, its mask, and the counter.

use serde::{Deserialize, Serialize};

use super::backup::{
    BACKUP_RESET, BACKUP_RESET_PORT, BACKUP_WRITABLE_PORT, BackupConfig, BackupRegisters, EventPin,
    is_writable,
};
use crate::{Access, Device, Forecast, Io, Level, Port, PortId, PortKind};

const PORTS: &[Port] = &[
    BACKUP_WRITABLE_PORT,
    BACKUP_RESET_PORT,
    Port::new("tamper", PortKind::Interrupt),
    Port::new("event_pin", PortKind::Input),
];
const TAMPER: PortId = 2;
const EVENT_PIN: PortId = 3;

/// The registers up to IER hold settings.
const CR1: u32 = 0x00;
const CR2: u32 = 0x04;
const FLTCR: u32 = 0x0c;
const IER: u32 = 0x2c;
const SR: u32 = 0x30;
const MISR: u32 = 0x34;
const SCR: u32 = 0x3c;
const BKP0R: u32 = 0x100;
const BKP31R: u32 = 0x17c;

/// The first pin's bit in most registers.
const TAMP1: u32 = 1 << 0;
const BKERASE: u32 = 1 << 23;
const TAMP1TRG: u32 = 1 << 24;
const TAMPFLT: u32 = 3 << 3;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Tamp {
    config: BackupConfig,
    data: BackupRegisters,
    settings: [u32; IER as usize / 4 + 1],
    sr: u32,
    pin: EventPin,
}

impl From<BackupConfig> for Tamp {
    fn from(config: BackupConfig) -> Tamp {
        Tamp { config, ..Tamp::default() }
    }
}

impl Tamp {
    fn setting(&self, offset: u32) -> u32 {
        self.settings[offset as usize / 4]
    }

    fn misr(&self) -> u32 {
        self.sr & self.setting(IER)
    }

    fn check_pin(&mut self, has_changed: bool, io: &mut dyn Io) {
        let cr2 = self.setting(CR2);
        let has_filter = self.setting(FLTCR) & TAMPFLT != 0;
        if self.setting(CR1) & TAMP1 != 0
            && self.pin.is_tampered(has_changed, cr2 & TAMP1TRG != 0, has_filter)
        {
            self.sr |= TAMP1;
            // In CR2 the pin's bit is TAMP1NOER.
            if cr2 & TAMP1 == 0 {
                self.data.erase();
            }
        }
        io.drive(TAMPER, (self.misr() != 0).into());
    }
}

impl Device for Tamp {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        Some(match at.offset {
            ..=IER => self.setting(at.offset),
            SR => self.sr,
            MISR => self.misr(),
            SCR => 0,
            BKP0R..=BKP31R => self.data.get((at.offset - BKP0R) / 4),
            _ => return None,
        })
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let merged = at.merge(self.read(at, io)?, value);
        match at.offset {
            BKP0R.. => self.data.write((at.offset - BKP0R) / 4, self.config.backup_registers, at, value, io),
            _ if !is_writable(io) => {}
            CR2 if merged & BKERASE != 0 => {
                self.settings[CR2 as usize / 4] = merged & !BKERASE;
                self.data.erase();
            }
            ..=IER => self.settings[at.offset as usize / 4] = merged,
            SCR => self.sr &= !value,
            _ => {}
        }
        self.check_pin(false, io);
        Some(())
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        Forecast::steady_until(None).filter(|_| offset == SR)
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        if port == BACKUP_RESET && level.is_high() {
            *self = Tamp { pin: self.pin, ..Tamp::from(self.config) };
        }
        let has_changed = port == EVENT_PIN && self.pin.set(level);
        self.check_pin(has_changed, io);
    }

    fn reset(&mut self, io: &mut dyn Io) {
        self.check_pin(false, io);
    }
}
