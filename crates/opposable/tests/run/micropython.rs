//! Debian's MicroPython for the micro:bit, unmodified.

use std::path::PathBuf;

use opposable_testkit::package;

use crate::{expect, run_everywhere};

pub fn image() -> PathBuf {
    package::debian("firmware-microbit-micropython")
        .join("usr/share/firmware-microbit-micropython/firmware.hex")
}

/// What it prints for `input`. It never exits, so it gets enough instructions to finish.
fn session(options: &str, input: &str) -> String {
    let outcome =
        run_everywhere(&format!("--board microbit --max-insns 5M {options}"), &[image()], input.as_bytes());
    expect(&outcome, 124, &[]);
    outcome.text().replace("\r\n", "\n")
}

#[test]
fn it_evaluates_what_is_piped_with_any_line_ending() {
    for ending in ["\r", "\r\n", "\n"] {
        let output = session("", &["2**100", "print([x * x for x in range(4)], 1 / 4)", ""].join(ending));
        assert!(output.contains("MicroPython"), "{output}");
        let expected = ">>> 2**100\n1267650600228229401496703205376\n>>> print([x * x for x in range(4)], 1 / 4)\n[0, 1, 4, 9] 0.25\n>>> ";
        assert!(output.ends_with(expected), "{output}");
    }
    assert!(session("--exact-input", "6 * 7\n").ends_with(">>> 6 * 7"));
}

#[test]
fn input_waits_while_it_is_busy() {
    let long_line = format!("len('{}')", "x".repeat(200));
    let output =
        session("", &format!("from microbit import *\rsleep(3000)\r{long_line}\rrunning_time() // 1000\r"));
    assert!(output.contains(&format!("{long_line}\n200\n")) && output.ends_with("\n3\n>>> "), "{output}");
}

#[test]
fn its_files_and_sensors_work() {
    let input = "from microbit import *\rf = open('a', 'w'); f.write('kept'); f.close()\r\
                 (open('a').read(), button_a.is_pressed(), temperature(), accelerometer.get_x())\r";
    let output = session("", input);
    assert!(output.ends_with("('kept', False, 20, 0)\n>>> "), "{output}");
}
