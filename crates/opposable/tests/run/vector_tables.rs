//! Finding the vector table, which `run`, `disasm` and `check` must agree on.

use std::path::PathBuf;

use opposable_image::{Image, vectors};
use opposable_testkit::Run;

use crate::images::{converted, run_contents};
use crate::{assembly, expect, opposable, run_image, scratch_file};

const FULL_TABLE: &str = ".word 0x20001000, _start; .rept 9; .word hang; .endr; .word call; .fill 4, 4, 0";

/// Firmware at `base` that has `header`, and then `table`. It ends well only if SVC leads to its handler, `call`,
/// which has an instruction that a Cortex-M0 lacks.
fn behind(base: u32, header: &str, table: &str) -> PathBuf {
    let source = format!(
        "{header}; table: {table}; .thumb_func; _start: svc 0; .thumb_func; hang: b hang
         .thumb_func; call: clz r0, r0; movs r0, #0x18; ldr r1, =0x20026; bkpt 0xab"
    );
    assembly(&format!("-mcpu=cortex-m3 -Wl,-n,-Ttext={base:#x}"), &source)
}

/// Asserts that all commands use the table of a program that `behind` made, in its ELF file and in flat images.
#[track_caller]
fn assert_found(base: u32, elf: PathBuf) {
    let symbols = Image::open(&elf, None).unwrap();
    let address_of = |name| symbols.symbols().named(name).unwrap().address;
    let raw = format!("--base {base:#x}");
    for (options, format) in [("", "elf32-littlearm"), ("", "ihex"), (&*raw, "binary")] {
        let (_folder, path) = scratch_file("image", converted(&elf, format));
        let image = Image::open(&path, Some(base)).unwrap();
        assert_eq!(vectors::find(&image).map(|table| table.address), Some(address_of("table")), "{format}");
        expect(&run_image(&format!("{options} --max-insns 100"), &path), 0, &[]);
        let checked = opposable()
            .args(["check", "--cpu", "cortex-m0"])
            .args(options.split_whitespace())
            .arg(&path)
            .outcome();
        let findings: Vec<String> = checked.text().lines().map(String::from).collect();
        assert!(matches!(&findings[..], [only] if only.contains("clz")), "{format}: {findings:?}");
    }
}

fn mcuboot_header(size: u32) -> String {
    format!(".word 0x96f3b83d, 0; .short {size}, 0; .word 0x200; .org {size}, 0xff")
}

#[test]
fn a_table_is_found_behind_a_header_of_any_size() {
    for size in [0x80, 0x100, 0x300, 0x800, 0x2000, 0x8000] {
        for header in [format!(".ascii \"FCFB\"; .org {size}"), format!(".fill {size} / 4, 4, 0x12345678")] {
            assert_found(0x6000_0000, behind(0x6000_0000, &header, FULL_TABLE));
        }
    }
}

#[test]
fn the_stack_of_a_table_behind_a_header_may_be_in_external_ram() {
    let table = FULL_TABLE.replace("0x20001000", "0x81e00000");
    assert_found(0x6000_0000, behind(0x6000_0000, ".fill 0x800, 4, 0x12345679", &table));
}

#[test]
fn a_flat_image_may_leave_the_stack_pointer_to_its_reset_handler() {
    for stack in ["0", "0xffffffff"] {
        let source = format!(
            ".word {stack}, _start, hang, hang; .thumb_func; hang: b hang; .thumb_func; _start: ldr r0, =0x20001000
             mov sp, r0; push {{r0}}; movs r0, #0x18; ldr r1, =0x20026; bkpt 0xab"
        );
        let binary = converted(&assembly("-mcpu=cortex-m3 -Wl,-Ttext=0x8000000", &source), "binary");
        expect(&run_contents("--base 0x8000000 --max-insns 100", binary), 0, &[]);
    }
}

#[test]
fn a_header_that_starts_like_a_table_is_passed_over() {
    assert_found(0, behind(0, ".word 0x48454144, 0x231; .org 0x200", FULL_TABLE));
}

#[test]
fn mcuboots_header_says_where_even_an_odd_table_is() {
    let table = ".word 0x60001000, _start; .fill 9, 4, 0; .word call";
    for size in [0x80, 0xa00, 0xff80] {
        assert_found(0x1_0000, behind(0x1_0000, &mcuboot_header(size), table));
    }
    let (_folder, path) =
        scratch_file("signed", converted(&behind(0, &mcuboot_header(0x80), FULL_TABLE), "ihex"));
    let listing = opposable().arg("disasm").arg(path).succeeds().text();
    assert!(listing.contains(".word 0x96f3b83d"), "{listing}");
}

#[test]
fn a_section_with_a_usual_name_may_start_with_room_for_a_header() {
    let table = format!("{FULL_TABLE}; .text");
    let header = ".section rom_start, \"a\"; .space 0x800";
    let source = format!(
        "{header}; {table}; .thumb_func; _start: svc 0; .thumb_func; hang: b hang
        .thumb_func; call: movs r0, #0x18; ldr r1, =0x20026; bkpt 0xab"
    );
    let elf = assembly("-mcpu=cortex-m3 -Wl,--section-start=rom_start=0x10000,-Ttext=0x11000", &source);
    expect(&run_image("--max-insns 100", &elf), 0, &[]);
}

#[test]
fn a_board_starts_the_table_behind_a_header() {
    for base in [0, 0x1_0000] {
        let hex = converted(&behind(base, &mcuboot_header(0x200), FULL_TABLE), "ihex");
        expect(&run_contents("--board lm3s6965evb --max-insns 100", hex), 0, &[]);
    }
}

#[test]
fn pointers_in_a_program_without_a_table_are_not_taken_for_one() {
    let source =
        ".thumb_func; _start: movs r0, #0x18; ldr r1, =0x20026; bkpt 0xab; .ltorg; .fill 0xba, 2, 0xbf00
        .balign 0x80; .word 0x20000100, hang, hang, 5; .thumb_func; hang: b hang";
    let elf = assembly("-mcpu=cortex-m3 -Wl,-Ttext=0", source);
    expect(&run_image("--max-insns 100", &elf), 0, &[]);
    expect(&run_contents("--max-insns 100 --base 0 --cpu cortex-m3", converted(&elf, "binary")), 0, &[]);
}

#[test]
fn handlers_in_ram_neither_hide_a_table_nor_end_it() {
    let nmi_in_ram = ".word 0x20001000, _start; .fill 9, 4, 0x20000101; .word call; .fill 4, 4, 0x20000101";
    assert_found(0x800_0000, behind(0x800_0000, ".fill 0x200, 4, 0x12345678", nmi_in_ram));

    for in_ram in ["0x20000101", "0x10000041", "0x41"] {
        let table = format!(
            ".word 0x20001000, _start; .rept 14; .word hang; .endr; .word {in_ram}, 0, {in_ram}, call, {in_ram}"
        );
        let image = Image::parse("flat", converted(&behind(0x800_0000, "", &table), "ihex"), None).unwrap();
        let [found] = &vectors::find_all(&image)[..] else { panic!("there is one table") };
        assert_eq!((found.offsets.clone(), found.handlers.len()), (0..4 * 21, 16), "{in_ram}");
    }
}

#[test]
fn code_that_looks_like_a_vector_into_ram_is_not_part_of_the_table() {
    let table = format!("{FULL_TABLE}; movs r1, #1; movs r0, #0; bx lr; nop");
    let image = Image::parse("flat", converted(&behind(0x800_0000, "", &table), "ihex"), None).unwrap();
    assert_eq!(vectors::find_all(&image)[0].offsets, 0..4 * 16);
}

#[test]
fn a_reset_handler_that_runs_in_ram_is_put_there() {
    let source = ".word 0x20001000, _start; .section .ram, \"ax\"
        .thumb_func; _start: movs r0, #0x18; ldr r1, =0x20026; bkpt 0xab";
    let elf = assembly("-mcpu=cortex-m3 -Wl,-Ttext=0,--section-start=.ram=0x20000000", source);
    let (_folder, stored) = scratch_file("stored.elf", "");
    let mut objcopy = opposable_testkit::tool("arm-none-eabi-objcopy");
    objcopy.arg("--change-section-lma=.ram=0x100").args([&elf, &stored]).succeeds();
    expect(&run_image("--max-insns 100", &stored), 0, &[]);
}
