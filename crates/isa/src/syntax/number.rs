//! How numbers are packed into fields.

use super::{Bits, Field, Problem, Span};
use crate::Reg;
use crate::constant::{arm_compress, arm_expand, flip_j_bits, sign_extend, thumb_compress, thumb_expand};

#[derive(Clone, Copy, Debug)]
pub enum Number {
    /// `bias + scale * field`. With an empty field, it is a constant.
    Linear {
        field: Field,
        scale: i8,
        bias: i8,
    },
    /// In two's complement, or if `long` in the variant of Thumb's long branches.
    Signed {
        field: Field,
        scale: i8,
        long: bool,
    },
    /// From 1 to 32, with 32 stored as zero.
    RightShift(Field),
    ThumbConstant(Field),
    ArmConstant(Field),
    /// The width of a bit field, stored as its top bit. `lsb` is an earlier operand.
    BitWidth {
        lsb: Field,
        msb: Field,
    },
}

impl Number {
    pub(crate) fn field(&self) -> &Field {
        match self {
            Number::Linear { field, .. }
            | Number::Signed { field, .. }
            | Number::RightShift(field)
            | Number::ThumbConstant(field)
            | Number::ArmConstant(field)
            | Number::BitWidth { msb: field, .. } => field,
        }
    }

    #[inline]
    pub(crate) fn read(&self, word: u32) -> i64 {
        let raw = self.field().read(word);
        match *self {
            Number::Linear { scale, bias, .. } => i64::from(bias) + i64::from(scale) * i64::from(raw),
            Number::Signed { field, scale, long } => {
                let raw = if long { flip_j_bits(raw, field.width()) } else { raw };
                i64::from(sign_extend(raw, field.width())) * i64::from(scale)
            }
            Number::RightShift(_) => {
                if raw == 0 {
                    32
                } else {
                    raw.into()
                }
            }
            Number::ThumbConstant(_) => thumb_expand(raw).into(),
            Number::ArmConstant(_) => arm_expand(raw).into(),
            Number::BitWidth { lsb, .. } => i64::from(raw) + 1 - i64::from(lsb.read(word)),
        }
    }

    #[inline]
    pub(crate) fn read_reg(&self, word: u32) -> Reg {
        Reg::new(self.read(word) as u32)
    }

    /// The bounds of its values, given the earlier operands in `word`. A modified immediate skips most.
    #[inline]
    pub fn span(&self, word: u32) -> Span {
        match *self {
            Number::Linear { field, scale, bias } => {
                let (start, end) =
                    (i64::from(bias), i64::from(bias) + i64::from(scale) * i64::from(field.max()));
                // What counts down does so to zero, where its field could go on.
                Span { min: start.min(end).max(0), max: start.max(end), step: scale.unsigned_abs() }
            }
            Number::Signed { field, scale, .. } => {
                let limit = i64::from(scale) << (field.width() - 1);
                Span { min: -limit, max: limit - i64::from(scale), step: scale.unsigned_abs() }
            }
            Number::RightShift(_) => Span { min: 1, max: 32, step: 1 },
            Number::ThumbConstant(_) | Number::ArmConstant(_) => {
                Span { min: i32::MIN.into(), max: u32::MAX.into(), step: 1 }
            }
            Number::BitWidth { lsb, .. } => Span { min: 1, max: 32 - i64::from(lsb.read(word)), step: 1 },
        }
    }

    #[inline]
    pub(crate) fn write(&self, value: i64, bits: &mut Bits) -> Result<(), Problem> {
        let span = self.span(bits.value);
        if !span.contains(value) {
            return Err(Problem::Range(span));
        }
        // Scales are powers of two.
        let unscale = |value: i64| (value >> span.step.trailing_zeros()) as u32;
        let raw = match *self {
            Number::Linear { bias, .. } => unscale((value - i64::from(bias)).abs()),
            Number::Signed { field, long: true, .. } => flip_j_bits(unscale(value), field.width()),
            Number::Signed { .. } | Number::RightShift(_) => unscale(value),
            Number::ThumbConstant(_) => thumb_compress(value as u32).ok_or(Problem::ThumbConstant)?,
            Number::ArmConstant(_) => arm_compress(value as u32).ok_or(Problem::ArmConstant)?,
            Number::BitWidth { lsb, .. } => lsb.read(bits.value) + value as u32 - 1,
        };
        self.field().write(raw, bits)
    }

    #[inline]
    pub(crate) fn write_reg(&self, reg: Reg, bits: &mut Bits) -> Result<(), Problem> {
        self.write(reg as i64, bits).map_err(|problem| match problem {
            _ if matches!(self, Number::Linear { field, bias: 1, .. } if field.width() != 0) => {
                Problem::NotNext
            }
            Problem::Range(Span { min, max, .. }) => {
                Problem::Register { first: Reg::new(min as u32), last: Reg::new(max as u32) }
            }
            _ => problem,
        })
    }
}

/// Whether an offset is added or subtracted.
#[derive(Clone, Copy, Debug)]
pub enum Sign {
    Plus,
    Minus,
    /// Added if this bit is set.
    Either(Field),
}

impl Sign {
    pub(crate) fn mask(&self) -> u32 {
        if let Sign::Either(bit) = self { bit.mask() } else { 0 }
    }

    #[inline]
    pub(crate) fn subtracts(&self, word: u32) -> bool {
        match self {
            Sign::Plus => false,
            Sign::Minus => true,
            Sign::Either(bit) => bit.read(word) == 0,
        }
    }

    #[inline]
    pub(crate) fn write(&self, subtract: bool, bits: &mut Bits) -> Result<(), Problem> {
        match (self, subtract) {
            (Sign::Plus, false) | (Sign::Minus, true) => Ok(()),
            (Sign::Either(bit), _) => bit.write((!subtract).into(), bits),
            _ => Err(Problem::Sign),
        }
    }
}

/// An offset from a base or from the PC.
#[derive(Clone, Copy, Debug)]
pub struct Distance {
    pub sign: Sign,
    /// Negative only if it is [`Number::Signed`].
    pub magnitude: Number,
}

impl Distance {
    pub(crate) fn mask(&self) -> u32 {
        self.sign.mask() | self.magnitude.field().mask()
    }

    pub fn span(&self) -> Span {
        let span = self.magnitude.span(0);
        match self.sign {
            Sign::Plus => span,
            Sign::Minus => Span { min: -span.max, max: 0, ..span },
            Sign::Either(_) => Span { min: -span.max, ..span },
        }
    }

    #[inline]
    pub(crate) fn read(&self, word: u32) -> i64 {
        let magnitude = self.magnitude.read(word);
        if self.sign.subtracts(word) { -magnitude } else { magnitude }
    }

    #[inline]
    pub(crate) fn write(&self, subtract: bool, magnitude: i64, bits: &mut Bits) -> Result<(), Problem> {
        let written = self.sign.write(subtract, bits).and_then(|()| self.magnitude.write(magnitude, bits));
        written.map_err(|problem| match problem {
            Problem::ArmConstant => problem,
            _ => Problem::Range(self.span()),
        })
    }

    /// Writes an offset whose zero counts as positive.
    #[inline]
    pub(crate) fn write_signed(&self, offset: i64, bits: &mut Bits) -> Result<(), Problem> {
        match self.magnitude {
            Number::Signed { .. } => self.write(false, offset, bits),
            _ => self.write(offset < 0, offset.abs(), bits),
        }
    }
}
