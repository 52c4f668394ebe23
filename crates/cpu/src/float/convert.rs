//! Conversions in integers, for any operand and any mode.

use opposable_isa::Rounding;

use super::Fixed;
use super::format::{Class, Format, Real};
use super::fpscr::{INEXACT, INVALID, rounding};

impl Format {
    pub(super) fn convert(self, a: u64, to: Format, fpscr: &mut u32) -> u64 {
        let a = self.unpack(a, fpscr);
        let negative = a.value.negative;
        if !to.has_specials && (a.is_nan() || a.class == Class::Infinity) {
            *fpscr |= INVALID;
            return if a.is_nan() { to.zero(negative) } else { to.largest(negative) };
        }
        match self.propagate_nan(&[a], fpscr) {
            Some(nan) => {
                // The sign and the top of the payload carry over.
                let payload = nan << (u64::BITS - self.fraction_bits) >> (u64::BITS - to.fraction_bits);
                to.infinity(nan & self.sign_bit() != 0) | payload
            }
            None if a.class == Class::Infinity => to.infinity(negative),
            None => to.round(a.value, rounding(*fpscr), fpscr),
        }
    }

    pub(super) fn round_to_integral(self, a: u64, rounding: Rounding, exact: bool, fpscr: &mut u32) -> u64 {
        let a = self.unpack(a, fpscr);
        if let Some(nan) = self.propagate_nan(&[a], fpscr) {
            return nan;
        }
        if a.class != Class::Finite || a.value.exponent >= 0 {
            return a.bits;
        }
        let rounded = a.value.in_units(0, rounding);
        if exact && rounded.inexact {
            *fpscr |= INEXACT;
        }
        self.round(Real { significand: rounded.magnitude, exponent: 0, ..a.value }, rounding, fpscr)
    }

    pub(super) fn encode_fixed(self, a: u64, fixed: Fixed, rounding: Rounding, fpscr: &mut u32) -> i64 {
        let a = self.unpack(a, fpscr);
        if a.is_nan() {
            *fpscr |= INVALID;
            return 0;
        }
        let limit: i64 = match (fixed.signed, a.value.negative) {
            (true, true) => 1 << (fixed.bits - 1),
            (true, false) => (1 << (fixed.bits - 1)) - 1,
            (false, true) => 0,
            (false, false) => (1 << fixed.bits) - 1,
        };
        let rounded = a.value.in_units(-i32::from(fixed.fraction_bits), rounding);
        let magnitude = match i64::try_from(rounded.magnitude) {
            Ok(magnitude) if magnitude <= limit => {
                *fpscr |= if rounded.inexact { INEXACT } else { 0 };
                magnitude
            }
            _ => {
                *fpscr |= INVALID;
                limit
            }
        };
        if a.value.negative { -magnitude } else { magnitude }
    }

    pub(super) fn decode_fixed(self, a: u64, fixed: Fixed, rounding: Rounding, fpscr: &mut u32) -> u64 {
        let unused = u64::BITS - u32::from(fixed.bits);
        let value =
            if fixed.signed { (a << unused) as i64 >> unused } else { (a << unused >> unused) as i64 };
        let real = Real {
            negative: value < 0,
            significand: u128::from(value.unsigned_abs()),
            exponent: -i32::from(fixed.fraction_bits),
        };
        self.round(real, rounding, fpscr)
    }
}
