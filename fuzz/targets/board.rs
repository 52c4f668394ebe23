//! Any text as a board file: build the machine, and use its devices.

#![no_main]

use opposable_fuzz::{options, touch_devices};
use opposable_machine::board::Board;
use opposable_machine::{Machine, Options};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(board) = Board::parse(text) else { return };
    if let Ok(mut machine) = Machine::new(&Options { board: Some(board), ..options() }) {
        touch_devices(&mut machine, crc32fast::hash(text.as_bytes()));
    }
});
