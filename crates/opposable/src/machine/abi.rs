//! Where the procedure call standard (AAPCS) puts arguments and results.

use opposable_isa::Features;

use super::{Error, Machine, Phase, Reg};

const CORE_ARGUMENT_REGISTERS: usize = 4;
const FLOAT_ARGUMENT_REGISTERS: usize = 16;

/// How floating-point arguments and results are passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FloatAbi {
    /// In core registers, as with GCC's `soft` and `softfp`.
    Soft,
    /// In floating-point registers.
    Hard,
}

/// The type of an argument or a result. Pointers, and integers of up to 32 bits, are [`Type::U32`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
#[non_exhaustive]
pub enum Type {
    Void,
    U32,
    U64,
    F32,
    F64,
}

impl Type {
    fn words(self) -> usize {
        match self {
            Type::Void => 0,
            Type::U32 | Type::F32 => 1,
            Type::U64 | Type::F64 => 2,
        }
    }
}

/// An argument or a result. `()`, and integers and floats of 32 and 64 bits, convert into it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
#[non_exhaustive]
pub enum Value {
    Void,
    U32(u32),
    U64(u64),
    F32(f32),
    F64(f64),
}

impl Value {
    /// Its type.
    pub fn kind(self) -> Type {
        match self {
            Value::Void => Type::Void,
            Value::U32(_) => Type::U32,
            Value::U64(_) => Type::U64,
            Value::F32(_) => Type::F32,
            Value::F64(_) => Type::F64,
        }
    }

    /// Its bits, zero-extended.
    pub fn bits(self) -> u64 {
        match self {
            Value::Void => 0,
            Value::U32(value) => value.into(),
            Value::U64(value) => value,
            Value::F32(value) => value.to_bits().into(),
            Value::F64(value) => value.to_bits(),
        }
    }

    fn from_bits(kind: Type, bits: u64) -> Value {
        match kind {
            Type::Void => Value::Void,
            Type::U32 => Value::U32(bits as u32),
            Type::U64 => Value::U64(bits),
            Type::F32 => Value::F32(f32::from_bits(bits as u32)),
            Type::F64 => Value::F64(f64::from_bits(bits)),
        }
    }
}

macro_rules! value_from {
    ($($source:ty => $variant:ident),*) => {$(
        impl From<$source> for Value {
            fn from(value: $source) -> Value {
                Value::$variant(value as _)
            }
        }
    )*};
}

value_from!(u32 => U32, i32 => U32, u64 => U64, i64 => U64, f32 => F32, f64 => F64);

impl From<()> for Value {
    fn from((): ()) -> Value {
        Value::Void
    }
}

/// Where the first word of a value is.
#[derive(Clone, Copy)]
pub(super) enum Slot {
    Core(usize),
    Float(usize),
    /// In words from the stack pointer at the call.
    Stack(usize),
}

/// Hands out the slots of a function's arguments, in order. Its result goes where a first argument would.
#[derive(Clone, Copy)]
pub(super) struct Slots {
    abi: FloatAbi,
    next_core: usize,
    /// A bit for each S register that is taken. A single may go back to fill a gap before a double.
    floats_taken: u16,
    pub stack_words: usize,
}

impl Slots {
    pub fn next(&mut self, kind: Type) -> Slot {
        let (words, alignment) = (kind.words(), kind.words().max(1));
        if self.abi == FloatAbi::Hard && matches!(kind, Type::F32 | Type::F64) {
            let mask = |first: usize| ((1 << words) - 1) << first;
            let mut firsts = (0..FLOAT_ARGUMENT_REGISTERS).step_by(alignment);
            if let Some(first) = firsts.find(|&first| self.floats_taken & mask(first) == 0) {
                self.floats_taken |= mask(first);
                return Slot::Float(first);
            }
            self.floats_taken = u16::MAX;
        } else {
            let first = self.next_core.next_multiple_of(alignment);
            self.next_core = first + words;
            if self.next_core <= CORE_ARGUMENT_REGISTERS {
                return Slot::Core(first);
            }
        }
        let first = self.stack_words.next_multiple_of(alignment);
        self.stack_words = first + words;
        Slot::Stack(first)
    }
}

impl<P: Phase> Machine<P> {
    pub(super) fn slots(&mut self) -> Slots {
        let is_hard = match self.image().filter(|image| image.format.is_elf()) {
            Some(image) => image.hard_float,
            None => self.cpu().core.has(Features::VFP2),
        };
        let abi = self.hooks().float_abi.unwrap_or(if is_hard { FloatAbi::Hard } else { FloatAbi::Soft });
        Slots { abi, next_core: 0, floats_taken: 0, stack_words: 0 }
    }

    pub(super) fn read_slot(&self, slot: Slot, kind: Type) -> Result<Value, Error> {
        let mut bits = 0;
        for (place, shift) in self.word_order(slot, kind) {
            let word = match slot {
                Slot::Core(first) => self.cpu().regs.r[first + place],
                Slot::Float(first) => self.cpu().regs.s[first + place],
                Slot::Stack(first) => self.read_u32(self.stack_word(first + place))?,
            };
            bits |= u64::from(word) << shift;
        }
        Ok(Value::from_bits(kind, bits))
    }

    pub(super) fn write_slot(&mut self, slot: Slot, value: Value) -> Result<(), Error> {
        for (place, shift) in self.word_order(slot, value.kind()) {
            let word = (value.bits() >> shift) as u32;
            match slot {
                Slot::Core(first) => self.cpu_mut().regs.r[first + place] = word,
                Slot::Float(first) => self.cpu_mut().regs.s[first + place] = word,
                Slot::Stack(first) => self.write_u32(self.stack_word(first + place), word)?,
            }
        }
        Ok(())
    }

    /// The place of each word of a value, and its position in the value. Core registers follow memory.
    fn word_order(&self, slot: Slot, kind: Type) -> impl Iterator<Item = (usize, usize)> + use<P> {
        let is_high_first = self.cpu().mode().big_endian && !matches!(slot, Slot::Float(_));
        let words = kind.words();
        (0..words).map(move |place| (place, 32 * if is_high_first { words - 1 - place } else { place }))
    }

    fn stack_word(&self, number: usize) -> u32 {
        self.reg(Reg::Sp).wrapping_add((4 * number) as u32)
    }
}
