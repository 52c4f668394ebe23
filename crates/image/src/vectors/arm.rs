//! Recognising the exception vectors of A and R profile code in ARM state.

use crate::Image;

/// The vectors of reset, undefined instruction, SVC and prefetch abort. Later ones are often left out or filled in.
const VECTORS_CHECKED: u32 = 4;
/// The upper halves of what a vector holds: a near `b` either way, or `ldr pc` from a literal either way. In Thumb
/// code, no compiler writes a run of these.
const JUMPS: [u32; 4] = [0xea00, 0xeaff, 0xe59f, 0xe51f];

/// Whether the segment at `address` starts with exception vectors in ARM state.
pub fn has_arm_vectors_at(image: &Image, address: u32) -> bool {
    let size = VECTORS_CHECKED * size_of::<u32>() as u32;
    let segment = image.segments.iter().find(|found| found.address == address && found.data.size >= size);
    segment.and_then(|segment| image.bytes(segment.data.part(0, size)).ok()).is_some_and(|bytes| {
        let (words, _) = bytes.as_chunks();
        words.iter().all(|&word| JUMPS.contains(&(u32::from_le_bytes(word) >> 16)))
    })
}
