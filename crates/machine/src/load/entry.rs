//! Where a program starts if it has no vector table, and in which state.

use opposable_image::vectors::has_arm_vectors_at;
use opposable_image::{Image, Mapping};
use opposable_isa::Features;

/// The address of the first instruction, with the Thumb state in bit 0. A microcontroller has only that state.
pub(super) fn find(image: &Image, is_microcontroller: bool) -> u32 {
    let lowest = image.segments.iter().map(|segment| segment.address).min().unwrap_or(0);
    match image.entry {
        // A label that was not marked as a function has no Thumb bit, so its mapping symbol decides.
        Some(entry) if image.format.is_elf() && entry & 1 == 0 => {
            entry | u32::from(is_thumb_code(image, entry))
        }
        Some(entry) => entry | u32::from(is_microcontroller),
        None => lowest | u32::from(is_microcontroller || !has_arm_vectors_at(image, lowest)),
    }
}

fn is_thumb_code(image: &Image, address: u32) -> bool {
    match image.mapping_at(address) {
        Some(mapping) => mapping == Mapping::Thumb,
        None if image.section_at(address).is_none() => false,
        None => image.core.is_some_and(|core| !core.has(Features::ARM)),
    }
}
