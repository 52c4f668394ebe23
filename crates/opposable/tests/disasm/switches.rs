//! Code and data in images without mapping symbols, against what objdump lists for the ELF file that has them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use opposable_testkit::{Guest, Rng, Run, in_repository, sample_size, tool, workloads};
use serde_json::Value;

use crate::{json_lines, opposable, squeezed};

const PROGRAMS: &str = "crates/opposable/tests/programs/disasm";

fn records(file: &Path, flags: &[&str]) -> Vec<Value> {
    json_lines(&opposable(&["disasm", "--json"]).args(flags).arg(file).succeeds())
}

/// The address and the size of each instruction. Zeros are left out, as linkers pad with them and do not say so.
fn listed(file: &Path, flags: &[&str]) -> BTreeSet<(u64, usize)> {
    let place = |record: &Value| {
        let bytes = record["bytes"].as_str().filter(|bytes| bytes.contains(|digit| digit != '0'))?;
        Some((record["address"].as_u64()?, bytes.len() / 2))
    };
    records(file, flags).iter().filter_map(place).collect()
}

fn listed_by_objdump(elf: &Path) -> BTreeSet<(u64, usize)> {
    let place = |line: &str| {
        let [address, bits, mnemonic, ..] = line.split('\t').collect::<Vec<_>>()[..] else { return None };
        let (address, bits) =
            (u64::from_str_radix(address.trim().strip_suffix(':')?, 16).ok()?, bits.replace(' ', ""));
        (!mnemonic.starts_with('.') && bits.contains(|digit| digit != '0'))
            .then_some((address, bits.len() / 2))
    };
    tool("arm-none-eabi-objdump").arg("-d").arg(elf).succeeds().text().lines().filter_map(place).collect()
}

fn copy(elf: &Path, flags: &str, folder: &Path) -> PathBuf {
    let output = folder.join("copy");
    tool("arm-none-eabi-objcopy").args(flags.split(' ')).args([elf, &output]).succeeds();
    output
}

/// Asserts that `elf` has the same instructions once objcopy has converted it with `conversion`.
#[track_caller]
fn assert_same_code(elf: &Path, conversion: &str, flags: &[&str], what: &str) {
    let folder = tempfile::tempdir().unwrap();
    let (ours, truth) = (listed(&copy(elf, conversion, folder.path()), flags), listed_by_objdump(elf));
    let (false_code, hidden): (Vec<(u64, usize)>, Vec<_>) =
        ours.symmetric_difference(&truth).copied().partition(|place| ours.contains(place));
    assert!(
        truth.len() > 50 && ours == truth,
        "{what} {conversion}: data as code {false_code:x?}, code hidden {hidden:x?}"
    );
}

fn compiled(compiler: &str, target: &str, level: &str, folder: &Path) -> PathBuf {
    let link = Guest::new(&format!("-nostdlib -T{PROGRAMS}/switches.ld {target}"));
    let (source, object) =
        (in_repository(format!("{PROGRAMS}/switches.c")), folder.join(format!("{level}.o")));
    let mut words = compiler.split(' ');
    let mut compile = tool(words.next().unwrap());
    compile.args(words).args(target.split(' ')).args([level, "-c", "-o"]).args([&object, &source]).succeeds();
    link.source(object).flags("-lgcc").build()
}

#[test]
fn compiled_switches_and_literals_are_told_from_code() {
    let levels = sample_size(&["-O0", "-Os"][..], &["-O0", "-O1", "-O2", "-Os"]);
    for compiler in ["arm-none-eabi-gcc", "clang-19 --target=arm-none-eabi -mfloat-abi=soft"] {
        for target in ["-mcpu=cortex-m0 -mthumb", "-mcpu=cortex-m3 -mthumb", "-mcpu=cortex-r4 -marm"] {
            let folder = tempfile::tempdir().unwrap();
            for level in levels {
                let (elf, what) = (
                    compiled(compiler, target, level, folder.path()),
                    format!("{compiler} {target} {level}"),
                );
                assert_same_code(&elf, "--strip-all", &[], &what);
                if target.ends_with("-mthumb") {
                    assert_same_code(&elf, "-O ihex", &[], &what);
                }
            }
        }
    }
}

fn dispatch() -> PathBuf {
    Guest::new("-nostdlib -mcpu=cortex-r5 -mthumb")
        .source(format!("{PROGRAMS}/dispatch.s"))
        .flags("-lgcc")
        .build()
}

#[test]
fn the_tables_of_other_compilers_are_known_by_what_their_code_does() {
    let (elf, folder) = (dispatch(), tempfile::tempdir().unwrap());
    assert_same_code(&elf, "--strip-all", &[], "dispatch.s");
    let stripped = copy(&elf, "--strip-all", folder.path());
    for file in [&elf, &stripped] {
        let counts: Vec<usize> =
            records(file, &[]).iter().filter_map(|record| Some(record["cases"].as_array()?.len())).collect();
        assert_eq!(counts, [4, 4, 4, 3, 3, 3, 3, 3, 3, 3]);
        assert_eq!(squeezed(&opposable(&["disasm"]).arg(file).succeeds()).matches("@ case 2: ").count(), 8);
    }
    let findings = opposable(&["check", "--cpu", "cortex-a8"]).arg(&stripped).outcome().text();
    assert_eq!((findings.lines().count(), findings.matches("`sdiv r0, r0").count()), (30, 30), "{findings}");
}

#[test]
fn a_whole_program_loses_nothing_by_being_stripped() {
    for name in sample_size(&["hello"][..], &["hello", "zlib", "lua", "sqlite"]) {
        assert_same_code(&workloads::elf(name, "m4"), "--strip-all", &[], name);
    }
}

#[test]
fn compiled_code_with_no_vector_table_has_its_data_found() {
    let folder = tempfile::tempdir().unwrap();
    let elf = compiled("arm-none-eabi-gcc", "-mcpu=cortex-m0 -mthumb", "-Os", folder.path());
    assert_same_code(&elf, "-O binary -j .text", &["--base", "0x8040"], "raw code");
}

#[test]
fn check_reaches_functions_that_pointers_and_other_sections_lead_to() {
    let source = "
        .syntax unified; .thumb; .global _start
        .word 0x20001000, _start, _start, _start
        .thumb_func; _start: ldr r0, =callback; bl elsewhere; b _start; .pool
        .thumb_func; callback: push {r4, lr}; sdiv r0, r0, r1; pop {r4, pc}
        .section .far, \"ax\"; .thumb_func; elsewhere: udiv r0, r0, r1; bx lr";
    let flags = "-nostdlib -mcpu=cortex-m3 -Wl,-Ttext=0x8000,--section-start=.far=0x9000";
    let (elf, folder) = (Guest::new(flags).text("program.s", source).build(), tempfile::tempdir().unwrap());
    let findings = opposable(&["check", "--cpu", "cortex-m0"])
        .arg(copy(&elf, "-O ihex", folder.path()))
        .outcome()
        .text();
    assert!(findings.contains("`sdiv") && findings.contains("0x9000: UNDEFINED `udiv"), "{findings}");
}

#[test]
fn a_damaged_program_is_listed_with_every_byte_once() {
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), Rng::new(11));
    let elf = compiled("arm-none-eabi-gcc", "-mcpu=cortex-m0 -mthumb", "-Os", folder.path());
    let path = copy(&elf, "-O binary", folder.path());
    let sound = std::fs::read(&path).unwrap();
    for _ in 0..sample_size(20, 2000) {
        let mut bytes = sound.clone();
        for byte in &mut bytes[64..] {
            if rng.one_in(40) {
                *byte = rng.pick(&sound);
            }
        }
        std::fs::write(&path, &bytes).unwrap();
        let listing = opposable(&["disasm", "--base", "0x8000"]).arg(&path).succeeds().text();
        let mut next = 0x8000;
        for line in listing.lines() {
            assert_eq!(usize::from_str_radix(line[..8].trim(), 16), Ok(next), "{line}");
            next += line[9..22].replace(' ', "").len() / 2;
        }
        assert_eq!(next, 0x8000 + bytes.len());
    }
}

#[test]
fn constants_between_functions_neither_pass_for_code_nor_hide_it() {
    // As an instruction, `zL` would load a literal from the middle of `last`. Nothing leads to either function.
    let source = r#"
        .syntax unified; .thumb; .global _start
        .word 0x20001000, _start, _start, _start
        .thumb_func; _start: adr r0, 1f; ldr r1, =2f; b _start; .pool
        1: .asciz "hjzL"; .balign 4, 0
        2: .word 0, 0, 0x04030201, -1
        leaf: ldr.w r0, [r0, #0x100]; bx lr
        last: push {r4, lr}; cbz r0, 3f; pop {r4, pc}; 3: .rept 300; adds r0, #1; .endr; pop {r4, pc}"#;
    let elf = Guest::new("-nostdlib -mcpu=cortex-m3 -Wl,-Ttext=0x8000").text("program.s", source).build();
    assert_same_code(&elf, "-O ihex", &[], "constants");
}
