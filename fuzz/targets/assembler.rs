//! Any text as assembly source, under options that its length picks. It may read no files.

#![no_main]

use opposable_asm::{Dialect, Options, Placement, Source, assemble};

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    let placements = [
        Placement::Relocatable,
        Placement::Flat(0xffff_ff00),
        Placement::Executable(0x8000),
        Placement::Program { flash: None },
    ];
    let options = Options {
        dialect: [Dialect::Snippet, Dialect::File, Dialect::Gnu][text.len() % 3],
        placement: placements[text.len() % 4],
        arm: text.len() % 5 == 0,
        debug_source: text.len() % 7 == 0,
        ..Options::default()
    };
    if let Err(diagnostics) =
        assemble(vec![Source { path: "input.s".into(), bytes: text.to_vec() }], &options)
    {
        assert!(diagnostics.iter().take(4).all(|diagnostic| !diagnostic.render(false).is_empty()));
    }
});
