//! The flash controller of the F0, F1 and F3, which programs halfwords.
//!
//! Follows PM0075, PM0068 for the second bank of XL-density parts, and RM0091, "Embedded flash memory" and "Option
//! bytes".

use serde::{Deserialize, Serialize};

use super::lock::{KEYS, Lock};
use super::timing::{AT_ONCE, Busy};
use super::{Acr, Area, Layout, RDP_LEVEL_0, RDP_LEVEL_2, RESET_REQUEST, Registers, Store, Variant};
use crate::access::flag;
use crate::{Access, FlashStore, Io, Level};

const KEYR: u32 = 0x04;
const OPTKEYR: u32 = 0x08;
const SR: u32 = 0x0c;
const CR: u32 = 0x10;
const AR: u32 = 0x14;
const OBR: u32 = 0x1c;
const WRPR: u32 = 0x20;
/// The second bank's KEYR, SR, CR and AR are this much further on.
const BANK_2: u32 = 0x40;

const PRFTBE: u32 = 1 << 4;

const BSY: u32 = 1 << 0;
const PGERR: u32 = 1 << 2;
const WRPRTERR: u32 = 1 << 4;
const EOP: u32 = 1 << 5;

const PG: u32 = 1 << 0;
const PER: u32 = 1 << 1;
const MER: u32 = 1 << 2;
const OPTPG: u32 = 1 << 4;
const OPTER: u32 = 1 << 5;
const STRT: u32 = 1 << 6;
const LOCK: u32 = 1 << 7;
const OPTWRE: u32 = 1 << 9;
const ERRIE: u32 = 1 << 10;
const EOPIE: u32 = 1 << 12;
const OBL_LAUNCH: u32 = 1 << 13;

/// RDP, USER, two of data and four of WRP. Each is followed by its complement.
const OPTION_BYTES: Area = Area::new(0x1fff_f800, 16);
/// What a bit of WRPR protects. The last bit protects all the rest.
const SECTOR_SIZE: u32 = 4096;

const PROGRAM_MICROS: u32 = 53;
/// The datasheets give no typical time, so this is their shortest.
const ERASE_MICROS: u32 = 20_000;

type Config = super::Config<F1Variant>;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum F1Variant {
    F0,
    F100,
    #[default]
    F1,
    F3,
}

impl F1Variant {
    fn is_f1(self) -> bool {
        matches!(self, F1Variant::F100 | F1Variant::F1)
    }

    fn unprotected_rdp(self) -> u8 {
        if self.is_f1() { 0xa5 } else { RDP_LEVEL_0 }
    }
}

fn with_complement(byte: u8) -> u32 {
    u16::from_le_bytes([byte, !byte]).into()
}

impl Variant for F1Variant {
    type Registers = F1Registers;
    const PAGE_SIZE: u32 = 1024;

    fn acr(self) -> Acr {
        let (reset, writable) = match self {
            F1Variant::F0 => (0, 0x17),
            F1Variant::F100 => (0, 0x08),
            F1Variant::F1 | F1Variant::F3 => (0x30, 0x1f),
        };
        Acr { reset, writable, latency: 7 }
    }

    fn otp(self) -> Area {
        Area::default()
    }

    fn option_bytes(self, _: &Layout) -> Option<(u32, Vec<u32>)> {
        let mut words = vec![with_complement(0xff) * 0x1_0001; 4];
        words[0] = words[0] << 16 | with_complement(self.unprotected_rdp());
        Some((OPTION_BYTES.address, words))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Bank {
    lock: Lock,
    sr: u32,
    cr: u32,
    ar: u32,
    busy: Busy,
}

impl Bank {
    fn finish(&mut self, time: u64) {
        self.sr |= flag(EOP, self.busy.finish(time));
    }

    /// Takes the time of an operation, or the flag of its error.
    fn begin(&mut self, outcome: Result<u32, u32>, io: &dyn Io) {
        match outcome {
            Ok(micros) => self.busy.start(micros, io),
            Err(error) => self.sr |= error,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct F1Registers {
    banks: [Bank; 2],
    option_lock: Lock,
    /// As they were loaded.
    options: [u8; 8],
    has_option_error: bool,
}

/// The bank that a register belongs to, and the offset of its twin in the first.
fn bank_register(offset: u32, config: &Config) -> (usize, u32) {
    match offset.wrapping_sub(BANK_2) {
        twin @ (KEYR | SR | CR | AR) if config.layout.is_dual() => (1, twin),
        _ => (0, offset),
    }
}

impl F1Registers {
    /// Whether read protection is at level 2, which the F1 lacks.
    fn is_final(&self, variant: F1Variant) -> bool {
        self.options[0] == RDP_LEVEL_2 && !variant.is_f1()
    }

    fn obr(&self, variant: F1Variant) -> u32 {
        let [rdp, user, data0, data1, ..] = self.options;
        u32::from(self.has_option_error)
            | flag(1 << 1, rdp != variant.unprotected_rdp())
            | flag(1 << 2, self.is_final(variant))
            | u32::from_le_bytes([user, data0, data1, 0]) << if variant.is_f1() { 2 } else { 8 }
    }

    fn wrpr(&self) -> u32 {
        (u64::from_le_bytes(self.options) >> 32) as u32
    }

    fn check_protection(&self, area: Area, config: &Config) -> Result<(), u32> {
        let sector =
            |address: u32| (address.wrapping_sub(config.layout.banks[0].address) / SECTOR_SIZE).min(31);
        let mut sectors = sector(area.address)..=sector(area.address.wrapping_add(area.size).wrapping_sub(1));
        if sectors.all(|sector| self.wrpr() >> sector & 1 != 0) { Ok(()) } else { Err(WRPRTERR) }
    }

    fn write_cr(&mut self, bank: usize, cr: u32, config: &Config, io: &mut dyn Io) {
        if cr & OBL_LAUNCH != 0 && !config.variant.is_f1() {
            io.drive(RESET_REQUEST, Level::High);
        }
        if !self.banks[bank].lock.is_open() {
            return;
        }
        self.banks[bank].finish(AT_ONCE);
        self.banks[bank].cr = cr & (PG | PER | MER | ERRIE | EOPIE | flag(OPTPG | OPTER, bank == 0));
        self.banks[bank].lock.close_if(cr & LOCK != 0);
        self.option_lock.close_if(bank == 0 && cr & OPTWRE == 0);
        if cr & STRT != 0
            && let Some(outcome) = self.erase(bank, config, io)
        {
            self.banks[bank].begin(outcome.map(|()| ERASE_MICROS), io);
        }
    }

    /// Returns `None` if CR and AR name nothing to erase.
    fn erase(&self, bank: usize, config: &Config, io: &mut dyn Io) -> Option<Result<(), u32>> {
        let (Bank { cr, ar, .. }, layout) = (&self.banks[bank], &config.layout);
        let area = if cr & MER != 0 {
            layout.banks[bank]
        } else if cr & PER != 0 {
            // The high bits are not decoded, so an address in the alias at zero serves too.
            let offset = ar.wrapping_sub(layout.banks[bank].address) & 0x00ff_ffff;
            layout.page(bank, layout.page_number(offset))?
        } else if cr & OPTER != 0 && self.option_lock.is_open() {
            return Some((!self.is_final(config.variant)).then(|| OPTION_BYTES.erase(io)).ok_or(WRPRTERR));
        } else {
            return None;
        };
        Some(self.check_protection(area, config).map(|()| area.erase(io)))
    }

    fn program(&self, store: Store, config: &Config, io: &mut dyn Io) -> Result<(), u32> {
        self.check_protection(Area::new(store.address, 2), config)?;
        if store.value != 0 && !store.meets_erased(io) {
            return Err(PGERR);
        }
        store.program(io);
        Ok(())
    }

    fn program_option(&self, store: Store, config: &Config, io: &mut dyn Io) -> Result<(), u32> {
        if !store.meets_erased(io) {
            return Err(WRPRTERR);
        }
        let (byte, unprotected) = (store.value as u8, config.variant.unprotected_rdp());
        if store.address == OPTION_BYTES.address && byte == unprotected && self.options[0] != unprotected {
            config.layout.erase(io);
        }
        Store { value: with_complement(byte), ..store }.program(io);
        Ok(())
    }
}

impl Registers<F1Variant> for F1Registers {
    fn read(&self, offset: u32, config: &Config) -> Option<u32> {
        let (number, offset) = bank_register(offset, config);
        let bank = &self.banks[number];
        Some(match offset {
            SR => bank.sr | flag(BSY, bank.busy.is_set()),
            CR => {
                bank.cr
                    | flag(LOCK, !bank.lock.is_open())
                    | flag(OPTWRE, number == 0 && self.option_lock.is_open())
            }
            AR => bank.ar,
            OBR => self.obr(config.variant),
            WRPR => self.wrpr(),
            // Drivers that serve XL-density parts also use the second bank's registers on the others.
            ..0x58 => 0,
            _ => return None,
        })
    }

    fn write(&mut self, at: Access, value: u32, config: &Config, io: &mut dyn Io) -> Option<()> {
        let old = self.read(at.offset, config)?;
        let (number, offset) = bank_register(at.offset, config);
        let bank = &mut self.banks[number];
        match offset {
            KEYR => bank.lock.offer(value, KEYS, io),
            OPTKEYR if bank.lock.is_open() => self.option_lock.offer(value, KEYS, io),
            SR => bank.sr &= !value,
            CR => self.write_cr(number, at.merge(old, value), config, io),
            AR => bank.ar = at.merge(old, value),
            _ => {}
        }
        Some(())
    }

    fn store(&mut self, store: Store, config: &Config, io: &mut dyn Io) -> FlashStore {
        let (number, mode) = match config.layout.locate(store.address) {
            Some((number, _)) => (number, PG),
            None if OPTION_BYTES.contains(store.address) && self.option_lock.is_open() => (0, OPTPG),
            None => return FlashStore::Ignored,
        };
        if self.banks[number].cr & mode == 0 || !self.banks[number].lock.is_open() {
            return FlashStore::Ignored;
        }
        if !store.is_aligned_to(2) {
            return FlashStore::BusError;
        }
        self.banks[number].finish(AT_ONCE);
        let outcome =
            if mode == PG { self.program(store, config, io) } else { self.program_option(store, config, io) };
        self.banks[number].begin(outcome.map(|()| PROGRAM_MICROS), io);
        FlashStore::Taken
    }

    fn reset(&mut self, config: &Config, io: &mut dyn Io) {
        *self = F1Registers { options: [0xff; 8], ..F1Registers::default() };
        self.options[0] = config.variant.unprotected_rdp();
        for (option, address) in self.options.iter_mut().zip((OPTION_BYTES.address..).step_by(2)) {
            let Some(pair) = io.load(address, 2) else { continue };
            let is_valid = pair == with_complement(pair as u8);
            *option = if is_valid { pair as u8 } else { 0xff };
            self.has_option_error |= !is_valid && pair != 0xffff;
        }
    }

    fn busy_until(&self) -> Option<u64> {
        Busy::first_end([self.banks[0].busy, self.banks[1].busy])
    }

    fn finish(&mut self, time: u64) {
        self.banks.iter_mut().for_each(|bank| bank.finish(time));
    }

    fn interrupts(&self) -> bool {
        let enabled = |cr: u32| flag(EOP, cr & EOPIE != 0) | flag(PGERR | WRPRTERR, cr & ERRIE != 0);
        self.banks.iter().any(|bank| bank.sr & enabled(bank.cr) != 0)
    }

    fn has_hardware_watchdog(&self) -> bool {
        self.options[1] & 1 == 0
    }

    fn low_power_resets(&self, _: F1Variant) -> u32 {
        u32::from(!self.options[1]) >> 1 & 3
    }

    /// PRFTBS follows PRFTBE.
    fn settle_acr(_: F1Variant, _: u32, new: u32) -> u32 {
        new | (new & PRFTBE) << 1
    }
}
