//! The predicates that the table's `needs`, `traps` and `rules` lines call.

use crate::{Features, Precision};

pub const FPSCR: u32 = 1;

#[inline]
pub fn listed(list: u32, register: u32) -> bool {
    list >> register & 1 != 0
}

/// Whether a Thumb constant is a zero byte in one of the repeating patterns.
#[inline]
pub fn repeats_zero(imm12: u32) -> bool {
    matches!(imm12, 0x100 | 0x200 | 0x300)
}

/// Whether ARM's doubleword transfers may start at `register`.
#[inline]
pub fn starts_pair(register: u32) -> bool {
    register.is_multiple_of(2) && register != 14
}

/// Whether the CPU has all that CPS names in `masks`: A, I and F from bit 2 down.
pub fn has_masks(features: Features, masks: u32) -> bool {
    let present = match (features.contains(Features::ARM), features.contains(Features::THUMB2)) {
        (true, _) => 0b111,
        (false, true) => 0b011,
        (false, false) => 0b010,
    };
    masks & !present == 0
}

/// Whether an M-profile CPU has the special register with this SYSm number.
pub fn has_special(features: Features, number: u32) -> bool {
    match number {
        0..=3 | 5..=9 | 16 | 20 => true,
        17..=19 => features.contains(Features::THUMB2),
        _ => false,
    }
}

pub fn reads_float_system(number: u32) -> bool {
    matches!(number, 0 | 1 | 6..=10)
}

pub fn writes_float_system(number: u32) -> bool {
    matches!(number, 0 | 1 | 8..=10)
}

/// Whether one instruction may transfer `count` floating-point registers from `first` on.
#[inline]
pub fn fits(precision: Precision, first: u8, count: u32) -> bool {
    count != 0 && u32::from(first) + count <= 32 && (precision == Precision::Single || count <= 16)
}

#[inline]
pub fn reaches_d16(precision: Precision, first: u8, count: u32) -> bool {
    precision == Precision::Double && fits(precision, first, count) && u32::from(first) + count > 16
}
