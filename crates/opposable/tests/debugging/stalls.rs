//! A run in which nothing can change does not wait for its limit, and any other is left alone.

use opposable::machine::{Limits, Machine, Stop};
use opposable_testkit::Outcome;

use crate::{M4, R5, assert_ends, outcome, program_of};

const FROZEN: &str = "endless loop, and nothing is left to interrupt it";
const MASK: &str = "__asm__ volatile(\"cpsid i\" ::: \"memory\");";
const EXIT: &str = "semihost(0x18, (void *)0x20026);";
const BOARD: &str = "--board mps2-an386";
/// TIMER0 of that board, with its interrupt enabled in the NVIC.
const START_TIMER: &str =
    "REGISTER(0x40000008) = 500000; REGISTER(0x40000000) = 9; REGISTER(0xe000e100) = 1 << 8;";
/// Its watchdog raises NMI after this many cycles, and resets it after as many again.
const START_WATCHDOG: &str = "REGISTER(0x40008000) = 300000; REGISTER(0x40008008) = 3;";

/// Runs with a limit that no test could wait for.
fn unlimited(options: &str, flags: &str, source: &str) -> Outcome {
    outcome(&format!("--max-insns 100000G --stats=brief {options}"), &program_of(source, flags))
}

#[test]
fn a_loop_that_nothing_can_end_ends_the_run_with_the_limits_status() {
    let spin =
        "volatile int flag; OPAQUE void pause(void) {} OPAQUE void halt(void) { while (!flag) pause(); }";
    for (options, flags, before) in [
        ("", M4, String::new()),
        ("", R5, String::new()),
        ("", "-mcpu=cortex-m0 -O0", format!("{MASK} start_systick(1000);")),
        (BOARD, M4, format!("{MASK} {START_TIMER}")),
    ] {
        let outcome =
            unlimited(options, flags, &format!("{spin} int main(void) {{ {before} halt(); return 0; }}"));
        assert_ends(&outcome, 124, &[FROZEN, "in main", "until the instruction limit"]);
    }
    let image = program_of("int main(void) { for (;;) {} }", M4);
    assert_ends(&outcome("--timeout 10000", &image), 124, &[FROZEN, "until the time limit"]);
    assert_eq!(outcome("--max-insns 3000000 --stats=brief", &image).instructions(), 3_000_000);
    // The library's caller may be about to change the machine.
    let limits = Limits::new().timeout(std::time::Duration::from_millis(50));
    assert_eq!(Machine::builder().load(&image).unwrap().run(limits), Stop::Timeout);
}

#[test]
fn a_loop_that_something_may_end_is_left_alone() {
    let handler = format!("void SysTick_Handler(void) {{ {EXIT} }}");
    let window = format!("for (;;) {{ {MASK} __asm__ volatile(\".rept 50; nop; .endr; cpsie i\"); }}");
    for (options, body) in [
        ("", "start_systick(3000000); for (;;) {}".to_owned()),
        ("", format!("start_systick(3000000); {window}")),
        ("", format!("{MASK} start_systick(3000000); while (!(REGISTER(0xe000e010) >> 16)) {{}}")),
        ("", format!("{MASK} for (volatile int round = 0; round < 1000000; round++) {{}}")),
        (BOARD, format!("{MASK} if (!boots++) {{ {START_WATCHDOG} for (;;) {{}} }}")),
        (
            BOARD,
            format!(
                "table[24] = SysTick_Handler; REGISTER(0xe000ed08) = (uint32_t)table; {START_TIMER} for (;;) {{}}"
            ),
        ),
    ] {
        let variables = "volatile int boots; void (*volatile table[32])(void) __attribute__((aligned(128)));";
        let source = format!("{variables} {handler} int main(void) {{ {body} return 0; }}");
        assert_ends(&unlimited(options, M4, &source), 0, &[]);
    }
}

#[test]
fn an_interrupt_with_no_handler_of_its_own_is_named() {
    let source = "int main(void) { start_systick(1000); for (;;) __asm__(\"wfi\"); }";
    let phrases = ["that is in the handler of SysTick", "shares that handler"];
    assert_ends(&unlimited("", M4, source), 124, &phrases);
    assert_ends(&outcome("--max-insns 5000", &program_of(source, M4)), 124, &phrases);

    let own =
        unlimited("", M4, &format!("void SysTick_Handler(void) {{ for (;;) __asm__(\"wfi\"); }} {source}"));
    assert_ends(&own, 125, &["sleeps", phrases[0]]);
    assert!(!own.stderr.contains(phrases[1]), "{}", own.stderr);
}

#[test]
fn a_watchdog_gets_a_few_chances_to_reset_a_fault_handler() {
    let crashing = |boots| {
        format!(
            "volatile int boots; int main(void) {{ if (boots++ == {boots}) return 7;
            {START_WATCHDOG} return REGISTER(0x70000000); }}"
        )
    };
    assert_ends(&unlimited(BOARD, M4, &crashing(2)), 7, &[]);
    assert_ends(
        &unlimited(BOARD, M4, &crashing(-1)),
        125,
        &["0x70000000", "endless loop", "was reset 4 times"],
    );
}

#[test]
fn faults_that_resets_or_returns_hide_are_reported() {
    let with_handler = |body: &str| {
        let source = format!(
            "void HardFault_Handler(void) {{ {body} }} int main(void) {{ return REGISTER(0x70000000); }}"
        );
        outcome("--max-insns 100000", &program_of(&source, M4))
    };
    let fault = "read from unmapped address 0x70000000";
    let resetting = with_handler("REGISTER(0xe000ed0c) = 0x05fa0004; for (;;) {}");
    assert_ends(
        &resetting,
        124,
        &["keeps faulting", fault, "limit was reached", "was reset", fault, "in main"],
    );
    assert_ends(&with_handler(""), 124, &["limit was reached", fault, "in main"]);
    assert_ends(&with_handler("semihost(0x18, (void *)0x20023);"), 1, &["abnormally", "HardFault", fault]);
}
