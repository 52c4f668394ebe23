//! Copying the segments of an image into memory.

use opposable_cpu::memory::Memory;
use opposable_image::{Extent, Image, ImageError};

/// A segment is copied in pieces, so that a large one is never in memory twice.
const COPY_SIZE: u32 = 64 << 10;

/// Stores each segment at its load address, and with `also_in_place` at the address where it runs too.
pub(super) fn copy(image: &Image, memory: &mut Memory, also_in_place: bool) -> Result<(), ImageError> {
    for segment in &image.segments {
        if also_in_place && segment.address != segment.load_address {
            copy_to(image, memory, segment.address, segment.data)?;
        }
        copy_to(image, memory, segment.load_address, segment.data)?;
    }
    Ok(())
}

fn copy_to(image: &Image, memory: &mut Memory, address: u32, data: Extent) -> Result<(), ImageError> {
    (0..data.size).step_by(COPY_SIZE as usize).try_for_each(|offset| {
        let bytes = image.bytes(data.part(offset, COPY_SIZE))?;
        memory.write(address + offset, &bytes).map_err(|error| image.error(error.to_string()))
    })
}
