//! `disasm --source` assembles back to the same bytes.

use std::fs;
use std::path::Path;
use std::process::Command;

use opposable_isa::{Encoding, InstructionSet, Slot};
use opposable_testkit::{Guest, Rng, Run, sample_size, tool, workloads};

use crate::{convert, opposable, program};

fn text_section(elf: &Path) -> Vec<u8> {
    let raw = tempfile::NamedTempFile::new().unwrap();
    convert(elf, "binary", raw.path());
    fs::read(raw).unwrap()
}

/// Checks that the source for `input` gives `expected`, and returns it.
fn round_trip(input: &Path, flags: &[&str], expected: &[u8]) -> String {
    let source = opposable(&["disasm", "--source"]).args(flags).arg(input).succeeds().text();
    let folder = tempfile::tempdir().unwrap();
    let (source_file, object) = (folder.path().join("code.s"), folder.path().join("code.o"));
    fs::write(&source_file, &source).unwrap();
    for mut assembler in [tool("arm-none-eabi-as"), opposable(&["asm"])] {
        assembler.arg(&source_file).arg("-o").arg(&object).succeeds();
        let bytes = text_section(&object);
        if let Some(at) = bytes.iter().zip(expected).position(|(a, b)| a != b) {
            let around = at.saturating_sub(4) & !1..expected.len().min(at + 4);
            panic!(
                "{assembler:?} made {:02x?} of {:02x?} at {:#x}",
                &bytes[around.clone()],
                &expected[around],
                at
            );
        }
        assert_eq!(bytes.len(), expected.len(), "{assembler:?}");
    }
    source
}

fn round_trip_code(code: &[u8], flags: &[&str]) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, code).unwrap();
    round_trip(file.path(), flags, code)
}

/// Random instances of every encoding, each after `prefix`.
fn instances(set: InstructionSet, each: usize, prefix: &[u8], seed: u64) -> Vec<u8> {
    let (mut rng, mut code) = (Rng::new(seed), Vec::new());
    for encoding in Encoding::all().iter().filter(|encoding| encoding.set == set) {
        for _ in 0..each {
            let noise = (0..rng.below(4)).fold(rng.next_u32(), |noise, _| noise & rng.next_u32());
            let bits = encoding.value | noise & !encoding.mask;
            let is_wide_thumb = set == InstructionSet::Thumb && encoding.size == 4;
            code.extend(prefix);
            code.extend(
                &bits.rotate_left(if is_wide_thumb { 16 } else { 0 }).to_le_bytes()[..encoding.size.into()],
            );
        }
    }
    code
}

#[test]
fn every_16_bit_pattern() {
    let is_it = |halfword: &u16| halfword >> 8 == 0xbf && halfword & 15 != 0;
    let code: Vec<u8> = (0..0xe800).filter(|halfword| !is_it(halfword)).flat_map(u16::to_le_bytes).collect();
    let source = round_trip_code(&code, &["--base", "0"]);
    // Of those that are ok, GNU as cannot spell `adds r0, r0, #1` and its kin in the three-operand form.
    let numbers = source.lines().filter(|line| line.contains(".inst") && !line.contains("@ UN"));
    assert_eq!(numbers.count(), 2 * 8 * 8);
}

#[test]
fn instances_of_every_encoding() {
    const IT_EQ: [u8; 2] = [0x08, 0xbf];
    let each = sample_size(20, 400);
    round_trip_code(&instances(InstructionSet::Thumb, each, &[], 1), &["--base", "0"]);
    round_trip_code(&instances(InstructionSet::Thumb, each, &IT_EQ, 2), &["--base", "0x8000"]);
    round_trip_code(&instances(InstructionSet::Arm, each, &[], 3), &["--base", "0", "--arm"]);
}

#[test]
fn instances_of_every_encoding_that_are_relative_to_the_pc() {
    const BASE_IS_PC: u32 = 15 << 16;
    for (set, flags) in
        [(InstructionSet::Thumb, &["--base", "0"][..]), (InstructionSet::Arm, &["--base", "0", "--arm"])]
    {
        let mut rng = Rng::new(6);
        let has_label = |encoding: &&Encoding| {
            encoding.forms().iter().any(|form| matches!(form.slots, [.., Slot::Target { .. }]))
        };
        let mut code = Vec::new();
        for encoding in
            Encoding::all().iter().filter(|each| each.set == set && each.size == 4).filter(has_label)
        {
            for _ in 0..60 {
                let offset_mask = rng.pick(&[0, 0xf, 0xfff]);
                let bits =
                    encoding.value | (rng.next_u32() & (!0xfff | offset_mask) | BASE_IS_PC) & !encoding.mask;
                code.extend(
                    bits.rotate_left(if set == InstructionSet::Thumb { 16 } else { 0 }).to_le_bytes(),
                );
            }
        }
        round_trip_code(&code, flags);
    }
}

#[test]
fn instructions_that_the_cpu_lacks_and_a_base_inside_a_word() {
    for cpu in ["cortex-m0", "cortex-m4", "arm1156t2-s", "cortex-r4"] {
        round_trip_code(&instances(InstructionSet::Thumb, 2, &[], 4), &["--base", "0x1002", "--cpu", cpu]);
    }
}

#[test]
fn the_nop_of_arm_state_on_a_cpu_for_which_assemblers_write_a_move() {
    round_trip_code(&0xe320_f000_u32.to_le_bytes(), &["--base", "0", "--arm", "--cpu", "arm1156t2-s"]);
}

#[test]
fn random_bytes() {
    let mut rng = Rng::new(5);
    let code: Vec<u8> =
        (0..sample_size(10_000, 500_000)).flat_map(|_| rng.next_u32().to_le_bytes()).collect();
    round_trip_code(&code, &["--base", "0"]);
    round_trip_code(&code, &["--base", "0", "--arm"]);
}

#[test]
fn programs_need_no_numbers() {
    for elf in [program("mixed", ""), workloads::elf("hello", "m4"), workloads::elf("hello", "r5")] {
        let source = round_trip(&elf, &[], &text_section(&elf));
        let numbers: Vec<&str> = source.lines().filter(|line| line.contains(".inst")).collect();
        assert_eq!(numbers, [""; 0]);
    }
}

#[test]
fn no_name_of_a_section_upsets_an_assembler() {
    let folder = tempfile::tempdir().unwrap();
    let [renamed, source, object] = ["a.o", "b.s", "b.o"].map(|name| folder.path().join(name));
    let text = ".thumb\nboot: b 1f\n1: nop\n.section .second, \"ax\"\nlast: bx lr\n";
    let original = Guest::new("-c").text("names.s", text).build();
    for name in ["boot", "last", ".data", ".bss", ".rodata.x", ".relocate", ".init_array", ".stab", ".L0_2"] {
        let mut objcopy = tool("arm-none-eabi-objcopy");
        objcopy.arg(format!("--rename-section=.second={name}")).args([&original, &renamed]).succeeds();
        fs::write(&source, opposable(&["disasm", "--source"]).arg(&renamed).succeeds().stdout).unwrap();
        for mut assembler in [tool("arm-none-eabi-as"), opposable(&["asm"])] {
            assert_eq!(assembler.arg(&source).arg("-o").arg(&object).succeeds().stderr, "", "{name}");
            assert!(opposable(&["disasm"]).arg(&object).succeeds().text().contains("bx lr"), "{name}");
        }
    }
}

#[test]
fn big_endian_code_names_the_option_that_it_needs() {
    let folder = tempfile::tempdir().unwrap();
    let [source, object] = ["a.s", "a.o"].map(|name| folder.path().join(name));
    let original = program("mixed", "-c -mbig-endian");
    let text = opposable(&["disasm", "--source"]).arg(&original).succeeds().text();
    assert!(text.starts_with("@ This code is big-endian") && text.contains(" -EB "), "{text}");
    fs::write(&source, text).unwrap();
    for mut assembler in [tool("arm-none-eabi-as"), Command::new(env!("CARGO_BIN_EXE_opposable-as"))] {
        assembler.arg("-EB").arg(&source).arg("-o").arg(&object).succeeds();
        assert_eq!(text_section(&object), text_section(&original), "{assembler:?}");
    }
    assert!(
        !opposable(&["disasm", "--source"]).arg(program("mixed", "-c")).succeeds().text().contains("-EB")
    );
}

/// Firmware with every kind of reference to a place, and `EDIT` where code is to be added.
const FIRMWARE: &str = "
    .syntax unified; .cpu cortex-m4; .fpu fpv4-sp-d16; .thumb
    .word 0x20001000, reset, fault, fault, 0, 0, 0, 0, 0, 0, 0, fault, 0, 0, fault, fault
    .thumb_func
    reset: ldr r0, 2f; ldr r9, 3f; ldrd r2, r3, 3f; vldr s0, 3f; adr r1, 3f; adr r8, 3f; bl choose
    bl reset + 0x8000
    EDIT
    blx r0
    b fault
    nop
    .balign 4
    2: .word fault
    3: .word 0x11223344, 0x55667788
    .thumb_func
    choose: cmp r0, #1; bhi 3f; tbb [pc, r0]
    1: .byte (2f - 1b) / 2, (3f - 1b) / 2
    2: ldr.w r1, 3b
    EDIT
    3: bx lr
    .thumb_func
    fault: b fault
    .balign 4
";

#[test]
fn an_edited_listing_gives_what_the_same_edit_of_the_original_gives() {
    const MARK: &str = "movs r7, #77";
    let folder = tempfile::tempdir().unwrap();
    for base in ["0", "0x8004000"] {
        let link = |text: &str| {
            text_section(&Guest::new(&format!("-nostdlib -Wl,-e0,-Ttext={base}")).text("a.s", text).build())
        };
        let listing =
            round_trip_code(&link(&FIRMWARE.replace("EDIT", MARK)), &["--base", base, "--cpu", "cortex-m4"]);
        // The original has no padding before its pool, so each amount gives the same padding in both.
        for added in 1..4 {
            let edit = format!("{MARK}{}", "; adds r7, #1".repeat(added));
            let (source, flat) = (folder.path().join("a.s"), folder.path().join("a.bin"));
            let edited = listing.replace(MARK, &edit) + "\t.balign 4\n";
            fs::write(&source, &edited).unwrap();
            opposable(&["asm", "--base", base, "-o"]).args([&flat, &source]).succeeds();
            let expected = link(&FIRMWARE.replace("EDIT", &edit));
            assert_eq!(
                fs::read(flat).unwrap()[..expected.len() - 2],
                expected[..expected.len() - 2],
                "{edited}"
            );
            assert_eq!(link(&edited)[..expected.len() - 2], expected[..expected.len() - 2], "{edited}");
        }
    }
}
