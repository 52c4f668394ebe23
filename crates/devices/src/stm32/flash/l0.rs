//! The controller of the flash and the data EEPROM of the L0 and L1, whose erased bits are zeros.
//!
//! Follows RM0377 and RM0038, "Flash program memory and data EEPROM". Left out: the error of a fetch while a half page
//! is written. Two operations that the chip does side by side are done one after the other.

use serde::{Deserialize, Serialize};

use super::lock::Lock;
use super::timing::{AT_ONCE, Busy};
use super::{Acr, Area, Layout, RDP_LEVEL_2, RESET_REQUEST, Registers, Store, Variant, removes_protection};
use crate::access::flag;
use crate::{Access, FlashStore, Io, Level};

const PECR: u32 = 0x04;
const PDKEYR: u32 = 0x08;
const PEKEYR: u32 = 0x0c;
const PRGKEYR: u32 = 0x10;
const OPTKEYR: u32 = 0x14;
const SR: u32 = 0x18;
const OPTR: u32 = 0x1c;
const WRPROT1: u32 = 0x20;
const WRPROT2: u32 = 0x80;
const WRPROT4: u32 = 0x88;

const PEKEYS: [u32; 2] = [0x89ab_cdef, 0x0203_0405];
const PRGKEYS: [u32; 2] = [0x8c9d_aebf, 0x1314_1516];
const OPTKEYS: [u32; 2] = [0xfbea_d9c8, 0x2425_2627];

const LATENCY: u32 = 1 << 0;
const PRFTEN: u32 = 1 << 1;
const ACC64: u32 = 1 << 2;

const PELOCK: u32 = 1 << 0;
const PRGLOCK: u32 = 1 << 1;
const OPTLOCK: u32 = 1 << 2;
const PROG: u32 = 1 << 3;
const DATA: u32 = 1 << 4;
const FIX: u32 = 1 << 8;
const ERASE: u32 = 1 << 9;
const FPRG: u32 = 1 << 10;
const PARALLELBANK: u32 = 1 << 15;
const EOPIE: u32 = 1 << 16;
const ERRIE: u32 = 1 << 17;
const OBL_LAUNCH: u32 = 1 << 18;
const NZDISABLE: u32 = 1 << 23;
const MODES: u32 = PROG | DATA | FIX | ERASE | FPRG;

const BSY: u32 = 1 << 0;
const EOP: u32 = 1 << 1;
const ENDHV: u32 = 1 << 2;
const READY: u32 = 1 << 3;
const WRPERR: u32 = 1 << 8;
const PGAERR: u32 = 1 << 9;
const SIZERR: u32 = 1 << 10;
const OPTVERR: u32 = 1 << 11;
const NOTZEROERR: u32 = 1 << 16;

const WPRMOD: u32 = 1 << 8;
const WDG_SW: u32 = 1 << 20;

const OPTION_BYTES: u32 = 0x1ff8_0000;
/// Where OPTR and WRPROT1 to WRPROT4 are among the option bytes. Each is two words, which hold a half and its complement.
const OPTION_OFFSETS: [u32; 5] = [0x00, 0x08, 0x10, 0x18, 0x80];
/// What a bit of WRPROT protects.
const SECTOR_SIZE: u32 = 4096;
/// To erase or to write, whatever the amount.
const STEP_MICROS: u32 = 3200;

type Config = super::Config<L0Variant>;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum L0Variant {
    #[default]
    L0,
    /// The L05x and L06x, which report a word that is not erased but write it all the same.
    L05x,
    L1,
}

impl L0Variant {
    fn factory_optr(self) -> u32 {
        if self == L0Variant::L1 { 0x00f8_00aa } else { 0x8070_00aa }
    }

    fn option_area(self) -> Area {
        Area::new(OPTION_BYTES, if self == L0Variant::L1 { 0x88 } else { 0x20 })
    }
}

fn with_complement(half: u32) -> u32 {
    !half << 16 | half & 0xffff
}

impl Variant for L0Variant {
    type Registers = L0Registers;
    const PAGE_SIZE: u32 = 128;

    fn acr(self) -> Acr {
        Acr { reset: 0, writable: if self == L0Variant::L1 { 0x1f } else { 0x7b }, latency: LATENCY }
    }

    fn otp(self) -> Area {
        Area::default()
    }

    fn option_bytes(self, _: &Layout) -> Option<(u32, Vec<u32>)> {
        let mut words = vec![with_complement(0); self.option_area().size as usize / 4];
        words[0] = with_complement(self.factory_optr());
        words[1] = with_complement(self.factory_optr() >> 16);
        Some((OPTION_BYTES, words))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct L0Registers {
    lock: Lock,
    program_lock: Lock,
    option_lock: Lock,
    pecr: u32,
    sr: u32,
    busy: Busy,
    /// While a half page is written, the address of its next word.
    next_in_half_page: Option<u32>,
    /// OPTR, and WRPROT1 to WRPROT4.
    options: [u32; 5],
}

impl L0Registers {
    fn write_pecr(&mut self, pecr: u32, io: &mut dyn Io) {
        self.finish(AT_ONCE);
        if pecr & OBL_LAUNCH != 0 && self.option_lock.is_open() {
            io.drive(RESET_REQUEST, Level::High);
        }
        self.pecr = pecr & (flag(MODES, pecr & PELOCK == 0) | PARALLELBANK | EOPIE | ERRIE | NZDISABLE);
        self.next_in_half_page.take_if(|_| self.pecr & FPRG == 0);
        self.lock.close_if(pecr & PELOCK != 0);
        self.program_lock.close_if(pecr & (PELOCK | PRGLOCK) != 0);
        self.option_lock.close_if(pecr & (PELOCK | OPTLOCK) != 0);
    }

    fn is_protected(&self, address: u32, layout: &Layout) -> bool {
        let sector = address.wrapping_sub(layout.banks[0].address) / SECTOR_SIZE;
        let register = self.options.get(1 + sector as usize / 32).copied().unwrap_or(0);
        (register >> (sector % 32) & 1 != 0) != (self.options[0] & WPRMOD != 0)
    }

    /// This and its like return the time that the store takes, or the flag of its error.
    fn store_to_program(&mut self, store: Store, config: &Config, io: &mut dyn Io) -> Result<u32, u32> {
        let page_size = config.layout.page_size.max(8);
        if self.is_protected(store.address, &config.layout) {
            return Err(WRPERR);
        } else if store.bytes != 4 {
            return Err(SIZERR);
        } else if self.pecr & ERASE != 0 {
            Area::new(store.address - store.address % page_size, page_size).zero(io);
        } else if self.pecr & FPRG != 0 {
            // The words go to consecutive places, whichever address in the half page each is stored to.
            let half = page_size / 2;
            let address = match self.next_in_half_page.take() {
                Some(next) if next / half == store.address / half => next,
                None if store.address.is_multiple_of(half) => store.address,
                _ => return Err(PGAERR),
            };
            self.program(Store { address, ..store }, config.variant, io);
            self.next_in_half_page = Some(address.wrapping_add(4)).filter(|next| next % half != 0);
        } else {
            self.program(store, config.variant, io);
        }
        Ok(STEP_MICROS)
    }

    fn program(&mut self, store: Store, variant: L0Variant, io: &mut dyn Io) {
        let old = io.load(store.address, 4).unwrap_or(0);
        let is_error = old != 0 && variant != L0Variant::L1 && self.pecr & NZDISABLE == 0;
        self.sr |= flag(NOTZEROERR, is_error);
        if !is_error || variant == L0Variant::L05x {
            Store { value: old | store.value, ..store }.overwrite(io);
        }
    }

    /// The EEPROM erases by itself where it must.
    fn store_to_eeprom(&self, store: Store, io: &mut dyn Io) -> Result<u32, u32> {
        if self.pecr & ERASE != 0 {
            if store.bytes != 4 {
                return Err(SIZERR);
            }
            Store { value: 0, ..store }.overwrite(io);
            return Ok(STEP_MICROS);
        }
        let was_erased = io.load(store.address & !3, 4).unwrap_or(0) == 0;
        let is_one_step = self.pecr & FIX == 0 && (was_erased || store.bytes == 4 && store.value == 0);
        store.overwrite(io);
        Ok(if is_one_step { STEP_MICROS } else { 2 * STEP_MICROS })
    }

    fn store_to_options(&self, store: Store, config: &Config, io: &mut dyn Io) -> Result<u32, u32> {
        let rdp = self.options[0] as u8;
        if rdp == RDP_LEVEL_2 {
            return Err(WRPERR);
        } else if store.bytes != 4 {
            return Err(SIZERR);
        } else if store.address == OPTION_BYTES && removes_protection(rdp, store.value as u8) {
            config.layout.banks.iter().chain([&config.eeprom]).for_each(|area| area.zero(io));
        }
        self.store_to_eeprom(store, io)
    }
}

impl Registers<L0Variant> for L0Registers {
    fn read(&self, offset: u32, _: &Config) -> Option<u32> {
        Some(match offset {
            PECR => {
                self.pecr
                    | flag(PELOCK, !self.lock.is_open())
                    | flag(PRGLOCK, !self.program_lock.is_open())
                    | flag(OPTLOCK, !self.option_lock.is_open())
            }
            PDKEYR | PEKEYR | PRGKEYR | OPTKEYR => 0,
            SR => self.sr | READY | if self.busy.is_set() { BSY } else { ENDHV },
            OPTR => self.options[0],
            WRPROT1 => self.options[1],
            WRPROT2..=WRPROT4 => self.options[2 + (offset - WRPROT2) as usize / 4],
            _ => return None,
        })
    }

    fn write(&mut self, at: Access, value: u32, config: &Config, io: &mut dyn Io) -> Option<()> {
        let merged = at.merge(self.read(at.offset, config)?, value);
        match at.offset {
            PEKEYR => self.lock.offer(value, PEKEYS, io),
            SR => self.sr &= !value,
            _ if !self.lock.is_open() => {}
            PRGKEYR => self.program_lock.offer(value, PRGKEYS, io),
            OPTKEYR => self.option_lock.offer(value, OPTKEYS, io),
            PECR => self.write_pecr(merged, io),
            _ => {}
        }
        Some(())
    }

    fn store(&mut self, store: Store, config: &Config, io: &mut dyn Io) -> FlashStore {
        self.finish(AT_ONCE);
        let outcome = if config.layout.locate(store.address).is_some() && self.program_lock.is_open() {
            self.store_to_program(store, config, io)
        } else if config.eeprom.contains(store.address) && self.lock.is_open() {
            self.store_to_eeprom(store, io)
        } else if config.variant.option_area().contains(store.address) && self.option_lock.is_open() {
            self.store_to_options(store, config, io)
        } else {
            self.sr |= WRPERR;
            return FlashStore::Ignored;
        };
        match outcome {
            Ok(_) if self.next_in_half_page.is_some() => {}
            Ok(micros) => self.busy.start(micros, io),
            Err(error) => self.sr |= error,
        }
        FlashStore::Taken
    }

    fn reset(&mut self, config: &Config, io: &mut dyn Io) {
        *self = L0Registers::default();
        self.options[0] = config.variant.factory_optr();
        let area = config.variant.option_area();
        for (option, offset) in
            self.options.iter_mut().zip(OPTION_OFFSETS).filter(|&(_, offset)| offset < area.size)
        {
            let address = OPTION_BYTES + offset;
            let Some((low, high)) = io.load(address, 4).zip(io.load(address + 4, 4)) else { continue };
            if [low, high].iter().all(|&word| word == with_complement(word)) {
                *option = high << 16 | low & 0xffff;
            } else {
                self.sr |= OPTVERR;
            }
        }
    }

    fn busy_until(&self) -> Option<u64> {
        self.busy.end()
    }

    fn finish(&mut self, time: u64) {
        self.sr |= flag(EOP, self.busy.finish(time));
    }

    fn interrupts(&self) -> bool {
        self.sr & (flag(EOP, self.pecr & EOPIE != 0) | flag(!EOP, self.pecr & ERRIE != 0)) != 0
    }

    fn has_hardware_watchdog(&self) -> bool {
        self.options[0] & WDG_SW == 0
    }

    fn low_power_resets(&self, _: L0Variant) -> u32 {
        !self.options[0] >> 21 & 3
    }

    /// The L1 takes a wait state or prefetching only once it reads 64 bits at a time.
    fn settle_acr(variant: L0Variant, old: u32, new: u32) -> u32 {
        new & !flag(LATENCY | PRFTEN, variant == L0Variant::L1 && old & new & ACC64 == 0)
    }
}
