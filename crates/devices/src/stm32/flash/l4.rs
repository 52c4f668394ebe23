//! The flash controller of the L4, G0, G4 and C0, which programs double words.
//!
//! Follows RM0351, RM0440 and RM0444, "Embedded flash memory". Left out: the flag of an empty flash, and that fast
//! programming needs a mass erase first. It needs only an erased row here.

use serde::{Deserialize, Serialize};

use super::layout::overwrite_words;
use super::lock::{KEYS, Lock, OPTION_KEYS};
use super::status::{EOPIE, ERRIE, Status};
use super::timing::AT_ONCE;
use super::{Acr, Area, Layout, RDP_LEVEL_2, RESET_REQUEST, Registers, Store, Variant, removes_protection};
use crate::access::flag;
use crate::{Access, FlashStore, Io, Level};

const KEYR: u32 = 0x08;
const OPTKEYR: u32 = 0x0c;
const SR: u32 = 0x10;
const CR: u32 = 0x14;
const ECCR: u32 = 0x18;
const OPTR: u32 = 0x20;
/// The last of the option registers, which start with OPTR.
const SECR: u32 = 0x80;
const OPTION_REGISTERS: usize = (SECR - OPTR) as usize / 4 + 1;
/// Among the option registers: each bank's two areas of write protection, and the starts of all PCROP areas.
const WRP_AREAS: [[usize; 2]; 2] = [[3, 4], [11, 12]];
const PCROP_STARTS: [usize; 4] = [1, 5, 9, 13];

const PROGERR: u32 = 1 << 3;
const WRPERR: u32 = 1 << 4;
const PGAERR: u32 = 1 << 5;
const SIZERR: u32 = 1 << 6;
const PGSERR: u32 = 1 << 7;
const MISERR: u32 = 1 << 8;
/// While one is set, every command fails.
const ERRORS: u32 = PROGERR | WRPERR | PGAERR | SIZERR | PGSERR | MISERR;
const BSY: u32 = 1 << 16;
const BSY2: u32 = 1 << 17;
const CFGBSY: u32 = 1 << 18;

const PG: u32 = 1 << 0;
const PER: u32 = 1 << 1;
const MER1: u32 = 1 << 2;
const MER2: u32 = 1 << 15;
const STRT: u32 = 1 << 16;
const OPTSTRT: u32 = 1 << 17;
const FSTPG: u32 = 1 << 18;
const RDERRIE: u32 = 1 << 26;
const OBL_LAUNCH: u32 = 1 << 27;
const SEC_PROT: u32 = 3 << 28;
const OPTLOCK: u32 = 1 << 30;
const LOCK: u32 = 1 << 31;
const MODES: u32 = PG | PER | MER1 | MER2 | FSTPG;

const ECCIE: u32 = 1 << 24;
const IWDG_SW: u32 = 1 << 16;

const PROGRAM_MICROS: u32 = 82;
/// For each double word of a row. The next must come within this time.
const FAST_PROGRAM_MICROS: u32 = 60;
const ERASE_MICROS: u32 = 22_000;

type Config = super::Config<L4Variant>;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum L4Variant {
    /// Also the C0.
    G0,
    G0bx,
    G4,
    G47x,
    #[default]
    L4,
    L47x,
    L4Plus,
}

impl L4Variant {
    fn is_g0(self) -> bool {
        matches!(self, L4Variant::G0 | L4Variant::G0bx)
    }

    fn bker(self) -> u32 {
        if self.is_g0() { 1 << 13 } else { 1 << 11 }
    }

    fn row_size(self) -> u32 {
        if self == L4Variant::L4Plus { 512 } else { 256 }
    }

    /// The bit of OPTR that makes two banks, and how many of their pages make a page of a single bank.
    fn dual_bank_option(self, layout: &Layout) -> Option<(u32, u32)> {
        match self {
            L4Variant::G0bx if layout.size() == 256 << 10 => Some((1 << 21, 1)),
            L4Variant::L47x if layout.size() < 1 << 20 => Some((1 << 21, 1)),
            L4Variant::G47x | L4Variant::L4Plus => Some((1 << 22, 2)),
            _ => None,
        }
    }

    /// An area whose start is after its end protects nothing.
    fn factory_options(self, layout: &Layout) -> Options {
        let mut options = [0; OPTION_REGISTERS];
        options[0] = if self.is_g0() { 0xffff_feaa } else { 0xffef_f8aa };
        if let Some((bit, _)) = self.dual_bank_option(layout) {
            options[0] &= !flag(bit, !layout.is_dual());
        }
        WRP_AREAS.as_flattened().iter().for_each(|&index| options[index] = 0xff);
        PCROP_STARTS.iter().for_each(|&index| options[index] = 0xffff);
        Box::new(options)
    }

    /// The address of the first bank's option bytes, and what they hold: each word, and then its complement.
    fn option_memory(self, options: &Options) -> (u32, Vec<u32>) {
        let address = if self == L4Variant::L4Plus { 0x1ff0_0000 } else { 0x1fff_7800 };
        (address, options[..5].iter().flat_map(|&word| [word, !word]).collect())
    }
}

impl Variant for L4Variant {
    type Registers = L4Registers;
    const PAGE_SIZE: u32 = 2048;

    fn acr(self) -> Acr {
        match self {
            L4Variant::G0 | L4Variant::G0bx => Acr { reset: 0x4_0600, writable: 0x5_0f07, latency: 7 },
            L4Variant::G4 | L4Variant::G47x => Acr { reset: 0x4_0601, writable: 0x4_7f0f, latency: 0xf },
            _ => Acr { reset: 0x600, writable: 0x7f0f, latency: 0xf },
        }
    }

    fn otp(self) -> Area {
        Area::new(0x1fff_7000, 1024)
    }

    fn option_bytes(self, layout: &Layout) -> Option<(u32, Vec<u32>)> {
        Some(self.option_memory(&self.factory_options(layout)))
    }
}

type Options = Box<[u32; OPTION_REGISTERS]>;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct L4Registers {
    lock: Lock,
    option_lock: Lock,
    status: Status,
    is_second_bank_busy: bool,
    cr: u32,
    eccr: u32,
    /// The address and the value of the first half of a double word.
    first_word: Option<(u32, u32)>,
    /// In fast programming, the address of the row's next double word.
    next_in_row: Option<u32>,
    option_registers: Options,
    /// As they were last programmed. `None` before the power comes on.
    stored_options: Option<Options>,
    /// As they were at the last reset. These are in force.
    options: Options,
    layout: Layout,
}

impl L4Registers {
    fn sr(&self, variant: L4Variant) -> u32 {
        let is_busy = self.status.busy.is_set();
        if !variant.is_g0() {
            return self.status.flags | flag(BSY, is_busy);
        }
        self.status.flags
            | flag(if self.is_second_bank_busy { BSY2 } else { BSY }, is_busy)
            | flag(CFGBSY, is_busy || self.first_word.is_some())
    }

    /// Fails if a page from `first` to `last` is protected. A single bank has all four areas.
    fn check_protection(&self, bank: usize, first: u32, last: u32) -> Result<(), u32> {
        let areas = if self.layout.is_dual() { &WRP_AREAS[bank] } else { WRP_AREAS.as_flattened() };
        let overlaps = |area: u32| first.max(area & 0xff) <= last.min(area >> 16 & 0xff);
        if areas.iter().any(|&index| overlaps(self.options[index])) { Err(WRPERR) } else { Ok(()) }
    }

    /// Fails if CR has a mode other than `modes`, or an earlier error has not been cleared.
    fn check_sequence(&self, modes: u32) -> Result<(), u32> {
        if self.cr & MODES & !modes == 0 && self.status.flags & ERRORS == 0 { Ok(()) } else { Err(PGSERR) }
    }

    fn erase_page(&mut self, variant: L4Variant, io: &mut dyn Io) -> Result<(), u32> {
        self.check_sequence(PER)?;
        let bank = usize::from(self.layout.is_dual() && self.cr & variant.bker() != 0);
        // The G0's manual numbers the second bank's pages from 256.
        let number = self.cr >> 3 & 0xff;
        self.check_protection(bank, number, number)?;
        self.layout.page(bank, number).ok_or(WRPERR)?.erase(io);
        self.is_second_bank_busy = bank == 1;
        Ok(())
    }

    fn erase_banks(&mut self, io: &mut dyn Io) -> Result<(), u32> {
        self.check_sequence(MER1 | MER2)?;
        let cr = self.cr;
        let banks = (0..2).filter(|&bank| cr & [MER1, MER2][bank] != 0);
        banks.clone().try_for_each(|bank| self.check_protection(bank, 0, u32::MAX))?;
        banks.for_each(|bank| self.layout.banks[bank].erase(io));
        self.is_second_bank_busy = cr & MER1 == 0;
        Ok(())
    }

    fn program_options(&mut self, variant: L4Variant, io: &mut dyn Io) -> Result<(), u32> {
        let [old_rdp, new_rdp] = [self.options[0] as u8, self.option_registers[0] as u8];
        if old_rdp == RDP_LEVEL_2 {
            return Err(WRPERR);
        }
        if removes_protection(old_rdp, new_rdp) {
            self.layout.erase(io);
        }
        let (address, words) = variant.option_memory(&self.option_registers);
        overwrite_words(address, &words, io);
        self.stored_options = Some(self.option_registers.clone());
        self.is_second_bank_busy = false;
        Ok(())
    }

    fn write_cr(&mut self, cr: u32, variant: L4Variant, io: &mut dyn Io) {
        self.finish(AT_ONCE);
        self.first_word.take_if(|_| cr & (PG | FSTPG) == 0);
        let page_bits = (variant.bker() << 1) - (1 << 3);
        self.cr = cr & (MODES | page_bits | EOPIE | ERRIE | RDERRIE) | (cr | self.cr) & SEC_PROT;
        let outcome = if cr & OPTSTRT != 0 && self.option_lock.is_open() {
            Some(self.program_options(variant, io))
        } else if cr & STRT != 0 {
            Some(if cr & (MER1 | MER2) != 0 {
                self.erase_banks(io)
            } else if cr & PER != 0 {
                self.erase_page(variant, io)
            } else {
                Err(PGSERR)
            })
        } else {
            None
        };
        if let Some(outcome) = outcome {
            self.status.begin(outcome.map(|()| ERASE_MICROS), self.cr, io);
        }
        if cr & OBL_LAUNCH != 0 && self.option_lock.is_open() {
            io.drive(RESET_REQUEST, Level::High);
        }
        self.lock.close_if(cr & LOCK != 0);
        self.option_lock.close_if(cr & (LOCK | OPTLOCK) != 0);
    }

    /// Returns the time that it takes, or `None` for the first half of a double word.
    fn take_word(&mut self, store: Store, variant: L4Variant, io: &mut dyn Io) -> Result<Option<u32>, u32> {
        let first_word = self.first_word.take();
        let is_fast = self.cr & FSTPG != 0;
        self.check_sequence(PG | FSTPG)?;
        if store.bytes != 4 {
            return Err(SIZERR);
        }
        let row_size = variant.row_size();
        let Some((address, value)) = first_word else {
            let is_aligned = match self.next_in_row {
                Some(next) => store.address == next,
                None => store.address.is_multiple_of(if is_fast { row_size } else { 8 }),
            };
            self.first_word = is_aligned.then_some((store.address, store.value));
            return if is_aligned { Ok(None) } else { Err(PGAERR) };
        };
        if store.address != address.wrapping_add(4) {
            return Err(PGAERR);
        }
        self.program([Store::word(address, value), store], variant, io)?;
        self.next_in_row = Some(address.wrapping_add(8)).filter(|next| is_fast && next % row_size != 0);
        Ok(Some(match self.next_in_row {
            Some(_) => FAST_PROGRAM_MICROS,
            None if is_fast => FAST_PROGRAM_MICROS * row_size / 8,
            None => PROGRAM_MICROS,
        }))
    }

    fn program(&mut self, words: [Store; 2], variant: L4Variant, io: &mut dyn Io) -> Result<(), u32> {
        let place = self.layout.locate(words[0].address);
        if let Some((bank, offset)) = place {
            let page = self.layout.page_number(offset);
            self.check_protection(bank, page, page)?;
        } else if !variant.otp().contains(words[0].address) {
            return Err(WRPERR);
        }
        if !words.iter().all(|word| word.value == 0) && !words.iter().all(|word| word.meets_erased(io)) {
            return Err(PROGERR);
        }
        words.iter().for_each(|word| word.program(io));
        self.is_second_bank_busy = matches!(place, Some((1, _)));
        Ok(())
    }
}

impl Registers<L4Variant> for L4Registers {
    fn read(&self, offset: u32, config: &Config) -> Option<u32> {
        Some(match offset {
            SR => self.sr(config.variant),
            CR => self.cr | flag(LOCK, !self.lock.is_open()) | flag(OPTLOCK, !self.option_lock.is_open()),
            ECCR => self.eccr,
            ..OPTR => 0,
            OPTR..=SECR => self.option_registers[(offset - OPTR) as usize / 4],
            _ => return None,
        })
    }

    fn write(&mut self, at: Access, value: u32, config: &Config, io: &mut dyn Io) -> Option<()> {
        let merged = at.merge(self.read(at.offset, config)?, value);
        match at.offset {
            KEYR => self.lock.offer(value, KEYS, io),
            OPTKEYR if self.lock.is_open() => self.option_lock.offer(value, OPTION_KEYS, io),
            SR => self.status.flags &= !value,
            CR if self.lock.is_open() => self.write_cr(merged, config.variant, io),
            ECCR => self.eccr = merged & ECCIE,
            OPTR..=SECR if self.option_lock.is_open() => {
                self.option_registers[(at.offset - OPTR) as usize / 4] = merged
            }
            _ => {}
        }
        Some(())
    }

    fn store(&mut self, store: Store, config: &Config, io: &mut dyn Io) -> FlashStore {
        if self.next_in_row.is_none() {
            self.finish(AT_ONCE);
        }
        if self.cr & (PG | FSTPG) == 0 {
            self.status.fail(PGSERR, self.cr);
            return FlashStore::Ignored;
        }
        if let Some(outcome) = self.take_word(store, config.variant, io).transpose() {
            self.status.begin(outcome, self.cr, io);
        }
        FlashStore::Taken
    }

    fn reset(&mut self, config: &Config, _: &mut dyn Io) {
        let Config { variant, layout, .. } = config;
        let options = self.stored_options.take().unwrap_or_else(|| variant.factory_options(layout));
        let choice = variant.dual_bank_option(layout);
        *self = L4Registers {
            layout: choice.map_or(*layout, |(bit, growth)| layout.rearranged(options[0] & bit != 0, growth)),
            option_registers: options.clone(),
            stored_options: Some(options.clone()),
            options,
            ..L4Registers::default()
        };
    }

    fn busy_until(&self) -> Option<u64> {
        self.status.busy.end()
    }

    fn finish(&mut self, time: u64) {
        if self.next_in_row.is_some() && self.status.busy.finish(time) {
            self.next_in_row = None;
            self.first_word = None;
            self.status.fail(MISERR, self.cr);
        }
        self.status.finish(time, self.cr);
    }

    fn interrupts(&self) -> bool {
        self.status.interrupts(self.cr)
    }

    fn has_hardware_watchdog(&self) -> bool {
        self.options[0] & IWDG_SW == 0
    }

    fn low_power_resets(&self, variant: L4Variant) -> u32 {
        !self.options[0] >> if variant.is_g0() { 13 } else { 12 } & 7
    }
}
