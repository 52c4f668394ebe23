//! Files as editors save them, and sources that ask for too much.

use std::fs;

use opposable::asm::{Assembler, Output};
use opposable_testkit::{Rng, Run, capped, sample_size};

use crate::support::{Scratch, bytes_of, opposable, program};

const CLEAN: &str = "\
@ Größe des Puffers
        .syntax unified
        .section .text.entry, \"ax\", %progbits
        .macro  load register
        movw    \\register, #:lower16:0x12345678
        .endm
        .type   entry, %function
entry:  load    r0
1:      ldr     r1, [r0, r2, lsl #2]    /* größer */
        it      ne
        bne     1b
        msr     primask, r1
        .ascii  \"42\"
";
/// From GNU as.
const CLEAN_CODE: &str = "f245 6078 f850 1022 bf18 e7fb f381 8810 3234";

#[test]
fn a_file_gives_the_same_bytes_however_it_was_saved() {
    let utf16 =
        |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{}", CLEAN.replace('\n', "\r\n"));
    let variants: [(&str, Vec<u8>); 10] = [
        ("clean", CLEAN.into()),
        ("CRLF", CLEAN.replace('\n', "\r\n").into()),
        ("CR", CLEAN.replace('\n', "\r").into()),
        ("byte-order mark", marked.clone().into()),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 without a mark", utf16(CLEAN, u16::to_le_bytes)),
        ("Latin-1", CLEAN.chars().map(|character| character as u8).collect()),
        ("upper case", CLEAN.to_uppercase().into()),
        ("no final newline", CLEAN.trim_end().into()),
    ];
    let scratch = Scratch::new();
    for (name, bytes) in variants {
        let code = Assembler::new().assemble_file(scratch.write("a.s", bytes));
        assert_eq!(
            code.unwrap_or_else(|error| panic!("{name}: {error}")).bytes(),
            bytes_of(CLEAN_CODE),
            "{name}"
        );
    }
}

#[test]
fn what_would_never_end_or_never_fit_is_refused_and_leaves_no_output() {
    let doubling: String =
        (1..60).map(|level| format!(".macro m{level}; m{0}; m{0}; .endm\n", level - 1)).collect();
    let forward: String = (1..200).map(|level| format!(".set s{level}, s{0} * s{0}\n", level + 1)).collect();
    let cases = [
        (".macro m; m; m; .endm; m".to_owned(), "nested too deeply"),
        (format!(".macro m0; .endm\n{doubling}m59"), "too much text"),
        (".macro m a; m \\a\\a\\a\\a; .endm; m x".into(), "too much text"),
        (".rept 0x7fffffffffffffff; .endr".into(), "too much text"),
        (".rept 1000000; .rept 1000000; .endr; .endr".into(), "too much text"),
        (".include \"a.s\"\n.include \"a.s\"".into(), "includes itself"),
        (".include \"/dev/zero\"".into(), "no file"),
        (format!(".word {}1", "(".repeat(1_000_000)), "too deeply nested"),
        (format!(".word {}1", "-~".repeat(1_000_000)), "too deeply nested"),
        (format!(".word x{}; .set x, 1", "*x".repeat(100_000)), "too many operations"),
        (format!("{forward}.word s1; .set s200, 1"), "too many operations"),
        (".eqv a, a + a; .word a".into(), "too deeply nested"),
        (".space 0x7fffffffffffffff".into(), "too large"),
        (".fill 0x10000000, 8".into(), "too large"),
        (".space size; .set size, 0xf0000000".into(), "too large"),
        (".org 0xf0000000".into(), "too large"),
        (".byte 1; .p2align 31".into(), "too large"),
        (".bss; .space 0xffffffff; .space 2".into(), "4 GiB"),
        ("\u{7f}ELF\u{1}".into(), "does not look like text"),
    ];
    for (source, phrase) in cases {
        let scratch = Scratch::new();
        let mut command = opposable();
        command.arg("asm").arg(scratch.write("a.s", &source)).arg("-o").arg(scratch.path("a.o"));
        let outcome = capped(&command, 1024).outcome();
        assert!(
            outcome.status == Some(1) && outcome.stderr.contains(phrase),
            "{:.80}: {:.2000}",
            source,
            outcome.stderr
        );
        assert_eq!(fs::read_dir(scratch.path("")).unwrap().count(), 1);
    }
}

#[test]
fn a_huge_bss_takes_no_room() {
    let object = Assembler::new().output(Output::Object).assemble(".bss; .space 0xf0000000").unwrap();
    assert!(object.bytes().len() < 1000);
}

#[test]
fn damaged_sources_end_in_output_or_in_errors() {
    let names = [
        "expressions.s",
        "macros.s",
        "sections.s",
        "branches.s",
        "old_syntax.s",
        "unwind.s",
        "implicit_it.s",
    ];
    let sources = names.map(|name| fs::read_to_string(program(name)).unwrap());
    let words: Vec<Vec<&str>> =
        sources.iter().map(|text| text.split_inclusive([' ', '\n', ',']).collect()).collect();
    let extremes =
        ["0x7fffffffffffffff", "-0x8000000000000000", "0xffffffff", "-1", "0", ".", "\"", "\\", "\n"];
    let mut rng = Rng::new(9);
    let mut assembled = 0;
    for _ in 0..sample_size(1500, 200_000) {
        let mut text = words[rng.below(names.len() as u32) as usize].clone();
        for _ in 0..=rng.below(3) {
            let place = rng.below(text.len() as u32) as usize;
            let donor = &words[rng.below(names.len() as u32) as usize];
            text[place] = if rng.one_in(3) { rng.pick(&extremes) } else { rng.pick(donor) };
        }
        let output = rng.pick(&[Output::Object, Output::Flat, Output::Program]);
        let assembler =
            Assembler::new().output(output).include_dir(program("")).implicit_it(true).debug_info(true);
        match assembler.assemble(&text.concat()) {
            Ok(_) => assembled += 1,
            Err(error) => assert!(error.to_string().contains("error: ")),
        }
    }
    assert!(assembled > 0);
}
