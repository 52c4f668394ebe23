//! What holds for every file that the commands write.

#![cfg(target_os = "linux")]

mod inputs;
mod replacing;
mod signals;
mod streams;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use opposable_testkit::{ENGINES, Outcome, Run, tool};
use tempfile::TempDir;

const OPPOSABLE: &str = env!("CARGO_BIN_EXE_opposable");
const ASSEMBLER: &str = env!("CARGO_BIN_EXE_opposable-as");

/// Prints `up`, runs a few thousand instructions on as many lines, and exits with 0.
const PROGRAM: &str = ".syntax unified; .thumb; .global _start; .thumb_func
_start: movs r0, #4; adr r1, text; svc 0xab; b 1f
.align 2; text: .asciz \"up\\n\"
1: .include \"body.s\"
movs r0, #0x18; movw r1, #0x26; movt r1, #2; svc 0xab
";

/// A folder with `main.s`, which includes `body.s`.
struct Project(TempDir);

impl Project {
    fn new() -> Project {
        let project = Project(tempfile::tempdir().unwrap());
        project.write("main.s", PROGRAM);
        let function = |number| format!("bl f{number}; b 1f; .thumb_func\nf{number}: bx lr; 1:\n");
        project.write("body.s", &(0..600).map(function).collect::<String>());
        project
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// A shell in the folder, in which `$O` and `$AS` are the commands.
    fn command(&self, script: &str) -> Command {
        let mut shell = tool("bash");
        shell.args(["-c", script]).current_dir(&self.0).env("O", OPPOSABLE).env("AS", ASSEMBLER);
        shell
    }

    #[track_caller]
    fn shell(&self, script: &str, status: i32) -> Outcome {
        let outcome = self.command(script).outcome();
        assert_eq!(outcome.status, Some(status), "{script}\n{}", outcome.stderr);
        outcome
    }
}

/// Each command line that writes a file, with `OUT` for its name. All but the last write over a kilobyte.
fn writers() -> Vec<String> {
    let recorders = ["--trace", "--coverage", "--profile"];
    let runs = ENGINES
        .iter()
        .flat_map(|engine| recorders.map(|option| format!("$O run --engine {engine} {option} OUT main.s")));
    let assemblies = ["$O asm main.s -o OUT", "$AS main.s -o OUT", "$AS main.s -o /dev/null --MD OUT"];
    runs.chain(assemblies.map(String::from)).collect()
}

/// A new project for each of the [`writers`], and what that writes to a plain file.
fn each_writer() -> impl Iterator<Item = (Project, String, Vec<u8>)> {
    writers().into_iter().map(|writer| {
        let project = Project::new();
        project.shell(&writer, 0);
        let expected = project.read("OUT");
        fs::remove_file(project.path("OUT")).unwrap();
        (project, writer, expected)
    })
}
