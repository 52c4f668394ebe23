//! `--max-insns` and `--timeout`, whatever the guest does.

use std::io::Read;
use std::process::{Child, Stdio};

use opposable_testkit::{ENGINES, Run};

use crate::semihosting::host_calls;
use crate::{assembly, expect, firmware_with, run, run_image};

/// Starts a part of host_calls.c, with an input that stays silent and an output that nobody reads.
fn start_unattended(options: &str, part: &str) -> Child {
    let mut command = run(options);
    command.arg(host_calls()).arg(part).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command.spawn().unwrap()
}

#[test]
fn the_instruction_limit_is_exact() {
    let program =
        assembly("-mcpu=cortex-r5", "_start: cmp r0, #1; ite eq; moveq r1, #1; movne r1, #2; b _start");
    for limit in [0, 1, 3, 257, 5_000_003] {
        let outcome = run_image(&format!("--max-insns {limit}"), &program);
        expect(&outcome, 124, &["instruction limit", "_start"]);
        assert!(outcome.stderr.ends_with(&format!("\ninstructions: {limit}\n")), "{}", outcome.stderr);
    }
}

#[test]
fn a_program_that_exits_with_its_last_instruction_has_not_reached_the_limit() {
    let program = assembly("-mcpu=cortex-r5", "_start: movs r0, #0x18; ldr r1, =0x20026; svc 0xab");
    expect(&run_image("--max-insns 3", &program), 0, &[]);
    expect(&run_image("--max-insns 2", &program), 124, &[]);
}

#[test]
fn the_time_limit_ends_an_endless_loop() {
    let program = assembly("-mcpu=cortex-r5", "_start: b _start");
    for engine in ENGINES {
        expect(&run("--timeout 0.05 --engine").arg(engine).arg(&program).outcome(), 124, &["time limit"]);
    }
}

#[test]
fn the_time_limit_ends_a_wait_for_input_or_for_a_reader() {
    for (engine, part) in ENGINES.iter().flat_map(|engine| [(engine, "console"), (engine, "flood")]) {
        let mut child = start_unattended(&format!("--timeout 0.2 --engine {engine}"), part);
        let _open_input = child.stdin.take();
        assert_eq!(child.wait().unwrap().code(), Some(124));
    }
}

#[test]
fn the_time_limit_ends_a_guest_whose_every_instruction_is_slow() {
    let erase = "REGISTER(0x4001e504) = 2; for (;;) REGISTER(0x4001e508) = 0x3fc00;";
    let reset = "REGISTER(0xe000ed0c) = 0x05fa0004; for (;;) {}";
    for body in [erase, reset] {
        let program = firmware_with(body, "");
        for engine in ENGINES {
            let outcome = run("--board microbit --timeout 0.05 --engine").arg(engine).arg(&program).outcome();
            expect(&outcome, 124, &[]);
        }
    }
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let mut child = start_unattended("", "flood");
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}

#[test]
fn a_sleep_that_nothing_can_end_is_a_failure() {
    let unheard_timer = "REGISTER(0x40000008) = 100; REGISTER(0x40000000) = 9;";
    for prelude in ["", unheard_timer] {
        let program = firmware_with(&format!("{prelude} for (;;) __asm__(\"wfi\");"), "");
        expect(&run_image("--board mps2-an385", &program), 125, &["nothing is left to wake it", "main"]);
    }
}

#[test]
fn sleep_is_skipped() {
    // One period of this timer is 171 seconds.
    let body = r#"__asm__("cpsid i"); enable_interrupt(8); REGISTER(0x40000008) = -1; REGISTER(0x40000000) = 9; __asm__("wfi"); return 0;"#;
    let outcome = run_image("--board mps2-an385", &firmware_with(body, ""));
    expect(&outcome, 0, &["virtual time: 171.79"]);
    assert!(outcome.instructions() < 100);
}

#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
#[test]
fn without_address_space_for_the_translator_the_interpreter_runs() {
    use opposable_testkit::{capped, workloads};

    const NOTICE: &[&str] = &["using the interpreter", "address space"];
    const CAP_MIB: u64 = 480;
    let by_default = capped(run("").arg(host_calls()).args(["exit-extended", "9"]), CAP_MIB).outcome();
    expect(&by_default, 9, NOTICE);
    for target in ["r5", "m4"] {
        let outcome = capped(run("--engine jit").arg(workloads::elf("zlib", target)), CAP_MIB).outcome();
        expect(&outcome, 0, NOTICE);
        assert_eq!(outcome.text(), workloads::expected("zlib"));
    }
}

#[test]
fn wrong_options_are_usage_errors() {
    for options in [
        "--timeout soon",
        "--timeout=-1",
        "--max-insns 1.5",
        "--cpu z80",
        "--engine fast",
        "--dir no-such-folder",
    ] {
        expect(&run(options).arg(host_calls()).outcome(), 2, &["error"]);
    }
}
