//! The bits of the floating-point status and control register.

use opposable_isa::Rounding;

pub const INVALID: u32 = 1 << 0;
pub const DIVIDE_BY_ZERO: u32 = 1 << 1;
pub const OVERFLOW: u32 = 1 << 2;
pub const UNDERFLOW: u32 = 1 << 3;
pub const INEXACT: u32 = 1 << 4;
pub const INPUT_DENORMAL: u32 = 1 << 7;
pub const ROUNDING_SHIFT: u32 = 22;
pub const ROUNDING: u32 = 3 << ROUNDING_SHIFT;
pub const FLUSH_TO_ZERO: u32 = 1 << 24;
pub const DEFAULT_NAN: u32 = 1 << 25;
pub const ALTERNATIVE_HALF: u32 = 1 << 26;
pub const NZCV_SHIFT: u32 = 28;
pub const NZCV: u32 = 0xf << NZCV_SHIFT;

/// The rounding mode that `fpscr` selects.
#[inline]
pub fn rounding(fpscr: u32) -> Rounding {
    match (fpscr & ROUNDING) >> ROUNDING_SHIFT {
        0 => Rounding::NearestEven,
        1 => Rounding::TowardPositive,
        2 => Rounding::TowardNegative,
        _ => Rounding::TowardZero,
    }
}
