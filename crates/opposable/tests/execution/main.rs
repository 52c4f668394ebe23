//! Whole programs through `opposable run` or the library, on every engine.

mod capacities;
mod effort;
mod exact_flags;
mod hostile;
mod special_registers;
mod torture;
mod workloads;

use std::path::Path;
use std::process::Command;

use opposable::asm::Assembler;
use opposable::machine::{Engine, Machine, Permissions, Reg};
use opposable_testkit::{ENGINES, Outcome, Run};

const CODE: u32 = 0x2000;
const STACK: u32 = 1 << 20;

/// For each engine, a Cortex-M4 with RAM up to its stack that is about to run `source`.
fn machines(source: &str) -> impl Iterator<Item = Machine> + use<> {
    let code =
        Assembler::new().base(CODE).assemble(source).unwrap_or_else(|error| panic!("{error}")).into_bytes();
    ENGINES.iter().map(move |&name| {
        let engine = if name == "jit" { Engine::Translator } else { Engine::Interpreter };
        let mut machine = Machine::builder().cpu("cortex-m4").engine(engine).build().unwrap();
        machine.map(0, STACK.into(), Permissions::ALL).unwrap();
        machine.write(CODE, &code).unwrap();
        machine.set_reg(Reg::Pc, CODE);
        machine.set_reg(Reg::Sp, STACK);
        machine
    })
}

fn run_command(engine: &str, options: &[&str], image: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_opposable"));
    command.args(["run", "--engine", engine]).args(options).arg(image);
    command
}

/// The outcome of a run, after checking that every engine gives it in the same number of instructions.
fn agreed_outcome(image: &Path) -> Outcome {
    let mut outcomes = ENGINES.iter().map(|engine| run_command(engine, &["--stats=brief"], image).outcome());
    let first = outcomes.next().expect("there is an engine");
    for other in outcomes {
        let summary = |outcome: &Outcome| (outcome.status, outcome.text(), outcome.instructions());
        assert_eq!(summary(&first), summary(&other), "the engines disagree on {}", image.display());
    }
    first
}
