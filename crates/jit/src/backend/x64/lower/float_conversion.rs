//! Conversions between floating-point numbers and whole or fixed-point ones. Each leaves its result in X0.

use opposable_cpu::float::Fixed;
use opposable_isa::{Precision, Rounding};

use super::Lowering;
use super::float_cache::{X0, X1};
use crate::backend::x64::encoder::{Alu, Cc, Scalar, Size, Xmm, op};
use crate::backend::x64::registers::T0;

/// The greatest 32-bit unsigned integer that single precision holds.
const UNSIGNED_LIMIT: f64 = (u32::MAX - 255) as f64;

/// The immediate of the host's rounding instruction, if it has that mode. Only an `exact` one raises a flag.
pub(super) fn rounding_control(rounding: Option<Rounding>, exact: bool) -> Option<u8> {
    const NEVER_INEXACT: u8 = 8;
    let mode = match rounding {
        Some(Rounding::NearestEven) => 0,
        Some(Rounding::TowardNegative) => 1,
        Some(Rounding::TowardPositive) => 2,
        Some(Rounding::TowardZero) => 3,
        None => 4,
        Some(Rounding::NearestAway) => return None,
    };
    Some(if exact { mode } else { mode | NEVER_INEXACT })
}

fn width(precision: Precision) -> Size {
    if precision == Precision::Double { Size::Qword } else { Size::Dword }
}

impl Lowering<'_, '_> {
    /// Converts a word of the register file into X0.
    pub(super) fn integer_to_float(&mut self, signed: bool, precision: Precision, word: u8) -> Xmm {
        self.read_float_word(T0, word);
        self.asm.packed(op::PXOR, X0, X0, X0);
        self.asm.integer_to_float(precision, X0, if signed { Size::Dword } else { Size::Qword }, T0);
        X0
    }

    pub(super) fn float_to_integer(&mut self, signed: bool, truncate: bool, precision: Precision, m: u8) {
        let value = self.float_in_register(precision, m, X0);
        self.trap_on_denormals(precision, value, value.into());
        if signed {
            // Out of range, the host gives the least integer and raises just what Arm does.
            self.asm.float_to_integer(precision, truncate, Size::Dword, T0, value);
            self.asm.alu(Alu::Cmp, T0, 1);
            self.interpret_if(Cc::Overflow);
        } else {
            // As unsigned integers, negative numbers and NaNs are above every positive number.
            let size = width(precision);
            let limit = self.float_constant(precision, UNSIGNED_LIMIT);
            self.asm.mov_from_vector(size, T0, value);
            self.asm.alu_sized(size, Alu::Cmp, T0, limit);
            self.interpret_if(Cc::Above);
            self.asm.float_to_integer(precision, truncate, Size::Qword, T0, value);
        }
        self.asm.mov_to_vector(Size::Dword, X0, T0);
    }

    pub(super) fn float_to_fixed(&mut self, fixed: Fixed, precision: Precision, d: u8) {
        let (value, size) = (self.float_in_register(precision, d, X0), width(precision));
        let scale = (1u64 << fixed.fraction_bits) as f64;
        let limit =
            self.float_constant(precision, (1u64 << (fixed.bits - u8::from(fixed.signed))) as f64 / scale);
        // Within the limit, scaling is exact. Negative numbers and NaNs compare as in `float_to_integer`.
        let compared = if fixed.signed { self.magnitude(precision, X1, value) } else { value };
        self.asm.mov_from_vector(size, T0, compared);
        self.asm.alu_sized(size, Alu::Cmp, T0, limit);
        self.interpret_if(Cc::AboveOrEqual);
        let scale = self.float_constant(precision, scale);
        self.asm.scalar(Scalar::Mul, precision, X0, value, scale);
        self.asm.float_to_integer(precision, true, Size::Qword, T0, X0);
        self.asm.mov_to_vector(size, X0, T0);
    }
}
