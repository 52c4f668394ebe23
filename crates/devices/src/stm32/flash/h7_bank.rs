//! A bank of an H7's flash. It gathers stores in a buffer, and programs a whole flash word at a time.

use serde::{Deserialize, Serialize};

use super::lock::Lock;
use super::timing::{AT_ONCE, Busy, LONG_ERASE_MICROS};
use super::{Area, Layout, NOT_ERASED, Store};
use crate::access::flag;
use crate::{FlashStore, Io};

const LOCK: u32 = 1 << 0;
const PG: u32 = 1 << 1;
const SER: u32 = 1 << 2;
const BER: u32 = 1 << 3;

const BSY: u32 = 1 << 0;
const WBNE: u32 = 1 << 1;
const QW: u32 = 1 << 2;

/// The enable of each flag's interrupt has the same place in its own register.
const EOP: u32 = 1 << 16;
const WRPERR: u32 = 1 << 17;
const PGSERR: u32 = 1 << 18;
const STRBERR: u32 = 1 << 19;
const INCERR: u32 = 1 << 21;

const OTP_BLOCK_SIZE: u32 = 64;

/// What differs between the lines.
pub(super) struct Shape {
    /// Bits of CR.
    pub fw: u32,
    pub start: u32,
    pub sector_number: u32,
    /// The bytes of a flash word: 16 or 32.
    pub word_size: u32,
    /// How many share a bit of write protection.
    pub sectors_in_group: u32,
    pub program_micros: u32,
    pub erase_micros: u32,
}

/// A bank's memory.
pub(super) struct Array<'a> {
    pub shape: &'static Shape,
    pub layout: &'a Layout,
    pub bank: usize,
    /// A zero for each group of sectors that is protected.
    pub writable_groups: u32,
}

impl Array<'_> {
    fn is_protected(&self, sector: u32) -> bool {
        self.writable_groups >> (sector / self.shape.sectors_in_group).min(31) & 1 == 0
    }

    fn has_protection(&self) -> bool {
        let sectors = self.layout.page_number(self.layout.banks[self.bank].size);
        (0..sectors.min(128)).any(|sector| self.is_protected(sector))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Bank {
    pub lock: Lock,
    cr: u32,
    pub flags: u32,
    pub busy: Busy,
    buffer_address: u32,
    buffer: [u8; 32],
    /// A bit for each byte of the buffer that has been stored to.
    filled: u32,
}

impl Bank {
    pub fn new(cr: u32) -> Bank {
        Bank { cr, ..Bank::default() }
    }

    pub fn cr(&self) -> u32 {
        self.cr | flag(LOCK, !self.lock.is_open())
    }

    /// BSY, WBNE and QW.
    pub fn state(&self) -> u32 {
        flag(BSY | QW, self.busy.is_set()) | flag(WBNE, self.filled != 0)
    }

    pub fn finish(&mut self, time: u64) {
        self.flags |= flag(EOP, self.busy.finish(time));
    }

    /// The chip queues operations, so a store to CR that starts none does not wait.
    pub fn write_cr(&mut self, cr: u32, array: &Array, io: &mut dyn Io) {
        if !self.lock.is_open() {
            return;
        }
        let shape = array.shape;
        self.cr = cr & !(LOCK | shape.fw | shape.start);
        self.lock.close_if(cr & LOCK != 0);
        if cr & shape.fw != 0 && self.filled != 0 {
            self.program(array, io);
        }
        if cr & PG == 0 {
            self.filled = 0;
        }
        if cr & shape.start != 0 && cr & BER != 0 {
            self.erase_all(array, io);
        } else if cr & shape.start != 0 && cr & SER != 0 {
            let number = (cr & shape.sector_number) >> shape.sector_number.trailing_zeros();
            let sector = array.layout.page(array.bank, number).filter(|_| !array.is_protected(number));
            self.erase(sector, shape.erase_micros, io);
        }
    }

    pub fn erase_all(&mut self, array: &Array, io: &mut dyn Io) {
        let area = Some(array.layout.banks[array.bank]).filter(|_| !array.has_protection());
        self.erase(area, LONG_ERASE_MICROS, io);
    }

    /// `None` is memory that may not be erased.
    fn erase(&mut self, area: Option<Area>, micros: u32, io: &mut dyn Io) {
        let Some(area) = area else { return self.flags |= WRPERR };
        area.erase(io);
        self.begin(micros, io);
    }

    fn begin(&mut self, micros: u32, io: &dyn Io) {
        self.finish(AT_ONCE);
        self.busy.start(micros, io);
    }

    /// Takes a store at `offset` in the bank.
    pub fn store(&mut self, store: Store, offset: u32, array: &Array, io: &mut dyn Io) -> FlashStore {
        if self.cr & PG == 0 {
            return self.refuse();
        }
        if self.flags & (PGSERR | INCERR) != 0 {
            self.flags |= PGSERR;
        } else if array.is_protected(array.layout.page_number(offset)) {
            self.flags |= WRPERR;
        } else {
            for (index, &byte) in (0..store.bytes.into()).zip(&store.value.to_le_bytes()) {
                self.take_byte(store.address.wrapping_add(index), byte, array, io);
            }
        }
        FlashStore::Taken
    }

    fn take_byte(&mut self, address: u32, byte: u8, array: &Array, io: &mut dyn Io) {
        let index = address % array.shape.word_size;
        if self.flags & INCERR != 0 || self.filled != 0 && self.buffer_address != address - index {
            self.flags |= INCERR;
            self.filled = 0;
            return;
        }
        if self.filled == 0 {
            self.buffer_address = address - index;
            self.buffer = [0xff; 32];
        }
        self.flags |= flag(STRBERR, self.filled >> index & 1 != 0);
        self.buffer[index as usize] = byte;
        self.filled |= 1 << index;
        if self.filled.count_ones() == array.shape.word_size {
            self.program(array, io);
        }
    }

    fn program(&mut self, array: &Array, io: &mut dyn Io) {
        let (mut is_erased, mut is_same, mut is_zero) = (true, true, true);
        for (offset, &bytes) in (0..array.shape.word_size).step_by(4).zip(self.buffer.as_chunks().0) {
            let word = Store::word(self.buffer_address.wrapping_add(offset), u32::from_le_bytes(bytes));
            is_erased &= word.meets_erased(io);
            is_same &= io.load(word.address, 4) == Some(word.value);
            is_zero &= word.value == 0;
            word.program(io);
        }
        if !(is_erased || is_same || is_zero) {
            io.warn(
                NOT_ERASED,
                format_args!(
                    "programs the flash word at {:#010x}, which is not erased: on a chip, reading it would give an \
                     ECC error",
                    self.buffer_address
                ),
            );
        }
        self.filled = 0;
        self.begin(array.shape.program_micros, io);
    }

    /// Takes a store at `offset` in the OTP area, which has no buffer. `locks` has a bit for each block.
    pub fn store_to_otp(
        &mut self,
        store: Store,
        offset: u32,
        locks: u32,
        shape: &Shape,
        io: &mut dyn Io,
    ) -> FlashStore {
        if store.bytes == 1 {
            return FlashStore::BusError;
        }
        if locks >> (offset / OTP_BLOCK_SIZE) & 1 != 0 {
            self.flags |= WRPERR;
        } else {
            store.program(io);
            self.begin(shape.program_micros, io);
        }
        FlashStore::Taken
    }

    /// Takes a store to memory that cannot be programmed at present.
    pub fn refuse(&mut self) -> FlashStore {
        self.flags |= PGSERR;
        FlashStore::Ignored
    }
}
