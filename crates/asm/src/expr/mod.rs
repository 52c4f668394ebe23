//! Expressions. Each is reduced as it is read to `plus - minus + addend`; what does not have that shape yet
//! becomes a nameless symbol that is computed later.

mod eval;
mod parse;

pub(crate) use eval::{EvalError, Evaluator};

use crate::symbols::SymbolId;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Expr {
    pub plus: Option<SymbolId>,
    pub minus: Option<SymbolId>,
    pub addend: i64,
}

impl Expr {
    #[inline]
    pub const fn constant(addend: i64) -> Expr {
        Expr { plus: None, minus: None, addend }
    }

    #[inline]
    pub const fn symbol(symbol: SymbolId) -> Expr {
        Expr { plus: Some(symbol), minus: None, addend: 0 }
    }

    #[inline]
    pub fn as_constant(self) -> Option<i64> {
        (self.plus.is_none() && self.minus.is_none()).then_some(self.addend)
    }

    #[inline]
    pub fn offset(self, by: i64) -> Expr {
        Expr { addend: self.addend.wrapping_add(by), ..self }
    }

    fn negated(self) -> Expr {
        Expr { plus: self.minus, minus: self.plus, addend: self.addend.wrapping_neg() }
    }
}

/// Drops the run of ones or zeros that 64-bit arithmetic leaves above a word, as in `~(1 << 31)` and
/// `0xffffffff << 8`. Any other number that is too large stays so.
#[inline]
pub(crate) fn in_32_bits(value: i64) -> i64 {
    let high = value >> 31;
    let is_run = |bits: i64| bits & (bits + 1) == 0;
    if !matches!(high, -1..=1) && (is_run(high) || is_run(!high)) { (value as u32).into() } else { value }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Operation {
    pub operator: Operator,
    pub left: Expr,
    pub right: Expr,
}

impl Operation {
    pub fn copy(value: Expr) -> Operation {
        Operation { operator: Operator::Add, left: value, right: Expr::constant(0) }
    }

    /// Its value, if it is no more than a copy.
    pub fn copied(&self) -> Option<Expr> {
        (self.operator == Operator::Add && self.right == Expr::constant(0)).then_some(self.left)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Multiply,
    Divide,
    Remainder,
    ShiftLeft,
    ShiftRight,
    Or,
    OrNot,
    And,
    Xor,
    Add,
    Subtract,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    LogicalAnd,
    LogicalOr,
}

impl Operator {
    /// GNU's order, in which shifts bind as tightly as `*`, and `|` more tightly than `+`.
    fn precedence(self) -> u8 {
        use Operator::*;
        match self {
            Multiply | Divide | Remainder | ShiftLeft | ShiftRight => 6,
            Or | OrNot | And | Xor => 5,
            Add | Subtract => 4,
            Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual => 3,
            LogicalAnd => 2,
            LogicalOr => 1,
        }
    }

    fn is_comparison(self) -> bool {
        self.precedence() == Operator::Equal.precedence()
    }

    /// The result in 64 bits, where a true comparison is -1. There is none for a division by zero.
    fn apply(self, left: i64, right: i64) -> Option<i64> {
        use Operator::*;
        let count = u32::try_from(right).unwrap_or(u32::MAX);
        Some(match self {
            Divide | Remainder if right == 0 => return None,
            Multiply => left.wrapping_mul(right),
            Divide => left.wrapping_div(right),
            Remainder => left.wrapping_rem(right),
            ShiftLeft => left.unbounded_shl(count),
            ShiftRight => (left as u64).unbounded_shr(count) as i64,
            Or => left | right,
            OrNot => left | !right,
            And => left & right,
            Xor => left ^ right,
            Add => left.wrapping_add(right),
            Subtract => left.wrapping_sub(right),
            Equal => -i64::from(left == right),
            NotEqual => -i64::from(left != right),
            Less => -i64::from(left < right),
            LessOrEqual => -i64::from(left <= right),
            Greater => -i64::from(left > right),
            GreaterOrEqual => -i64::from(left >= right),
            LogicalAnd => i64::from(left != 0 && right != 0),
            LogicalOr => i64::from(left != 0 || right != 0),
        })
    }
}
