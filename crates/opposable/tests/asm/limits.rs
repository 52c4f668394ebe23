//! Each limit of docs/limits.md, at its boundary and under a cap on memory and time.

use std::fs::File;
use std::path::PathBuf;

use opposable::asm::Assembler;
use opposable_testkit::{Outcome, Run, capped, is_full_run};

use crate::support::{Scratch, bytes_of, our_as};

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;
const GIB: usize = 1 << 30;

/// Mebibytes of address space: far too few for a gibibyte of source, and enough for it.
const SMALL_CAP: u64 = 256;
const LARGE_CAP: u64 = 2048;

fn assemble(scratch: &Scratch, arguments: &[PathBuf], cap: u64) -> Outcome {
    let mut command = our_as();
    command.args(arguments).args(["-o", "/dev/null"]);
    capped(&command, cap).current_dir(scratch.path("")).outcome()
}

#[track_caller]
fn assert_accepted(outcome: &Outcome) {
    assert!(outcome.status == Some(0), "{:?}: {:.2000}", outcome.status, outcome.stderr);
}

#[track_caller]
fn assert_refused(outcome: &Outcome, status: i32, phrase: &str) {
    assert!(outcome.status == Some(status) && outcome.stderr.contains(phrase), "{:.2000}", outcome.stderr);
}

/// Asserts that the source for `limit` assembles, and that the one for one more is refused with `phrase`.
#[track_caller]
fn assert_boundary(limit: usize, phrase: &str, cap: u64, source: impl Fn(usize) -> String) {
    let scratch = Scratch::new();
    scratch.write("empty", "");
    let outcome = |size| assemble(&scratch, &[scratch.write("a.s", source(size))], cap);
    assert_accepted(&outcome(limit));
    assert_refused(&outcome(limit + 1), 1, phrase);
}

/// A file of `size` bytes that takes no room on the disk. It is `start`, and then one long comment.
fn sparse(scratch: &Scratch, name: &str, start: &str, size: usize) -> PathBuf {
    let path = scratch.write(name, format!("{start} @"));
    File::options().write(true).open(&path).unwrap().set_len(size as u64).unwrap();
    path
}

#[test]
fn source_past_a_gibibyte_is_refused_without_being_read() {
    const PHRASE: &str = "larger than 1024 MiB";
    let scratch = Scratch::new();
    let file = |name, size| sparse(&scratch, name, "nop", size);
    assert_refused(&assemble(&scratch, &[file("a.s", GIB + 1)], SMALL_CAP), 2, PHRASE);
    assert_refused(
        &assemble(&scratch, &[file("a.s", GIB / 2), file("b.s", GIB / 2 + 1)], SMALL_CAP),
        2,
        PHRASE,
    );
    file("b.s", GIB - KIB + 1);
    assert_refused(
        &assemble(&scratch, &[sparse(&scratch, "a.s", ".include \"b.s\"", KIB)], SMALL_CAP),
        1,
        PHRASE,
    );
    if is_full_run() {
        assert_accepted(&assemble(&scratch, &[file("a.s", GIB / 2), file("b.s", GIB / 2)], LARGE_CAP));
        assert_refused(
            &assemble(&scratch, &[file("a.s", GIB / 2), "/dev/zero".into()], LARGE_CAP),
            2,
            PHRASE,
        );
    }
}

#[test]
fn expanded_text() {
    const PHRASE: &str = "too much text";
    let body = format!("\n@{}\n", "x".repeat(MIB - 3));
    assert_boundary(64, PHRASE, SMALL_CAP, |rounds| format!(".rept {rounds}{body}.endr"));
    assert_boundary(64, PHRASE, SMALL_CAP, |calls| format!(".macro m{body}.endm\n{}", "m\n".repeat(calls)));
    if is_full_run() {
        assert_boundary(64 * MIB / 16, PHRASE, SMALL_CAP, |rounds| format!(".rept {rounds}\n.endr"));
        assert_boundary(64 * MIB / 64, PHRASE, LARGE_CAP, |calls| {
            format!(".macro m\n.endm\n{}", "m\n".repeat(calls))
        });
        assert_boundary(64 * MIB / KIB, PHRASE, SMALL_CAP, |again| ".include \"empty\"\n".repeat(1 + again));
        assert_boundary(64 * MIB / KIB, PHRASE, SMALL_CAP, |times| ".incbin \"empty\"\n".repeat(times));
    }
}

#[test]
fn values_of_a_repeat_are_refused_before_they_fill_memory() {
    let scratch = Scratch::new();
    for (directive, character) in [(".irpc", "x"), (".irp", ",")] {
        let source = format!("{directive} c, {}\n.endr", character.repeat(20 * MIB));
        assert_refused(&assemble(&scratch, &[scratch.write("a.s", source)], SMALL_CAP), 1, "too much text");
    }
}

#[test]
fn nesting_of_macros_and_repeats() {
    const PHRASE: &str = "nested too deeply";
    assert_boundary(256, PHRASE, SMALL_CAP, |depth| ".rept 1\n".repeat(depth) + &".endr\n".repeat(depth));
    assert_boundary(256, PHRASE, SMALL_CAP, |depth| {
        format!(".set n, {depth}; .macro m; .set n, n - 1; .if n; m; .endif; .endm; m")
    });
    assert_boundary(256, "includes itself", SMALL_CAP, |depth| {
        format!(".ifndef n; .set n, {depth}; .endif; .if n; .set n, n - 1; .include \"a.s\"; .endif")
    });
}

#[test]
fn generations_of_macros_have_no_limit() {
    let scratch = Scratch::new();
    let source = r#".macro m a
        \a
        .endm
        .rept 200000
        m ".purgem m; .macro m a; \a; .endm"
        .endr
        m bogus
        m bogus"#;
    let outcome = assemble(&scratch, &[scratch.write("a.s", source)], SMALL_CAP);
    assert_refused(&outcome, 1, "unknown instruction");
    assert_eq!(outcome.stderr.matches("--> ").count(), 2, "{}", outcome.stderr);
    assert_eq!(outcome.stderr.matches("a.s:2:").count(), 2, "{}", outcome.stderr);
}

#[test]
fn parameters_of_a_macro() {
    assert_boundary(256, "at most 256 parameters", SMALL_CAP, |count| {
        format!(".macro m{}; .endm; m", (0..count).map(|index| format!(" p{index}")).collect::<String>())
    });
    assert_boundary(255, "at most 256 parameters and `LOCAL` names", SMALL_CAP, |count| {
        let names: String = (0..count).map(|index| format!(" l{index}")).collect();
        format!(".altmacro; .macro m p; LOCAL{names}; .endm; m")
    });
}

#[test]
fn long_names_and_defaults_cost_a_call_nothing_or_count_as_its_text() {
    let scratch = Scratch::new();
    let long = "x".repeat(4 * MIB);
    let outcome = |definition: String| {
        let source = format!("{definition}; .endm\n.rept 200000; m; .endr");
        assemble(&scratch, &[scratch.write("a.s", source)], SMALL_CAP)
    };
    assert_accepted(&outcome(format!(".macro m {long}={long}")));
    assert_refused(&outcome(format!(".altmacro; .macro m; LOCAL {long}")), 1, "too much text");
}

/// A product of ones that are defined later, with so many multiplications and little depth.
fn product(operations: usize) -> String {
    match operations.checked_sub(1) {
        Some(rest) => format!("({}*{})", product(rest / 2), product(rest - rest / 2)),
        None => "one".into(),
    }
}

#[test]
fn expressions() {
    const PHRASE: &str = "too deeply nested";
    assert_boundary(256, PHRASE, SMALL_CAP, |depth| {
        format!(".word {}1{}", "(".repeat(depth), ")".repeat(depth))
    });
    const TOO_LONG: &str = "too many operations";
    assert_boundary(4096, TOO_LONG, SMALL_CAP, |count| format!(".word x{}; .set x, 1", " + x".repeat(count)));
    assert_boundary(4096, TOO_LONG, SMALL_CAP, |depth| {
        let chain: String = (0..depth).map(|index| format!(".set s{index}, s{}\n", index + 1)).collect();
        format!("{chain}.set s{depth}, 1; .if s0; .endif")
    });
    assert_boundary(4096, TOO_LONG, SMALL_CAP, |count| format!(".word {}; .set one, 1", product(count)));
}

#[test]
fn contents_of_sections() {
    const PHRASE: &str = "too large";
    let scratch = Scratch::new();
    sparse(&scratch, "big", "", 256 * MIB + 1);
    let outcome = |source: &str| assemble(&scratch, &[scratch.write("a.s", source)], SMALL_CAP);
    for source in [".space 0x10000001", ".byte 1; .data; .org 0x10000000", ".incbin \"big\""] {
        assert_refused(&outcome(source), 1, PHRASE);
    }
    assert_accepted(&outcome(".incbin \"big\", 0x10000000"));
    assert_boundary(u32::MAX as usize, "4 GiB", SMALL_CAP, |size| format!(".bss; .space {size}"));
    if is_full_run() {
        assert_boundary(256 * MIB, PHRASE, LARGE_CAP, |size| format!(".data; .space {size}"));
        assert_boundary(256 * MIB, PHRASE, LARGE_CAP, |size| format!(".data; .org {size}"));
    }
}

#[test]
fn numbers_of_subsections_and_files() {
    const PHRASE: &str = "from 0 to 65536";
    assert_boundary(65_536, PHRASE, SMALL_CAP, |number| format!(".subsection {number}; nop"));
    assert_boundary(65_536, PHRASE, SMALL_CAP, |number| {
        format!(".file {number} \"a.c\"; .loc {number} 1; nop")
    });
}

#[test]
fn errors_after_which_it_gives_up() {
    let scratch = Scratch::new();
    let outcome = assemble(&scratch, &[scratch.write("a.s", ",\n".repeat(20_000))], SMALL_CAP);
    assert_refused(&outcome, 1, "too many errors");
    assert_eq!(outcome.stderr.matches("error: expected").count(), 9_999);
}

/// Each space is as large as the next, so a pass of layout finds the size of only one more.
fn slow_layout(passes: usize) -> String {
    let link = |index| format!("s{index}: .space s{} - s{}\n", index + 2, index + 1);
    let links: String = (0..passes).map(link).collect();
    format!(".syntax unified; .thumb; beq .\n{links}s{passes}: .space 2; s{}:", passes + 1)
}

#[test]
fn passes_of_layout() {
    // The bytes are those of GNU as for `beq.n .` and `beq.w .`.
    for (passes, branch) in [(48, "d0fe"), (49, "f43f affe")] {
        let code = Assembler::new().assemble(&slow_layout(passes)).unwrap().into_bytes();
        assert_eq!(code, [bytes_of(branch), vec![0; 2 * (passes + 1)]].concat(), "{passes}");
    }
    assert_boundary(64, "never settles", SMALL_CAP, slow_layout);
}

#[test]
fn files_of_options() {
    let scratch = Scratch::new();
    scratch.write("flags", "-W");
    let outcome = |count| assemble(&scratch, &vec![PathBuf::from("@flags"); count], SMALL_CAP);
    assert_accepted(&outcome(64));
    assert_refused(&outcome(65), 2, "more than 64 files");
    scratch.write("flags", "@flags");
    assert_refused(&outcome(1), 2, "more than 64 files");
    scratch.write("flags", " ".repeat(16 * MIB + 1));
    assert_refused(&outcome(1), 2, "16 MiB");
    if is_full_run() {
        scratch.write("flags", " ".repeat(16 * MIB));
        assert_accepted(&outcome(1));
    }
}
