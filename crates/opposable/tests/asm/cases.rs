//! Single instructions whose bytes come from the manual and from other tools.

use std::collections::HashMap;
use std::fs;

use opposable::asm::Assembler;
use opposable_testkit::in_repository;

use crate::support::{Scratch, bytes_of, errors, lenient_ld};

/// Where we give GNU's bytes and not the manual's. docs/assembler.md says why.
const FOLLOWS_GNU: [&str; 7] = [
    "adds r1, r1, #1",
    "subs r1, r1, #1",
    "it eq; addeq r0, r1",
    "muls r0, r0, r1",
    "mul r0, r1",
    "stmdb sp!, {r0, lr}",
    "neg r0, r1",
];

fn rows(table: &str) -> Vec<HashMap<String, String>> {
    let text = fs::read_to_string(in_repository("tests/cases").join(table)).unwrap();
    let mut lines = text.lines().map(|line| line.split('\t').map(String::from));
    let columns: Vec<String> = lines.next().unwrap().collect();
    lines.map(|cells| columns.iter().cloned().zip(cells).collect()).collect()
}

/// A complaint if `source` does not become `expected`, which is halfwords, words or `error`.
fn mismatch(assembler: &Assembler, source: &str, expected: &str) -> Option<String> {
    match assembler.assemble(source) {
        Ok(code) if expected != "error" && code.bytes() == bytes_of(expected) => None,
        Ok(code) => Some(format!("{source}: expected {expected}, got {:02x?}", code.bytes())),
        Err(_) if expected == "error" => None,
        Err(error) => Some(format!("{source}: expected {expected}, got\n{error}")),
    }
}

/// Asserts what each source becomes at 0x8000.
#[track_caller]
fn assert_placed(cases: &[(&str, &str)]) {
    let assembler = Assembler::new().base(0x8000);
    let failures = cases.iter().filter_map(|(source, expected)| mismatch(&assembler, source, expected));
    assert_eq!(failures.collect::<Vec<_>>().join("\n"), "");
}

/// Asserts the same, and that the object of each source links as that of GNU as does.
#[track_caller]
fn assert_placed_and_linked(cases: &[(&str, &str)]) {
    assert_placed(cases);
    let scratch = Scratch::new();
    for (source, _) in cases {
        let file = scratch.write("a.s", format!(".syntax unified; {source}\n"));
        scratch.link_both(&[file], "-march=armv7-a -mthumb", lenient_ld).assert_same_loadable_bytes(source);
    }
}

#[test]
fn every_encoding_of_the_manual_assembles_to_gnus_bytes() {
    let rows = rows("encodings.tsv");
    assert_eq!(rows.len(), 356);
    let failures = rows.iter().filter_map(|row| {
        let source = format!(".arch {}; {}", row["march"], row["example"]);
        mismatch(&Assembler::new().arm(row["isa"] == "arm"), &source, &row["hex"])
    });
    assert_eq!(failures.collect::<Vec<_>>().join("\n"), "");
}

#[test]
fn encodings_are_selected_as_the_manual_and_gnu_say() {
    let rows = rows("selection.tsv");
    assert_eq!(rows.len(), 182);
    let failures = rows.iter().filter_map(|row| {
        let column = if FOLLOWS_GNU.contains(&row["source"].as_str()) { "gnu_as" } else { "expected" };
        mismatch(&Assembler::new().arm(row["isa"] == "arm"), &row["source"], &row[column])
    });
    assert_eq!(failures.collect::<Vec<_>>().join("\n"), "");
}

#[test]
fn what_other_assemblers_have_got_wrong_gets_the_bytes_of_gnu_as_and_ld() {
    for (cpu, base, source, expected) in [
        ("any", 0x2000, "bgt.w 0x2400", "f300 81fe"),
        ("any", 0, "bcs.w .+16", "f080 8006"),
        ("cortex-m3", 0x2000, "sdiv r3,r4,r5", "fb94 f3f5"),
        ("any", 0x0800_1000, "b.w 0x8004000", "f002 bffe"),
        ("cortex-a15", 0x2002, "blx 0x2100", "f000 e87e"),
        ("any", 0x2000, "top: nop; bl top", "bf00 f7ff fffd"),
    ] {
        assert_eq!(mismatch(&Assembler::new().cpu(cpu).unwrap().base(base), source, expected), None);
    }
}

#[test]
fn what_other_assemblers_have_let_through_is_refused_for_its_cause() {
    let assembler = Assembler::new().cpu("cortex-m3").unwrap().base(0x2000);
    for (source, message, rule) in [
        ("ldr.w r2,.+0x2000", "out of range", "from -4095 to 4095"),
        ("sub.w sp,r4,#16", "UNPREDICTABLE", "must not be SP"),
        ("strex r3,r0,[r3]", "UNPREDICTABLE", "status register must differ from the base"),
        ("ldr.n r0,v; bx lr; nop; v: .word 1", "not word-aligned", "a multiple of 4"),
    ] {
        let [error] = &errors(&assembler, source)[..] else { panic!("`{source}` should have one error") };
        assert!(error.message().contains(message) && error.rule().unwrap().contains(rule), "{error}");
    }
}

#[test]
fn unpredictable_forms_assemble_on_request() {
    let assembler = Assembler::new().allow_unpredictable(true);
    // The bytes are those of GNU as, which does not know this rule.
    assert_eq!(mismatch(&assembler, "strex r3, r0, [r3]", "e843 0300"), None);
    assert_eq!(mismatch(&assembler, "strex r3, r0, [r3, #1]", "error"), None);
}

#[test]
fn a_constant_never_becomes_a_movw_that_the_processor_lacks() {
    let arm = Assembler::new().arm(true);
    assert_eq!(mismatch(&arm, ".arch armv6t2; mov r0, #0x1234", "e3010234"), None);
    assert_eq!(mismatch(&arm, ".arch armv5te; mov r0, #0x1234", "error"), None);
}

#[test]
fn a_store_upwards_from_sp_is_not_a_push() {
    // The bytes are LLVM's. GNU as 2.40 writes PUSH, which goes the other way.
    assert_eq!(mismatch(&Assembler::new(), "stm sp!, {r0, r7}", "e8ad 0081"), None);
}

#[test]
fn a_distance_to_a_thumb_function_has_bit_0_only_where_gnu_ld_sets_it() {
    assert_placed_and_linked(&[
        (".thumb_func; f: nop; .thumb_func; g: nop; .word g-f", "bf00 bf00 00000002"),
        ("f: .word g-f; .thumb_func; g: nop", "00000004 bf00"),
        ("f: nop; .type g, %function; g: nop; .word g-f", "bf00 bf00 00000003"),
        ("f: nop; .thumb_func; g: nop; .word g-f; .global g", "bf00 bf00 00000003"),
        ("f: nop; h: nop; .thumb_set g, h; .word g-f", "bf00 bf00 00000002"),
        ("f: nop; .type h, %function; h: nop; .set g, h; .word g-f", "bf00 bf00 00000003"),
        ("f: .word g-f; .section .text.g; .thumb_func; g: nop", "00000004 bf00"),
        ("f: .word g-f; .section .text.g; .type g, %function; g: nop", "00000005 bf00"),
        ("1: movw r0, #:lower16:(g-1b); .type g, %function; g: nop", "f240 0004 bf00"),
        ("1: nop; .thumb_func; g: movw r0, #:lower16:(g-1b)", "bf00 f240 0002"),
        ("1: movw r0, #:lower16:(g-1b); .global g; .thumb_func; g: nop", "f240 0005 bf00"),
        ("1: movw r0, #:lower16:(g-1b); .section .text.g; .thumb_func; g: nop", "f240 0005 bf00"),
    ]);
}

#[test]
fn a_call_of_an_undefined_weak_symbol_does_nothing() {
    // The bytes are those of GNU as and ld.
    assert_placed(&[
        (".weak f; bl f; b f; blx f; bl f+4", "f3af 8000 f3af 8000 f3af 8000 f3af 8000"),
        (".weak f; .type f, %function; it eq; beq f", "bf08 f3af 8000"),
        (".weak f; beq f", "f437 affe"),
        (".weakref a, f; bl a; .word a", "f3af 8000 00000000"),
        (".weak f; .arm; bl f; bne f", "e320f000 1320f000"),
        (".arch armv6-m; .weak f; bl f", "e000 bf00"),
        (".arch armv4t; .weak f; .arm; bleq f", "01a00000"),
        (".cpu cortex-m3; .weak f; blx f", "error"),
    ]);
    // GNU ld takes the top bits of BLX for a condition, and so writes an undefined instruction.
    assert_placed(&[(".weak f; .arm; blx f", "e320f000")]);
}

#[test]
fn floats_reach_the_ends_of_their_range() {
    assert_placed_and_linked(&[(
        ".float 3.4028235e38, 0f-inf, 1e-45, 1e-46",
        "7f7fffff ff800000 00000001 00000000",
    )]);
}

#[test]
fn repeats_take_their_values_and_end_as_in_gnu_as() {
    assert_placed_and_linked(&[
        (".rept 3; nop; .exitm; .endr; wfi", "bf00 bf30"),
        (r#".irpc c, 1 , 2,; .ascii "\c"; .endr"#, "2c31 2c32"),
        (r#".irpc c, "1 ,2"; .ascii "\c"; .endr"#, "2031 322c"),
        (r#".irpc c, (1 2); .ascii "\c"; .endr"#, "3128 2932"),
        (r#".irpc c, ""; nop; .endr; .irpc c; wfi; .endr"#, "bf30"),
        (r#".altmacro; .irpc c, <12>; .ascii "\c"; .endr"#, "313c 3e32"),
    ]);
}

#[test]
fn a_symbol_may_step_from_its_earlier_value_any_number_of_times() {
    assert_placed_and_linked(&[
        (".weak w; .set p, w; .rept 300; .set p, p+4; .endr; .word p", "000004b0"),
        (".weak w; .set p, w; .rept 300; .set q, p+4; .set p, q; .endr; .word p", "000004b0"),
        ("l: .set p, l; .rept 300; .set p, p+4; .endr; .if p-l == 1200; nop; .endif", "bf00"),
        (".weak w; .set p, w; .rept 2; .word p; .set p, p+4; .endr", "00000000 00000004"),
    ]);
}

#[test]
fn padding_moves_the_offset_in_a_structure() {
    assert_placed_and_linked(&[
        (".struct 0; .space 4; . = . + 4; b: .text; .word b", "00000008"),
        (".struct 8; .space 4; .org 20; a: .org 4; .space 1; b: .text; .word a, b", "00000014 00000005"),
        (".struct 1; .balign 4,,1; a: .balign 4,,3; b: .text; .word a, b", "00000001 00000004"),
        (".struct 0; .space 1; .even; b: .text; .word b", "00000002"),
    ]);
}

#[test]
fn the_number_of_a_hint_is_an_expression() {
    assert_placed_and_linked(&[
        ("nop { 5 }; nop {#3}; nop.w {0}; nop {4}", "bf50 bf30 f3af 8000 bf40"),
        ("N = 3; .arm; nop {N}", "e320f003"),
    ]);
}

#[test]
fn pkhtb_with_a_shift_by_zero_is_pkhtb_without_one() {
    // The bytes are those of GNU as without the shift. With it, GNU as 2.40 takes other halves.
    assert_placed(&[
        (".arm; pkhtb r0, r1, r2, asr #0", "e6820011"),
        ("pkhtb r0, r1, r2, asr #0", "eac2 0001"),
        ("pkhtb r1, r2, asr #0", "eac2 0101"),
    ]);
}

#[test]
fn the_second_register_of_an_exclusive_pair_may_be_left_out() {
    assert_placed_and_linked(&[(".arm; ldrexd r0, [r2]; strexd r3, r0, [r2]", "e1b20f9f e1a23f90")]);
}

#[test]
fn what_has_one_meaning_is_taken_although_gnu_as_refuses_it() {
    // The bytes are GNU's for `armv6s-m`, for `apsr`, and for a value that is defined above.
    assert_placed(&[
        (".arch armv6-m; svc #1", "df01"),
        (".cpu cortex-m3; mrs r0, cpsr", "f3ef 8000"),
        ("vldr d0, =x; x = 0x1122334455667788", "ed9f 0b01 00000000 55667788 11223344"),
    ]);
}

#[test]
fn lines_that_start_alike_are_told_apart() {
    let lines = [
        "movs r0, #'@'",
        "movs r0, #'@'+1",
        "movs r0, #1 /*@*/",
        "movs r0, #1 /*@*/ +1",
        "nop; nop",
        "nop @ a",
        "nop @ b; nop",
    ];
    let source = lines.map(|line| format!("{line}\n{line}\n")).concat() + &"\n".repeat(100);
    // The bytes are GNU's.
    let expected = "2040 2040 2041 2041 2001 2001 2002 2002 bf00 bf00 bf00 bf00 bf00 bf00 bf00 bf00";
    assert_eq!(mismatch(&Assembler::new(), &source, expected), None);
}

#[test]
fn a_macro_takes_over_a_line_that_was_an_instruction() {
    let source = format!("nop\n.macro nop; wfi; .endm\nnop\n.purgem nop\nnop{}", "\n".repeat(100));
    assert_eq!(mismatch(&Assembler::new(), &source, "bf00 bf30 bf00"), None);
}

#[test]
fn the_same_line_changes_its_meaning_with_what_came_before() {
    let line = "add x, #N\nadd x, #1\n";
    let changes = ["x .req r0; N = 1", "N = 2", ".unreq x; x .req r1", ".syntax divided", ".arm"];
    let source = changes.map(|change| format!("{change}\n{line}")).concat() + &"\n".repeat(100);
    // The bytes are GNU's.
    let expected = "f100 0001 f100 0001 f100 0002 f100 0001 f101 0102 f101 0101 3102 3101 e2811002 e2811001";
    assert_eq!(mismatch(&Assembler::new(), &source, expected), None);
}
