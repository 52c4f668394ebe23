//! The packed numbers of the instruction set, in both directions.

use crate::Shift;

/// What Thumb's repeating constants multiply their byte by.
const REPEATS: [u32; 4] = [0x0000_0001, 0x0001_0001, 0x0100_0100, 0x0101_0101];

/// The value of Thumb's 12-bit modified immediate.
#[inline]
pub(crate) const fn thumb_expand(imm12: u32) -> u32 {
    match imm12 >> 10 {
        0 => (imm12 & 0xff) * REPEATS[(imm12 >> 8) as usize],
        _ => (imm12 & 0x7f | 0x80).rotate_right(imm12 >> 7),
    }
}

/// The modified immediate for `value` in Thumb state, if there is one.
pub(crate) fn thumb_compress(value: u32) -> Option<u32> {
    let byte = value.to_le_bytes().into_iter().max().map_or(0, u32::from);
    if let Some(pattern) = REPEATS.iter().position(|repeat| byte * repeat == value) {
        return Some((pattern as u32) << 8 | byte);
    }
    let rotation = value.leading_zeros() + 8;
    let byte = value.rotate_left(rotation);
    (byte <= 0xff).then_some(rotation << 7 | byte & 0x7f)
}

/// The value of ARM's 12-bit modified immediate.
#[inline]
pub(crate) const fn arm_expand(imm12: u32) -> u32 {
    (imm12 & 0xff).rotate_right((imm12 >> 8) * 2)
}

/// The modified immediate with the least rotation for `value` in ARM state, if there is one.
pub fn arm_compress(value: u32) -> Option<u32> {
    (0..16).find_map(|half_rotation| {
        let byte = value.rotate_left(half_rotation * 2);
        (byte <= 0xff).then_some(half_rotation << 8 | byte)
    })
}

/// The shift that a two-bit type and a five-bit amount stand for.
#[inline]
pub(crate) const fn imm_shift(kind: u32, imm5: u32) -> (Shift, u8) {
    match (Shift::from_bits(kind), imm5) {
        (shift @ (Shift::Lsr | Shift::Asr), 0) => (shift, 32),
        (Shift::Ror, 0) => (Shift::Rrx, 1),
        (shift, amount) => (shift, amount as u8),
    }
}

#[inline]
pub const fn sign_extend(field: u32, width: u32) -> i32 {
    ((field << (32 - width)) as i32) >> (32 - width)
}

/// Thumb's long branches invert the two bits below the sign when it is clear. This is its own inverse.
#[inline]
pub(crate) const fn flip_j_bits(field: u32, width: u32) -> u32 {
    if field >> (width - 1) & 1 == 0 { field ^ 0b11 << (width - 3) } else { field }
}

#[inline]
pub const fn long_offset(field: u32, width: u32) -> i32 {
    sign_extend(flip_j_bits(field, width), width)
}
