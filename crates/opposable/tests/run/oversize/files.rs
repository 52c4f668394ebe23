//! Files of any kind, and ELF files.

use std::path::Path;

use opposable_testkit::is_full_run;

use super::{
    AS_BOARD, AS_IMAGE, AS_SOURCE, AS_SVD, CAP_MIB, GIB, LARGE_CAP_MIB, MIB, outcome, outcome_with,
    sparse_file,
};
use crate::expect;

const RUN_NOTHING: &str = "run --engine interp --max-insns 0 FILE";
const HEADER_SIZE: u32 = 52;

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

/// The start of an executable, which is followed by its `segments` or else its `sections`.
fn elf_header(segments: u32, sections: u32) -> Vec<u8> {
    const IDENTITY: &[u8] = b"\x7fELF\x01\x01\x01\0\0\0\0\0\0\0\0\0";
    const EXECUTABLE_FOR_ARM: u32 = 40 << 16 | 2;
    let offset = |count| if count == 0 { 0 } else { HEADER_SIZE };
    let start = [EXECUTABLE_FOR_ARM, 1, 1, offset(segments), offset(sections), 0x0500_0000];
    [IDENTITY, &words(&start), &words(&[32 << 16 | HEADER_SIZE, 40 << 16 | segments, sections])].concat()
}

/// The headers of an executable whose segments each load the first MiB of the file.
fn segments_of_a_mib(count: u32) -> Vec<u8> {
    const SIZE: u32 = MIB as u32;
    let segments =
        (0..count).flat_map(|number| words(&[1, 0, number * SIZE, number * SIZE, SIZE, SIZE, 5, 4]));
    elf_header(count, 0).into_iter().chain(segments).collect()
}

#[test]
fn a_file_that_is_too_large_is_not_read() {
    let commands = [AS_IMAGE, "disasm FILE", "check FILE", AS_SOURCE].map(|line| (line, GIB));
    for (line, limit) in commands.into_iter().chain([(AS_BOARD, MIB), (AS_SVD, 64 * MIB)]) {
        let (_folder, path) = sparse_file(b"\x7fELF", limit + 1);
        expect(&outcome_with(line, &path, CAP_MIB), 2, &["larger than", &format!(" {} MiB", limit / MIB)]);
    }
    let (_folder, path) = sparse_file(b"", 256 * MIB + 1);
    expect(&outcome(AS_SOURCE, format!(".incbin {path:?}")), 1, &["the limit is 256 MiB"]);
}

#[test]
fn a_stream_that_never_ends_is_read_only_to_the_limit() {
    let mut commands = vec![(AS_BOARD, CAP_MIB), (AS_SVD, CAP_MIB)];
    if is_full_run() {
        commands.extend([AS_IMAGE, "disasm FILE", AS_SOURCE].map(|line| (line, LARGE_CAP_MIB)));
    }
    for (line, cap_mib) in commands {
        expect(&outcome_with(line, Path::new("/dev/zero"), cap_mib), 2, &["larger than"]);
    }
}

#[test]
fn of_the_largest_executable_only_the_segments_are_read() {
    let (_folder, path) = sparse_file(&segments_of_a_mib(1), GIB);
    expect(&outcome_with(RUN_NOTHING, &path, CAP_MIB), 124, &[]);
}

#[test]
fn segments_that_share_their_bytes_cannot_add_up_to_more_than_a_file() {
    let (_folder, path) = sparse_file(&segments_of_a_mib(1025), MIB);
    expect(&outcome_with(AS_IMAGE, &path, CAP_MIB), 2, &["segments add up", "1024 MiB"]);
    if is_full_run() {
        let (_folder, path) = sparse_file(&segments_of_a_mib(1024), MIB);
        expect(&outcome_with(RUN_NOTHING, &path, LARGE_CAP_MIB), 124, &[]);
    }
}

#[test]
fn sections_of_attributes_that_share_their_bytes_are_not_all_read() {
    const ATTRIBUTES: u32 = 0x7000_0003;
    const COUNT: u32 = 5000;
    let section = |number| words(&[0, ATTRIBUTES, 0, 0, 0, MIB as u32 - number, 0, 0, 1, 0]);
    let headers: Vec<u8> = elf_header(0, COUNT).into_iter().chain((0..COUNT).flat_map(section)).collect();
    let (_folder, path) = sparse_file(&headers, MIB);
    expect(&outcome_with(AS_IMAGE, &path, CAP_MIB), 2, &["nothing to load"]);
}
