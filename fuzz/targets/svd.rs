//! Any text as an SVD file: build the machine, and use its registers.

#![no_main]

use opposable_fuzz::{options, touch_devices};
use opposable_machine::svd::Chip;
use opposable_machine::{Machine, Options};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(chip) = Chip::parse(text) else { return };
    if let Ok(mut machine) = Machine::new(&Options { chip: Some(chip), ..options() }) {
        touch_devices(&mut machine, crc32fast::hash(text.as_bytes()));
    }
});
