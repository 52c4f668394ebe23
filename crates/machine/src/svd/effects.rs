//! What reads and writes do to the bits of a register: CMSIS-SVD's `access`, `modifiedWriteValues` and `readAction`.

use std::collections::BTreeMap;
use std::ops::{BitAnd, BitOrAssign};

use serde::{Deserialize, Serialize};

use super::{Register, lane_shift};

/// A way in which a bit differs from one that stores what is written. Snapshots store the names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Effect {
    OneClears,
    OneSets,
    OneToggles,
    ZeroClears,
    ZeroSets,
    ZeroToggles,
    WriteClears,
    WriteSets,
    /// Only the first write after a reset counts.
    WriteOnce,
    /// Reads give the reset value.
    WriteOnly,
    ReadClears,
    ReadSets,
}

impl Effect {
    /// What writing `value` makes of `old`, if this is an effect that modifies what is written.
    fn on_write(self, old: u32, value: u32) -> Option<u32> {
        Some(match self {
            Effect::OneClears => old & !value,
            Effect::OneSets => old | value,
            Effect::OneToggles => old ^ value,
            Effect::ZeroClears => old & value,
            Effect::ZeroSets => old | !value,
            Effect::ZeroToggles => old ^ !value,
            Effect::WriteClears => 0,
            Effect::WriteSets => u32::MAX,
            Effect::WriteOnce | Effect::WriteOnly | Effect::ReadClears | Effect::ReadSets => return None,
        })
    }
}

/// Gives `effect` to more `bits`, in a list that has each effect at most once.
pub(super) fn add<M: Copy + Default + PartialEq + BitOrAssign>(
    list: &mut Vec<(Effect, M)>,
    effect: Effect,
    bits: M,
) {
    match list.iter_mut().find(|(found, _)| *found == effect) {
        Some((_, mask)) => *mask |= bits,
        None if bits != M::default() => list.push((effect, bits)),
        None => {}
    }
}

/// The bits among `all` that have `effect`.
#[inline]
fn bits_with<M: Copy + Default + BitAnd<Output = M>>(list: &[(Effect, M)], effect: Effect, all: M) -> M {
    list.iter().find(|(found, _)| *found == effect).map_or(M::default(), |&(_, mask)| mask & all)
}

fn merge(old: u32, new: u32, mask: u32) -> u32 {
    old & !mask | new & mask
}

/// The reset value and the behaviour of one aligned word, merged from all the registers in it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Word {
    pub described: u32,
    pub reset: u32,
    writable: u32,
    /// As [`Register::one_clears`].
    one_clears: u32,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    effects: Vec<(Effect, u32)>,
}

/// What the registers that have been merged into a word let a program read.
#[derive(Default)]
struct Readable {
    bits: u32,
    /// Those of the `bits` that it can also write.
    stored: u32,
}

impl Word {
    /// The words that hold the `registers`, by address.
    pub fn all<'a>(registers: impl Iterator<Item = &'a Register>) -> BTreeMap<u32, Word> {
        let mut words = BTreeMap::<u32, (Word, Readable)>::new();
        for register in registers {
            for (index, address) in (register.span().start..register.span().end).enumerate() {
                let (word, readable) = words.entry(address as u32 & !3).or_default();
                let byte = |bits: u64| u32::from(bits.to_le_bytes()[index]) << lane_shift(address as u32);
                word.add_byte(register, byte, readable);
            }
        }
        let finish = |(address, (mut word, readable)): (u32, (Word, Readable))| {
            for (_, mask) in word.effects.iter_mut().filter(|(effect, _)| *effect == Effect::WriteOnly) {
                *mask &= !readable.stored;
            }
            (address, word)
        };
        words.into_iter().map(finish).collect()
    }

    /// Adds one byte of `register`, which `byte` picks from a mask and puts in its place. A register that is read
    /// and one that is written may share an address, so the reset value is that of the first which can be read.
    fn add_byte(&mut self, register: &Register, byte: impl Fn(u64) -> u32, readable: &mut Readable) {
        let lane = byte(u64::MAX);
        let can_read = byte(!bits_with(&register.effects, Effect::WriteOnly, u64::MAX));
        self.reset =
            merge(self.reset, byte(register.reset), lane & !self.described | can_read & !readable.bits);
        self.described |= lane;
        self.writable |= byte(register.writable);
        readable.bits |= can_read;
        readable.stored |= can_read & byte(register.writable);
        for &(effect, mask) in &register.effects {
            add(&mut self.effects, effect, byte(mask));
        }
    }

    #[inline]
    pub fn has_effects(&self) -> bool {
        !self.effects.is_empty()
    }

    #[inline]
    pub fn write_once(&self) -> u32 {
        bits_with(&self.effects, Effect::WriteOnce, u32::MAX)
    }

    /// What a read gives while the word holds `stored`.
    #[inline]
    pub fn visible(&self, stored: u32) -> u32 {
        merge(stored, self.reset, bits_with(&self.effects, Effect::WriteOnly, u32::MAX))
    }

    /// What a read of the `lanes` makes of `old`.
    pub fn after_read(&self, old: u32, lanes: u32) -> u32 {
        old & !bits_with(&self.effects, Effect::ReadClears, lanes)
            | bits_with(&self.effects, Effect::ReadSets, lanes)
    }

    /// What writing `value` to the `lanes` makes of `old`. Where registers overlap, one that stores outranks the rest.
    #[inline]
    pub fn after_write(&self, old: u32, value: u32, lanes: u32) -> u32 {
        let modify = |new, &(effect, mask): &(Effect, u32)| {
            effect.on_write(old, value).map_or(new, |result| merge(new, result, mask & lanes))
        };
        let modified = self.effects.iter().fold(old & !(self.one_clears & value & lanes), modify);
        merge(modified, value, self.writable & lanes)
    }
}
