//! Assembly source on a chip.

use std::fs;

use opposable_testkit::in_repository;

use super::{expect, run};

#[test]
fn the_example_prints_what_the_readme_shows() {
    let outcome = run("--chip STM32F407VG", &in_repository("examples/blinky.s"));
    expect(&outcome, 0, &[]);
    let shown = format!("$ opposable run --chip STM32F407VG examples/blinky.s\n{}```", outcome.text());
    assert!(fs::read_to_string(in_repository("README.md")).unwrap().contains(&shown), "{shown}");
    assert_eq!(outcome.stderr, "");
}

/// The H7 has RAM at 0, so a program that was placed there would not start.
#[test]
fn source_is_assembled_into_flash_with_its_data_in_ram() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("program.s");
    let source = ".syntax unified; .thumb; .word 0x20001000, _start
        .thumb_func; _start: ldr r1, =exit; mov r2, pc; lsrs r2, #24; str r2, [r1, #4]; movs r0, #0x20; bkpt 0xab
        .data; exit: .word 0x20026, 0\n";
    fs::write(&path, source).unwrap();
    for part in ["stm32h743zi", "stm32f030f4"] {
        expect(&run(&format!("--chip {part}"), &path), 0x08, &[]);
    }
}
