//! From an exact value to the nearest that a format or an integer can hold.

use std::cmp::Ordering;

use opposable_isa::Rounding;

use super::format::{Format, Real};
use super::fpscr::{INEXACT, INVALID, OVERFLOW, UNDERFLOW};

pub(super) struct Rounded {
    pub magnitude: u128,
    pub inexact: bool,
}

impl Real {
    /// The magnitude as a whole number of 2^`unit`, saturating. The significand is below 2^127.
    pub(super) fn in_units(self, unit: i32, rounding: Rounding) -> Rounded {
        if self.exponent >= unit {
            let shift = self.exponent.abs_diff(unit);
            let fits = shift < self.significand.leading_zeros();
            let magnitude = match self.significand {
                0 => 0,
                significand if fits => significand << shift,
                _ => u128::MAX,
            };
            return Rounded { magnitude, inexact: false };
        }
        let shift = self.exponent.abs_diff(unit).min(u128::BITS);
        let whole = self.significand.unbounded_shr(shift);
        let rest = self.significand - whole.unbounded_shl(shift);
        let against_half = rest.cmp(&(1 << (shift - 1)));
        let up = match rounding {
            Rounding::NearestEven => against_half.then((whole & 1).cmp(&0)) == Ordering::Greater,
            Rounding::NearestAway => against_half != Ordering::Less,
            Rounding::TowardPositive => rest != 0 && !self.negative,
            Rounding::TowardNegative => rest != 0 && self.negative,
            Rounding::TowardZero => false,
        };
        Rounded { magnitude: whole + u128::from(up), inexact: rest != 0 }
    }
}

impl Format {
    pub(super) fn round(self, value: Real, rounding: Rounding, fpscr: &mut u32) -> u64 {
        let sign = self.zero(value.negative);
        let Some(top_bit) = value.significand.checked_ilog2() else { return sign };
        let binade = value.exponent + top_bit as i32;

        // Arm judges tininess before rounding; x86 does so after.
        let tiny = binade < self.min_exponent();
        if tiny && self.flushes(*fpscr) {
            *fpscr |= UNDERFLOW;
            return sign;
        }

        let binade = binade.max(self.min_exponent());
        let rounded = value.in_units(binade - self.fraction_bits as i32, rounding);
        // The leading one, and any carry out of the fraction, add themselves to the exponent field.
        let exponent_field = u128::from(binade.abs_diff(self.min_exponent())) << self.fraction_bits;
        let magnitude = exponent_field + rounded.magnitude;
        if magnitude > u128::from(self.largest(false)) {
            return self.overflow(value.negative, rounding, fpscr);
        }
        if rounded.inexact {
            *fpscr |= if tiny { UNDERFLOW | INEXACT } else { INEXACT };
        }
        sign | magnitude as u64
    }

    fn overflow(self, negative: bool, rounding: Rounding, fpscr: &mut u32) -> u64 {
        if !self.has_specials {
            *fpscr |= INVALID;
            return self.largest(negative);
        }
        *fpscr |= OVERFLOW | INEXACT;
        let to_infinity = match rounding {
            Rounding::NearestEven | Rounding::NearestAway => true,
            Rounding::TowardPositive => !negative,
            Rounding::TowardNegative => negative,
            Rounding::TowardZero => false,
        };
        if to_infinity { self.infinity(negative) } else { self.largest(negative) }
    }
}
