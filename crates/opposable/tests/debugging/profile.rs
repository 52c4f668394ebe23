//! Profiles, and the figures of `--stats`.

use opposable_testkit::{Outcome, workloads};

use crate::damage::text_of_xml;
use crate::faults::bug;
use crate::{M4, assembly, assert_ends, assert_says, converted, outcome, program, program_of, recorded};

/// The outcome and the folded stacks, whose counts must add up to the instruction count.
#[track_caller]
fn profile(options: &str, image: &std::path::Path) -> (Outcome, String) {
    let (outcome, folded) = recorded(&format!("{options} --stats --profile"), "a.folded", image);
    let counts = folded.lines().map(|line| line.rsplit_once(' ').unwrap().1.parse::<u64>().unwrap());
    assert_eq!(counts.sum::<u64>(), outcome.instructions(), "{folded}");
    (outcome, folded)
}

/// The high-water mark of the stack whose line of `--stats` has `words`.
#[track_caller]
fn stack_use(outcome: &Outcome, words: &str) -> u32 {
    let line = outcome.stderr.lines().find(|line| line.contains("bytes below") && line.contains(words));
    line.unwrap_or_else(|| panic!("{}", outcome.stderr)).split_whitespace().next().unwrap().parse().unwrap()
}

#[test]
fn each_call_stack_has_its_exact_count() {
    let (outcome, folded) = profile("", &assembly("calls.s", "-mcpu=cortex-r5"));
    let expected = "_start 10
        _start;escape 4
        _start;escape;jump_out 2
        _start;leaf 6
        _start;outer 6
        _start;outer;leaf 6
        _start;recurse 5
        _start;recurse;recurse 5
        _start;recurse;recurse;recurse 4
        _start;tail 2";
    assert_eq!(folded.lines().collect::<Vec<_>>(), expected.lines().map(str::trim).collect::<Vec<_>>());
    assert_says(&outcome.stderr, &["top functions:", "14  28.0%  recurse", "12  24.0%  leaf"]);
    assert_eq!(stack_use(&outcome, "_start"), 8 + 96 + 16);
    assert!(outcome.stderr.ends_with("\ninstructions: 50\n"));
}

#[test]
fn each_task_keeps_its_own_calls_and_its_own_stack() {
    let (outcome, folded) = profile("", &program("tasks.c", "-mcpu=cortex-m3"));
    let stacks: Vec<&str> = folded.lines().map(|line| line.rsplit_once(' ').unwrap().0).collect();
    let expected =
        "Reset_Handler Reset_Handler;main [SysTick];SysTick_Handler [SysTick];SysTick_Handler;schedule
        deep_task deep_task;with_buffer deep_task;with_buffer;work shallow_task shallow_task;work";
    assert_eq!(stacks, expected.split_whitespace().collect::<Vec<_>>());
    // Each has its calls, and an exception frame of 32 bytes.
    assert!((40..80).contains(&stack_use(&outcome, "shallow_stack, first used by shallow_task")));
    assert!((640..700).contains(&stack_use(&outcome, "deep_stack, first used by deep_task")));
    assert!((40..100).contains(&stack_use(&outcome, "Reset_Handler")));
}

#[test]
fn each_mode_has_a_stack_and_a_large_frame_is_not_another() {
    let (outcome, _) = profile("", &assembly("interrupt.s", "-mcpu=cortex-r5 -Ttext=0"));
    assert_eq!(stack_use(&outcome, "0x00008000"), 8 + 8 + 24 + 16);
    let source = "volatile int size = 3000;
        OPAQUE void fill(volatile char *bytes) { *bytes = 0; }
        OPAQUE void varying(void) { volatile char bytes[size]; fill(bytes); }
        int main(void) { volatile char bytes[100000]; fill(bytes); varying(); return 0; }";
    let (outcome, _) = profile("", &program_of(source, "-mcpu=cortex-r5"));
    assert!((103_000..103_100).contains(&stack_use(&outcome, "_start")), "{}", outcome.stderr);
}

#[test]
fn the_counts_add_up_on_real_programs_and_on_runs_that_fail() {
    for (name, target) in [("lua", "m4"), ("longjmp", "r5")] {
        let (outcome, folded) = profile("--max-insns 2M", &workloads::elf(name, target));
        assert!(folded.lines().filter(|line| line.contains(";main;")).count() > 3, "{folded}");
        assert_eq!(outcome.stderr.matches("bytes below").count(), 1, "{}", outcome.stderr);
    }
    for name in ["OVERFLOW", "WILD_STORE", "NULL_CALL"] {
        assert_ends(&profile("", &bug(name, M4)).0, 125, &[]);
    }
}

#[test]
fn a_stripped_program_has_addresses_for_names() {
    let image = converted(&assembly("calls.s", "-mcpu=cortex-r5 -Ttext=0x8000"), &["--strip-all"]);
    assert_says(
        &profile("", &image).1,
        &["0x00008000;0x00008024 6\n", "0x00008000;0x00008024;0x00008034 6\n"],
    );
}

#[test]
fn a_name_that_ends_in_svg_gets_a_flame_graph() {
    let (_, picture) = recorded("--profile", "a.svg", &assembly("calls.s", "-mcpu=cortex-r5"));
    assert_says(
        &text_of_xml(&picture),
        &["calls.elf: 50 instructions", "outer: 12 instructions (24.00%), 6 of"],
    );
}

#[test]
fn brief_statistics_have_no_profile() {
    let outcome = outcome("--stats=brief", &assembly("calls.s", "-mcpu=cortex-r5"));
    assert!(outcome.stderr.starts_with("cpu: ") && outcome.instructions() == 50, "{}", outcome.stderr);
}
