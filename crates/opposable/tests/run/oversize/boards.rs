//! Board files.

use super::{AS_BOARD, MIB, expect_accepted, outcome, padded, repeated};
use crate::expect;

fn board(memories: &str) -> String {
    format!("version = 1\ncpu = \"cortex-m3\"\n{memories}")
}

/// Checks that the board that `make` gives for `limit` is accepted, and that for one more is refused.
#[track_caller]
fn has_limit(limit: u64, cause: &str, make: impl Fn(u64) -> String) {
    expect_accepted(&outcome(AS_BOARD, make(limit)));
    expect(&outcome(AS_BOARD, make(limit + 1)), 2, &[cause]);
}

#[test]
fn a_board_has_only_so_many_bytes_and_memories_and_so_much_fill() {
    has_limit(MIB, "limit of 1 MiB", |size| padded(&board("[[memory]]\nbase = 0\nsize = 4"), size));
    has_limit(4096, "at most 4096 memories", |count| {
        board(&repeated(count, |number| format!("[[memory]]\nbase = {}\nsize = 4096\n", number * 4096)))
    });
    has_limit(256 * MIB, "at most 256 MiB", |size| {
        board(&format!("[[memory]]\nbase = 0\nsize = {size}\nfill = 1"))
    });
}
