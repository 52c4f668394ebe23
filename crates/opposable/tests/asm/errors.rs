//! Errors say where, by what rule, and what to write instead.

use opposable::asm::Assembler;
use opposable_testkit::Run;

use crate::support::{Scratch, errors, opposable};

#[test]
fn an_error_is_drawn_as_rustc_draws_it() {
    let scratch = Scratch::new();
    scratch.write("boot.s", ".syntax unified\n    adc r0, r1, #0x101\n");
    let outcome = opposable().args(["asm", "boot.s"]).current_dir(scratch.path("")).outcome();
    let expected = "\
error: `adc` cannot encode the constant 0x101
 --> boot.s:2:17
  |
2 |     adc r0, r1, #0x101
  |                 ^^^^^^ its set bits span 9 positions; at most 8 fit
  |
  = help: load it first: `movw r2, #0x101`, then `adc r0, r1, r2`

";
    assert_eq!((outcome.status, outcome.stderr.as_str(), outcome.stdout.len()), (Some(1), expected, 0));
}

#[test]
fn all_errors_come_in_one_run_and_in_order() {
    let text = "cbz r0, far\nfrob r0\n.word missing\nldr r0, [r1, #-256]\n.space 200\nfar: .bogus";
    let places: Vec<_> =
        errors(&Assembler::new(), text).iter().map(|error| (error.line(), error.column())).collect();
    assert_eq!(places, [(1, 9), (2, 1), (3, 7), (4, 9), (6, 6)]);
}

/// Each source, and what its one error must say.
const CASES: &[(&str, &[&str])] = &[
    ("ldr r0, [r1, #-256]", &["cannot encode this offset", "from -255 to 4095"]),
    ("ldrd r0, r1, [r2, #2]", &["a multiple of 4 from -1020 to 1020"]),
    ("lsls r0, r1, #32", &["to 31"]),
    ("ubfx r0, r1, #30, #3", &["end by bit 31"]),
    ("add r0, r1, #0x1001", &["span 13 positions", "or any value from 0 to 4095"]),
    ("mov r0, #0x12345678", &["`ldr r0, =0x12345678`"]),
    (".arm; mov r0, #0x1fe0000 >> 4 << 8", &["odd rotation"]),
    ("vmov.f32 s0, #0.1", &["n/16"]),
    ("adds.n r0, r1, #8", &["from 0 to 7", "`.w`"]),
    ("add.n r0, r1, #1", &["cannot keep the flags", "`adds`"]),
    ("bx.w lr", &["no wide encoding"]),
    ("muls r0, r1, r2", &["cannot set the flags"]),
    ("mov r0", &["wrong number of operands"]),
    ("mov r0, r16", &["expected a register, found `r16`"]),
    ("mov r0 r1", &["expected `,`"]),
    ("psuh {r0}", &["unknown instruction", "`push`"]),
    ("vadd s0, s1, s2", &["needs a data type", ".f32, .f64"]),
    ("vld1.8 {d0}, [r0]", &["Advanced SIMD"]),
    ("sum .req q0", &["Advanced SIMD"]),
    ("VEOR Q0, Q0, Q0", &["Advanced SIMD"]),
    ("vadd.i32 q0, q1, q2", &["Advanced SIMD"]),
    ("vadd.f32 d0, d1, d2", &["Advanced SIMD"]),
    ("vmov.i32 d0, #0", &["Advanced SIMD"]),
    ("vsqtr.f64 d0, d1", &["`vsqrt`"]),
    ("rsc r0, r1, r2", &["Thumb state has no `rsc`"]),
    ("mrs r0, primsk", &["expected"]),
    (".cpu cortex-m0; udiv r0, r1, r2", &["cortex-m0 does not have", "cortex-m3"]),
    (".cpu cortex-m0; ldr r0, [r1, #200]", &["from 0 to 124", "Thumb-2"]),
    (".cpu cortex-m0; mov r0, #1", &["`movs`"]),
    (".cpu cortex-m3; vadd.f32 s0, s1, s2", &["`.fpu`"]),
    (".cpu cortex-m3; .arm", &["no ARM state"]),
    (".cpu cortex-z9", &["unknown CPU", "cortex-m4"]),
    (".syntax divided; adds r0, #1", &["`.syntax unified`"]),
    (
        "ldm r0!, {r0, r8}",
        &["UNPREDICTABLE", "base must not be in the register list", "--allow-unpredictable"],
    ),
    ("addeq r0, r1, r2", &["must be in an IT block", "`it eq`"]),
    ("it eq; addne r0, r1, r2", &["the block gives it `eq`", "the block starts here", "`addeq`"]),
    ("itt eq; bxeq lr; nopeq", &["last instruction of its IT block"]),
    ("1: cbz r0, 1b", &["out of range", "from 0 to 126", "`beq`"]),
    ("beq 1f; .space 0x100004; 1:", &["out of range", "opposite condition"]),
    ("ldr r0, =0x12345678; .space 5000", &["out of range", "`.ltorg`"]),
    ("b f; .arm; .type f, %function; f: nop", &["cannot change between Thumb and ARM"]),
    ("loop: b lop", &["`lop` is not defined", "`loop`"]),
    ("b 1f", &["not defined below"]),
    ("b 1b", &["no label `1:` above"]),
    ("a: nop; a:", &["already defined"]),
    (".byte 256", &["does not fit in 8 bits", "from -256 to 255"]),
    (".byte ~0xff, -257", &["-257 does not fit"]),
    (".byte 2f - 1f; 1: .space 300; 2:", &["300 does not fit"]),
    (".float -1e39", &["too large for 32 bits", "`inf`"]),
    (".double 1e400", &["too large for 64 bits"]),
    (".float16 65520", &["does not fit in 16 bits"]),
    (".word 1 << 32", &["does not fit in 32 bits"]),
    (".word 1 / 0", &["division by zero"]),
    (".word 09", &["octal"]),
    (".word x(GOT); x:", &["needs a linker"]),
    (".if later; .endif; .set later, 1", &["must be known at this point", "`later` is not defined above"]),
    (".set a, b; .set b, a + 1", &["defined by itself"]),
    ("1: .space 2f - 1b + 1; 2:", &["never settles"]),
    (".word 1; .org 2", &["move back"]),
    (".bss; .word 1", &["only zeros"]),
    (".balign 3", &["power of two"]),
    (".ascii \"open", &["no closing"]),
    ("/* open", &["no `*/`"]),
    (".if 1", &["no `.endif`"]),
    (".macro m", &["no `.endm`"]),
    (".macro m a:req; .endm; m", &["needs a value for `a`"]),
    (".macro m r; ldr \\r, [r0, #5000]; .endm; m r1", &["ldr r1, [r0, #5000]", "expanded from here"]),
    (".wrod 1", &["unknown directive", "`.word`"]),
    (".type f, @function", &["`@` starts a comment"]),
    (".error \"stop here\"", &["stop here"]),
    (".include \"a.s\"", &["may not read files"]),
    ("ldr r0, r1", &["a register cannot stand here", "`[r1]`"]),
    ("b lr", &["`bx lr`"]),
    ("ldr r0, #5", &["a constant cannot stand here", "`=4`"]),
    ("adr r0, #5000", &["out of range"]),
    ("movw r0, r1", &["cannot take this operand"]),
    ("movw r0, S1", &["expected a constant, found `S1`"]),
    ("mov r0, s1", &["expected a register, found `s1`"]),
    (".arch armv4t; .arm; clz r0, r0", &["armv4t does not have this `clz`", "needs ARMv5"]),
    (".arch armv4; movs r0, #1", &["needs Thumb state", "`.arm`"]),
    (".arch armv4t; bl 0x400004", &["out of range", "4 MiB"]),
    (".cpu cortex-a8; hvc #0", &["the virtualization extension"]),
    (".arch armv8-m.main", &["ARMv8 or later"]),
    ("add r0, pc, #:pc_g0:x; x:", &["in ARM state"]),
    (".arm; ldr r0, [r0, #:pc_g0_nc:x]; x:", &["only `add`"]),
    (".arm; add r0, pc, #:pc_g0:x; .space 0x1000; x:", &["needs more groups"]),
    (".arm; add r0, r9, #:sb_g0:x; x:", &["needs a linker"]),
    (".reloc x, R_ARM_NONE", &["a label of this file"]),
    (".cpu arm7tdmi; blx r0", &["arm7tdmi does not have `blx`"]),
    (".section .stack, \"aw\", @nobits", &["`@` starts a comment"]),
    ("AREA RESET, CODE", &["armasm"]),
    ("main PROC", &["armasm"]),
    (".arm; teqp r0, #1", &["26-bit"]),
    ("ldaex r0, [r1]", &["ARMv8"]),
    ("msr PSPLIM, r0", &["ARMv8"]),
    ("dmb ishld", &["ARMv8"]),
    (".stabs \"a.c\", 100, 0, 0, 0", &["not supported", "DWARF"]),
    (".symver a, b", &["a name with a version"]),
    (".fnstart; .fnstart; .fnend", &["no `.fnend`"]),
    (".cfi_offset r4, -4", &["`.cfi_startproc`"]),
];

#[test]
fn each_kind_of_error_names_its_rule_and_its_remedy() {
    let mut failures = Vec::new();
    for (source, phrases) in CASES {
        let shown = errors(&Assembler::new(), source)[0].to_string();
        failures.extend(phrases.iter().any(|phrase| !shown.contains(phrase)).then_some(shown));
    }
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}

#[test]
fn a_comment_after_a_semicolon_is_explained() {
    let outcome = opposable().args(["asm", "-"]).outcome_with_input(b"nop ; wait here\nnop; b nowhere\nwait");
    assert_eq!(outcome.stderr.matches("a comment starts with `@`").count(), 1, "{}", outcome.stderr);
}

#[test]
fn a_base_with_the_thumb_bit_is_refused() {
    assert!(errors(&Assembler::new().base(0x1001), "nop")[0].message().contains("not aligned"));
}

#[test]
fn doubtful_source_gets_a_warning() {
    for (source, phrase) in [
        (".byte 1; nop", "not aligned"),
        ("#include \"x.h\"\nnop", "C preprocessor"),
        (".warning \"hm\"; nop", "hm"),
        ("", "no code or data"),
        (".fnstart; nop", "no `.fnend`"),
        (".exitm; nop", "outside any macro or repeat"),
        (".popsection; nop", "no `.pushsection`"),
        (".byte 1, , 2", "expected a number"),
        ("x .req r0; x .req r1; nop", "already names another register"),
        (".syntax divided; ldmia r0, {r1, r2}", "writes its base back"),
    ] {
        let assembly = Assembler::new().assemble(source).unwrap();
        let [warning] = assembly.warnings() else { panic!("`{source}` should have one warning") };
        assert!(!warning.is_error() && warning.message().contains(phrase), "{warning}");
    }
}

#[test]
fn control_characters_of_the_source_are_shown_as_text() {
    let shown = errors(&Assembler::new(), ".error \"\\033[2J\" @ \u{1b}[31m\u{202e}")[0].to_string();
    assert!(shown.contains("\\u{1b}[2J") && !shown.contains(['\u{1b}', '\u{202e}']), "{shown}");
}
