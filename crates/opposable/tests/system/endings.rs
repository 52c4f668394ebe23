//! Runs that the processor itself brings to an end: the status is 125, and the first cause is named.

use opposable_testkit::ENGINES;

use crate::support::{bare, run_command};

/// Runs `source`, and looks for each of `words` in the report.
#[track_caller]
fn ends(flags: &str, source: &str, words: &[&str]) {
    let source = format!(".syntax unified\n.global _start\n{source}\n");
    let elf = bare(flags).text("ending.s", &source).build();
    for engine in ENGINES {
        let outcome = run_command(engine, "--max-insns 100000", &elf);
        assert_eq!(outcome.status, Some(125), "{engine}: {}", outcome.stderr);
        for word in words {
            assert!(outcome.stderr.contains(word), "{engine} does not say `{word}`:\n{}", outcome.stderr);
        }
    }
}

/// `code` at 0x8000, with nothing at the vectors.
#[track_caller]
fn program_ends(cpu: &str, code: &str, words: &[&str]) {
    ends(&format!("-mcpu={cpu} -Ttext=0x8000"), &format!(".thumb\n.thumb_func\n_start: {code}"), words);
}

/// `code` at 0x100, under a vector table that sends every exception to `handler` at 0x200.
#[track_caller]
fn firmware_ends(code: &str, handler: &str, words: &[&str]) {
    let table = ".word 0x20001000, _start\n.rept 14\n.word handler\n.endr";
    let code =
        format!(".org 0x100\n.thumb_func\n_start: {code}\n.org 0x200\n.thumb_func\nhandler: {handler}");
    ends("-mcpu=cortex-m3", &format!(".thumb\n{table}\n{code}"), words);
}

#[test]
fn an_exception_with_no_vector_names_its_cause() {
    program_ends(
        "cortex-r5",
        "nop; udf #1",
        &["undefined instruction", "0x00008002", "no vector at 0x00000004"],
    );
    program_ends("cortex-a9", "svc 7", &["supervisor call 0x7", "0x00008000", "no vector at 0x00000008"]);
    program_ends("cortex-a9", "smc 0", &["secure monitor call", "no vector at 0x00000008"]);
    program_ends("cortex-r5", "bkpt 2", &["breakpoint 0x2", "no vector at 0x0000000c"]);
    program_ends("cortex-r5", "mov r0, #0x70000000; str r0, [r0]", &["write to unmapped address 0x70000000"]);
}

#[test]
fn a_fault_in_a_handler_does_not_hide_the_first() {
    // The handler of the undefined instruction moves the vectors to where there are none, and aborts.
    let source = "_start: b main; b handler; .space 24
        handler: mrc p15, 0, r0, c1, c0, 0; orr r0, #0x2000; mcr p15, 0, r0, c1, c0, 0
        mov r0, #0x70000000; ldr r0, [r0]
        .org 0x100; main: udf #0";
    ends("-mcpu=cortex-r5", source, &["undefined instruction", "0x00000100", "no vector at 0xffff0010"]);
}

#[test]
fn exceptions_that_complete_no_instruction_end_the_run() {
    let source = "_start: b main; .rept 7; udf #0; .endr; main: mov r0, #0x70000000; ldr r0, [r0]";
    ends("-mcpu=cortex-r5", source, &["read from unmapped address 0x70000000", "no instruction completes"]);
}

#[test]
fn turning_on_the_mmu_says_that_it_is_not_supported() {
    let code = "mrc p15, 0, r0, c1, c0, 0; orr r0, #1; mcr p15, 0, r0, c1, c0, 0";
    program_ends("cortex-a8", code, &["MMU", "not supported", "0x00008008"]);
}

#[test]
fn a_sleep_that_nothing_can_end_ends_the_run() {
    program_ends("cortex-r5", "wfi", &["nothing is left to wake it"]);
    program_ends("cortex-r5", "sev; wfe; nop; wfe", &["nothing is left to wake it", "0x00008008"]);
    program_ends("arm1156t2-s", "mcr p15, 0, r0, c7, c0, 4", &["nothing is left to wake it"]);
    // SysTick runs and interrupts, but FAULTMASK keeps that from waking anything.
    let code = "cpsid f; ldr r0, =0xe000e010; movs r1, #7; str r1, [r0, #4]; str r1, [r0]; wfi; .ltorg";
    firmware_ends(code, "bx lr", &["nothing is left to wake it"]);
}

#[test]
fn a_fault_at_the_priority_of_hard_fault_locks_up() {
    let wild_load = "mov r0, #0x90000000; ldr r0, [r0]";
    firmware_ends(wild_load, "udf #0", &["read from unmapped address 0x90000000", "0x00000104", "lockup"]);
    firmware_ends("cpsid f; udf #0", "bx lr", &["undefined instruction", "0x00000102", "lockup"]);
    firmware_ends("udf #0", "svc 0", &["undefined instruction", "0x00000100", "lockup"]);
}

#[test]
fn the_mpu_binds_the_handler_of_hard_fault_only_with_hfnmiena() {
    // Region 0 forbids all access to the first 32 bytes of RAM, and the default map serves the rest.
    let code = |control: u32| {
        format!(
            "ldr r4, =0xe000ed90; ldr r0, =0x20000010; str r0, [r4, #12]; movs r0, #9; str r0, [r4, #16]
            movs r0, #{control}; str r0, [r4, #4]; dsb; isb; udf #0; .ltorg"
        )
    };
    let handler = "mov r0, #0x20000000; ldr r0, [r0]; b .";
    firmware_ends(&code(0b101), handler, &["endless loop"]);
    firmware_ends(&code(0b111), handler, &["0x00000204", "lockup"]);
}

#[test]
fn a_stack_that_cannot_take_a_frame_locks_up() {
    let code = "mov r0, #0x90000000; mov sp, r0; push {r0}";
    firmware_ends(code, "push {lr}", &["write to unmapped address 0x8ffffffc", "0x00000106", "lockup"]);
}

#[test]
fn a_handled_fault_is_not_blamed_for_a_later_one() {
    let skip_once =
        "cbnz r4, 1f; movs r4, #1; ldr r0, [sp, #24]; adds r0, #2; str r0, [sp, #24]; bx lr; 1: udf #0";
    let code = "udf #0; mov r0, #0x90000000; ldr r0, [r0]";
    firmware_ends(code, skip_once, &["read from unmapped address 0x90000000", "0x00000106"]);

    // This UsageFault handler never returns, but makes itself inactive.
    let enable = "ldr r4, =0xe000ed24; mov r0, #1 << 18; str r0, [r4]; udf #0; .ltorg";
    let escape = "movs r0, #0; str r0, [r4]; cpsid f; bkpt 5";
    firmware_ends(enable, escape, &["breakpoint 0x5", "0x00000206"]);
}

#[test]
fn firmware_without_a_fault_handler_stops_at_the_fault() {
    let source = ".thumb; .word 0x20001000, _start; .org 0x100; .thumb_func; _start: nop; udf #0";
    ends("-mcpu=cortex-m0", source, &["undefined instruction", "0x00000102", "HardFault has no handler"]);
}
