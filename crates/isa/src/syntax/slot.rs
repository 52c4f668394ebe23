//! The places for operands in a form: where each keeps its value, and how.

use super::{Arg, Bits, Distance, Field, MemorySlot, Names, Number, Problem, ShiftSlot};
use crate::{ItState, Precision, Reg, RegList, Shift};

#[derive(Clone, Copy, Debug)]
pub enum Slot {
    /// `also` gets a copy, as when the destination is left out.
    Reg {
        number: Number,
        also: Field,
        write_back: bool,
    },
    /// The base of the 16-bit LDM, which is written back unless it is loaded.
    BaseUnlessListed {
        base: Number,
        list: Field,
    },
    Imm(Number),
    Float(Field),
    /// At an offset from the PC, which may first be `aligned` down to a word.
    Target {
        offset: Distance,
        aligned: bool,
    },
    Shift(ShiftSlot),
    ShiftByReg {
        kind: Number,
        rs: Number,
    },
    List(List),
    Memory(MemorySlot),
    VfpReg {
        precision: Precision,
        number: Number,
        also: Field,
    },
    Scalar {
        d: Number,
        index: Number,
    },
    VfpList {
        precision: Precision,
        first: Number,
        count: Number,
    },
    Coprocessor(Number),
    CoprocessorReg(Number),
    Option(Number),
    Name(Names, Field),
    IfThen(Field),
}

/// A list of core registers.
#[derive(Clone, Copy, Debug)]
pub struct List {
    /// A bit for each register from r0 up.
    pub low: Field,
    /// One more register, if its field is not empty.
    pub extra: (Reg, Field),
    /// Whether the form is only for two registers or more.
    pub several: bool,
    pub caret: bool,
}

/// Enough about a slot to know how to read a bare word in its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SlotClass {
    Register,
    Immediate,
    Target,
    Name,
    Other,
}

impl Slot {
    pub fn class(&self) -> SlotClass {
        match self {
            Slot::Reg { .. } | Slot::BaseUnlessListed { .. } | Slot::VfpReg { .. } => SlotClass::Register,
            Slot::Imm(_) | Slot::Float(_) => SlotClass::Immediate,
            Slot::Target { .. } => SlotClass::Target,
            Slot::Name(..) => SlotClass::Name,
            _ => SlotClass::Other,
        }
    }

    /// The bits that hold it.
    pub fn mask(&self) -> u32 {
        let of = |number: &Number| number.field().mask();
        match self {
            Slot::Reg { number, also, .. } | Slot::VfpReg { number, also, .. } => of(number) | also.mask(),
            Slot::BaseUnlessListed { base: number, .. }
            | Slot::Imm(number)
            | Slot::Coprocessor(number)
            | Slot::CoprocessorReg(number)
            | Slot::Option(number) => of(number),
            Slot::Float(field) | Slot::Name(_, field) | Slot::IfThen(field) => field.mask(),
            Slot::Target { offset, .. } => offset.mask(),
            Slot::Shift(shift) => shift.mask(),
            Slot::ShiftByReg { kind: a, rs: b }
            | Slot::Scalar { d: a, index: b }
            | Slot::VfpList { first: a, count: b, .. } => of(a) | of(b),
            Slot::List(list) => list.low.mask() | list.extra.1.mask(),
            Slot::Memory(memory) => memory.mask(),
        }
    }

    /// The operand that `word` has here, given what its instruction reads as the PC.
    #[inline]
    pub(crate) fn read(&self, word: u32, pc: u32) -> Arg<'static> {
        let small = |number: &Number| number.read(word) as u8;
        match self {
            Slot::Reg { number, write_back: false, .. } => Arg::Reg(number.read_reg(word)),
            Slot::Reg { number, .. } => Arg::WriteBack(number.read_reg(word)),
            Slot::BaseUnlessListed { base, list } => match base.read_reg(word) {
                base if RegList(list.read(word) as u16).contains(base) => Arg::Reg(base),
                base => Arg::WriteBack(base),
            },
            Slot::Imm(number) => Arg::Imm(number.read(word)),
            Slot::Float(field) => Arg::Float(float_constant(field.read(word) as u8)),
            Slot::Target { offset, aligned } => {
                Arg::Target(origin(pc, *aligned).wrapping_add(offset.read(word) as u32))
            }
            Slot::Shift(shift) => {
                let (shift, amount) = shift.read(word);
                Arg::Shift(shift, amount)
            }
            Slot::ShiftByReg { kind, rs } => {
                Arg::ShiftByReg(Shift::from_bits(kind.read(word) as u32), rs.read_reg(word))
            }
            Slot::List(list) => Arg::List { list: list.read(word), caret: list.caret },
            Slot::Memory(memory) => memory.read(word),
            Slot::VfpReg { precision: Precision::Single, number, .. } => Arg::Single(small(number)),
            Slot::VfpReg { number, .. } => Arg::Double(small(number)),
            Slot::Scalar { d, index } => Arg::Scalar { d: small(d), index: small(index) },
            Slot::VfpList { precision, first, count } => {
                Arg::VfpList { precision: *precision, first: small(first), count: small(count) }
            }
            Slot::Coprocessor(number) => Arg::Coprocessor(small(number)),
            Slot::CoprocessorReg(number) => Arg::CoprocessorReg(small(number)),
            Slot::Option(number) => Arg::Option(number.read(word)),
            Slot::Name(names, field) => {
                let value = field.read(word);
                names.name(value).map_or(Arg::Imm(value.into()), Arg::Name)
            }
            Slot::IfThen(field) => Arg::IfThen(ItState(field.read(word) as u8)),
        }
    }

    /// The inverse of [`Slot::read`].
    #[inline]
    pub(crate) fn write(&self, arg: &Arg, pc: u32, bits: &mut Bits) -> Result<(), Problem> {
        match (self, *arg) {
            (Slot::Reg { number, also, write_back: false }, Arg::Reg(reg))
            | (Slot::Reg { number, also, write_back: true }, Arg::WriteBack(reg)) => {
                number.write_reg(reg, bits)?;
                also.write(reg as u32, bits)
            }
            (Slot::BaseUnlessListed { base, .. }, Arg::Reg(reg) | Arg::WriteBack(reg)) => {
                base.write_reg(reg, bits)
            }
            (Slot::Imm(number), Arg::Imm(value)) | (Slot::Option(number), Arg::Option(value)) => {
                number.write(value, bits)
            }
            // VCMP's zero may be written `#0.0`.
            (Slot::Imm(number), Arg::Float(zero)) if zero.to_bits() == 0 && self.mask() == 0 => {
                number.write(0, bits)
            }
            (Slot::Float(field), Arg::Float(value)) => field.write(compress_float(value)?, bits),
            (Slot::Float(field), Arg::Imm(value)) => field.write(compress_float(value as f64)?, bits),
            (Slot::Target { offset, aligned }, Arg::Target(target)) => {
                let distance = target.wrapping_sub(origin(pc, *aligned)) as i32;
                offset.write_signed(distance.into(), bits).map_err(|problem| match problem {
                    Problem::Range(span) => Problem::Reach(span),
                    _ => problem,
                })
            }
            (Slot::Shift(slot), Arg::Shift(shift, amount)) => slot.write(shift, amount, bits),
            (Slot::ShiftByReg { kind, rs }, Arg::ShiftByReg(shift, reg)) => {
                kind.write(shift as i64, bits)
                    .map_err(|_| Problem::Shift(Shift::from_bits(kind.read(0) as u32)))?;
                rs.write_reg(reg, bits)
            }
            (Slot::List(slot), Arg::List { list, caret }) if caret == slot.caret => slot.write(list, bits),
            (Slot::Memory(slot), Arg::Memory { base, offset, indexing }) => {
                slot.write(base, offset, indexing, bits)
            }
            (Slot::VfpReg { precision: Precision::Single, number, also }, Arg::Single(reg))
            | (Slot::VfpReg { precision: Precision::Double, number, also }, Arg::Double(reg)) => {
                let second_of_pair = matches!(number, Number::Linear { bias: 1, .. });
                number
                    .write(reg.into(), bits)
                    .map_err(|problem| if second_of_pair { Problem::NotNext } else { problem })?;
                also.write(reg.into(), bits)
            }
            (Slot::Scalar { d: register, index: lane }, Arg::Scalar { d, index }) => {
                register.write(d.into(), bits)?;
                lane.write(index.into(), bits)
            }
            (
                Slot::VfpList { precision: wanted, first: start, count: length },
                Arg::VfpList { precision, first, count },
            ) if precision == *wanted => {
                start.write(first.into(), bits)?;
                length.write(count.into(), bits)
            }
            (Slot::Coprocessor(number), Arg::Coprocessor(value))
            | (Slot::CoprocessorReg(number), Arg::CoprocessorReg(value)) => number.write(value.into(), bits),
            (Slot::Name(names, field), Arg::Name(name)) => {
                let unknown = Problem::UnknownName(names.description());
                field.write(names.value(name).ok_or(unknown)?, bits).map_err(|_| Problem::Excluded)
            }
            (Slot::Name(names, field), Arg::Imm(value)) if names.takes_numbers() => {
                Number::Linear { field: *field, scale: 1, bias: 0 }.write(value, bits)
            }
            (Slot::IfThen(field), Arg::IfThen(state)) => field.write(state.0.into(), bits),
            _ => Err(Problem::Expected(self.description())),
        }
    }

    /// What may stand here, worded to follow "expected".
    fn description(&self) -> &'static str {
        match self {
            Slot::Reg { write_back: false, .. } | Slot::BaseUnlessListed { .. } => "a register",
            Slot::Reg { .. } => "a register with `!`",
            Slot::Imm(_) => "a constant",
            Slot::Float(_) => "a floating-point constant",
            Slot::Target { .. } => "a label",
            Slot::Shift(_) => "a shift by a constant",
            Slot::ShiftByReg { .. } => "a shift by a register",
            Slot::List(List { caret: false, .. }) => "a register list",
            Slot::List(_) => "a register list with `^`",
            Slot::Memory(memory) => memory.shape(),
            Slot::VfpReg { precision: Precision::Single, .. } => "an S register",
            Slot::VfpReg { .. } => "a D register",
            Slot::Scalar { .. } => "half of a D register, such as d0[1]",
            Slot::VfpList { precision: Precision::Single, .. } => "a list of S registers",
            Slot::VfpList { .. } => "a list of D registers",
            Slot::Coprocessor(_) => "a coprocessor, such as p15",
            Slot::CoprocessorReg(_) => "a coprocessor register, such as c0",
            Slot::Option(_) => "a number in braces",
            Slot::Name(names, _) => names.description(),
            Slot::IfThen(_) => "a condition",
        }
    }
}

impl List {
    #[inline]
    pub(crate) fn read(&self, word: u32) -> RegList {
        let (extra, bit) = &self.extra;
        RegList((self.low.read(word) | bit.read(word) << extra.index()) as u16)
    }

    fn write(&self, list: RegList, bits: &mut Bits) -> Result<(), Problem> {
        let (extra, bit) = &self.extra;
        if list.0 & !self.read(u32::MAX).0 != 0 {
            return Err(Problem::ListRegister((bit.width() != 0).then_some(*extra)));
        }
        if self.several && list.len() == 1 {
            return Err(Problem::ShortList);
        }
        self.low.write(list.0.into(), bits)?;
        bit.write(list.contains(*extra).into(), bits)
    }
}

#[inline]
fn origin(pc: u32, aligned: bool) -> u32 {
    if aligned { pc & !3 } else { pc }
}

fn float_constant(imm8: u8) -> f64 {
    f64::from_bits(Precision::Double.expand_immediate(imm8))
}

fn compress_float(value: f64) -> Result<u32, Problem> {
    let imm8 = (value.to_bits() >> 56 & 0x80 | value.to_bits() >> 48 & 0x7f) as u8;
    if float_constant(imm8) == value { Ok(imm8.into()) } else { Err(Problem::FloatConstant) }
}
