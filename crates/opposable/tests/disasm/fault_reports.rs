//! The code that is shown around a fault.

use opposable_testkit::{ENGINES, Guest, Run, tool};

use crate::opposable;

/// The instructions in the report of a program that starts with `code`, which are the same for its ELF and HEX files.
fn shown(code: &str) -> Vec<String> {
    let source = format!(
        ".syntax unified; .thumb; .global _start; .word 0x20001000, _start, 0, 0
         .type _start, %function; _start: {code}\n.size _start, . - _start"
    );
    let elf = Guest::new("-nostdlib -mcpu=cortex-m3 -Wl,-Ttext=0x8000").text("fault.s", &source).build();
    let hex = tempfile::NamedTempFile::new().unwrap();
    tool("arm-none-eabi-objcopy").args(["-O", "ihex"]).arg(&elf).arg(hex.path()).succeeds();
    let mnemonics = |file, engine| -> Vec<String> {
        let report = opposable(&["run", "--engine", engine]).arg(file).outcome().stderr;
        let lines = report.lines().filter(|line| line.starts_with("    0x") || line.starts_with("  > 0x"));
        lines.map(|line| line[27..].split(' ').next().unwrap().to_owned()).collect()
    };
    let expected = mnemonics(elf.as_path(), ENGINES[0]);
    for engine in ENGINES {
        assert_eq!(mnemonics(hex.path(), engine), expected);
    }
    expected
}

#[test]
fn a_literal_pool_before_the_fault_is_not_shown() {
    assert_eq!(
        shown("ldr r0, =0xf0002001; b 1f; .pool; 1: movs r1, #0; ldr.w r1, [r0, #3]; adds r1, #1; bx lr"),
        ["movs", "ldr.w", "adds", "bx"]
    );
}

#[test]
fn a_table_before_the_fault_is_not_shown() {
    let code = "movs r0, #0; mov r2, #0x70000000; cmp r0, #1; bhi 2f; tbb [pc, r0]; .byte 1, 2; ldr r1, [r2]; 2: b 2b";
    assert_eq!(shown(code), ["ldr", "b"]);
}

#[test]
fn a_literal_pool_after_a_call_that_never_returns_is_not_shown() {
    assert_eq!(shown("ldr r0, =0x70002000; ldr r1, [r0]; svc #0; nop; .pool"), ["ldr", "ldr", "svc", "nop"]);
    assert_eq!(shown("nop; ldr r0, =0x70002000; ldr r1, [r0]; blx r1; .pool"), ["nop", "ldr", "ldr", "blx"]);
}

#[test]
fn code_that_was_copied_to_ram_does_not_start_inside_an_instruction() {
    // The second half of each LDR.W would be the first of another instruction.
    let code = "adr r0, 2f; mov r3, #0x20000000; mov r1, r3; movs r4, #12
        1: ldr r2, [r0], #4; str r2, [r1], #4; subs r4, #1; bne 1b
        mov r2, #0x70000000; adds r3, #1; bx r3
        .balign 4; 2: nop; .rept 9; ldr.w lr, [r3, #0x8ff]; .endr; ldr r1, [r2]; blx r1; .word 0x20012001, 0";
    assert_eq!(shown(code), ["ldr.w", "ldr.w", "ldr.w", "ldr", "blx"]);
}
