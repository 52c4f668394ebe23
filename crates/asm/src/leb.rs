//! LEB128, the variable-length integers of DWARF.

const MORE: u8 = 0x80;

#[inline]
pub(crate) fn len(value: i64, signed: bool) -> u32 {
    let bits =
        if signed { 65 - (value ^ value >> 63).leading_zeros() } else { 64 - (value | 1).leading_zeros() };
    bits.div_ceil(7)
}

/// Appends `value` in exactly `len` bytes, which may be more than it needs.
#[inline]
pub(crate) fn write_padded(bytes: &mut Vec<u8>, mut value: i64, signed: bool, len: u32) {
    for left in (0..len).rev() {
        bytes.push(value as u8 & !MORE | if left > 0 { MORE } else { 0 });
        value = if signed { value >> 7 } else { (value as u64 >> 7) as i64 };
    }
}

#[inline]
pub(crate) fn write(bytes: &mut Vec<u8>, value: i64, signed: bool) {
    write_padded(bytes, value, signed, len(value, signed));
}

#[inline]
pub(crate) fn unsigned(bytes: &mut Vec<u8>, value: u32) {
    write(bytes, value.into(), false);
}

#[inline]
pub(crate) fn signed(bytes: &mut Vec<u8>, value: i64) {
    write(bytes, value, true);
}
