//! The flash controller of the F2, F4 and F7, whose sectors differ in size.
//!
//! Follows RM0090 and RM0410, "Embedded Flash memory". With PSIZE at 64 bits, each word is programmed as it comes.

use serde::{Deserialize, Serialize};

use super::layout::overwrite_words;
use super::lock::{KEYS, Lock, OPTION_KEYS};
use super::status::{EOPIE, ERRIE, Status};
use super::timing::{AT_ONCE, LONG_ERASE_MICROS};
use super::{Acr, Area, Layout, RDP_LEVEL_2, Registers, Store, Variant, removes_protection};
use crate::access::flag;
use crate::{Access, FlashStore, Io};

const KEYR: u32 = 0x04;
const OPTKEYR: u32 = 0x08;
const SR: u32 = 0x0c;
const CR: u32 = 0x10;
const OPTCR: u32 = 0x14;
const OPTCR1: u32 = 0x18;
const OPTCR2: u32 = 0x1c;

const WRPERR: u32 = 1 << 4;
const PGAERR: u32 = 1 << 5;
const PGPERR: u32 = 1 << 6;
/// The F7 calls it ERSERR.
const PGSERR: u32 = 1 << 7;
const BSY: u32 = 1 << 16;

const PG: u32 = 1 << 0;
const SER: u32 = 1 << 1;
const MER: u32 = 1 << 2;
const SNB: u32 = 0x1f << 3;
const PSIZE: u32 = 3 << 8;
const MER2: u32 = 1 << 15;
const STRT: u32 = 1 << 16;
const LOCK: u32 = 1 << 31;

const OPTLOCK: u32 = 1 << 0;
const OPTSTRT: u32 = 1 << 1;
const WDG_SW: u32 = 1 << 5;
const NDBANK: u32 = 1 << 29;
const DB1M: u32 = 1 << 30;
const SPRMOD: u32 = 1 << 31;

/// In SNB, the number of the second bank's first sector.
const BANK_2_SECTORS: u32 = 16;
const OTP_BLOCKS: u32 = 16;
/// A store may not cross from one row to the next.
const ROW_SIZE: u32 = 16;
const PROGRAM_MICROS: u32 = 16;

type Config = super::Config<F4Variant>;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum F4Variant {
    /// Also the F2.
    #[default]
    F4,
    F413,
    /// All of the F4 that can have two banks.
    F42x,
    F72x,
    F74x,
    F76x,
}

impl F4Variant {
    fn is_f7(self) -> bool {
        matches!(self, F4Variant::F72x | F4Variant::F74x | F4Variant::F76x)
    }

    /// OPTCR, OPTCR1 and OPTCR2.
    fn factory_options(self, layout: &Layout) -> [u32; 3] {
        const BOOT_ADDRESSES: u32 = 0x0040_0080;
        match self {
            F4Variant::F4 => [0x0fff_aaec, 0, 0],
            F4Variant::F413 => [0x7fff_aaec, 0, 0],
            F4Variant::F42x => {
                [0x0fff_aaec | flag(DB1M, layout.is_dual() && layout.size() == 1 << 20), 0x0fff_0000, 0]
            }
            F4Variant::F72x | F4Variant::F74x => [0xc0ff_aafc, BOOT_ADDRESSES, 0],
            F4Variant::F76x => [0xdfff_aafc | flag(NDBANK, !layout.is_dual()), BOOT_ADDRESSES, 0],
        }
    }

    /// The address of the option bytes, and what they hold for a value of OPTCR.
    fn option_memory(self, optcr: u32) -> (u32, [u32; 4]) {
        let [low, high] = [optcr & 0xffff, optcr >> 16].map(|half| !half << 16 | half);
        (if self.is_f7() { 0x1fff_0000 } else { 0x1fff_c000 }, [low, low, high, high])
    }
}

impl Variant for F4Variant {
    type Registers = F4Registers;
    const PAGE_SIZE: u32 = 16 << 10;

    fn acr(self) -> Acr {
        Acr { reset: 0, writable: if self.is_f7() { 0x0b0f } else { 0x1f0f }, latency: 0xf }
    }

    /// Its blocks are followed by a byte for each, which locks it.
    fn otp(self) -> Area {
        match self {
            F4Variant::F72x => Area::new(0x1ff0_7800, 512 + 16),
            F4Variant::F74x | F4Variant::F76x => Area::new(0x1ff0_f000, 1024 + 32),
            _ => Area::new(0x1fff_7800, 512 + 16),
        }
    }

    fn option_bytes(self, layout: &Layout) -> Option<(u32, Vec<u32>)> {
        let (address, words) = self.option_memory(self.factory_options(layout)[0]);
        Some((address, words.into()))
    }
}

/// A bank has four small sectors, one as large as those together, and then sectors of twice that size.
fn sector(layout: &Layout, bank: usize, number: u32) -> Option<Area> {
    let (start, length) = match number {
        0..4 => (number, 1),
        4 => (4, 4),
        _ => (8 * (number - 4), 8),
    };
    layout.banks[bank].part(layout.page_size.checked_mul(start)?, layout.page_size.saturating_mul(length))
}

fn sector_number(layout: &Layout, offset: u32) -> u32 {
    match layout.page_number(offset) {
        small @ 0..4 => small,
        beyond => 4 + beyond / 8,
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct F4Registers {
    lock: Lock,
    option_lock: Lock,
    status: Status,
    cr: u32,
    /// OPTCR, OPTCR1 and OPTCR2, as they read.
    option_registers: [u32; 3],
    /// As they were last programmed. `None` before the power comes on.
    options: Option<[u32; 3]>,
    /// What the option bytes chose at the last reset.
    layout: Layout,
}

impl F4Registers {
    fn is_protected(&self, bank: usize, sector: u32, variant: F4Variant) -> bool {
        let [optcr, optcr1, _] = self.options.unwrap_or_default();
        let (register, bit) = match variant {
            F4Variant::F76x if self.layout.is_dual() => (optcr, 6 * bank as u32 + sector / 2),
            _ => (if bank == 0 { optcr } else { optcr1 }, sector),
        };
        let is_set = register >> (16 + bit.min(14)) & 1 != 0;
        is_set == (optcr & SPRMOD != 0 && !variant.is_f7())
    }

    fn erase_sector(&self, variant: F4Variant, io: &mut dyn Io) -> Result<(), u32> {
        let snb = (self.cr & SNB) >> 3;
        let (bank, number) = ((snb / BANK_2_SECTORS) as usize, snb % BANK_2_SECTORS);
        let area = sector(&self.layout, bank, number).filter(|_| !self.is_protected(bank, number, variant));
        area.ok_or(WRPERR)?.erase(io);
        Ok(())
    }

    fn erase_banks(&self, variant: F4Variant, io: &mut dyn Io) -> Result<(), u32> {
        let banks = (0..2).filter(|&bank| self.cr & [MER, MER2][bank] != 0);
        let is_protected = |bank| {
            (0..BANK_2_SECTORS).any(|number| {
                sector(&self.layout, bank, number).is_some() && self.is_protected(bank, number, variant)
            })
        };
        if banks.clone().any(is_protected) {
            return Err(WRPERR);
        }
        banks.for_each(|bank| self.layout.banks[bank].erase(io));
        Ok(())
    }

    fn write_cr(&mut self, cr: u32, variant: F4Variant, io: &mut dyn Io) {
        self.finish(AT_ONCE);
        let has_mer2 = matches!(variant, F4Variant::F42x | F4Variant::F76x);
        self.cr = cr & (PG | SER | MER | SNB | PSIZE | EOPIE | ERRIE | flag(MER2, has_mer2));
        self.lock.close_if(cr & LOCK != 0);
        if cr & STRT != 0 && self.cr & (SER | MER | MER2) != 0 {
            let is_mass_erase = self.cr & (MER | MER2) != 0;
            let outcome =
                if is_mass_erase { self.erase_banks(variant, io) } else { self.erase_sector(variant, io) };
            self.status.begin(outcome.map(|()| LONG_ERASE_MICROS), self.cr, io);
        }
    }

    fn write_optcr(&mut self, optcr: u32, variant: F4Variant, io: &mut dyn Io) {
        self.option_registers[0] = optcr & !(OPTLOCK | OPTSTRT);
        self.option_lock.close_if(optcr & OPTLOCK != 0);
        let [old_rdp, new_rdp] = [self.options.unwrap_or_default()[0], optcr].map(|word| (word >> 8) as u8);
        if optcr & OPTSTRT == 0 || old_rdp == RDP_LEVEL_2 {
            return;
        }
        self.finish(AT_ONCE);
        if removes_protection(old_rdp, new_rdp) {
            self.layout.erase(io);
        }
        self.options = Some(self.option_registers);
        let (address, words) = variant.option_memory(self.option_registers[0]);
        overwrite_words(address, &words, io);
        self.status.busy.start(LONG_ERASE_MICROS, io);
    }

    fn is_writable(&self, address: u32, variant: F4Variant, io: &mut dyn Io) -> bool {
        if let Some((bank, offset)) = self.layout.locate(address) {
            return !self.is_protected(bank, sector_number(&self.layout, offset), variant);
        }
        let otp = variant.otp();
        let data_size = 1 << otp.size.ilog2();
        otp.offset_of(address).is_some_and(|offset| {
            let block = offset / (data_size / OTP_BLOCKS);
            block >= OTP_BLOCKS || io.load(otp.address + data_size + block, 1) != Some(0)
        })
    }

    fn program(&self, store: Store, variant: F4Variant, io: &mut dyn Io) -> Result<u32, u32> {
        let bytes = [1, 2, 4, 4][(self.cr & PSIZE) as usize >> 8];
        let errors = flag(PGPERR, store.bytes != bytes)
            | flag(PGAERR, store.address % ROW_SIZE + u32::from(store.bytes) > ROW_SIZE)
            | flag(WRPERR, !self.is_writable(store.address, variant, io));
        if errors != 0 {
            return Err(errors);
        }
        store.program(io);
        Ok(PROGRAM_MICROS)
    }
}

impl Registers<F4Variant> for F4Registers {
    fn read(&self, offset: u32, _: &Config) -> Option<u32> {
        Some(match offset {
            KEYR | OPTKEYR => 0,
            SR => self.status.flags | flag(BSY, self.status.busy.is_set()),
            CR => self.cr | flag(LOCK, !self.lock.is_open()),
            OPTCR => self.option_registers[0] | flag(OPTLOCK, !self.option_lock.is_open()),
            OPTCR1 => self.option_registers[1],
            OPTCR2 => self.option_registers[2],
            _ => return None,
        })
    }

    fn write(&mut self, at: Access, value: u32, config: &Config, io: &mut dyn Io) -> Option<()> {
        let merged = at.merge(self.read(at.offset, config)?, value);
        match at.offset {
            KEYR => self.lock.offer(value, KEYS, io),
            OPTKEYR => self.option_lock.offer(value, OPTION_KEYS, io),
            SR => self.status.flags &= !value,
            CR if self.lock.is_open() => self.write_cr(merged, config.variant, io),
            OPTCR if self.option_lock.is_open() => self.write_optcr(merged, config.variant, io),
            OPTCR1 if self.option_lock.is_open() => self.option_registers[1] = merged,
            OPTCR2 if self.option_lock.is_open() => self.option_registers[2] = merged,
            _ => {}
        }
        Some(())
    }

    fn store(&mut self, store: Store, config: &Config, io: &mut dyn Io) -> FlashStore {
        self.finish(AT_ONCE);
        if self.cr & PG == 0 {
            self.status.fail(PGSERR, self.cr);
            return FlashStore::Ignored;
        }
        let outcome = self.program(store, config.variant, io);
        self.status.begin(outcome, self.cr, io);
        FlashStore::Taken
    }

    fn reset(&mut self, config: &Config, _: &mut dyn Io) {
        let options = self.options.unwrap_or_else(|| config.variant.factory_options(&config.layout));
        let layout = match config.variant {
            F4Variant::F42x if config.layout.size() == 1 << 20 => {
                config.layout.rearranged(options[0] & DB1M != 0, 1)
            }
            F4Variant::F76x => config.layout.rearranged(options[0] & NDBANK == 0, 2),
            _ => config.layout,
        };
        *self = F4Registers {
            option_registers: options,
            options: Some(options),
            layout,
            ..F4Registers::default()
        };
    }

    fn busy_until(&self) -> Option<u64> {
        self.status.busy.end()
    }

    fn finish(&mut self, time: u64) {
        self.status.finish(time, self.cr);
    }

    fn interrupts(&self) -> bool {
        self.status.interrupts(self.cr)
    }

    fn has_hardware_watchdog(&self) -> bool {
        self.option_registers[0] & WDG_SW == 0
    }

    fn low_power_resets(&self, _: F4Variant) -> u32 {
        !self.option_registers[0] >> 6 & 3
    }
}
