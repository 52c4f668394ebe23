//! Just past the limits of docs/limits.md, with little memory and time.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use opposable::machine::{Engine, Limits, Machine, Permissions, Snapshot};
use opposable_testkit::{Outcome, Run, capped, is_full_run};

use crate::{expect, opposable, scratch_file};

const MIB: u64 = 1 << 20;
const GIB: u64 = 1 << 30;
/// Less than the largest files, so these must be refused unread.
const CAP_MIB: u64 = 250;
/// For what must be read to the limit before it can be refused.
const LARGE_CAP_MIB: u64 = 3000;

const AS_IMAGE: &str = "run FILE";
const AS_BOARD: &str = "run --board FILE unread.elf";
const AS_SVD: &str = "run --svd FILE unread.elf";
const AS_SOURCE: &str = "asm FILE";

/// Runs `opposable` with the words of `line`, in which `FILE` stands for `path`.
fn outcome_with(line: &str, path: &Path, cap_mib: u64) -> Outcome {
    let words = line.split(' ').map(|word| if word == "FILE" { path } else { Path::new(word) });
    capped(opposable().args(words), cap_mib).outcome()
}

fn outcome(line: &str, contents: impl AsRef<[u8]>) -> Outcome {
    let (_folder, path) = scratch_file("input.s", contents);
    outcome_with(line, &path, CAP_MIB)
}

/// A file that has `size` bytes, of which only the `start` takes room.
fn sparse_file(start: &[u8], size: u64) -> (tempfile::TempDir, PathBuf) {
    let (folder, path) = scratch_file("input", start);
    File::options().write(true).open(&path).unwrap().set_len(size).unwrap();
    (folder, path)
}

fn repeated(count: u64, piece: impl Fn(u64) -> String) -> String {
    (0..count).map(piece).collect()
}

fn many_unpredictable_instructions() -> String {
    const UMULL_INTO_ONE_REGISTER: &str = ".inst.w 0xfba21103";
    format!(".syntax unified; .thumb; .rept 1100; {UMULL_INTO_ONE_REGISTER}; .endr; b .")
}

fn loaded(source: &str) -> Machine {
    let (_folder, path) = scratch_file("input.s", source);
    Machine::load(path).unwrap()
}

#[test]
fn a_file_that_is_too_large_is_not_read() {
    let commands = [AS_IMAGE, "disasm FILE", "check FILE", AS_SOURCE].map(|line| (line, GIB));
    for (line, limit) in commands.into_iter().chain([(AS_BOARD, MIB), (AS_SVD, 64 * MIB)]) {
        let (_folder, path) = sparse_file(b"\x7fELF", limit + 1);
        expect(&outcome_with(line, &path, CAP_MIB), 2, &["larger than", &format!(" {} MiB", limit / MIB)]);
    }
    let (_folder, path) = sparse_file(b"", 256 * MIB + 1);
    expect(&outcome(AS_SOURCE, format!(".incbin {path:?}")), 1, &["larger than 256 MiB"]);
}

#[test]
fn a_stream_that_never_ends_is_read_only_to_the_limit() {
    let mut commands = vec![(AS_BOARD, CAP_MIB), (AS_SVD, CAP_MIB)];
    if is_full_run() {
        commands.extend([AS_IMAGE, "disasm FILE", AS_SOURCE].map(|line| (line, LARGE_CAP_MIB)));
    }
    for (line, cap_mib) in commands {
        expect(&outcome_with(line, Path::new("/dev/zero"), cap_mib), 2, &["larger than"]);
    }
}

#[test]
fn segments_that_share_their_bytes_cannot_add_up_to_more_than_a_file() {
    const SIZE: u32 = MIB as u32;
    const SEGMENTS: u32 = 1025;
    const EXECUTABLE_FOR_ARM: u32 = 40 << 16 | 2;
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>();
    let mut elf = b"\x7fELF\x01\x01\x01\0\0\0\0\0\0\0\0\0".to_vec();
    elf.extend(words(&[EXECUTABLE_FOR_ARM, 1, 1, 52, 0, 0x0500_0000, 32 << 16 | 52, SEGMENTS, 0]));
    for address in (0..SEGMENTS).map(|number| number * SIZE) {
        elf.extend(words(&[1, 0, address, address, SIZE, SIZE, 5, 4]));
    }
    let (_folder, path) = sparse_file(&elf, MIB);
    expect(&outcome_with(AS_IMAGE, &path, CAP_MIB), 2, &["segments add up", "1024 MiB"]);
}

#[test]
fn a_board_has_only_so_many_memories_and_so_much_fill() {
    let board = |memories: &str| outcome(AS_BOARD, format!("version = 1\ncpu = \"cortex-m3\"\n{memories}"));
    let many = repeated(4097, |number| format!("[[memory]]\nbase = {}\nsize = 4096\n", number * 4096));
    expect(&board(&many), 2, &["at most 4096 memories"]);
    expect(&board("[[memory]]\nbase = 0\nsize = \"257M\"\nfill = 1"), 2, &["at most 256 MiB"]);
}

#[test]
fn an_svd_file_cannot_nest_or_multiply_without_bound() {
    let peripheral = |name: &str, rest: &str| format!("<peripheral><name>{name}</name>{rest}</peripheral>");
    let with_registers =
        |list: &str| peripheral("P", &format!("<baseAddress>0</baseAddress><registers>{list}</registers>"));
    let array = |count: u32| format!("<dim>{count}</dim><dimIncrement>0</dimIncrement>");
    let cluster = "<cluster><name>C</name><addressOffset>0</addressOffset>";
    let derived =
        |number| format!("<peripheral derivedFrom=\"P{}\"><name>P{number}</name></peripheral>", number + 1);
    let at_zero = "<baseAddress>0</baseAddress>";
    let mut cases = vec![
        (peripheral("P%s", &format!("{at_zero}{}", array(2_000_001))), "more than 2000000"),
        ("<a>".repeat(63) + &"</a>".repeat(63), "more than 64 deep"),
        (with_registers(&(cluster.repeat(17) + &"</cluster>".repeat(17))), "more than 16 deep"),
        (repeated(17, derived) + &peripheral("P17", at_zero), "more than 16 deep"),
        (peripheral(&"P".repeat(257), at_zero), "longer than 256 bytes"),
        (
            peripheral("P", "<baseAddress>0x100000000</baseAddress>").repeat(9) + &with_registers(""),
            "32 bits",
        ),
    ];
    if is_full_run() {
        let bulky = with_registers(&format!("{cluster}{}</cluster>", "<a/>".repeat(10_000)));
        let many = bulky.replace("<name>P</name>", &format!("<name>P%s</name>{}", array(5000)));
        cases.push((many, "more than 50000000 elements"));
    }
    for (peripherals, cause) in cases {
        let text = format!("<device><peripherals>{peripherals}</peripherals></device>");
        expect(&outcome(AS_SVD, text), 2, &["line 1: ", cause]);
    }
}

#[test]
fn a_source_has_only_so_many_parameters_subsections_files_and_errors() {
    let parameters = repeated(257, |number| format!(" p{number}"));
    let cases = [
        (format!(".macro m{parameters}\n.endm"), "at most 256 parameters"),
        (".subsection 65537".into(), "from 0 to 65536"),
        (".file 65537 \"a.c\"".into(), "from 0 to 65536"),
        (".err\n".repeat(10_001), "too many errors"),
    ];
    for (source, cause) in cases {
        expect(&outcome(AS_SOURCE, source), 1, &[cause]);
    }
}

#[test]
fn files_of_options_and_of_source_are_bounded_together() {
    let gnu_as = || Command::new(env!("CARGO_BIN_EXE_opposable-as"));
    let with_options = |path: &Path| capped(gnu_as().arg(format!("@{}", path.display())), CAP_MIB).outcome();
    let (folder, path) = sparse_file(b"", 16 * MIB + 1);
    expect(&with_options(&path), 2, &["limit of 16 MiB"]);
    fs::write(&path, format!("@{}", path.display())).unwrap();
    expect(&with_options(&path), 2, &["more than 64 files"]);

    if is_full_run() {
        let comment = format!("@{}", " ".repeat(GIB as usize / 2));
        fs::write(&path, comment).unwrap();
        let mut command = gnu_as();
        command.args([&path, &path]).arg("-o").arg(folder.path().join("a.o"));
        expect(&capped(&command, LARGE_CAP_MIB).outcome(), 1, &["larger than 1024 MiB together"]);
    }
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

#[test]
fn the_library_refuses_too_many_regions_and_too_large_a_snapshot() {
    let mut machine = Machine::builder().engine(Engine::Interpreter).build().unwrap();
    let (_folder, path) = sparse_file(&machine.snapshot().to_bytes(), 6 * GIB + 1);
    let error = Snapshot::open(path).unwrap_err().to_string();
    assert!(error.contains("limit of 6144 MiB"), "{error}");

    let refusal = (0..=1 << 16).find_map(|number| machine.map(8 * number, 4, Permissions::ALL).err());
    assert!(refusal.unwrap().to_string().contains("65536 regions"));
}

#[test]
fn the_library_keeps_only_so_many_warnings() {
    let mut machine = loaded(&many_unpredictable_instructions());
    machine.run(Limits::new().instructions(2000));
    assert_eq!(machine.take_warnings().len(), 1000);
}

#[test]
fn the_library_drops_the_older_half_of_too_much_output() {
    let mut machine = loaded(
        ".syntax unified; .thumb
        1: movs r0, #5; adr r1, write; svc 0xab; b 1b
        .align 2; write: .word 1, buffer, 0x100000
        .bss; buffer: .space 0x100000",
    );
    const INSTRUCTIONS_FOR_A_MIB: u64 = 4;
    machine.run(Limits::new().instructions(65 * INSTRUCTIONS_FOR_A_MIB));
    assert_eq!(machine.take_output().len() as u64, 33 * MIB);
}
