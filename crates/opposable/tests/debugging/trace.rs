//! `--trace`.

use opposable_testkit::{ENGINES, Run};

use crate::faults::bug;
use crate::{M4, assembly, assert_ends, assert_says, outcome, program, program_of, recorded, run};

fn trace_of_calls(options: &str) -> Vec<String> {
    let (_, trace) =
        recorded(&format!("{options} --trace"), "a", &assembly("calls.s", "-mcpu=cortex-r5 -Ttext=0x8000"));
    trace.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
}

#[test]
fn each_instruction_has_a_line_with_what_it_changed() {
    let trace = trace_of_calls("");
    assert_eq!(trace.len(), 50);
    assert_eq!(trace[0], "0 0x00008000 _start f000 f810 bl 0x8024 lr=0x00008005");
    assert_says(
        &trace[1],
        &["1 0x00008024 outer b510 push {r4, lr} sp=0x", "ff8]=0x00000000", "ffc]=0x00008005"],
    );
    assert_says(
        &trace.join("\n"),
        &["subs r0, #1 r0=0x00000002 flags=nzCv\n", "(skipped)\n", "(semihosting)"],
    );
}

#[test]
fn a_limited_trace_has_the_same_lines_as_a_whole_one() {
    let whole = trace_of_calls("");
    let of = |names: &[&str]| -> Vec<String> {
        let is_named = |line: &&String| names.contains(&line.split([' ', '+']).nth(2).unwrap());
        whole.iter().filter(is_named).cloned().collect()
    };
    assert_eq!(trace_of_calls("--trace-range 7..19"), whole[7..19]);
    assert_eq!(trace_of_calls("--trace-range 44.."), whole[44..]);
    assert_eq!(trace_of_calls("--trace-function outer --trace-function recurse"), of(&["outer", "recurse"]));
    assert_eq!(trace_of_calls("--trace-function leaf --trace-range ..11"), of(&["leaf"])[..6]);
}

#[test]
fn exceptions_faults_and_special_registers_are_shown() {
    let (_, trace) = recorded("--trace", "a", &bug("WILD_STORE", M4));
    let events =
        ["[0xe000e010]=0x00000007", "# SysTick is taken", "(write to unmapped", "# HardFault is taken"];
    assert_says(&trace, &events);
    let source = "volatile float level = 1.5f; volatile char mark;
        int main(void) { __asm__ volatile(\"cpsid i\"); mark = 7; print(\"hello\\n\"); level += level; return 0; }";
    let console = outcome("--trace -", &program_of(source, M4)).text();
    assert_says(&console, &["primask=0x00000001", "]=0x07\n", "hello\n", "=0x3fc00000", "=0x40400000"]);
}

#[test]
fn tracing_changes_nothing_that_the_program_does() {
    let image = program("tasks.c", "-mcpu=cortex-m3");
    let (traced, trace) = recorded("--stats --trace", "a", &image);
    assert_eq!(traced, outcome("--stats", &image));
    assert_eq!(trace.lines().filter(|line| !line.starts_with('#')).count() as u64, traced.instructions());
}

#[test]
fn a_trace_ends_at_the_time_limit_or_when_its_reader_has_gone() {
    for engine in ENGINES {
        assert_ends(&run(engine, "--timeout 0.1 --trace /dev/null").arg(bug("SPIN", M4)).outcome(), 124, &[]);
        let (_, pipe) = std::io::pipe().unwrap();
        assert_eq!(
            run(engine, "--trace -").arg(bug("SPIN", M4)).stdout(pipe).status().unwrap().code(),
            Some(0)
        );
    }
}

#[test]
fn a_wrong_limit_is_refused() {
    let image = bug("SPIN", M4);
    assert_ends(
        &outcome("--trace - --trace-function mian", &image),
        2,
        &["bugs.elf", "no function called `mian`"],
    );
    assert_ends(&outcome("--trace - --trace-range 9..3", &image), 2, &["the range is empty"]);
}
