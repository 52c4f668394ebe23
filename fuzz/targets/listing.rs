//! Any bytes as a program to list. Whatever is taken for code, data or a table, each byte must be listed once.

#![no_main]

use opposable_analysis::listing::{Assumptions, Item, Listing};
use opposable_image::Image;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // The seeds are linked for the first address. At the last, the code ends with the address space.
    let base = [0x8000, 0x8000, 0x8002, (bytes.len() as u32).wrapping_neg()][bytes.len() / 2 % 4];
    let Ok(image) = Image::parse("input", bytes.to_vec(), Some(base)) else { return };
    for arm in [false, true] {
        let Ok(listings) = Listing::all(&image, Assumptions { core: None, arm }) else { return };
        listings.iter().for_each(check_covers_section);
    }
});

fn check_covers_section(listing: &Listing) {
    let mut next = listing.section.address;
    for item in listing.items() {
        assert_eq!(item.address(), next);
        let size = match &item {
            Item::Code { instruction, .. } => {
                listing.branch_target(instruction);
                instruction.bytes().len()
            }
            Item::Data { bytes, .. } | Item::Case { bytes, .. } => bytes.len(),
        };
        next = next.wrapping_add(size as u32);
    }
    assert_eq!(next.wrapping_sub(listing.section.address), listing.section.data.size);
}
