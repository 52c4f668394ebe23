//! The programs of bench/, with little work to do unless this is a full run.

use std::fs;
use std::path::PathBuf;

use crate::{Run, cached, in_repository, is_full_run, tool};

/// The workload `name` for a `target`: `r5`, `m4` or `m0`.
pub fn elf(name: &str, target: &str) -> PathBuf {
    folder(name).join(format!("{name}.{target}.elf"))
}

/// What the workload must print.
pub fn expected(name: &str) -> String {
    fs::read_to_string(folder(name).join(format!("{name}.expected"))).expect("the build wrote it")
}

fn folder(name: &str) -> PathBuf {
    let programs = fs::read_dir(in_repository("bench/programs")).expect("bench/ is there");
    let mut inputs: Vec<_> = programs.flatten().map(|entry| entry.path()).collect();
    inputs.extend(["bench/build.py", "bench/workloads.py"].map(in_repository));
    inputs.sort();
    let contents: Vec<_> = inputs.iter().map(|path| fs::read(path).ok()).collect();
    cached(name, (contents, is_full_run()), |folder| {
        let mut build = tool("python3");
        build.arg(in_repository("bench/build.py")).arg(folder).args(["--only", name]);
        build.args((!is_full_run()).then_some("--quick")).succeeds();
    })
}
