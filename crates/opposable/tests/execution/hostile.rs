//! A hostile guest cannot crash the process, outlast `--timeout`, or make it grow without bound.

use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;

use opposable_testkit::{ENGINES, Guest, Run, sample_size, tool};

use crate::{agreed_outcome, run_command};

const LIMIT_REACHED: Option<i32> = Some(124);
/// Far more than a busy machine needs: what is looked for is a run that never ends.
const GRACE: Duration = Duration::from_secs(30);
const MAX_PEAK_KIB: u64 = 400 << 10;

fn guest(name: &str, flags: &str) -> PathBuf {
    let source = format!("crates/opposable/tests/programs/execution/{name}.S");
    Guest::new("-nostdlib -mcpu=cortex-a9 -mfloat-abi=hard -Wl,-N,-Ttext=0")
        .flags(flags)
        .source(source)
        .build()
}

/// Runs `command` as the `"$@"` of a shell `script`.
fn in_shell(script: &str, command: &Command) -> Command {
    let mut shell = tool("bash");
    shell.args(["-c", script, "bash"]).arg(command.get_program()).args(command.get_args());
    shell
}

/// Returns the end of standard error on each engine.
fn assert_is_contained(name: &str, flags: &str) -> Vec<String> {
    let seconds: f64 = sample_size(0.5, 60.0);
    let time = tool("time").get_program().to_string_lossy().into_owned();
    let contain = |engine: &&str| {
        let run = run_command(engine, &["--timeout", &seconds.to_string()], &guest(name, flags));
        let script =
            format!("set -o pipefail; {time} --quiet --format=%M \"$@\" 2>&1 >/dev/null | tail -n 30");
        let outcome = in_shell(&script, &run).try_outcome(&[], Duration::from_secs_f64(seconds) + GRACE);
        let outcome = outcome.unwrap_or_else(|| panic!("{engine} outlasted its timeout"));
        assert_eq!(outcome.status, LIMIT_REACHED, "{engine}: {}", outcome.text());
        let peak: u64 = outcome.text().lines().last().unwrap().parse().unwrap();
        assert!(peak < MAX_PEAK_KIB, "{engine} grew to {peak} KiB");
        outcome.text()
    };
    ENGINES.iter().map(contain).collect()
}

#[test]
fn wild_and_wrapping_addresses_fault_in_the_guest() {
    let outcome = agreed_outcome(&guest("wild_addresses", ""));
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
}

#[test]
fn endless_new_code_is_contained() {
    assert_is_contained("new_code", "");
}

#[test]
fn endless_warnings_are_contained() {
    for errors in assert_is_contained("new_code", "-DUNPREDICTABLE") {
        let is_the_warning = |line: &str| line.contains("warning: ") && line.contains("UNPREDICTABLE");
        assert!(errors.lines().any(is_the_warning), "{errors}");
    }
}

#[test]
fn endless_faults_are_contained() {
    assert_is_contained("endless_faults", "");
}

#[test]
fn huge_semihosting_lengths_are_contained() {
    // Away from the small addresses, at which it would have the host overwrite its own code.
    assert_is_contained("huge_lengths", "-Wl,-Ttext=0x8000");
}

#[test]
fn a_flood_of_output_is_contained() {
    assert_is_contained("flood", "");
}

#[test]
fn the_timeout_holds_when_nobody_reads_the_output() {
    for engine in ENGINES {
        let (_unread, pipe) = std::io::pipe().unwrap();
        let run = run_command(engine, &["--timeout", "0.2"], &guest("flood", ""));
        let mut guarded = in_shell(&format!("timeout --signal=KILL {} \"$@\"", GRACE.as_secs()), &run);
        let status = guarded.stdin(Stdio::null()).stdout(pipe).stderr(Stdio::null()).status().unwrap();
        assert_eq!(status.code(), LIMIT_REACHED, "{engine}");
    }
}
