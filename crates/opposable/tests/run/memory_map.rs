//! The memory that a program gets beyond what its file describes, and what a board may leave out.

use std::path::PathBuf;

use opposable::machine::{Machine, Permissions};
use opposable_testkit::{Guest, Run};

use crate::images::{converted, run_contents};
use crate::{PROGRAMS, assembly, expect, firmware_with, run, run_image, scratch_file};

const EXIT: &str = "movs r0, #0x18; ldr r1, =0x20026; bkpt 0xab";

/// Cortex-M0 firmware at address 0, with no handler for faults.
fn with_stack(stack: u32, code: &str, flags: &str) -> PathBuf {
    let source = format!(".word {stack:#x}, _start, 0, 0; .thumb_func; _start: {code}; {EXIT}");
    assembly(&format!("-mcpu=cortex-m0 -Wl,-Ttext=0 {flags}"), &source)
}

fn storing_at(address: u32) -> PathBuf {
    with_stack(0x2000_1000, &format!("ldr r0, ={address:#x}; str r0, [r0]"), "")
}

#[test]
fn flat_images_have_ram_on_both_sides_of_sram_and_of_the_stack() {
    let layouts = [
        (0x2000_2000, 0x2000_2000),
        (0x2003_0000, 0x1fff_0000),
        (0x2000_0000, 0x2000_0000),
        (0x1000_8000, 0x1000_8000),
        (0x1001_0000, 0x2000_0000),
        (0x2002_0000, 0x2020_0000),
        (0x2400_0400, 0x2400_0400),
    ];
    for (stack, variables) in layouts {
        let code = "push {r0}; ldr r0, =last; str r0, [r0]; .bss; .space 0x8000; last: .space 4; .text";
        let elf = with_stack(stack, code, &format!("-Wl,-Tbss={variables:#x}"));
        expect(&run_image("", &elf), 0, &[]);
        expect(&run_contents("", converted(&elf, "ihex")), 0, &[]);
        expect(&run_contents("--base 0", converted(&elf, "binary")), 0, &[]);
    }
}

#[test]
fn programs_with_a_c_library_run_alike_as_elf_and_as_hex() {
    let picolibc = |flags| Guest::new("--specs=picolibc.specs --oslib=semihost --crt0=semihost").flags(flags);
    let guests = [
        ("cortex-m4", picolibc("-mthumb -mcpu=cortex-m4")),
        ("cortex-r5", picolibc("-mthumb -mcpu=cortex-r5")),
        ("cortex-m3", Guest::newlib_cortex_m("-mcpu=cortex-m3")),
        ("cortex-a9", Guest::newlib("-marm -mcpu=cortex-a9")),
    ];
    for (cpu, guest) in guests {
        let elf = guest.source(format!("{PROGRAMS}/c_library.c")).build();
        let outcome = run_contents(&format!("--cpu {cpu}"), converted(&elf, "ihex"));
        assert_eq!((outcome.status, &*outcome.text()), (Some(7), "answer 42\n"), "{cpu}: {}", outcome.stderr);
    }
}

#[test]
fn guessed_ram_leaves_bit_banding_and_registers_as_they_are() {
    let flat = |body| converted(&firmware_with(body, ""), "ihex");
    expect(&run_contents("", flat("REGISTER(0x2200000c) = 1; return REGISTER(0x20000000);")), 8, &[]);
    expect(&run_contents("--set 0x1fff7a20=12", flat("return REGISTER(0x1fff7a20);")), 12, &[]);
}

#[test]
fn guessed_ram_gives_way_to_the_librarys_maps() {
    let builder = Machine::builder();
    let mut first = builder.load_bytes(converted(&storing_at(0x2000_0000), "ihex")).unwrap();
    let restored = builder.restore(&first.snapshot()).unwrap();
    for mut machine in [first, restored] {
        machine.write_u32(0x2000_9000, 5).unwrap();
        machine.map(0x2000_8000, 0x1000, Permissions::READ).unwrap();
        assert_eq!(machine.read_u32(0x2000_9000).unwrap(), 5);
        assert!(machine.map(0x2000_8000, 0x1000, Permissions::READ).is_err());
        assert!(machine.map(0x2000_0000, 0x100, Permissions::READ).is_err());
    }
}

#[test]
fn the_ram_that_a_report_suggests_lets_the_program_run() {
    let cases = [
        ("", 0x1000_0040, "0x10000000:1M"),
        ("", 0x1fff_8000, "0x1ff00000:1M"),
        ("", 0x2000_1000, "0x20000000:1M"),
        ("", 0x2030_0000, "0x20000000:4M"),
        ("", 0xc010_0000, "0xc0000000:32M"),
        ("--board microbit", 0x2000_4000, "0x20000000:1M"),
    ];
    for (options, address, ram) in cases {
        let elf = storing_at(address);
        expect(&run_image(options, &elf), 125, &[&format!("add --ram {ram}\n")]);
        expect(&run_image(&format!("{options} --ram {ram}"), &elf), 0, &[]);
    }
}

#[test]
fn no_ram_is_suggested_for_a_wild_pointer_or_a_stack_overflow() {
    let overflow = with_stack(0x2000_1000, "1: push {r0}; b 1b", "");
    for elf in [0x1_0000, 0x4002_1000, 0xdead_beec, 0xe010_0000].map(storing_at).iter().chain([&overflow]) {
        let outcome = run_image("", elf);
        expect(&outcome, 125, &[]);
        assert!(!outcome.stderr.contains("--ram"), "{}", outcome.stderr);
    }
}

#[test]
fn requests_for_ram_add_up_and_end_where_they_say() {
    let options = "--ram 0x30000000:1K --ram 0x3000_0200:0x400 --ram 0x60000000:4";
    for (address, status) in [(0x3000_0000, 0), (0x3000_05fc, 0), (0x3000_0600, 125), (0x6000_0000, 0)] {
        expect(&run_image(options, &storing_at(address)), status, &[]);
    }
    let mut machine = Machine::builder().ram(0x1000, 8).ram(0x1008, 8).build().unwrap();
    assert!(machine.write(0x1000, &[1; 16]).is_ok() && machine.write(0x1010, &[1]).is_err());
}

#[test]
fn added_ram_can_hold_the_image_and_the_stack_on_a_board() {
    let elf = with_stack(0x2000_8000, "push {r0}; .data; .word 1; .text", "-Wl,-Tdata=0x30000000");
    expect(&run("--board microbit").arg(&elf).outcome(), 2, &["0x30000000", "outside"]);
    expect(&run("--board microbit --ram 0x30000000:4").arg(&elf).outcome(), 2, &["stack pointer", "--ram"]);
    expect(&run_image("--board microbit --ram 0x30000000:4 --ram 0x20000000:32K", &elf), 0, &[]);
}

#[test]
fn a_wrong_request_for_ram_is_explained() {
    let cases = [
        ("--ram 0x1000", "like 0x10000000:64K"),
        ("--ram 0x1000:lots", "not a number"),
        ("--ram 0x1000:0", "is empty"),
        ("--ram 0xf0000000:1G", "past the 4 GiB"),
        ("--ram 0xe0000000:64K", "processor's own registers"),
        ("--ram 0x40002000:4K --board microbit", "overlaps the device at 0x40002000"),
    ];
    for (options, cause) in cases {
        expect(&run(options).arg(storing_at(0x2000_0000)).outcome(), 2, &[cause]);
    }
}

#[test]
fn a_board_does_without_the_pieces_that_tools_add() {
    let notes = ".section .notes, \"a\"; .word 1; .section .fuses, \"a\"; .word 2; .text";
    let elf = with_stack(
        0x2000_1000,
        notes,
        "-Wl,-n,--section-start=.notes=0x90500000,--section-start=.fuses=0x804000",
    );
    for format in ["elf32-littlearm", "ihex", "srec"] {
        let file = converted(&elf, format);
        let warning = "no memory for what it has at 0x00804000..0x00804004, and in one more place";
        expect(&run_contents("--board microbit", &file), 0, &[warning]);
        expect(&run_contents("", &file), 0, &[]);
    }
}

#[test]
fn a_flat_image_for_another_chip_is_still_refused() {
    let elf = firmware_with("return 0;", "-Wl,--defsym,FLASH_BASE=0x08000000");
    let (_folder, path) = scratch_file("other.hex", converted(&elf, "ihex"));
    expect(&run("--board microbit").arg(path).outcome(), 2, &["needs memory at 0x08000000"]);
}

#[test]
fn start_up_code_may_replace_an_initial_stack_pointer_that_is_wrong() {
    let set_stack = "ldr r0, =0x20004000; msr msp, r0; push {r0}";
    for stack in [0x7c0, 0xffff_fffc, 0x2001_0000] {
        let elf = with_stack(stack, set_stack, "");
        expect(&run_image("", &elf), 0, &[]);
        expect(&run_contents("--board microbit", converted(&elf, "ihex")), 0, &[]);
    }
    let later = with_stack(0x7c0, &format!("b 1f; 1: {set_stack}"), "");
    expect(&run_image("--board microbit", &later), 0, &["initial stack pointer, 0x000007c0, is outside"]);
    let same_again = with_stack(0x2001_0000, "ldr r0, =0x20010000; mov sp, r0", "");
    expect(&run("--board microbit").arg(same_again).outcome(), 2, &["initial stack pointer, 0x20010000"]);
}

#[test]
fn only_a_processor_with_bit_banding_has_an_alias_at_0x42000000() {
    let elf = firmware_with("return REGISTER(0x42000000) + 10;", "");
    for (cpu, status) in [("cortex-m0plus", 10), ("cortex-m7", 10), ("cortex-m3", 11)] {
        expect(&run_image(&format!("--cpu {cpu} --set 0x40000000=1"), &elf), status, &[]);
    }
}
