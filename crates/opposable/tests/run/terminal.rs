//! A UART on a terminal.

use opposable_testkit::{ENGINES, Run, in_repository, tool};

use crate::uart::echo;
use crate::{PROGRAMS, micropython};

/// Takes the `steps` of on_terminal.py, and returns its report.
fn on_terminal(steps: &[&str], options: &str, image: &std::path::Path) -> String {
    let mut python = tool("python3");
    python.arg(in_repository(format!("{PROGRAMS}/on_terminal.py"))).args(steps);
    python
        .args(["--", env!("CARGO_BIN_EXE_opposable"), "run"])
        .args(options.split_whitespace())
        .arg(image)
        .succeeds()
        .text()
}

#[test]
fn the_terminal_is_restored_however_the_run_ends() {
    let endings = [("type:.", 0), ("type:\x03", 130), ("signal:SIGTERM", 143), ("signal:SIGHUP", 129)];
    for (engine, (ending, status)) in ENGINES.iter().flat_map(|engine| endings.map(|ending| (engine, ending)))
    {
        let steps = ["expect:>", "keys:", "type:ab", "expect:AB", ending];
        let report =
            on_terminal(&steps, &format!("--board microbit --engine {engine}"), &echo("MICROBIT", true));
        assert_eq!(report, format!("status {status}, restored\n"));
    }
    let report = on_terminal(&["keys:"], "--board microbit --timeout 2", &echo("MICROBIT", true));
    assert_eq!(report, "status 124, restored\n");
}

#[test]
fn micropython_evaluates_what_is_typed_and_sleeps_in_real_time() {
    let steps = ["expect:>>> ", "keys:", "type:6 * 7\r", "expect:42", "sleeps:", "type:\x03"];
    assert_eq!(on_terminal(&steps, "--board microbit", &micropython::image()), "status 130, restored\n");
}
