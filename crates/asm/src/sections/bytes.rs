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

/// Appends `len` bytes: repeats of `value` in `size` bytes, after as many zeros as make no whole repeat.
/// As in GNU as, the value takes four bytes at most, and the rest of a repeat is zero.
pub(crate) fn append_fill(bytes: &mut Vec<u8>, endian: Endianness, value: u32, size: u8, len: usize) {
    let (start, size) = (bytes.len(), usize::from(size));
    bytes.resize(start + len, 0);
    if value != 0 && size != 0 {
        let pattern = integer_bytes(endian, value.into(), size.min(size_of::<u32>()));
        bytes[start..].rchunks_exact_mut(size).for_each(|repeat| repeat.copy_from_slice(&pattern[..size]));
    }
}
