//! Wrong usage and damaged files.

use std::fs;
use std::process::Stdio;

use opposable_testkit::{Guest, Rng, Run, capped, sample_size, workloads};

use crate::{json_lines, opposable, program};

#[test]
fn wrong_usage_exits_with_2_and_the_cause() {
    for (arguments, cause) in [
        (&["disasm"][..], "required"),
        (&["disasm", "a.elf", "--hex", "4770"], "cannot be used with"),
        (&["disasm", "--json", "--source", "--hex", "4770"], "cannot be used with"),
        (&["disasm", "--hex", "47"], "halfwords"),
        (&["disasm", "--arm", "--cpu", "cortex-m4", "--hex", "e12fff1e"], "runs only Thumb code"),
        (&["disasm", "--arm", "--base", "2", "--hex", "e12fff1e"], "not a multiple of 4"),
        (&["disasm", "--base", "0xfffffffe", "--hex", "4770 4770"], "the code"),
        (&["disasm", "Cargo.toml"], "--base"),
        (&["explain", "--hex", "f000"], "truncated"),
        (&["explain", "frob r0"], "frob"),
        (&["explain", "eb01 0203"], "--hex"),
        (&["explain", "@ nothing"], "no instruction"),
        (&["check"], "required"),
    ] {
        let outcome = opposable(arguments).outcome();
        assert!(outcome.status == Some(2) && outcome.stderr.contains(cause), "{arguments:?}: {outcome:?}");
        assert!(outcome.stdout.is_empty());
    }
}

#[test]
fn code_that_ends_inside_an_instruction_keeps_its_bytes() {
    let found = json_lines(&opposable(&["disasm", "--json", "--bytes", "7047 00f0 01"]).succeeds());
    assert!(
        found.len() == 2 && found[1]["bytes"] == "00f001" && found[1]["verdict"] == "undefined",
        "{found:?}"
    );
}

#[test]
fn code_may_end_at_the_top_of_memory() {
    let found = json_lines(
        &opposable(&["disasm", "--json", "--base", "0xfffffffc", "--hex", "4801 e000"]).succeeds(),
    );
    assert!(found[0]["memory"]["address"] == 4 && found[1]["target"] == 2, "{found:?}");
}

#[test]
fn a_closed_pipe_ends_the_listing_quietly() {
    let mut command = opposable(&["disasm"]);
    let mut child = command
        .arg(workloads::elf("hello", "m4"))
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn damaged_files_never_cause_a_panic() {
    let mut rng = Rng::new(7);
    let file = tempfile::NamedTempFile::new().unwrap();
    let originals = ["-Wl,-n", "-Wl,-n -s", "-c"].map(|flags| fs::read(program("mixed", flags)).unwrap());
    for round in 0..sample_size(60, 6000) {
        let mut bytes = originals[round % 3].clone();
        for _ in 0..12 {
            let (at, any) = (rng.below(bytes.len() as u32) as usize, rng.next_u32() as u8);
            bytes[at] = rng.pick(&[0, 1, 0xff, any]);
        }
        fs::write(&file, bytes).unwrap();
        for command in [&["disasm"][..], &["disasm", "--source"], &["check"]] {
            let outcome = opposable(command).arg(file.path()).outcome();
            assert!(matches!(outcome.status, Some(0..=2)), "round {round}: {}", outcome.stderr);
        }
    }
}

#[test]
fn stubs_that_share_a_long_name_take_little_memory() {
    // Stub N loads from slot N, and every slot has the one symbol.
    let source = r#"
        .section .plt, "ax"
        .rept 60000
        add r12, pc, #0
        ldr pc, [r12]
        .endr
        .section slots___
        .set slot, 8
        .rept 60000
        .word slot, 0x16
        .set slot, slot + 8
        .endr
        .section symbols
        .word 0, 0, 0, 0
        .section strings
        .fill 4000, 1, 'a'
        .byte 0
    "#;
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut bytes = fs::read(Guest::new("-c -marm").text("plt.s", source).build()).unwrap();
    for (from, to) in [("slots___", ".rel.plt"), ("symbols", ".dynsym"), ("strings", ".dynstr")] {
        let at = bytes.windows(from.len()).rposition(|name| name == from.as_bytes()).unwrap();
        bytes[at..][..to.len()].copy_from_slice(to.as_bytes());
    }
    fs::write(&file, bytes).unwrap();
    let listing = capped(opposable(&["disasm"]).arg(file.path()), 128).succeeds().text();
    assert!(listing.contains("aaaa@plt>:"));
}
