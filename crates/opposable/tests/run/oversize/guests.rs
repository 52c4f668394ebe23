//! What a running program may use.

use std::io::Read;
use std::path::Path;
use std::process::{Command, Stdio};

use opposable_testkit::{ENGINES, Outcome, Run, TRANSLATOR_MIB, capped};

use super::{CAP_MIB, MIB, many_unpredictable_instructions, outcome};
use crate::semihosting::host_calls;
use crate::{assembly, expect, firmware_with, run, scratch_file};

/// `opposable run` on each engine, with the address space that the engine itself reserves beyond the cap.
fn commands(options: &str, image: &Path) -> impl Iterator<Item = Command> {
    ENGINES.iter().map(move |&engine| {
        let reserved = if engine == "jit" { TRANSLATOR_MIB + 100 } else { 0 };
        capped(run(options).args(["--engine", engine]).arg(image), CAP_MIB + reserved)
    })
}

fn outcomes(options: &str, image: &Path) -> impl Iterator<Item = Outcome> {
    let checked = |outcome: &Outcome| assert!(!outcome.stderr.contains("using the interpreter"));
    commands(options, image).map(|mut command| command.outcome()).inspect(checked)
}

#[test]
fn handles_paths_positions_and_temporary_files_are_bounded() {
    for mut command in commands("", &host_calls()) {
        expect(&command.arg("limits").outcome(), 0, &[]);
    }
}

#[test]
fn output_is_held_back_neither_for_long_nor_without_bound() {
    let one_byte = firmware_with("print(\"!\"); for (;;) {}", "");
    for mut command in commands("", &one_byte) {
        let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).spawn().unwrap();
        let mut byte = [0];
        let read = child.stdout.take().unwrap().read_exact(&mut byte);
        child.kill().and_then(|()| child.wait()).and(read).unwrap();
        assert_eq!(&byte, b"!");
    }
    // Far more than the cap would be written within this many instructions, if the program were not held up.
    for mut command in commands("--timeout 0.3 --max-insns 1M --stats=brief", &host_calls()) {
        let (_unread, pipe) = std::io::pipe().unwrap();
        let output = command.arg("flood").stdin(Stdio::null()).stdout(pipe).output().unwrap();
        assert!(String::from_utf8_lossy(&output.stderr).contains("time limit"));
    }
}

/// Firmware with 17 RTT channels, which all have a buffer of `size` bytes at `buffer`.
fn with_rtt(buffer: &str, size: u64, body: &str) -> std::path::PathBuf {
    let source = format!(
        ".word 0x22000000, _start; .thumb_func; _start: ldr r4, =channels; {body}
         exit: movs r1, #0x26; movt r1, #2; push {{r0}}; push {{r1}}; mov r1, sp; movs r0, #0x20; bkpt 0xab
         .data; .global _SEGGER_RTT; _SEGGER_RTT: .ascii \"SEGGER RTT\"; .space 6; .word 17, 0
         channels: .rept 17; .word 0, {buffer}, {size}, 0, 0, 0; .endr"
    );
    assembly("-mcpu=cortex-m7 -Wl,-Ttext=0,-Tdata=0x20000000", &source)
}

#[test]
fn rtt_reads_only_so_many_channels_of_so_many_bytes() {
    for (channel, size, is_read) in
        [(15, 8, true), (16, 8, false), (0, 16 * MIB, true), (0, 16 * MIB + 1, false)]
    {
        // It writes all but one byte, and exits with 1 if the read offset has followed.
        let body = format!(
            "add r4, #24 * {channel}; ldr r1, ={size} - 1; str r1, [r4, #12]
             ldr r2, [r4, #16]; cmp r1, r2; ite eq; moveq r0, #1; movne r0, #0"
        );
        for outcome in outcomes("", &with_rtt("0x20001000", size, &body)) {
            assert_eq!(outcome.status, Some(is_read.into()), "channel {channel}: {}", outcome.stderr);
            assert_eq!(outcome.stdout.len() as u64, if channel == 0 && is_read { size - 1 } else { 0 });
        }
    }
}

#[test]
fn the_time_limit_ends_a_guest_whose_rtt_buffer_runs_off_the_end_of_memory() {
    let program = with_rtt("0x21000100", 16 * MIB, "ldr r1, =0xffffff; 1: str r1, [r4, #12]; b 1b");
    outcomes("--timeout 0.2", &program).for_each(|outcome| expect(&outcome, 124, &["time limit"]));
}

#[test]
fn the_time_limit_ends_a_guest_that_scans_a_large_chip() {
    let (_folder, svd) = scratch_file(
        "large.svd",
        "<device><peripheral><name>P</name><baseAddress>0x40000000</baseAddress>
         <addressBlock><offset>0</offset><size>1M</size></addressBlock>
         <register><name>R%s</name><dim>20000</dim><dimIncrement>0</dimIncrement><addressOffset>0</addressOffset>
         </register></peripheral></device>",
    );
    let program = firmware_with("for (int i = 0;; i++) REGISTER(0x40000000 + i % 0x10000 * 4) = 0;", "");
    for outcome in outcomes(&format!("--timeout 0.7 --svd {}", svd.display()), &program) {
        expect(&outcome, 124, &["time limit"]);
    }
}

/// Asserts whether the endless loop of `turn` instructions is found, after so many `earlier` loops.
#[track_caller]
fn stuck_poll_is_found(earlier: u32, turn: u32, is_found: bool) {
    let source = format!(
        ".word 0x20001000, _start; .thumb_func; _start: mov r0, #0x50000000
         .rept {earlier}; movs r2, #251; 1: ldr r1, [r0]; subs r2, #1; bne 1b; .endr
         2: ldr r1, [r0]; .rept {turn} - 3; nop; .endr; cmp r1, #0; beq 2b; b ."
    );
    let program = assembly("-mcpu=cortex-m3 -Wl,-Ttext=0", &source);
    for outcome in outcomes("--set 0x50000000=0 --max-insns 1M", &program) {
        expect(&outcome, if is_found { 125 } else { 124 }, &[]);
        assert_eq!(outcome.stderr.contains("the program waits"), is_found);
    }
}

#[test]
fn any_number_of_loops_of_so_many_instructions_are_examined() {
    stuck_poll_is_found(150, 3, true);
    stuck_poll_is_found(0, 2000, true);
    stuck_poll_is_found(0, 2001, false);
}

#[test]
fn a_run_prints_only_so_many_warnings() {
    let outcome = outcome("run --engine interp --max-insns 2000 FILE", many_unpredictable_instructions());
    expect(&outcome, 124, &[]);
    assert_eq!(outcome.stderr.matches("warning: ").count(), 1000);
}

#[test]
fn a_profile_of_calls_that_never_return_is_bounded() {
    let source = ".thumb; .type _start, %function; _start: bl _start; .size _start, . - _start";
    let outcome = outcome("run --engine interp --max-insns 200000 --stats FILE", source);
    expect(&outcome, 124, &["_start", "instructions: 200000"]);
}
