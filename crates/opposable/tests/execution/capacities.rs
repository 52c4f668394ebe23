//! Programs that outgrow an engine's caches still run rightly, with little memory and time.

use opposable_testkit::{ENGINES, Guest, Run, TRANSLATOR_MIB, capped};

use crate::run_command;

/// The translator's window, and 400 MiB for all else.
const CAP_MIB: u64 = TRANSLATOR_MIB + 400;

/// Runs a `body` that must leave `expected` in r4, and then have run `instructions` in all.
fn assert_runs(body: &str, expected: u32, instructions: u64) {
    const EPILOGUE: u64 = 8;
    let source = format!(
        ".syntax unified; .arm; .global _start
        _start: {body}
        movw r1, #{}; movt r1, #{}; sub r1, r4
        movw r0, #0x26; movt r0, #2; add r1, r0; mov r0, #0x18; svc 0x123456",
        expected & 0xffff,
        expected >> 16
    );
    let image = Guest::new("-nostdlib -mcpu=cortex-a9 -mfloat-abi=hard").text("large.s", &source).build();
    for engine in ENGINES {
        let outcome = capped(&run_command(engine, &["--stats=brief"], &image), CAP_MIB).succeeds();
        assert!(outcome.stderr.contains(&format!("engine: {engine}")), "{}", outcome.stderr);
        assert_eq!(outcome.instructions(), instructions + EPILOGUE);
    }
}

#[test]
fn more_instructions_than_either_engine_keeps() {
    const SIZE: u32 = 1_100_000;
    const ADD_1_TO_R4: u32 = 0xe284_4001;
    let body = format!("mov r5, #2; 1: .fill {SIZE}, 4, {ADD_1_TO_R4}; subs r5, #1; bne 1b");
    assert_runs(&body, 2 * SIZE, 1 + 2 * (u64::from(SIZE) + 2));
}

#[test]
fn more_translated_code_than_there_is_room_for() {
    // Each round takes hundreds of bytes.
    const ROUNDS: u32 = 150_000;
    let body = format!(
        "mov r5, #2; 1: .rept {ROUNDS}; add r4, #1; push {{r0-r12}}; pop {{r0-r12}}; .endr; subs r5, #1; bne 1b"
    );
    assert_runs(&body, 2 * ROUNDS, 1 + 2 * (3 * u64::from(ROUNDS) + 2));
}

#[test]
fn more_configurations_than_have_translations() {
    // Sixteen: both byte orders, with alignment checked or not, and four floating-point modes.
    let body = "mov r5, #1024
        1: tst r5, #1; setend le; beq 2f; setend be; b 3f; 2: nop; nop
        3: mrc p15, 0, r0, c1, c0, 0; bic r0, #2; and r1, r5, #2; orr r0, r1; mcr p15, 0, r0, c1, c0, 0
        and r0, r5, #12; lsl r0, #21; vmsr fpscr, r0
        mov r6, #200; 4: add r4, #1; subs r6, #1; bne 4b
        subs r5, #1; bne 1b";
    assert_runs(body, 1024 * 200, 1 + 1024 * (5 + 8 + 1 + 3 * 200 + 2));
}
