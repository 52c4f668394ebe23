//! What the devices of the backup domain have in common.

use serde::{Deserialize, Serialize};

use crate::{Access, Io, Level, Port, PortId, PortKind};

/// These are the first ports of each.
pub(super) const BACKUP_WRITABLE_PORT: Port = Port::new("backup_writable", PortKind::Input);
pub(super) const BACKUP_RESET_PORT: Port = Port::new("backup_reset", PortKind::Input);
const BACKUP_WRITABLE: PortId = 0;
pub(super) const BACKUP_RESET: PortId = 1;

const PROTECTED: u8 = 0;

/// The most that any chip has.
const MAX_REGISTERS: u8 = 42;

pub(super) fn is_writable(io: &dyn Io) -> bool {
    io.level(BACKUP_WRITABLE) != Level::Low && !io.level(BACKUP_RESET).is_high()
}

/// Tells the user that a store which was surely meant to take effect has none.
pub(super) fn warn_of_protection(io: &mut dyn Io) {
    if io.level(BACKUP_WRITABLE) == Level::Low {
        io.warn(PROTECTED, format_args!("ignores a store, because PWR's DBP bit does not allow it"));
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct BackupConfig {
    pub backup_registers: u8,
}

impl Default for BackupConfig {
    fn default() -> BackupConfig {
        BackupConfig { backup_registers: MAX_REGISTERS }
    }
}

/// Only as many are stored as have been written.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct BackupRegisters(Vec<u32>);

impl BackupRegisters {
    pub fn get(&self, index: u32) -> u32 {
        self.0.get(index as usize).copied().unwrap_or(0)
    }

    /// Takes a store, if the chip has more than `index` registers and they are writable.
    pub fn write(&mut self, index: u32, count: u8, at: Access, value: u32, io: &mut dyn Io) {
        let value = at.merge(self.get(index), value);
        if index >= count.into() || value == self.get(index) {
            return;
        }
        if !is_writable(io) {
            return warn_of_protection(io);
        }
        self.0.resize(self.0.len().max(index as usize + 1), 0);
        self.0[index as usize] = value;
    }

    pub fn erase(&mut self) {
        self.0.clear();
    }
}

/// A pin whose edges or level can be a tamper event.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct EventPin {
    is_high: bool,
}

impl EventPin {
    pub fn is_high(self) -> bool {
        self.is_high
    }

    /// Takes the pin's level, and returns whether that is an edge.
    pub fn set(&mut self, level: Level) -> bool {
        std::mem::replace(&mut self.is_high, level.is_high()) != self.is_high
    }

    /// With no filter, TAMPTRG chooses the falling edge. With one, it chooses the high level.
    pub fn is_tampered(self, has_changed: bool, tamptrg: bool, has_filter: bool) -> bool {
        if has_filter { self.is_high == tamptrg } else { has_changed && self.is_high != tamptrg }
    }
}
