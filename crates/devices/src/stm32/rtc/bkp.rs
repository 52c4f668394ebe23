//! The F1's backup registers, with its tamper pin.
//!
//! Follows RM0008, "Backup registers (BKP)". Left out: the effects of RTCCR, which calibrates the RTC and shows it on a pin.

use serde::{Deserialize, Serialize};

use super::backup::{
    BACKUP_RESET, BACKUP_RESET_PORT, BACKUP_WRITABLE_PORT, BackupConfig, BackupRegisters, EventPin,
    is_writable,
};
use crate::{Access, Device, Io, Level, Port, PortId, PortKind};

const PORTS: &[Port] = &[
    BACKUP_WRITABLE_PORT,
    BACKUP_RESET_PORT,
    Port::new("irq", PortKind::Interrupt),
    Port::new("event_pin", PortKind::Input),
];
const IRQ: PortId = 2;
const EVENT_PIN: PortId = 3;

const RTCCR: u32 = 0x2c;
const CR: u32 = 0x30;
const CSR: u32 = 0x34;

const TPE: u32 = 1 << 0;
const TPAL: u32 = 1 << 1;

const CTE: u32 = 1 << 0;
const CTI: u32 = 1 << 1;
const TPIE: u32 = 1 << 2;
const TEF: u32 = 1 << 8;
const TIF: u32 = 1 << 9;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Bkp {
    config: BackupConfig,
    data: BackupRegisters,
    rtccr: u32,
    cr: u32,
    csr: u32,
    pin: EventPin,
}

impl From<BackupConfig> for Bkp {
    fn from(config: BackupConfig) -> Bkp {
        Bkp { config, ..Bkp::default() }
    }
}

/// DR1 to DR10 come before the control registers, and the rest after them.
fn data_index(offset: u32) -> Option<u32> {
    match offset {
        0x04..RTCCR => Some(offset / 4 - 1),
        0x40..0xc0 => Some(offset / 4 - 6),
        _ => None,
    }
}

impl Bkp {
    fn is_tampered(&self) -> bool {
        self.cr & TPE != 0 && self.pin.is_high() == (self.cr & TPAL == 0)
    }

    /// Makes a change. It is an event if that makes the pin active, or enables it while it is.
    fn change(&mut self, io: &mut dyn Io, change: impl FnOnce(&mut Bkp)) {
        let was_tampered = self.is_tampered();
        change(self);
        if self.is_tampered() && !was_tampered {
            self.data.erase();
            self.csr |= if self.csr & TPIE != 0 { TEF | TIF } else { TEF };
        }
        io.drive(IRQ, (self.csr & TIF != 0).into());
    }

    fn write_control(&mut self, at: Access, value: u32) {
        match at.offset {
            RTCCR => self.rtccr = at.merge(self.rtccr, value) & 0x3ff,
            CR => self.cr = at.merge(self.cr, value) & (TPE | TPAL),
            _ => {
                let tpie = at.merge(self.csr, value) & TPIE;
                let cleared = (value & (CTE | CTI)) << 8 | if tpie == 0 { TIF } else { 0 };
                self.csr = self.csr & (TEF | TIF) & !cleared | tpie;
            }
        }
    }
}

impl Device for Bkp {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        Some(match at.offset {
            RTCCR => self.rtccr,
            CR => self.cr,
            CSR => self.csr,
            offset => self.data.get(data_index(offset)?),
        })
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        if !matches!(at.offset, RTCCR | CR | CSR) {
            let index = data_index(at.offset)?;
            if self.csr & TEF == 0 {
                self.data.write(index, self.config.backup_registers, at, value & 0xffff, io);
            }
        } else if is_writable(io) {
            self.change(io, |bkp| bkp.write_control(at, value));
        }
        Some(())
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        self.change(io, |bkp| match port {
            BACKUP_RESET if level.is_high() => *bkp = Bkp { pin: bkp.pin, ..Bkp::from(bkp.config) },
            EVENT_PIN => _ = bkp.pin.set(level),
            _ => {}
        });
    }

    fn reset(&mut self, io: &mut dyn Io) {
        self.change(io, |bkp| bkp.csr &= TEF);
    }
}
