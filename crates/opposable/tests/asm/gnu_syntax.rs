//! The less usual spellings that real projects have. Each must give the object that GNU as gives.

use opposable::asm::Assembler;
use opposable_testkit::{Rng, Run, tool};

use crate::support::{Scratch, readelf};

const FLAGS: &str = "-march=armv7ve -mfpu=vfpv4";

#[track_caller]
fn assert_as_gnu(flags: &str, texts: &[&str]) {
    let scratch = Scratch::new();
    for text in texts {
        scratch.assemble_both(text, flags).assert_same_sections(text);
    }
}

#[track_caller]
fn assert_in_both_states(texts: &[&str]) {
    for state in [".arm", ".thumb"] {
        assert_as_gnu(FLAGS, &[&format!(".syntax unified; {state}\n{}", texts.join("\n"))]);
    }
}

#[test]
fn registers_may_have_a_percent_sign() {
    assert_in_both_states(&[
        "pop {%r0, %r2-%r5, %pc}; stm %r1!, {%v1, %ip}; str %a2, [%fp, %r3, lsl #1]; blx %r3",
        "mov %r0, %r1, ror %r2; mrc %p15, 0, %r0, %c1, %cr0, 0",
        "vmul.f64 %d0, %d1, %d2; vpop {%s4-%s7}; vpush {%q4}; vmov %r0, %d1[1]; vmrs %r0, %fpscr",
        "count .req r7; add %count, %count, #7 % 4",
        ".fnstart; .save {%r4, %lr}; .setfp %fp, %sp, #4; .fnend",
    ]);
}

#[test]
fn a_symbol_may_be_named_like_a_register_that_cannot_stand_there() {
    assert_in_both_states(&[
        "C0 = 1; P2 = 2; S3 = 3; D4 = 4; A1 = 5; V2 = 6; Sl = 7; ror = 8",
        "orr r0, r1, C0; cmp r0, P2 + 1; lsl r0, r1, S3; mov r0, r1, asr D4; ldr r0, [r1, D4]; str r0, [r1], D4",
        "svc A1; movw r0, V2; ubfx r0, r1, A1, V2; mcr p15, P2, r0, c0, c0, S3; add r0, r0, Sl; mov r0, ror",
        "eor r0, r1, D9; D9 = 9",
        "ldrd r0, P9; vldr d0, P9; .balign 4; P9: .word 0, 0",
        "mov r0, A1; vmov r0, S3",
    ]);
}

#[test]
fn masks_may_be_shifted_out_of_a_word() {
    assert_in_both_states(&[
        "bic r0, r0, #0xffffffff << 8; and r0, r0, #~(0xffffffff << 4); ldr r0, =0xffffffff << 13",
        ".balign 4; .word 0xffff << 20, (1f - 2f) >> 1; 1: .word 0; 2:",
    ]);
}

#[test]
fn older_and_shorter_spellings_of_instructions() {
    assert_in_both_states(&[
        "bfi r0, #0, #4, #8; push {r0, r1} + {r4} | {lr}; csdb; ssbb; pssbb",
        "fshtos s0, #3; fultod d1, #20; ftouhd d2, #16; ftosls s3, #1; vcmp.f32 s0, #0e-3",
        "vpush.u64 {d8}; vpop.8 {d8}; vstr.s64 d0, [r0]",
        "ldmia sp!, {r4, pc}; ldmia sp!, {r4, r5}; ldmia sp!, {pc}",
    ]);
    assert_as_gnu(
        "-mcpu=cortex-m7 -mfpu=fpv5-d16",
        &[".syntax unified; tbh [pc, r0]; msr psr_nzcvq, r0; vrinta.f32.f32 s0, s1; vrintz.f64.f64 d0, d1"],
    );
}

#[test]
fn the_instructions_of_the_virtualization_extension() {
    let by_mode = [
        ("usr", "r8 r9 r10 r11 r12 sp lr"),
        ("fiq", "r8 r9 r10 r11 r12 sp lr spsr"),
        ("irq", "sp lr spsr"),
        ("svc", "sp lr spsr"),
        ("abt", "sp lr spsr"),
        ("und", "sp lr spsr"),
        ("mon", "sp lr spsr"),
        ("hyp", "sp elr spsr"),
    ];
    let names =
        by_mode.iter().flat_map(|(mode, names)| names.split(' ').map(move |name| format!("{name}_{mode}")));
    let moves: String = names.map(|name| format!("mrs r9, {name}; msr {name}, r6\n")).collect();
    assert_in_both_states(&[&moves, "hvc #0xabcd; eret"]);
}

#[test]
fn divided_syntax_is_loose_about_write_back() {
    assert_as_gnu(
        "-march=armv4t -mthumb",
        &["ldmia r0!, {r0-r3}; ldmia r7, {r1, r2}; stmia r7, {r1, r2}; mov r0, r1; neg r0, r1; nop"],
    );
    assert_as_gnu("-march=armv7-m", &["rsb r0, r1, #0; neg r0, r1"]);
}

#[test]
fn blocks_may_be_left_open_or_closed_twice() {
    assert_as_gnu(
        &format!("{FLAGS} -W"),
        &[
            ".fnstart; .save {r4}; nop; .fnend; .fnstart; .pad #8; nop",
            ".previous; .popsection; .endm; .endr; .exitm; nop",
            "x .req r1; x .req r2; mov x, x",
            "twice: twice: b twice",
        ],
    );
    assert_as_gnu(&format!("{FLAGS} --fatal-warnings"), &[".fnstart; nop"]);
}

#[test]
fn lists_and_macros() {
    assert_as_gnu(
        FLAGS,
        &[
            ".byte 1, , 3,; .ascii \"ab\",; .globl a, b,; .word [1 + 2] * 3; .string64 \"c\"; .byte 0, 0",
            ".macro m a, b; .word &a, 1&b&0, 6 & 3; .endm; m 4, 5",
            ".version \"1.25\"",
        ],
    );
}

#[test]
fn halves_round_as_in_gnu_as() {
    let mut rng = Rng::new(1);
    // A last digit of 7 avoids ties, which GNU as does not round to even.
    let random =
        (0..500).map(|_| format!(", {}7e-{}", rng.below(60_000), 1 + rng.below(12))).collect::<String>();
    let edges = "0, -0.0, 1, 65504, 6.1035e-5, 5.97e-8, 0.99999, inf, -inf, nan";
    assert_as_gnu(FLAGS, &[&format!(".data; .float16 {edges}{random}")]);
    assert_as_gnu(FLAGS, &[".data; .float16_format alternative\n.float16 65536, -131008, 0.1"]);
}

#[test]
fn pools_with_doubles_are_packed_as_in_gnu_as() {
    let mut rng = Rng::new(2);
    for flags in ["-EL", "-EB"] {
        let mut word = || format!("{:08x}", 0x1234_5671 * (1 + rng.below(9)));
        let loads: String = (0..40)
            .map(|index| match index % 5 {
                1 | 3 => format!("vldr d0, =0x{}{}\n", word(), word()),
                _ => format!("ldr r0, =0x{}\n", word()),
            })
            .collect();
        assert_as_gnu(&format!("{FLAGS} {flags}"), &[&loads]);
    }
}

#[test]
fn long_padding_ends_in_zeros() {
    assert_in_both_states(&["nop; .p2align 8; nop; .p2align 6; .p2align 7; nop"]);
}

#[test]
fn a_sum_may_have_many_terms_that_are_defined_later() {
    let terms: String = (0..2000).map(|index| format!(" {} t{index}", ["+", "-", "+"][index % 3])).collect();
    let values: String = (0..2000).map(|index| format!("t{index} = {index}\n")).collect();
    let chain: String = (0..1000).map(|index| format!("c{index} = c{} + 1\n", index + 1)).collect();
    assert_as_gnu(FLAGS, &[&format!(".word 0{terms}, c0\n{values}{chain}c1000 = 5")]);
}

#[test]
fn objects_have_the_mapping_symbols_and_undefined_symbols_of_gnu_as() {
    let text = ".type wanted, %function; .set alias, target; .weak unused\n\
        ldr r0, =0x12345; .word 1; .ltorg; .byte 1; .balign 4; nop; .data; .word 1; .space 4; .bss; .space 4";
    Scratch::new().assemble_both(text, FLAGS).assert_same(text, |object| {
        // The columns are number, value, size, type, binding, visibility, section and name.
        let rows = readelf("--syms", object)
            .into_iter()
            .filter(|row| row.contains("DEFAULT") && !row.contains("SECTION"));
        let mut rows: Vec<_> = rows.filter_map(|row| Some(row.split_once(':')?.1.to_owned())).collect();
        rows.sort();
        rows
    });
}

#[test]
fn adr_and_hint_take_the_numbers_that_llvm_prints() {
    let scratch = Scratch::new();
    for (triple, offsets) in
        [("thumbv7a", "0 4 1020 1024 2 -4 -4095 -0 0x10"), ("armv7a", "0 8 -8 0xff0 -0x3fc")]
    {
        let lines =
            offsets.split(' ').map(|offset| format!("adr r0, #{offset}; adr r9, #{offset}; hint #6\n"));
        let text: String = lines.collect();
        let (source, object) = (scratch.write("a.s", &text), scratch.path("a.o"));
        tool("llvm-mc-19")
            .args(["-filetype=obj", "-triple", triple, "-o"])
            .args([&object, &source])
            .succeeds();
        tool("arm-none-eabi-objcopy").args(["-O", "binary"]).arg(&object).succeeds();
        let ours = Assembler::new().arm(triple == "armv7a").base(0x8000).assemble(&text).unwrap();
        assert_eq!(ours.bytes(), std::fs::read(object).unwrap(), "{triple}");
    }
}
