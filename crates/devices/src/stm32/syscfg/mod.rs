//! The system configuration controller, and the F1's AFIO.
//!
//! Follows the chapter on SYSCFG in each family's reference manual, and "Alternate function I/O" in RM0008. Left out:
//! the swapping of flash banks, the write protection of SRAM, the F1's event output, and the H7's user registers.
//!
//! EXTICR sets the selectors 0 to 15. Each of the configuration's `fields` has one of the next.

mod versions;

use serde::{Deserialize, Serialize};

pub use versions::SyscfgVersion;
use versions::{MAX_REGISTERS, Register, Role};

use crate::access::flag;
use crate::port::numbered_ports;
use crate::{Access, Device, Io, Port, PortId, PortKind};

/// The interrupts that ITLINE shows are measured when it is read, so that they cost nothing until then.
const PORTS: &[Port] = numbered_ports!([Port::new("bus", PortKind::BusMaster)] PortKind::AnalogInput, "request",
    0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31 32 33 34 35 36 37 38 39
    40 41 42 43 44 45 46 47 48 49 50 51 52 53 54 55 56 57 58 59 60 61 62 63 64 65 66 67 68 69 70 71 72 73 74 75 76
    77 78 79 80 81 82 83 84 85 86 87 88 89 90 91 92 93 94 95 96 97 98 99 100 101 102 103 104 105 106 107 108 109 110 111
);
const REQUEST: PortId = 1;
const FIRST_FIELD: u8 = 16;

const ITLINES: std::ops::Range<u32> = 0x80..0x100;
const SRAM_BUSY: u32 = 2;
const ERASE_KEY: [u8; 2] = [0xca, 0x53];
const MAX_ERASED_BYTES: u32 = 0x1_0000;
/// The manuals give no time for a compensation cell or a buffer to get ready.
const READY_EDGES: u64 = 64;

const FLASH: u32 = 0x0800_0000;
const SRAM: u32 = 0x2000_0000;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct SyscfgConfig {
    pub version: SyscfgVersion,
    /// The address of the boot loader's memory.
    pub system_memory: u32,
    /// The address and the size of the memory that SCSR erases.
    pub erasable: [u32; 2],
    /// The offset of the register, and the mask, of each field that switches wires.
    pub fields: Vec<[u32; 2]>,
    /// For each `request` port, the number of the ITLINE register that shows it, and its bit there.
    pub requests: Vec<[u8; 2]>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Syscfg {
    config: SyscfgConfig,
    values: [u32; MAX_REGISTERS],
    /// The last two bytes written to SKR.
    key: [u8; 2],
    ready_at: Option<u64>,
    erased_at: Option<u64>,
    /// Whether address 0 shows something other than flash.
    is_remapped: bool,
}

impl From<SyscfgConfig> for Syscfg {
    fn from(config: SyscfgConfig) -> Self {
        Syscfg { config, ..Syscfg::default() }
    }
}

/// The bits of `value` that `mask` has, moved together.
fn extract(value: u32, mask: u32) -> u32 {
    (0..32).rev().filter(|bit| mask >> bit & 1 != 0).fold(0, |field, bit| field << 1 | value >> bit & 1)
}

impl Syscfg {
    /// Gives a field a selector, whose choice is its value. `None` if there are too many.
    pub fn add_field(&mut self, offset: u32, mask: u32) -> Option<u8> {
        let fields = &mut self.config.fields;
        let index = fields.iter().position(|&field| field == [offset, mask]).unwrap_or_else(|| {
            fields.push([offset, mask]);
            fields.len() - 1
        });
        FIRST_FIELD.checked_add(index.try_into().ok()?)
    }

    /// Gives a bit of an ITLINE register a port. `None` if there are too many.
    pub fn add_request(&mut self, line: u8, bit: u8) -> Option<PortId> {
        let port = usize::from(REQUEST) + self.config.requests.len();
        PORTS.get(port)?;
        self.config.requests.push([line, bit]);
        Some(port as PortId)
    }

    fn find(&self, offset: u32) -> Option<(usize, Register)> {
        self.config
            .version
            .registers()
            .iter()
            .copied()
            .enumerate()
            .find(|(_, register)| register.offset == offset)
    }

    fn has_itline(&self, offset: u32) -> bool {
        ITLINES.contains(&offset) && !self.config.requests.is_empty()
    }

    fn itline(&self, offset: u32, io: &dyn Io) -> u32 {
        let requests = (REQUEST..PORTS.len() as PortId).zip(&self.config.requests);
        requests
            .filter(|&(port, &[line, _])| {
                ITLINES.start + 4 * u32::from(line) == offset
                    && io.voltage(port).is_some_and(|level| level > 0)
            })
            .fold(0, |status, (_, &[_, bit])| status | 1 << (bit % 32))
    }

    /// Passes on the value of a register to the switches and the memory map.
    fn apply(&mut self, register: Register, value: u32, io: &mut dyn Io) {
        for (selector, &[offset, mask]) in (FIRST_FIELD..=u8::MAX).zip(&self.config.fields) {
            if offset == register.offset {
                io.select(selector, Some(extract(value, mask) as u8));
            }
        }
        match register.role {
            Role::Exticr(number) => {
                for pin in 0..4 {
                    io.select(4 * number + pin, Some((value >> (4 * pin) & 0xf) as u8));
                }
            }
            Role::MemoryMode(mask) => {
                let target = match value & mask {
                    1 => self.config.system_memory,
                    3 => SRAM,
                    _ => FLASH,
                };
                if std::mem::replace(&mut self.is_remapped, target != FLASH) || target != FLASH {
                    io.remap(0, FLASH, target);
                }
            }
            _ => {}
        }
    }

    fn erased_bytes(&self) -> u32 {
        self.config.erasable[1].min(MAX_ERASED_BYTES)
    }

    fn raise_ready_flags(&mut self) {
        for (register, value) in self.config.version.registers().iter().zip(&mut self.values) {
            let Role::Ready(flags) = register.role else { continue };
            for &(enable, ready) in flags {
                *value |= flag(ready, *value & enable != 0);
            }
        }
    }
}

impl Device for Syscfg {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        if self.has_itline(at.offset) {
            return Some(self.itline(at.offset, io));
        }
        let (index, register) = self.find(at.offset)?;
        Some(
            self.values[index] | flag(SRAM_BUSY | 1, register.role == Role::Scsr && self.erased_at.is_some()),
        )
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        if self.has_itline(at.offset) {
            return Some(());
        }
        let (index, register) = self.find(at.offset)?;
        let old = self.values[index];
        let mut new =
            old & !register.writable | at.merge(old, value) & register.writable | value & register.sticky;
        match register.role {
            Role::Ready(flags) => {
                for &(enable, ready) in flags {
                    new &= !flag(ready, new & enable == 0);
                    if new & !old & enable != 0 {
                        self.ready_at = Some(io.now().saturating_add(READY_EDGES));
                    }
                }
            }
            Role::Skr if at.has_low_byte() => self.key = [self.key[1], value as u8],
            Role::Scsr if value & 1 != 0 && self.key == ERASE_KEY && self.erased_at.is_none() => {
                self.erased_at = Some(io.now().saturating_add((self.erased_bytes() / 4).into()));
            }
            _ => {}
        }
        self.values[index] = new;
        self.apply(register, new, io);
        Some(())
    }

    fn advance(&mut self, io: &mut dyn Io) {
        if self.ready_at.take_if(|time| *time <= io.now()).is_some() {
            self.raise_ready_flags();
        }
        if self.erased_at.take_if(|time| *time <= io.now()).is_some() {
            for offset in (0..self.erased_bytes()).step_by(4) {
                io.store(self.config.erasable[0].wrapping_add(offset), 4, 0);
            }
        }
    }

    fn next_event(&self) -> Option<u64> {
        self.ready_at.into_iter().chain(self.erased_at).min()
    }

    fn is_transferring(&self) -> bool {
        self.erased_at.is_some()
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = Syscfg { is_remapped: self.is_remapped, ..Syscfg::from(std::mem::take(&mut self.config)) };
        for (index, &register) in self.config.version.registers().iter().enumerate() {
            self.values[index] = register.reset;
            self.apply(register, register.reset, io);
        }
    }
}
