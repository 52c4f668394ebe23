//! The flash controller of the H7, with a set of registers for each bank.
//!
//! Follows RM0433 and RM0455, "Embedded flash memory". Left out: its CRC unit, secure areas, and the copy of ACR among
//! the second bank's registers.

use serde::{Deserialize, Serialize};

use super::h7_bank::{Array, Bank, Shape};
use super::lock::{KEYS, Lock, OPTION_KEYS};
use super::timing::{Busy, LONG_ERASE_MICROS};
use super::{Acr, Area, Layout, RDP_LEVEL_2, Registers, Store, Variant, removes_protection};
use crate::access::flag;
use crate::{Access, FlashRequest, FlashStore, Io};

const KEYR: u32 = 0x04;
const OPTKEYR: u32 = 0x08;
const CR: u32 = 0x0c;
const SR: u32 = 0x10;
const CCR: u32 = 0x14;
const OPTCR: u32 = 0x18;
const OPTCCR: u32 = 0x24;
const ECC_FAR: u32 = 0x60;
/// The second bank's registers are this much further on, among copies of the common ones.
const BANK_2: u32 = 0x100;

/// The offset of each option's current value, and what the factory sets. The value to be programmed follows it.
const OPTIONS: [(u32, u32); 11] = [
    (0x01c, 0x03c6_aaf0), // OPTSR
    (0x038, u32::MAX),    // WPSN1
    (0x138, u32::MAX),    // WPSN2
    (0x068, 0),           // OTPBL
    (0x028, 0xff),        // PRAR1
    (0x128, 0xff),        // PRAR2
    (0x030, 0xff),        // SCAR1
    (0x130, 0xff),        // SCAR2
    (0x040, 0x1ff0_0800), // BOOT
    (0x048, 0x1000_0810), // BOOT4
    (0x070, 0),           // OPTSR2
];
const OPTSR: usize = 0;
const WPSN: usize = 1;
const OTPBL: usize = 3;

const OPTLOCK: u32 = 1 << 0;
const OPTSTART: u32 = 1 << 1;
const MER: u32 = 1 << 4;
const PG_OTP: u32 = 1 << 5;
const OPTCHANGEERRIE: u32 = 1 << 30;

const OPT_BUSY: u32 = 1 << 0;
const IWDG1_SW: u32 = 1 << 4;
const OPTCHANGEERR: u32 = 1 << 30;
/// In OPTSR, the option. In OPTCR, whether it is in force.
const SWAP_BANK: u32 = 1 << 31;

type Config = super::Config<H7Variant>;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum H7Variant {
    #[default]
    H7,
    /// The H7A3, H7B0 and H7B3.
    H7a,
}

impl H7Variant {
    fn shape(self) -> &'static Shape {
        match self {
            H7Variant::H7 => &Shape {
                fw: 1 << 6,
                start: 1 << 7,
                sector_number: 7 << 8,
                word_size: 32,
                sectors_in_group: 1,
                program_micros: 100,
                erase_micros: LONG_ERASE_MICROS,
            },
            H7Variant::H7a => &Shape {
                fw: 1 << 4,
                start: 1 << 5,
                sector_number: 0x7f << 6,
                word_size: 16,
                sectors_in_group: 4,
                program_micros: 20,
                erase_micros: 2200,
            },
        }
    }
}

impl Variant for H7Variant {
    type Registers = H7Registers;
    const PAGE_SIZE: u32 = 128 << 10;

    fn acr(self) -> Acr {
        Acr { reset: if self == H7Variant::H7 { 0x37 } else { 0x13 }, writable: 0x3f, latency: 0xf }
    }

    fn otp(self) -> Area {
        if self == H7Variant::H7a { Area::new(0x08ff_f000, 1024) } else { Area::default() }
    }

    fn option_bytes(self, _: &Layout) -> Option<(u32, Vec<u32>)> {
        None
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct H7Registers {
    banks: [Bank; 2],
    option_lock: Lock,
    optcr: u32,
    option_busy: Busy,
    has_option_error: bool,
    is_powered: bool,
    /// In the order of [`OPTIONS`].
    options: [u32; OPTIONS.len()],
    next_options: [u32; OPTIONS.len()],
}

/// The index of the option that has a register at `offset`, and whether that is its value to be programmed.
fn option_at(offset: u32) -> Option<(usize, bool)> {
    let find = |offset: u32| {
        let index = OPTIONS.iter().position(|&(current, _)| offset == current || offset == current + 4)?;
        Some((index, offset != OPTIONS[index].0))
    };
    find(offset).or_else(|| find(offset.checked_sub(BANK_2)?))
}

/// The bank that a register belongs to, and the offset of its twin in the first.
fn bank_register(offset: u32) -> Option<(usize, u32)> {
    (offset < 2 * BANK_2).then_some(((offset / BANK_2) as usize, offset % BANK_2))
}

impl H7Registers {
    fn array<'a>(&self, bank: usize, config: &'a Config) -> Array<'a> {
        Array {
            shape: config.variant.shape(),
            layout: &config.layout,
            bank,
            writable_groups: self.options[WPSN + bank],
        }
    }

    fn write_optcr(&mut self, optcr: u32, config: &Config, io: &mut dyn Io) {
        self.optcr = self.optcr & SWAP_BANK | optcr & (PG_OTP | OPTCHANGEERRIE);
        self.option_lock.close_if(optcr & OPTLOCK != 0);
        if optcr & MER != 0 && self.banks.iter().all(|bank| bank.lock.is_open()) {
            for bank in 0..2 {
                let array = self.array(bank, config);
                self.banks[bank].erase_all(&array, io);
            }
        }
        if optcr & OPTSTART != 0 {
            self.program_options(config, io);
        }
    }

    fn program_options(&mut self, config: &Config, io: &mut dyn Io) {
        let mut next = self.next_options;
        let [old_rdp, new_rdp] = [self.options, next].map(|options| (options[OPTSR] >> 8) as u8);
        // Even at the final level of protection, the banks can be swapped.
        if old_rdp == RDP_LEVEL_2 {
            next[OPTSR] = next[OPTSR] & !SWAP_BANK | self.options[OPTSR] & SWAP_BANK;
            self.has_option_error |= next != self.options;
        } else if removes_protection(old_rdp, new_rdp) {
            config.layout.erase(io);
        }
        if !self.has_option_error {
            self.next_options[OTPBL] |= self.options[OTPBL];
            self.options = self.next_options;
            self.option_busy.start(LONG_ERASE_MICROS, io);
        }
    }

    /// Exchanges what the banks hold, and their protection. Each set of registers keeps its range of addresses.
    fn swap_banks(&mut self, layout: &Layout, io: &mut dyn Io) {
        let [first, second] = layout.banks;
        io.flash(FlashRequest::Swap {
            addresses: [first.address, second.address],
            size: first.size.min(second.size),
        });
        self.options.swap(WPSN, WPSN + 1);
    }
}

impl Registers<H7Variant> for H7Registers {
    fn read(&self, offset: u32, _: &Config) -> Option<u32> {
        let (number, register) = bank_register(offset)?;
        let bank = &self.banks[number];
        Some(match register {
            KEYR | OPTKEYR | CCR | OPTCCR | ECC_FAR => 0,
            CR => bank.cr(),
            SR => bank.flags | bank.state(),
            OPTCR => self.optcr | flag(OPTLOCK, !self.option_lock.is_open()),
            _ => match option_at(offset)? {
                (index, true) => self.next_options[index],
                (OPTSR, false) => {
                    self.options[OPTSR] & !(OPT_BUSY | OPTCHANGEERR)
                        | flag(OPT_BUSY, self.option_busy.is_set())
                        | flag(OPTCHANGEERR, self.has_option_error)
                }
                (index, false) => self.options[index],
            },
        })
    }

    fn write(&mut self, at: Access, value: u32, config: &Config, io: &mut dyn Io) -> Option<()> {
        let merged = at.merge(self.read(at.offset, config)?, value);
        let (number, register) = bank_register(at.offset)?;
        let array = self.array(number, config);
        let bank = &mut self.banks[number];
        match register {
            KEYR => bank.lock.offer(value, KEYS, io),
            OPTKEYR => self.option_lock.offer(value, OPTION_KEYS, io),
            CR => bank.write_cr(merged, &array, io),
            CCR => bank.flags &= !value,
            OPTCCR => self.has_option_error &= value & OPTCHANGEERR == 0,
            // A mass erase and the OTP area need only the banks' keys.
            OPTCR if !self.option_lock.is_open() => {
                self.write_optcr(self.optcr & OPTCHANGEERRIE | merged & (MER | PG_OTP), config, io);
            }
            OPTCR => self.write_optcr(merged, config, io),
            _ => {
                if let Some((index, true)) = option_at(at.offset).filter(|_| self.option_lock.is_open()) {
                    self.next_options[index] = merged;
                }
            }
        }
        Some(())
    }

    fn store(&mut self, store: Store, config: &Config, io: &mut dyn Io) -> FlashStore {
        if let Some((bank, offset)) = config.layout.locate(store.address) {
            let array = self.array(bank, config);
            return self.banks[bank].store(store, offset, &array, io);
        }
        match config.variant.otp().offset_of(store.address).filter(|_| self.optcr & PG_OTP != 0) {
            Some(offset) => {
                self.banks[0].store_to_otp(store, offset, self.options[OTPBL], config.variant.shape(), io)
            }
            None => self.banks[0].refuse(),
        }
    }

    fn reset(&mut self, config: &Config, io: &mut dyn Io) {
        let is_h7 = config.variant == H7Variant::H7;
        if !self.is_powered {
            self.options = OPTIONS.map(|(_, factory)| factory);
            self.options[WPSN..][..2].fill(if is_h7 { 0xff } else { u32::MAX });
        }
        let optcr = flag(self.options[OPTSR] & SWAP_BANK, config.layout.is_dual());
        if optcr != self.optcr & SWAP_BANK {
            self.swap_banks(&config.layout, io);
        }
        // PSIZE starts at 64 bits.
        let banks = [Bank::new(flag(0x30, is_h7)), Bank::new(flag(0x30, is_h7))];
        let options = self.options;
        *self = H7Registers {
            banks,
            optcr,
            is_powered: true,
            options,
            next_options: options,
            ..H7Registers::default()
        };
    }

    fn busy_until(&self) -> Option<u64> {
        Busy::first_end([self.banks[0].busy, self.banks[1].busy, self.option_busy])
    }

    fn finish(&mut self, time: u64) {
        self.banks.iter_mut().for_each(|bank| bank.finish(time));
        self.option_busy.finish(time);
    }

    fn interrupts(&self) -> bool {
        self.banks.iter().any(|bank| bank.flags & bank.cr() != 0)
            || self.has_option_error && self.optcr & OPTCHANGEERRIE != 0
    }

    fn has_hardware_watchdog(&self) -> bool {
        self.options[OPTSR] & IWDG1_SW == 0
    }

    fn low_power_resets(&self, _: H7Variant) -> u32 {
        !self.options[OPTSR] >> 6 & 3
    }
}
