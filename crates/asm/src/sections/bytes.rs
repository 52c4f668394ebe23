//! Numbers as they lie in memory.

use object::{Endian, Endianness};

/// The low `size` bytes of `value` in memory order, at the start of the array.
#[inline]
pub(crate) fn integer_bytes(endian: Endianness, value: u64, size: usize) -> [u8; 8] {
    if endian.is_big_endian() {
        value.unbounded_shl(64 - 8 * size as u32).to_be_bytes()
    } else {
        value.to_le_bytes()
    }
}

/// One repeat of a fill of `size` bytes. As in GNU as, the value takes four at most, and the rest are zero.
pub(crate) fn fill_pattern(endian: Endianness, value: u32, size: u8) -> [u8; 8] {
    integer_bytes(endian, value.into(), usize::from(size).min(size_of::<u32>()))
}
