//! Any bytes as an image: read all that it offers, load it, and start it.

#![no_main]

use std::sync::Arc;

use opposable_fuzz::{options, run};
use opposable_image::Image;
use opposable_machine::Machine;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let base = [None, Some(0), Some(0xffff_ff00)][bytes.len() % 3];
    let Ok(image) = Image::parse("input", bytes.to_vec(), base) else { return };
    for section in image.sections.iter().take(64) {
        let _ = image.bytes(section.data);
        image.relocations(section);
        image.line_in(section, section.address);
    }
    for symbol in image.symbols().all().iter().take(64) {
        symbol.describe(symbol.address.wrapping_add(2));
        image.symbol_at(symbol.address);
        image.line_at(symbol.address);
    }
    if let Ok(mut machine) = Machine::load(Arc::new(image), &options()) {
        run(&mut machine, 100);
    }
});
