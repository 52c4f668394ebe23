//! RTT's output, and the status line.

use opposable::machine::{Engine, Limits, Machine, Snapshot, Stop};
use opposable_testkit::{ENGINES, Run, in_repository, tool};

use crate::{M4, PROGRAMS, assert_ends, assert_says, converted, outcome, program, program_of, run};

#[test]
fn rtt_reaches_the_console_with_or_without_symbols() {
    let image = program("rtt.c", M4);
    for format in ["--strip-debug", "--strip-all", "-Oihex"] {
        let outcome =
            outcome("--stats=brief --max-insns 1M --board mps2-an386", &converted(&image, &[format]));
        assert_ends(&outcome, 0, &[]);
        assert_eq!(outcome.text(), "a line that is longer than its buffer\n".repeat(2), "{format}");
    }
}

#[test]
fn rtt_reaches_the_library_too_and_survives_a_snapshot() {
    let image = program("rtt.c", M4);
    for (format, engine) in ["--strip-debug", "--strip-all"]
        .into_iter()
        .flat_map(|format| [(format, Engine::Translator), (format, Engine::Interpreter)])
    {
        let builder = Machine::builder().engine(engine).board("mps2-an386");
        let (mut machine, mut output) = (builder.load(converted(&image, &[format])).unwrap(), Vec::new());
        while machine.run(Limits::new().instructions(700)) == Stop::InstructionLimit {
            output.extend(machine.take_output());
            machine =
                builder.restore(&Snapshot::from_bytes(&machine.snapshot().to_bytes()).unwrap()).unwrap();
        }
        output.extend(machine.take_output());
        assert_eq!(output, b"a line that is longer than its buffer\n".repeat(2), "{format}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn the_status_line_waits_for_a_whole_line_and_is_erased_before_a_report() {
    // SYS_TIME is virtual, and with real sleep it keeps pace with the host.
    let source = "void SysTick_Handler(void) {}
        int main(void) {
            start_systick(1000000);
            print(\"half a\");
            for (int tick = 0; tick < 170; tick++) __asm__ volatile(\"wfi\");
            print(\" line\\n\");
            for (;;) __asm__ volatile(\"wfi\");
        }";
    let image = program_of(source, M4);
    let shown = opposable_testkit::parallel_map(ENGINES, |engine| {
        let (run, mut python) = (run(engine, "--sleep real"), tool("python3"));
        python.arg(in_repository(format!("{PROGRAMS}/terminal.py"))).arg(run.get_program());
        python.args(run.get_args()).arg(&image).outcome()
    });
    for outcome in shown {
        assert_ends(&outcome, 130, &[]);
        assert!(outcome.text().starts_with("half a line\r\n"), "{:?}", outcome.text());
        let after = outcome.text().rsplit_once("s of virtual time").unwrap().1.to_owned();
        assert_says(&after, &["\r\x1b[K", "the run was interrupted", "backtrace", "in main"]);
    }
}
