//! At the limits of docs/limits.md and just past them, with little memory and time.

mod boards;
mod files;
mod guests;
mod images;
mod library;
mod svd;

use std::fs::File;
use std::path::{Path, PathBuf};

use opposable_testkit::{Outcome, Run, capped};

use crate::{expect, opposable, scratch_file};

const MIB: u64 = 1 << 20;
const GIB: u64 = 1 << 30;
/// Less than the largest files, so these must be refused unread.
const CAP_MIB: u64 = 250;
/// For what must be read to the limit before it can be refused.
const LARGE_CAP_MIB: u64 = 3000;

const AS_IMAGE: &str = "run FILE";
const AS_BOARD: &str = "run --board FILE missing.elf";
const AS_SVD: &str = "run --svd FILE missing.elf";
const AS_SOURCE: &str = "asm FILE";

/// Runs `opposable` with the words of `line`, in which `FILE` stands for `path`.
fn outcome_with(line: &str, path: &Path, cap_mib: u64) -> Outcome {
    let words = line.split(' ').map(|word| if word == "FILE" { path } else { Path::new(word) });
    capped(opposable().args(words), cap_mib).outcome()
}

fn outcome_within(line: &str, contents: impl AsRef<[u8]>, cap_mib: u64) -> Outcome {
    let (_folder, path) = scratch_file("input.s", contents);
    outcome_with(line, &path, cap_mib)
}

fn outcome(line: &str, contents: impl AsRef<[u8]>) -> Outcome {
    outcome_within(line, contents, CAP_MIB)
}

/// Asserts that [`AS_BOARD`] or [`AS_SVD`] has got past its file, and as far as the image.
#[track_caller]
fn expect_accepted(outcome: &Outcome) {
    expect(outcome, 2, &["missing.elf: No such file"]);
}

/// A file that has `size` bytes, of which only the `start` takes room.
fn sparse_file(start: &[u8], size: u64) -> (tempfile::TempDir, PathBuf) {
    let (folder, path) = scratch_file("input", start);
    File::options().write(true).open(&path).unwrap().set_len(size).unwrap();
    (folder, path)
}

fn repeated(count: u64, piece: impl Fn(u64) -> String) -> String {
    (0..count).map(piece).collect()
}

/// `text`, with spaces after it up to `size` bytes.
fn padded(text: &str, size: u64) -> String {
    text.to_owned() + &" ".repeat(size as usize - text.len())
}

fn many_unpredictable_instructions() -> String {
    const UMULL_INTO_ONE_REGISTER: &str = ".inst.w 0xfba21103";
    format!(".syntax unified; .thumb; .rept 1001; {UMULL_INTO_ONE_REGISTER}; .endr; b .")
}
