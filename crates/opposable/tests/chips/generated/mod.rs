//! Generated chips: `opposable chips`, choosing a part, and the registers that have no model.

mod choosing;
mod listing;
mod parts;
mod registers;
mod source;

use std::path::{Path, PathBuf};
use std::process::Command;

use opposable::machine::Machine;
use opposable_testkit::{ENGINES, Guest, Outcome, Run};

fn opposable() -> Command {
    Command::new(env!("CARGO_BIN_EXE_opposable"))
}

/// Runs `image` on each engine, checks that they agree, and returns one outcome.
#[track_caller]
fn run(options: &str, image: &Path) -> Outcome {
    let outcome_on = |engine| {
        let mut command = opposable();
        command.args(["run", "--max-insns", "50000000", "--engine", engine]);
        command.args(options.split_whitespace()).arg(image).outcome_with_input(b"")
    };
    let mut outcomes: Vec<Outcome> = ENGINES.iter().copied().map(outcome_on).collect();
    let last = outcomes.pop().expect("there is an engine");
    assert!(outcomes.iter().all(|other| (other.status, &other.stderr) == (last.status, &last.stderr)));
    last
}

/// Asserts the exit status, and that standard error has each of the `phrases`.
#[track_caller]
fn expect(outcome: &Outcome, status: i32, phrases: &[&str]) {
    assert_eq!(outcome.status, Some(status), "{}", outcome.stderr);
    for phrase in phrases {
        assert!(outcome.stderr.contains(phrase), "no `{phrase}` in:\n{}", outcome.stderr);
    }
}

/// What the processor reads at `address`. It must not fault.
#[track_caller]
fn load(machine: &mut Machine, address: u32) -> u32 {
    let (code, ldr_r0_from_r0) = (0x2000_0100, [0x00, 0x68]);
    machine.write(code, &ldr_r0_from_r0).unwrap();
    machine.set_register("pc", code.into()).unwrap();
    machine.set_register("r0", address.into()).unwrap();
    machine.step();
    assert_eq!(machine.register("pc").unwrap(), u64::from(code) + 2, "reading {address:#x}");
    machine.register("r0").unwrap() as u32
}

/// A program that runs `body`, and then exits with status 0.
#[derive(Clone, Copy)]
struct Firmware<'a> {
    cpu: &'a str,
    address: u32,
    stack: u32,
    interrupts: usize,
    body: &'a str,
    /// What follows the code.
    data: &'a str,
}

const SMALL: Firmware = Firmware {
    cpu: "cortex-m4",
    address: 0x0800_0000,
    stack: 0x2000_0400,
    interrupts: 0,
    body: "",
    data: "",
};

impl Firmware<'_> {
    fn build(self) -> PathBuf {
        let Firmware { cpu, address, stack, interrupts, body, data } = self;
        let text = format!(
            ".syntax unified; .thumb; .global _start
             .word {stack}, _start; .rept 14 + {interrupts}; .word hang; .endr
             .thumb_func; _start: {body}
             movs r0, #0x18; ldr r1, =0x20026; bkpt 0xab
             .thumb_func; hang: b hang
             .ltorg; {data}\n"
        );
        let flags = format!("-nostdlib -mcpu={cpu} -Wl,-N,--no-warn-rwx-segments,-Ttext={address:#x}");
        Guest::new(&flags).text("program.s", &text).build()
    }
}
