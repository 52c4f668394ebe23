//! Registers that are described by data, since every family lays out RCC and PWR in its own way.

use serde::{Deserialize, Serialize};

use crate::Access;

/// Some bits of a register. The default is none at all, which reads as zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Bits {
    pub offset: u32,
    pub mask: u32,
}

impl Bits {
    pub const NONE: Bits = Bits { offset: 0, mask: 0 };

    pub fn exists(self) -> bool {
        self.mask != 0
    }

    /// Its mask, if it is in the register at `offset`.
    pub(super) fn within(self, offset: u32) -> u32 {
        if self.offset == offset { self.mask } else { 0 }
    }

    /// Its value in a word that is read from or stored to its register.
    pub(super) fn of(self, word: u32) -> u32 {
        (word & self.mask) >> self.shift()
    }

    fn shift(self) -> u32 {
        self.mask.trailing_zeros() % u32::BITS
    }
}

#[derive(Clone, Copy)]
pub(super) struct Register {
    pub offset: u32,
    reset_value: u32,
    writable: u32,
    set_only: u32,
    kept_by_reset: u32,
    kept_by_standby: u32,
}

impl Register {
    /// One that resets to zero, and of which every bit can be written.
    pub const fn at(offset: u32) -> Register {
        Register { offset, reset_value: 0, writable: !0, set_only: 0, kept_by_reset: 0, kept_by_standby: 0 }
    }

    pub const fn each<const N: usize>(offsets: [u32; N]) -> [Register; N] {
        let mut registers = [Register::at(0); N];
        let mut index = 0;
        while index < N {
            registers[index] = Register::at(offsets[index]);
            index += 1;
        }
        registers
    }

    pub const fn resets_to(self, reset_value: u32) -> Register {
        Register { reset_value, ..self }
    }

    pub const fn writable(self, writable: u32) -> Register {
        Register { writable, ..self }
    }

    /// Software cannot clear these bits.
    pub const fn set_only(self, set_only: u32) -> Register {
        Register { set_only, ..self }
    }

    /// Only a power-on resets these bits.
    pub const fn kept_by_reset(self, kept_by_reset: u32) -> Register {
        Register { kept_by_reset, ..self }
    }

    /// The reset that ends Standby leaves these bits alone, though others do not.
    pub const fn kept_by_standby(self, kept_by_standby: u32) -> Register {
        Register { kept_by_standby, ..self }
    }

    pub const fn mask(self, mask: u32) -> Bits {
        Bits { offset: self.offset, mask }
    }

    pub const fn bit(self, number: u32) -> Bits {
        self.mask(1 << number)
    }

    /// The field that a manual writes as `[high:low]`.
    pub const fn bits(self, high: u32, low: u32) -> Bits {
        self.mask(u32::MAX >> (31 - high) & u32::MAX << low)
    }

    /// What a store makes of the value `old`.
    pub fn stored(self, old: u32, at: Access, value: u32) -> u32 {
        old & (!self.writable | self.set_only) | at.merge(old, value) & self.writable
    }
}

/// The registers of one version. Of two at the same offset the first counts, so a version lists its own before those
/// that it shares.
#[derive(Clone, Copy)]
pub(super) struct RegisterMap(pub &'static [&'static [Register]]);

impl RegisterMap {
    #[inline]
    pub fn find(self, offset: u32) -> Option<Register> {
        self.all().find(|register| register.offset == offset)
    }

    fn all(self) -> impl DoubleEndedIterator<Item = Register> {
        self.0.iter().flat_map(|list| list.iter().copied())
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reset {
    PowerOn,
    System,
    Standby,
}

/// The value of each register, by its offset in words. It is empty before the first reset.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Registers(Vec<u32>);

impl Registers {
    pub fn is_unpowered(&self) -> bool {
        self.0.is_empty()
    }

    pub fn after(&self, reset: Reset, map: RegisterMap) -> Registers {
        let last = map.all().map(|register| register.offset).max().unwrap_or(0);
        let mut fresh = Registers(vec![0; last as usize / 4 + 1]);
        for register in map.all().rev() {
            let kept = match reset {
                Reset::PowerOn => 0,
                Reset::System => register.kept_by_reset,
                Reset::Standby => register.kept_by_reset | register.kept_by_standby,
            };
            fresh.set_word(register.offset, self.word(register.offset) & kept | register.reset_value & !kept);
        }
        fresh
    }

    #[inline]
    pub fn word(&self, offset: u32) -> u32 {
        self.0.get(offset as usize / 4).copied().unwrap_or(0)
    }

    pub fn set_word(&mut self, offset: u32, value: u32) {
        if let Some(word) = self.0.get_mut(offset as usize / 4) {
            *word = value;
        }
    }

    pub fn get(&self, bits: Bits) -> u32 {
        bits.of(self.word(bits.offset))
    }

    /// Whether any of the bits is set.
    pub fn has(&self, bits: Bits) -> bool {
        self.word(bits.offset) & bits.mask != 0
    }

    pub fn set(&mut self, bits: Bits, value: u32) {
        self.set_word(bits.offset, self.word(bits.offset) & !bits.mask | value << bits.shift() & bits.mask);
    }

    /// Sets or clears all the bits.
    pub fn fill(&mut self, bits: Bits, is_set: bool) {
        self.set(bits, if is_set { !0 } else { 0 });
    }

    /// Takes some bits from `other`.
    pub fn copy(&mut self, bits: Bits, other: &Registers) {
        self.set(bits, other.get(bits));
    }
}
