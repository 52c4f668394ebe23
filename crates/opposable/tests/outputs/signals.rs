//! Recordings of a run that a signal ends.

use std::io::Read;
use std::process::{Child, Stdio};

use opposable_testkit::ENGINES;

use crate::Project;

/// Starts a run that never ends, over old recordings, and returns once it is under way.
fn start(engine: &str, env_option: &str) -> (Project, Child) {
    let project = Project::new();
    project.write("body.s", "1: adds r4, #1\nb 1b\n");
    let options = "--timeout 60 --trace trace --trace-range 0..9 --coverage lcov --profile stacks";
    let script = format!(
        "echo old | tee trace lcov >stacks; exec env {env_option} $O run --engine {engine} {options} main.s"
    );
    let mut command = project.command(&script);
    let mut child =
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0; 3]).unwrap();
    (project, child)
}

#[test]
fn the_files_are_written_whichever_signal_ends_the_run() {
    let signals = ["HUP", "INT", "QUIT", "TERM", "USR1", "USR2", "ALRM", "VTALRM", "PROF", "XCPU", "RTMIN+2"];
    for (engine, signal) in ENGINES.iter().flat_map(|engine| signals.map(|signal| (engine, signal))) {
        let (project, mut child) = start(engine, "--default-signal");
        let number = project.shell(&format!("kill -{signal} {} && kill -l {signal}", child.id()), 0).text();
        assert_eq!(
            child.wait().unwrap().code(),
            Some(128 + number.trim().parse::<i32>().unwrap()),
            "{signal}"
        );
        assert!(
            project.read("lcov").ends_with(b"end_of_record\n")
                && project.read("stacks").starts_with(b"_start ")
        );
        assert_eq!(String::from_utf8(project.read("trace")).unwrap().lines().count(), 9);
    }
}

#[test]
fn a_signal_that_is_ignored_stays_ignored() {
    for engine in ENGINES {
        let (project, mut child) = start(engine, "--ignore-signal=HUP");
        project.shell(&format!("kill -HUP {0}; sleep 0.2; kill -TERM {0}", child.id()), 0);
        assert_eq!(child.wait().unwrap().code(), Some(143));
    }
}

#[test]
fn a_run_that_is_killed_leaves_the_old_reports_and_no_draft() {
    for engine in ENGINES {
        let (project, mut child) = start(engine, "");
        child.kill().unwrap();
        child.wait().unwrap();
        assert_eq!([project.read("lcov"), project.read("stacks")], [b"old\n"; 2]);
        assert_eq!(project.names(), ["body.s", "lcov", "main.s", "stacks", "trace"]);
    }
}
