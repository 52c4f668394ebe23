//! Console input through RTT's down channel.

use std::path::{Path, PathBuf};

use opposable::machine::{Engine, Limits, Machine, Snapshot, Stop};
use opposable_testkit::Outcome;

use crate::gdb::debug;
use crate::{M4, agreed, assert_ends, converted, program, run, steady};

/// `!` resets the program, and a full stop ends it.
const INPUT: &str = "longer than the buffer!\nand more.";
const OUTPUT: &str = "> LONGER THAN THE BUFFER> \nAND MORE";

fn shell(flags: &str) -> PathBuf {
    program("rtt_shell.c", &format!("{M4} -O3 {flags}"))
}

fn typed(options: &str, image: &Path, input: &str) -> Outcome {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, input).unwrap();
    agreed(|engine| {
        let mut command = run(engine, &format!("--max-insns 100000G --stats=brief {options}"));
        let done = command.arg(image).stdin(file.reopen().unwrap()).output().unwrap();
        let stderr = String::from_utf8(done.stderr).unwrap();
        steady(Outcome { status: done.status.code(), stdout: done.stdout, stderr })
    })
}

#[test]
fn input_arrives_whole_though_the_image_shows_no_sign_of_rtt() {
    let raw = std::fs::read(converted(&shell(""), &["-Obinary"])).unwrap();
    assert!(!raw.windows(4).any(|part| part == b"SEGG" || part == b"GGES"));
    for format in ["--strip-debug", "--strip-all", "-Oihex"] {
        let outcome = typed("--board mps2-an386", &converted(&shell(""), &[format]), INPUT);
        assert_eq!((outcome.status, outcome.text()), (Some(0), OUTPUT.into()), "{format}");
    }
    let ended = typed("", &shell(""), "abc");
    assert_ends(&ended, 124, &["endless loop"]);
    assert_eq!(ended.text(), "> ABC");
}

#[test]
fn a_program_that_polls_late_is_not_taken_for_frozen() {
    // After the first million instructions, polls are looked for only now and then.
    for rounds in [700_000, 1_000_000, 1_350_000, 1_650_000] {
        assert_eq!(typed("", &shell(&format!("-DDELAY={rounds}")), INPUT).text(), OUTPUT);
    }
}

#[test]
fn input_goes_to_the_uart_only_if_that_is_read() {
    assert_eq!(typed("--board mps2-an386", &shell("-DENABLES_UART"), INPUT).text(), OUTPUT);
    assert_eq!(
        typed("--board mps2-an386", &shell("-DENABLES_UART -DREADS_UART"), "to the UART.").text(),
        "> to the UART"
    );
}

#[test]
fn input_survives_snapshots() {
    for engine in [Engine::Translator, Engine::Interpreter] {
        let builder = Machine::builder().engine(engine);
        let (mut machine, mut output) = (builder.load(shell("")).unwrap(), Vec::new());
        machine.feed_input(INPUT.as_bytes());
        let start = machine.snapshot();
        while machine.run(Limits::new().instructions(37)) == Stop::InstructionLimit {
            output.extend(machine.take_output());
            machine =
                builder.restore(&Snapshot::from_bytes(&machine.snapshot().to_bytes()).unwrap()).unwrap();
        }
        output.extend(machine.take_output());
        let count = machine.instructions();
        machine.restore(&start).unwrap();
        assert_eq!((machine.run(Limits::new()), machine.instructions()), (Stop::Exited(0), count));
        assert_eq!([output, machine.take_output()], [OUTPUT.as_bytes(); 2]);
    }
}

#[test]
fn input_is_replayed_when_gdb_goes_back() {
    let script =
        "break answer if key == 'm'\ncontinue\ndelete\nbreak answer\nreverse-continue\nreverse-continue
        delete\nreverse-continue\ncontinue";
    let outcome =
        debug("", &shell(""), INPUT, script, &["109 'm'", "32 ' '", "100 'd'", "No more", "exited normally"]);
    assert_eq!(outcome.text(), OUTPUT);
}
