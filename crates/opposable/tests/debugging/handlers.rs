//! A fault whose handler never returns ends the run, and any other handler is left to do its work.

use std::path::PathBuf;

use opposable::machine::{Engine, Limits, Machine, Stop};
use opposable_testkit::Outcome;

use crate::{M4, assert_ends, outcome, program_of};

const FAULT: &str = "write to unmapped address 0x60000000";

fn program_with_handler(body: &str) -> PathBuf {
    let source = format!(
        "volatile int flag, counter;
        OPAQUE void delay(int rounds) {{ for (volatile int round = 0; round < rounds; round++) {{}} }}
        void HardFault_Handler(void) {{ {body} }}
        int main(void) {{ if (flag) return 9; REGISTER(0x60000000) = 0; return 0; }}"
    );
    program_of(&source, M4)
}

fn with_handler(options: &str, body: &str) -> Outcome {
    outcome(&format!("--stats=brief {options}"), &program_with_handler(body))
}

#[test]
fn a_loop_that_does_nothing_ends_the_run_at_once() {
    for body in [
        "for (;;) {}",
        "while (!flag) {}",
        "for (;;) __asm__(\"wfi\");",
        "print(\"\"); delay(50); for (;;) {}",
    ] {
        let outcome = with_handler("", body);
        assert_ends(&outcome, 125, &[FAULT, "in main", "the handler of HardFault"]);
        assert!(outcome.instructions() < 2000, "{body}: {}", outcome.stderr);
    }
}

#[test]
fn a_loop_that_blinks_is_endless_too() {
    let blink = "for (;;) { flag ^= 1; delay(1000); }";
    assert_ends(&with_handler("", blink), 125, &[FAULT, "endless loop"]);
    for body in [blink, "for (;;) counter++;"] {
        assert_ends(&with_handler("--max-insns 50000", body), 125, &[FAULT, "endless loop"]);
    }
}

#[test]
fn a_handler_that_takes_its_time_is_left_alone() {
    let reset = "flag = 1; delay(300000); REGISTER(0xe000ed0c) = 0x05fa0004; for (;;) {}";
    let timer =
        "start_systick(100000); while (!(REGISTER(0xe000e010) >> 16)) {} semihost(0x18, (void *)0x20026);";
    assert_ends(&with_handler("", reset), 9, &[]);
    assert_ends(&with_handler("", timer), 0, &[]);
    assert_ends(&with_handler("--max-insns 50000", reset), 124, &["limit was reached", "in delay", FAULT]);
}

#[test]
fn the_library_ends_such_a_run_where_the_command_does() {
    for body in ["for (;;) {}", "delay(5000); for (;;) {}", "for (;;) __asm__(\"wfi\");"] {
        let program = program_with_handler(body);
        let count = outcome("--stats=brief", &program).instructions();
        for engine in [Engine::Translator, Engine::Interpreter] {
            let mut machine = Machine::builder().engine(engine).load(&program).unwrap();
            assert!(matches!(machine.run(Limits::new()), Stop::Fault(_)), "{body}");
            assert_eq!(machine.instructions(), count, "{body}");
        }
        assert_eq!(outcome("--stats=brief --trace /dev/null", &program).instructions(), count, "{body}");
    }
}

#[test]
fn a_jump_to_where_the_librarys_calls_return_is_no_success() {
    let program = program_of("int main(void) { ((void (*)(void))0xeffffff1)(); return 0; }", M4);
    let count = outcome("--stats=brief", &program).instructions();
    for limit in count.saturating_sub(100)..=count {
        let status = outcome(&format!("--max-insns {limit}"), &program).status;
        assert!(matches!(status, Some(124 | 125)), "{limit}: {status:?}");
    }
}
