//! Fault reports, traces, coverage, profiles, RTT, the status line and the GDB server.

mod chips;
mod console;
mod coverage;
mod damage;
mod debug_units;
mod faults;
mod gdb;
mod gdb_control;
mod handlers;
mod library;
mod library_gdb;
mod limits;
mod profile;
mod protocol;
#[cfg(unix)]
mod recordings;
mod rtt_input;
mod stalls;
mod trace;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use opposable_testkit::{ENGINES, Guest, Outcome, Run, in_repository};

const PROGRAMS: &str = "crates/opposable/tests/programs/debugging";
const M4: &str = "-mcpu=cortex-m4 -mfloat-abi=hard -mthumb";
const R5: &str = "-mcpu=cortex-r5 -mfloat-abi=hard -mthumb";

/// `opposable run`, with `options` that white space separates.
fn run(engine: &str, options: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_opposable"));
    command.args(["run", "--engine", engine]).args(options.split_whitespace());
    command
}

/// Calls `test` for each engine, and returns what they agree on.
#[track_caller]
fn agreed<T: PartialEq + std::fmt::Debug>(test: impl Fn(&str) -> T) -> T {
    let mut results = ENGINES.iter().copied().map(test);
    let first = results.next().expect("there is an engine");
    results.for_each(|other| assert_eq!(other, first, "the engines differ"));
    first
}

/// The outcome of a run, with the lines of `--stats` that vary left out.
#[track_caller]
fn outcome(options: &str, image: &Path) -> Outcome {
    agreed(|engine| steady(run(engine, options).arg(image).outcome()))
}

fn steady(mut outcome: Outcome) -> Outcome {
    let varies =
        |line: &&str| ["engine: ", "real time: ", "speed: "].iter().any(|start| line.starts_with(start));
    outcome.stderr = outcome.stderr.split_inclusive('\n').filter(|line| !varies(line)).collect();
    outcome
}

/// Runs with the last of the `options` naming a file called `name`, and returns the outcome and that file.
#[track_caller]
fn recorded(options: &str, name: &str, image: &Path) -> (Outcome, String) {
    agreed(|engine| {
        let folder = tempfile::tempdir().unwrap();
        let outcome = run(engine, options).arg(folder.path().join(name)).arg(image).outcome();
        (steady(outcome), fs::read_to_string(folder.path().join(name)).unwrap())
    })
}

/// With start.c, and on a Cortex-M with the linker script.
fn guest(flags: &str) -> Guest {
    let layout = if flags.contains("cortex-m") { format!("-T{PROGRAMS}/firmware.ld") } else { String::new() };
    let flags =
        format!("-O2 -g -nostdlib -ffreestanding -fno-delete-null-pointer-checks {flags} {layout} -lgcc");
    Guest::new(&flags).include(PROGRAMS).source(format!("{PROGRAMS}/start.c"))
}

fn program(source: &str, flags: &str) -> PathBuf {
    guest(flags).source(format!("{PROGRAMS}/{source}")).build()
}

fn program_of(text: &str, flags: &str) -> PathBuf {
    guest(flags).text("main.c", &format!("#include \"support.h\"\n{text}\n")).build()
}

fn assembly(source: &str, flags: &str) -> PathBuf {
    Guest::new("-nostdlib -g").flags(flags).source(format!("{PROGRAMS}/{source}")).build()
}

/// The number of the line of `source` that ends in `comment`.
#[track_caller]
fn line_number(source: &str, comment: &str) -> usize {
    let text = fs::read_to_string(in_repository(format!("{PROGRAMS}/{source}"))).unwrap();
    let is_marked =
        |line: &str| line.ends_with(&format!("/* {comment} */")) || line.ends_with(&format!("@ {comment}"));
    text.lines().position(is_marked).expect("a line has that comment") + 1
}

/// That line as `file:number`, at the end of a line of text.
#[track_caller]
fn line(source: &str, comment: &str) -> String {
    format!("{source}:{}\n", line_number(source, comment))
}

/// Asserts that `text` has the `phrases`, in their order.
#[track_caller]
fn assert_says(text: &str, phrases: &[&str]) {
    phrases.iter().fold(text, |rest, phrase| {
        rest.split_once(phrase).unwrap_or_else(|| panic!("no `{phrase}` in its place in:\n{text}")).1
    });
}

#[track_caller]
fn assert_ends(outcome: &Outcome, status: i32, phrases: &[&str]) {
    assert_eq!(outcome.status, Some(status), "{}", outcome.stderr);
    assert_says(&outcome.stderr, phrases);
}

/// A copy of `image` that `arm-none-eabi-objcopy` has made with `options`.
fn converted(image: &Path, options: &[&str]) -> tempfile::TempPath {
    let copy = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    opposable_testkit::tool("arm-none-eabi-objcopy").args(options).arg(image).arg(&copy).succeeds();
    copy
}
