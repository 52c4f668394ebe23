//! Whole programs through `opposable run`, on every engine.

mod capacities;
mod exact_flags;
mod hostile;
mod special_registers;
mod torture;
mod workloads;

use std::path::Path;
use std::process::Command;

use opposable_testkit::{ENGINES, Outcome, Run};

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
