//! The flash controller of the H7R and H7S.
//!
//! Follows RM0477, "Embedded flash memory". Left out: its CRC unit, the option byte keys, and the effects of the
//! product's state.

use serde::{Deserialize, Serialize};

use super::h7_bank::{Array, Bank, Shape};
use super::lock::{KEYS, Lock, OPTION_KEYS};
use super::{Acr, Area, Layout, Registers, Store, Variant};
use crate::access::flag;
use crate::{Access, FlashStore, Io};

const KEYR: u32 = 0x004;
const CR: u32 = 0x010;
const SR: u32 = 0x014;
const FCR: u32 = 0x018;
const IER: u32 = 0x020;
const ISR: u32 = 0x024;
const ICR: u32 = 0x028;
const ECCSFADDR: u32 = 0x040;
const ECCDFADDR: u32 = 0x044;
const OPTKEYR: u32 = 0x100;
const OPTCR: u32 = 0x104;
const OPTISR: u32 = 0x108;
const OPTICR: u32 = 0x10c;

/// The offset of each option, and what the factory sets. A store to the register after it programs it.
const OPTIONS: [(u32, u32); 8] = [
    (0x218, 0xff),        // WRPSR
    (0x210, 0),           // OTPLSR
    (0x260, 0x1006_00d0), // OBW1SR
    (0x268, 0x100),       // OBW2SR
    (0x200, 0xb4),        // NVSR
    (0x208, 0),           // ROTSR
    (0x230, 0xff),        // HDPSR
    (0x250, 0),           // EPOCHSR
];
const WRPSR: usize = 0;
const OTPLSR: usize = 1;
const OBW1SR: usize = 2;

const PG_OTP: u32 = 1 << 16;
const OPTLOCK: u32 = 1 << 0;
const PG_OPT: u32 = 1 << 1;
/// The option calls it IWDG_HW, but a zero starts the watchdog.
const IWDG_SW: u32 = 1 << 4;

const SHAPE: Shape = Shape {
    fw: 1 << 4,
    start: 1 << 5,
    sector_number: 7 << 6,
    word_size: 16,
    sectors_in_group: 1,
    program_micros: 20,
    erase_micros: 2200,
};

type Config = super::Config<H7rsVariant>;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum H7rsVariant {
    #[default]
    H7rs,
}

impl Variant for H7rsVariant {
    type Registers = H7rsRegisters;
    const PAGE_SIZE: u32 = 8 << 10;

    fn acr(self) -> Acr {
        Acr { reset: 0x13, writable: 0x3f, latency: 0xf }
    }

    fn otp(self) -> Area {
        Area::new(0x08ff_f000, 1024)
    }

    fn option_bytes(self, _: &Layout) -> Option<(u32, Vec<u32>)> {
        None
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct H7rsRegisters {
    bank: Bank,
    ier: u32,
    option_lock: Lock,
    optcr: u32,
    is_powered: bool,
    /// In the order of [`OPTIONS`].
    options: [u32; OPTIONS.len()],
}

fn option_at(offset: u32) -> Option<usize> {
    OPTIONS.iter().position(|&(known, _)| known == offset)
}

impl H7rsRegisters {
    fn array<'a>(&self, config: &'a Config) -> Array<'a> {
        Array { shape: &SHAPE, layout: &config.layout, bank: 0, writable_groups: self.options[WRPSR] }
    }
}

impl Registers<H7rsVariant> for H7rsRegisters {
    fn read(&self, offset: u32, _: &Config) -> Option<u32> {
        Some(match offset {
            KEYR | FCR | ICR | ECCSFADDR | ECCDFADDR | OPTKEYR | OPTISR | OPTICR => 0,
            CR => self.bank.cr(),
            SR => self.bank.state(),
            IER => self.ier,
            ISR => self.bank.flags,
            OPTCR => self.optcr | flag(OPTLOCK, !self.option_lock.is_open()),
            _ => self.options[option_at(offset & !4)?],
        })
    }

    fn write(&mut self, at: Access, value: u32, config: &Config, io: &mut dyn Io) -> Option<()> {
        let merged = at.merge(self.read(at.offset, config)?, value);
        match at.offset {
            KEYR => self.bank.lock.offer(value, KEYS, io),
            CR => self.bank.write_cr(merged, &self.array(config), io),
            IER => self.ier = merged & 0x1f3f_0000,
            ICR => self.bank.flags &= !value,
            OPTKEYR => self.option_lock.offer(value, OPTION_KEYS, io),
            _ if !self.option_lock.is_open() => {}
            OPTCR => {
                self.optcr = merged & 0x5800_0002;
                self.option_lock.close_if(merged & OPTLOCK != 0);
            }
            offset => {
                if let Some(index) = option_at(offset - 4).filter(|_| self.optcr & PG_OPT != 0) {
                    self.options[index] = merged | flag(self.options[index], index == OTPLSR);
                    self.bank.busy.start(SHAPE.erase_micros, io);
                }
            }
        }
        Some(())
    }

    fn store(&mut self, store: Store, config: &Config, io: &mut dyn Io) -> FlashStore {
        if let Some(offset) = config.layout.banks[0].offset_of(store.address) {
            return self.bank.store(store, offset, &self.array(config), io);
        }
        match config.variant.otp().offset_of(store.address).filter(|_| self.bank.cr() & PG_OTP != 0) {
            Some(offset) => self.bank.store_to_otp(store, offset, self.options[OTPLSR], &SHAPE, io),
            None => self.bank.refuse(),
        }
    }

    fn reset(&mut self, _: &Config, _: &mut dyn Io) {
        let options = if self.is_powered { self.options } else { OPTIONS.map(|(_, factory)| factory) };
        *self = H7rsRegisters { is_powered: true, options, ..H7rsRegisters::default() };
    }

    fn busy_until(&self) -> Option<u64> {
        self.bank.busy.end()
    }

    fn finish(&mut self, time: u64) {
        self.bank.finish(time);
    }

    fn interrupts(&self) -> bool {
        self.bank.flags & self.ier != 0
    }

    fn has_hardware_watchdog(&self) -> bool {
        self.options[OBW1SR] & IWDG_SW == 0
    }

    fn low_power_resets(&self, _: H7rsVariant) -> u32 {
        !self.options[OBW1SR] >> 6 & 3
    }
}
