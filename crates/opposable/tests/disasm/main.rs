//! The `disasm`, `explain` and `check` commands, and the library that they are clients of.

mod check;
mod explain;
mod fault_reports;
mod inputs;
mod listing;
mod reports;
mod source;
mod switches;

use std::path::{Path, PathBuf};
use std::process::Command;

use opposable_testkit::{Guest, Outcome, Run, tool};
use serde_json::Value;

fn opposable(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_opposable"));
    command.args(arguments);
    command
}

fn json_lines(outcome: &Outcome) -> Vec<Value> {
    outcome.text().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// A program of tests/programs/disasm, linked at 0x8000 unless `flags` has `-c`.
fn program(name: &str, flags: &str) -> PathBuf {
    let guest = Guest::new("-nostdlib -g -Wl,-Ttext=0x8000").flags(flags);
    guest.source(format!("crates/opposable/tests/programs/disasm/{name}.s")).build()
}

/// Writes the `.text` of `elf` to `output`, in one of objcopy's formats.
fn convert(elf: &Path, format: &str, output: &Path) {
    tool("arm-none-eabi-objcopy").args(["-j", ".text", "-O", format]).args([elf, output]).succeeds();
}

/// The text with single spaces, so that tests do not depend on columns.
fn squeezed(outcome: &Outcome) -> String {
    outcome.text().lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ") + "\n").collect()
}
