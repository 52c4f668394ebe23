//! Why operands do not fit a form.

use core::fmt;

use crate::{Reg, Shift};

/// The multiples of `step`, a power of two, from `min` to `max`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub min: i64,
    pub max: i64,
    pub step: u8,
}

impl Span {
    #[inline]
    pub fn contains(&self, value: i64) -> bool {
        (self.min..=self.max).contains(&value) && value & (i64::from(self.step) - 1) == 0
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Span { min, max, .. } if min == max => write!(f, "{min}"),
            Span { min, max, step: 1 } => write!(f, "from {min} to {max}"),
            Span { min, max, step } => write!(f, "a multiple of {step} from {min} to {max}"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Problem {
    OperandCount,
    /// The operand is of another kind than this.
    Expected(&'static str),
    /// The form cannot set the flags, or must.
    FlagSetting,
    Condition,
    Register {
        first: Reg,
        last: Reg,
    },
    /// The operand shares its bits with an earlier one, and differs from it.
    Tied,
    /// The register is not the one after the operand before it.
    NotNext,
    Range(Span),
    /// A target is too far from the PC, or misaligned.
    Reach(Span),
    ThumbConstant,
    ArmConstant,
    FloatConstant,
    /// The word is none of these.
    UnknownName(&'static str),
    /// The shift is not this one.
    Shift(Shift),
    /// An index register is subtracted.
    Sign,
    /// The list holds a register that is not low, nor the one named here.
    ListRegister(Option<Reg>),
    /// The list has one register, and needs more.
    ShortList,
    /// `!` is written though the base is loaded, or missing though it is not.
    WriteBack,
    /// The bits would be those of another encoding.
    Excluded,
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match *self {
            Problem::OperandCount => "the number of operands is wrong",
            Problem::Expected(what) | Problem::UnknownName(what) => return write!(f, "expected {what}"),
            Problem::FlagSetting => "this encoding cannot treat the flags as the mnemonic asks",
            Problem::Condition => "this encoding cannot have that condition here",
            Problem::Register { first, last } if first == last => {
                return write!(f, "the register must be {first}");
            }
            Problem::Register { first, last } => {
                return write!(f, "the register must be from {first} to {last}");
            }
            Problem::Tied => "the register must be the same as the destination",
            Problem::NotNext => "the register must be the one after the operand before it",
            Problem::Range(span) => return write!(f, "the value must be {span}"),
            Problem::Reach(span) => return write!(f, "the distance from the PC must be {span}"),
            Problem::ThumbConstant => {
                "the constant must be one shifted byte, or a byte repeated as 0x00XY00XY, 0xXY00XY00 or \
                 0xXYXYXYXY"
            }
            Problem::ArmConstant => "the constant must be one byte rotated by an even number of bits",
            Problem::FloatConstant => {
                "the constant must be n/16 * 2^e or its negative, with n from 16 to 31 and e from -3 to 4"
            }
            Problem::Shift(only) => return write!(f, "the shift must be {}", only.name()),
            Problem::Sign => "the index register cannot be subtracted",
            Problem::ListRegister(None) => "the list may hold only r0 to r7",
            Problem::ListRegister(Some(extra)) => {
                return write!(f, "the list may hold only r0 to r7 and {extra}");
            }
            Problem::ShortList => "the list must hold at least two registers",
            Problem::WriteBack => "the base must have `!` exactly when it is not in the list",
            Problem::Excluded => "this operand is not allowed here: it would make another instruction",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EncodeError {
    /// The index of the operand at fault, if one is.
    pub operand: Option<usize>,
    pub problem: Problem,
}

impl From<Problem> for EncodeError {
    fn from(problem: Problem) -> EncodeError {
        EncodeError { operand: None, problem }
    }
}
