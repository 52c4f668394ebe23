//! How programs are loaded and started, and what is said when they fault.

use opposable_testkit::{Guest, Run, tool};

use crate::{PROGRAMS, assembly, expect, firmware_with, run, run_image, scratch_file};

const EXIT: &str = "movs r0, #0x18; ldr r1, =0x20026; svc 0xab";

#[test]
fn start_up_code_of_newlib_and_picolibc_works_unchanged() {
    let picolibc = |flags| Guest::new("--specs=picolibc.specs --oslib=semihost --crt0=semihost").flags(flags);
    let guests = [
        Guest::newlib("-marm"),
        Guest::newlib("-mthumb -march=armv5te"),
        Guest::newlib("-mthumb -mcpu=arm1156t2-s"),
        Guest::newlib("-mthumb -mcpu=cortex-r5 -mfloat-abi=hard"),
        Guest::newlib("-marm -mcpu=cortex-a9 -mfpu=vfpv3 -mfloat-abi=softfp"),
        Guest::newlib("-mthumb -mcpu=cortex-m4 -mfloat-abi=hard"),
        Guest::newlib_cortex_m("-mcpu=cortex-m0 --specs=nano.specs"),
        Guest::newlib_cortex_m("-mcpu=cortex-m7 -mfloat-abi=hard"),
        picolibc("-mthumb -mcpu=cortex-m0"),
        picolibc("-mthumb -mcpu=cortex-m4 -mfloat-abi=hard"),
        picolibc("-mthumb -mcpu=cortex-r5 -mfloat-abi=hard"),
        picolibc("-marm -mcpu=cortex-a9 -mfpu=vfpv3 -mfloat-abi=hard"),
    ];
    for guest in guests {
        let outcome = run_image("", &guest.clone().source(format!("{PROGRAMS}/c_library.c")).build());
        assert_eq!(
            (outcome.status, outcome.text().as_str()),
            (Some(7), "answer 42\n"),
            "{guest:?}\n{}",
            outcome.stderr
        );
        assert!(!outcome.stderr.contains("warning"), "{guest:?}\n{}", outcome.stderr);
    }
}

#[test]
fn a_be8_program_gets_big_endian_data_and_parameters() {
    let source = "_start: adr r1, block; ldrb r2, [r1, #7]; str r2, [r1, #4]; movs r0, #0x20; svc 0xab
                  .align 2; block: .word 0x20026, 0x01020304";
    expect(&run_image("", &assembly("-mcpu=cortex-r5 -mbig-endian -mbe8", source)), 4, &[]);
}

#[test]
fn a_fault_is_reported_with_its_cause_address_pc_and_symbol() {
    let source = ".thumb_func; _start: ldr r0, =0x90000004\n.thumb_func; peek: nop\nldr r1, [r0]";
    let outcome = run_image("", &assembly("-mcpu=cortex-r5 -Wl,-Ttext=0x8000", source));
    expect(&outcome, 125, &["0x90000004", "0x00008004", "peek+0x2", "program.s:6"]);
    assert_eq!(outcome.instructions(), 2);
}

#[test]
fn what_is_not_mapped_faults() {
    for address in ["0", "0x7000", "0x40000000", "0xfffffffc"] {
        let source = format!("_start: ldr r0, ={address}; str r0, [r0]; {EXIT}");
        expect(&run_image("", &assembly("-mcpu=cortex-a9", &source)), 125, &[]);
    }
    expect(
        &run_image("", &assembly("-mcpu=cortex-a9", "_start: sub sp, #0x1000; push {r0}; b _start")),
        125,
        &[],
    );
    expect(&run_image("", &firmware_with("return REGISTER(0x20004000);", "")), 255, &[]);
    expect(&run_image("", &firmware_with("return REGISTER(0x40021000);", "")), 255, &["0x40021000", "--svd"]);
}

#[test]
fn the_fpu_is_on_unless_the_program_starts_at_the_reset_vector() {
    // The status says whether the undefined instruction exception was taken.
    let source = format!(
        ".arm; _start: b 1f; mov r1, #0; mov r0, #0x18; svc 0x123456; 1: vmov s3, r0; blx 2f; .thumb; .align 2; 2: {EXIT}"
    );
    for (address, status) in [("0x8000", 0), ("0", 1)] {
        let program = assembly(&format!("-mcpu=cortex-a15 -mfloat-abi=hard -Wl,-Ttext={address}"), &source);
        expect(&run_image("", &program), status, &[]);
    }
}

#[test]
fn an_instruction_that_the_cpu_lacks_is_explained() {
    let program = assembly("-mcpu=cortex-a15", &format!("_start: sdiv r0, r1, r2; {EXIT}"));
    expect(&run_image("--cpu CORTEX-A8", &program), 125, &["divi", "cortex-"]);
}

#[test]
fn an_unpredictable_instruction_is_reported_once_trapped_or_ignored() {
    // LDR with write-back to the register that it loads.
    let source =
        format!("_start: movs r2, #3; 1: mov r0, sp; .inst.w 0xf8500d04; subs r2, #1; bne 1b; {EXIT}");
    let program = assembly("-mcpu=cortex-r5", &source);
    let warnings = |options| {
        let outcome = run_image(options, &program);
        expect(&outcome, 0, &[]);
        outcome.stderr.matches("UNPREDICTABLE").count()
    };
    assert_eq!((warnings(""), warnings("--unpredictable ignore")), (1, 0));
    expect(&run_image("--unpredictable trap", &program), 125, &["UNPREDICTABLE", "_start+0x4"]);
}

#[test]
fn a_wrong_reset_vector_is_explained_before_the_run() {
    let flags = "-mcpu=cortex-m3 -Wl,-Ttext=0";
    let even = assembly(flags, ".word 0x20001000, _start; _start: b _start");
    for options in ["", "--board mps2-an385"] {
        expect(&run(options).arg(&even).outcome(), 2, &["reset vector", "0x00000008", "even", ".thumb_func"]);
    }
    let (_folder, binary) = scratch_file(
        "linked-elsewhere.bin",
        [0x2000_1000u32, 0x0800_000d, 0x0800_000d, 0xe7fe].map(u32::to_le_bytes).as_flattened(),
    );
    expect(&run("--base 0").arg(&binary).outcome(), 2, &["0x0800000d", "outside the image"]);
    expect(&run("--base 0x08000000 --max-insns 9").arg(&binary).outcome(), 124, &[]);
}

#[test]
fn raw_code_starts_at_its_first_byte_in_thumb_state() {
    // movs r0, #0x18; movs r1, #0x26; movt r1, #2; bkpt 0xab
    let code = [0x2018u16, 0x2126, 0xf2c0, 0x0102, 0xbeab].map(u16::to_le_bytes);
    let (_folder, binary) = scratch_file("code.bin", code.as_flattened());
    for options in ["--base 0x1000", "--base 0", "--base 0x1000 --cpu cortex-m3"] {
        let outcome = run_image(options, &binary);
        assert_eq!((outcome.status, outcome.instructions()), (Some(0), 4), "{}", outcome.stderr);
    }
}

/// ARM-state vectors, and a reset handler that calls SVC with its stack at `0x80000`.
const BARE_METAL: &str = ".arm; _start: ldr pc, =reset; b .; b handler; b .
    handler: push {lr}; ldm sp!, {pc}^
    .global reset; reset: mov sp, #0x80000; svc 1; mov r0, #0x18; ldr r1, =0x20026; svc 0x123456";

#[test]
fn a_program_linked_at_zero_has_ram_between_its_segments() {
    for entry in ["_start", "reset"] {
        for data in ["0x100000", "0x20000000"] {
            let flags = format!("-mcpu=cortex-r5 -Wl,-Ttext=0,-Tdata={data},-e,{entry}");
            expect(&run_image("", &assembly(&flags, &format!("{BARE_METAL}; .data; .word 1"))), 0, &[]);
        }
    }
}

#[test]
fn a_flat_image_with_arm_vectors_starts_in_arm_state() {
    let program = assembly("-mcpu=cortex-r5 -Wl,-Ttext=0", BARE_METAL);
    for (format, options) in [("binary", "--base 0"), ("ihex", "--cpu cortex-r5"), ("srec", "")] {
        let (_folder, image) = scratch_file("image", "");
        tool("arm-none-eabi-objcopy").args(["-O", format]).args([&program, &image]).succeeds();
        expect(&run_image(&format!("--max-insns 100 {options}"), &image), 0, &[]);
    }
}

#[test]
fn variables_above_the_stack_or_in_another_memory_have_a_heap_after_them() {
    for (stack, data) in [
        ("0x10010000", "0x20000000"),
        ("0x20020000", "0x24000000"),
        ("0x20020000", "0x10000000"),
        ("0x20000800", "0x20000800"),
    ] {
        let source = format!(
            ".word {stack}, _start; .thumb_func; _start: ldr r0, ={data} + 0x8000; str r0, [r0]
             movs r0, #0x18; ldr r1, =0x20026; bkpt 0xab; .data; .word 1"
        );
        let program = assembly(&format!("-mcpu=cortex-m4 -Wl,-Ttext=0x8000000,-Tdata={data}"), &source);
        expect(&run_image("", &program), 0, &[]);
    }
}

#[test]
fn a_reset_request_keeps_memory_and_starts_again() {
    let body = "if (++REGISTER(0x20003000) < 3) { REGISTER(0xe000ed0c) = 0x05fa0004; for (;;) {} } return REGISTER(0x20003000);";
    expect(&run_image("", &firmware_with(body, "")), 3, &[]);
}
