//! `opposable run`, and the machine behind it.

mod boards;
mod containers;
mod damaged_state;
mod events;
mod generated;
mod images;
mod limits;
mod linkers;
mod memory_map;
mod micropython;
mod oversize;
mod semihosting;
mod start_up;
mod stored_state;
mod svd;
#[cfg(target_os = "linux")]
mod terminal;
mod uart;
mod usart;
mod vector_tables;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use opposable_image::Image;
use opposable_machine::board::Board;
use opposable_machine::{EngineKind, Limits, Machine, Observers, Options, Stop, Unobserved};
use opposable_testkit::{ENGINES, Guest, Outcome, Run};

const PROGRAMS: &str = "crates/opposable/tests/programs/run";

fn opposable() -> Command {
    Command::new(env!("CARGO_BIN_EXE_opposable"))
}

/// `opposable run`, with `options` that white space separates.
fn run(options: &str) -> Command {
    let mut command = opposable();
    command.arg("run").args(options.split_whitespace());
    command
}

/// Runs on each engine, checks that they agree in output, status and count, and returns one outcome.
#[track_caller]
fn run_everywhere(options: &str, words: &[impl AsRef<OsStr>], input: &[u8]) -> Outcome {
    let outcome_on = |engine| {
        run(options).args(["--stats=brief", "--engine", engine]).args(words).outcome_with_input(input)
    };
    let mut outcomes: Vec<Outcome> = ENGINES.iter().copied().map(outcome_on).collect();
    let last = outcomes.pop().expect("there is an engine");
    let summary = |outcome: &Outcome| (outcome.status, outcome.text(), outcome.instructions());
    for other in &outcomes {
        assert_eq!(summary(other), summary(&last), "the engines differ:\n{}\n{}", other.stderr, last.stderr);
    }
    last
}

#[track_caller]
fn run_image(options: &str, image: &Path) -> Outcome {
    run_everywhere(options, &[image], b"")
}

/// Asserts the exit status, and that standard error has each of the `phrases`.
#[track_caller]
fn expect(outcome: &Outcome, status: i32, phrases: &[&str]) {
    assert_eq!(outcome.status, Some(status), "{}{}", outcome.text(), outcome.stderr);
    for phrase in phrases {
        assert!(outcome.stderr.contains(phrase), "no `{phrase}` in:\n{}", outcome.stderr);
    }
}

fn firmware_base(flags: &str) -> Guest {
    Guest::new("-O1 -g -mthumb -nostdlib -fno-delete-null-pointer-checks")
        .flags(flags)
        .flags(&format!("-T{PROGRAMS}/firmware.ld"))
        .include(PROGRAMS)
        .source(format!("{PROGRAMS}/firmware.c"))
}

/// One of the programs that use firmware.h.
fn firmware(source: &str, flags: &str) -> PathBuf {
    firmware_base(flags).source(format!("{PROGRAMS}/{source}")).build()
}

/// Cortex-M0 firmware whose `main` is `body`.
fn firmware_with(body: &str, flags: &str) -> PathBuf {
    let text = format!("#include \"firmware.h\"\nint main(void) {{\n{body}\n}}\n");
    firmware_base(&format!("-mcpu=cortex-m0 {flags}")).text("main.c", &text).build()
}

/// A program of Thumb assembly with no library.
fn assembly(flags: &str, text: &str) -> PathBuf {
    let text = format!(".syntax unified\n.thumb\n.global _start\n{text}\n");
    Guest::new("-nostdlib -g").flags(flags).text("program.s", &text).build()
}

/// A file in a folder that lasts as long as the first of the pair.
fn scratch_file(name: &str, contents: impl AsRef<[u8]>) -> (tempfile::TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, contents).unwrap();
    (folder, path)
}

fn engines() -> impl Iterator<Item = EngineKind> {
    ENGINES.iter().map(|&name| if name == "jit" { EngineKind::Translator } else { EngineKind::Interpreter })
}

fn load(path: &Path, options: &Options) -> Machine {
    Machine::load(Image::open(path, None).unwrap().into(), options).unwrap()
}

fn on_board(name: &str, engine: EngineKind) -> Options {
    Options { board: Some(Board::open(name.as_ref()).unwrap()), engine, ..Options::default() }
}

fn run_for(machine: &mut Machine, instructions: u64) -> Stop {
    machine.run(
        &Limits { instructions: Some(instructions), ..Limits::default() },
        Observers::only(&mut Unobserved),
    )
}
