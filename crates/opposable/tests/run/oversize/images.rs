//! Images of very many pieces or programs, and sections that unpack to very much.

use std::fs;

use opposable_image::Image;
use opposable_testkit::{Run, tool};

use super::{MIB, outcome, repeated};
use crate::images::{converted_text, greeter, uf2_for};
use crate::{expect, scratch_file};

fn s_record(address: u32, data: &[u8]) -> String {
    let bytes = [&[data.len() as u8 + 5], &address.to_be_bytes()[..], data].concat();
    let checksum = !bytes.iter().fold(0u8, |sum, byte| sum.wrapping_add(*byte));
    format!("S3{}{checksum:02X}\n", bytes.iter().map(|byte| format!("{byte:02X}")).collect::<String>())
}

#[test]
fn an_image_may_have_more_pieces_than_a_map_has_regions() {
    const BRANCH_TO_ITSELF: [u8; 2] = [0xfe, 0xe7];
    let table = s_record(0, [0x2000_1000u32, 0x2001].map(u32::to_le_bytes).as_flattened());
    let pieces = repeated(70_000, |number| s_record((number as u32 + 1) * 0x2000, &BRANCH_TO_ITSELF));
    let file = format!("{table}{pieces}S9030000FC\n");
    expect(&outcome("check FILE", &file), 0, &["no findings in 1 instruction"]);
    expect(
        &super::outcome_within("run --engine interp --max-insns 9 FILE", &file, 1000),
        124,
        &["0x00002000"],
    );
}

#[test]
fn a_file_may_have_programs_for_64_chips() {
    let file =
        |count: u32| (0..count).flat_map(|family| uf2_for(Some(family), &[0; 4], 0)).collect::<Vec<_>>();
    assert!(Image::parse("many", file(64), None).is_ok());
    expect(&outcome("check FILE", file(65)), 2, &["block 64", "limit of 64 chips"]);
}

#[test]
fn the_first_record_must_be_in_the_first_16_mib() {
    let after = |size: u64| format!("{}\n{}", " ".repeat(size as usize), converted_text("ihex"));
    assert!(Image::parse("late", after(16 * MIB - 100).into(), None).is_ok());
    expect(&outcome("check FILE", after(16 * MIB)), 2, &["not ELF, Intel HEX"]);
}

#[test]
fn compressed_sections_that_claim_too_much_are_not_unpacked() {
    let (_folder, path) = scratch_file("compressed.elf", "");
    tool("arm-none-eabi-objcopy")
        .arg("--compress-debug-sections=zlib-gnu")
        .args([&greeter(), &path])
        .succeeds();
    let mut file = fs::read(path).unwrap();
    let size = file.windows(4).position(|word| word == b"ZLIB").unwrap() + 4;
    for (claimed, is_refused) in [(255 * MIB, false), (256 * MIB + 1, true), (u64::MAX, true)] {
        file[size..][..8].copy_from_slice(&claimed.to_be_bytes());
        let outcome = outcome("run --engine interp --stats FILE", &file);
        expect(&outcome, 5, &[]);
        assert_eq!(
            outcome.stderr.contains("more than the limit of 256 MiB"),
            is_refused,
            "{}",
            outcome.stderr
        );
        let image = Image::parse("claims", file.clone(), None).unwrap();
        assert!(image.line_at(0x0800_00d0).is_none());
    }
}
