//! The header that MCUboot's `imgtool` puts before a program ("Image format" in MCUboot's design document).

use super::{VectorTable, search};
use crate::Image;

const MAGIC: [u8; 4] = 0x96f3_b83d_u32.to_le_bytes();
/// The magic number and the load address come before the size of the header.
const SIZE_OFFSET: usize = 8;

/// The table that follows the header at `address`, if there is such a header.
pub(super) fn table(image: &Image, address: u32) -> Option<VectorTable> {
    let (segment, offset) = image.loaded_at(address)?;
    let bytes = image.bytes(segment.data.part(offset, SIZE_OFFSET as u32 + 2)).ok()?;
    let size = bytes.get(SIZE_OFFSET..)?.first_chunk().filter(|_| bytes.starts_with(&MAGIC))?;
    let table = search::read(image, address.checked_add(u16::from_le_bytes(*size).into())?)?;
    Some(VectorTable { header: Some(segment.load_address + offset), ..table })
}
