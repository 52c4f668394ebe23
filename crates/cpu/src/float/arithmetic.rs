//! Arithmetic in integers, for any operands and any mode.

use std::cmp::Ordering;

use opposable_isa::Rounding;

use super::format::{Class, Format, Operand, Real};
use super::fpscr::{DIVIDE_BY_ZERO, INVALID, rounding};

/// Where the terms of a sum have their top bit: room for a carry above, and for a whole product below.
const SUM_TOP_BIT: u32 = 125;

/// A term of a sum. The value of an infinite one matters only for its sign.
#[derive(Clone, Copy)]
struct Term {
    infinite: bool,
    value: Real,
}

impl Term {
    fn of(operand: Operand) -> Term {
        Term { infinite: operand.class == Class::Infinity, value: operand.value }
    }

    /// The exact product of two numbers, or `None` for zero times infinity.
    fn product(a: Operand, b: Operand) -> Option<Term> {
        let either = |class| a.class == class || b.class == class;
        let value = Real {
            negative: a.value.negative != b.value.negative,
            significand: a.value.significand * b.value.significand,
            exponent: a.value.exponent + b.value.exponent,
        };
        let infinite = either(Class::Infinity);
        (!(infinite && either(Class::Zero))).then_some(Term { infinite, value })
    }
}

fn add_reals(a: Real, b: Real) -> Real {
    if a.significand == 0 || b.significand == 0 {
        return if a.significand == 0 { b } else { a };
    }
    let (a, b) = (a.normalised(SUM_TOP_BIT), b.normalised(SUM_TOP_BIT));
    let a_is_larger = (a.exponent, a.significand) > (b.exponent, b.significand);
    let (large, small) = if a_is_larger { (a, b) } else { (b, a) };
    let distance = large.exponent.abs_diff(small.exponent);
    let loses_bits = distance > small.significand.trailing_zeros();
    let aligned = small.significand.unbounded_shr(distance) | u128::from(loses_bits);
    let significand =
        if a.negative == b.negative { large.significand + aligned } else { large.significand - aligned };
    Real { significand, ..large }
}

impl Format {
    pub(super) fn add(self, a: u64, b: u64, subtract: bool, fpscr: &mut u32) -> u64 {
        let (a, mut b) = (self.unpack(a, fpscr), self.unpack(b, fpscr));
        b.value.negative ^= subtract;
        self.propagate_nan(&[a, b], fpscr).unwrap_or_else(|| self.sum(Term::of(a), Term::of(b), fpscr))
    }

    fn sum(self, a: Term, b: Term, fpscr: &mut u32) -> u64 {
        let opposite = a.value.negative != b.value.negative;
        match (a.infinite, b.infinite) {
            (true, true) if opposite => self.invalid(fpscr),
            (true, _) => self.infinity(a.value.negative),
            (_, true) => self.infinity(b.value.negative),
            _ => match add_reals(a.value, b.value) {
                Real { significand: 0, .. } if opposite => {
                    self.zero(rounding(*fpscr) == Rounding::TowardNegative)
                }
                sum => self.round(sum, rounding(*fpscr), fpscr),
            },
        }
    }

    pub(super) fn mul(self, a: u64, b: u64, fpscr: &mut u32) -> u64 {
        let (a, b) = (self.unpack(a, fpscr), self.unpack(b, fpscr));
        self.propagate_nan(&[a, b], fpscr).unwrap_or_else(|| match Term::product(a, b) {
            None => self.invalid(fpscr),
            Some(product) if product.infinite => self.infinity(product.value.negative),
            Some(product) => self.round(product.value, rounding(*fpscr), fpscr),
        })
    }

    pub(super) fn mul_add(self, addend: u64, a: u64, b: u64, fpscr: &mut u32) -> u64 {
        let [addend, a, b] = [addend, a, b].map(|bits| self.unpack(bits, fpscr));
        let nan = self.propagate_nan(&[addend, a, b], fpscr);
        match (Term::product(a, b), nan) {
            // Zero times infinity takes precedence over a quiet NaN as the addend.
            (None, _) if addend.class != Class::SignallingNan => self.invalid(fpscr),
            (Some(product), None) => self.sum(Term::of(addend), product, fpscr),
            _ => nan.unwrap_or(self.default_nan()),
        }
    }

    pub(super) fn div(self, a: u64, b: u64, fpscr: &mut u32) -> u64 {
        let (a, b) = (self.unpack(a, fpscr), self.unpack(b, fpscr));
        if let Some(nan) = self.propagate_nan(&[a, b], fpscr) {
            return nan;
        }
        let negative = a.value.negative != b.value.negative;
        match (a.class, b.class) {
            (Class::Zero, Class::Zero) | (Class::Infinity, Class::Infinity) => self.invalid(fpscr),
            (Class::Infinity, _) => self.infinity(negative),
            (Class::Zero, _) | (_, Class::Infinity) => self.zero(negative),
            (_, Class::Zero) => {
                *fpscr |= DIVIDE_BY_ZERO;
                self.infinity(negative)
            }
            _ => {
                // This leaves a quotient of 63 or 64 bits.
                let (a, b) = (a.value.normalised(126), b.value.normalised(63));
                let quotient = a.significand / b.significand;
                let significand = quotient | u128::from(quotient * b.significand != a.significand);
                let exponent = a.exponent - b.exponent;
                self.round(Real { negative, significand, exponent }, rounding(*fpscr), fpscr)
            }
        }
    }

    pub(super) fn sqrt(self, a: u64, fpscr: &mut u32) -> u64 {
        let a = self.unpack(a, fpscr);
        self.propagate_nan(&[a], fpscr).unwrap_or_else(|| match a.class {
            Class::Zero => a.bits,
            _ if a.value.negative => self.invalid(fpscr),
            Class::Infinity => a.bits,
            _ => {
                let square = a.value.normalised(126);
                let square = if square.exponent % 2 == 0 { square } else { square.normalised(127) };
                let root = square.significand.isqrt();
                let significand = root | u128::from(root * root != square.significand);
                let root = Real { negative: false, significand, exponent: square.exponent / 2 };
                self.round(root, rounding(*fpscr), fpscr)
            }
        })
    }

    /// `None` if either operand is a NaN.
    #[inline]
    pub(super) fn compare(self, a: u64, b: u64, signal_quiet: bool, fpscr: &mut u32) -> Option<Ordering> {
        let (a, b) = (self.unpack(a, fpscr), self.unpack(b, fpscr));
        if !a.is_nan() && !b.is_nan() {
            return Some(self.rank(a).cmp(&self.rank(b)));
        }
        if signal_quiet || a.class == Class::SignallingNan || b.class == Class::SignallingNan {
            *fpscr |= INVALID;
        }
        None
    }

    /// The operand that lies on the `side` of the other. Any number wins over a quiet NaN.
    pub(super) fn extreme(self, a: u64, b: u64, side: Ordering, fpscr: &mut u32) -> u64 {
        let (a, b) = (self.unpack(a, fpscr), self.unpack(b, fpscr));
        match (a.class, b.class) {
            (Class::QuietNan, _) if !b.is_nan() => b.bits,
            (_, Class::QuietNan) if !a.is_nan() => a.bits,
            _ => self.propagate_nan(&[a, b], fpscr).unwrap_or_else(|| {
                let key = |operand: Operand| (self.rank(operand), !operand.value.negative);
                if key(a).cmp(&key(b)) == side { a.bits } else { b.bits }
            }),
        }
    }

    /// An integer that orders as the operand does, with both zeros equal.
    fn rank(self, operand: Operand) -> i64 {
        let magnitude = self.magnitude(operand.bits) as i64;
        if operand.value.negative { -magnitude } else { magnitude }
    }
}
