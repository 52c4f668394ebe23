//! The names of CPUs, architectures and floating-point units: what each accepts, and its build attributes.

use std::collections::BTreeSet;
use std::process::Command;

use opposable_testkit::{Run, parallel_map};

use crate::support::{Scratch, gnu_as, our_as};

/// All that GNU as 2.40 knows from ARMv4 to ARMv7.
const CPUS: &str = "arm8 arm810 strongarm strongarm1 strongarm110 strongarm1100 strongarm1110 fa526 fa626 arm7t \
    arm7tdmi arm7tdmi-s arm710t arm720t arm740t arm9 arm920 arm920t arm922t arm940t arm9tdmi ep9312 arm10t arm10tdmi \
    arm1020t arm9e arm9e-r0 arm946e arm946e-r0 arm946e-s arm966e arm966e-r0 arm966e-s arm968e-s arm10e arm1020 \
    arm1020e arm1022e fa606te fa616te fa626te fa726te fmp626 xscale i80200 iwmmxt iwmmxt2 arm926ej arm926ejs \
    arm926ej-s arm1026ejs arm1026ej-s arm1136js arm1136j-s arm1136jfs arm1136jf-s mpcore mpcorenovfp arm1156t2-s \
    arm1156t2f-s arm1176jz-s arm1176jzf-s cortex-a5 cortex-a7 cortex-a8 cortex-a9 cortex-a12 cortex-a15 cortex-a17 \
    marvell-pj4 marvell-whitney cortex-r4 cortex-r4f cortex-r5 cortex-r7 cortex-r8 cortex-m0 cortex-m0plus cortex-m1 \
    cortex-m3 cortex-m4 cortex-m7";
const ARCHITECTURES: &str = "armv4 armv4xm armv4t armv4txm armv5 armv5t armv5txm armv5te armv5texp armv5tej xscale \
    iwmmxt iwmmxt2 armv6 armv6j armv6k armv6z armv6kz armv6zk armv6t2 armv6kt2 armv6zt2 armv6kzt2 armv6zkt2 armv6-m \
    armv6s-m armv7 armv7a armv7-a armv7ve armv7r armv7-r armv7m armv7-m armv7e-m";
const FPUS: &str = "softvfp softvfp+vfp softfpa fpa fpa10 fpa11 fpe fpe2 fpe3 arm7500fe maverick vfp vfp9 vfp10 \
    vfp10-r0 vfpxd vfpv2 arm1020t arm1020e arm1136jfs arm1136jf-s vfp3 vfpv3 vfpv3-fp16 vfpv3-d16 vfpv3-d16-fp16 \
    vfpv3xd vfpv3xd-fp16 vfpv4 vfpv4-d16 fpv4-sp-d16 fpv5-d16 fpv5-sp-d16 fp-armv8 neon neon-vfpv3 neon-fp16 \
    neon-vfpv4 neon-fp-armv8 neon-fp-armv8.1 crypto-neon-fp-armv8 crypto-neon-fp-armv8.1";
const EXTENSIONS: [(&str, &str); 9] = [
    ("armv5te", "fp nofp xscale iwmmxt iwmmxt2"),
    ("armv6k", "fp sec nosec"),
    ("armv6kt2", "sec"),
    ("armv6-m", "os noos"),
    ("armv7", "fp sec"),
    (
        "armv7-a",
        "fp simd nosimd idiv mp sec virt neon neon-fp16 neon-vfpv3 neon-vfpv4 vfpv3 vfpv3-d16 vfpv3-d16-fp16 \
         vfpv3-fp16 vfpv4 vfpv4-d16",
    ),
    ("armv7ve", "fp simd novirt noidiv nomp nosec"),
    ("armv7-r", "fp fp.sp idiv mp vfpv3xd vfpv3xd-fp16 vfpv3-d16-fp16"),
    ("armv7e-m", "fp fp.dp fpv5 fpv5-d16 vfpv4-sp-d16"),
];

/// Each case is flags and a source.
fn assert_same_objects(cases: &[(String, String)]) {
    parallel_map(cases, |(flags, text)| {
        Scratch::new().assemble_both(text, flags).assert_same_sections(&format!("`{text}` with `{flags}`"));
    });
}

/// Each name in a flag and in a directive, with some `text` whose bytes depend on it.
fn assert_names(names: &str, flag: &str, directive: &str, text: &str) {
    let both = |name| {
        [(format!("{flag}={name}"), text.into()), (String::new(), format!("{directive} {name}; {text}"))]
    };
    assert_same_objects(&names.split(' ').flat_map(both).collect::<Vec<_>>());
}

#[test]
fn every_cpu_has_gnus_attributes() {
    assert_names(CPUS, "-mcpu", ".cpu", "");
}

#[test]
fn every_architecture_has_gnus_attributes() {
    assert_names(ARCHITECTURES, "-march", ".arch", "");
}

#[test]
fn every_floating_point_unit_has_gnus_attributes_and_order_of_words() {
    assert_names(FPUS, "-mfpu", ".fpu", ".double 1.1");
}

#[test]
fn every_extension_has_gnus_attributes() {
    let pairs = EXTENSIONS.iter().flat_map(|(base, names)| names.split(' ').map(move |name| (base, name)));
    let both = |(base, name)| {
        [
            (format!("-march={base}+{name}"), String::new()),
            (format!("-march={base}"), format!(".arch_extension {name}")),
        ]
    };
    assert_same_objects(&pairs.flat_map(both).collect::<Vec<_>>());
}

#[test]
fn flags_and_directives_combine_as_in_gnu_as() {
    let cases = [
        ("-march=all", "nop"),
        ("-mcpu=all", "nop"),
        ("-march=armv7-m -mcpu=cortex-a8", ""),
        ("-march=armv7-a+simd -mfpu=vfpv4-d16", ""),
        ("-march=armv7-a+simd+nosimd", ""),
        ("-march=armv7-a+simd+nofp", ""),
        ("-march=armv7e-m+fp.dp", ".fpu vfpv2"),
        ("-march=armv7e-m+fp", ".arch armv7e-m"),
        ("-mcpu=cortex-a9+nomp+nosec", ""),
        ("-mcpu=cortex-a9", ".arch_extension nomp"),
        ("-march=armv7-a", ".arch_extension sec; smc #0; .arch_extension nosec"),
        ("-march=armv7-a", ".arch_extension simd; .arch_extension nofp"),
        ("-march=armv7-a", ".arch_extension novfpv3"),
        ("-march=armv7-a", ".object_arch armv4t; bx lr"),
        ("-march=armv4 --fix-v4bx", "bx lr"),
        ("-mfp16-format=alternative", ".float16 131008"),
    ];
    assert_same_objects(&cases.map(|(flags, text)| (flags.into(), text.into())));
}

#[test]
fn code_that_names_no_processor_claims_the_oldest_that_runs_it() {
    let arm = "mul r0, r1, r2|ldrh r0, [r1]|bx lr|clz r0, r0|qadd r0, r0, r0|bxj r0|rev r0, r0|wfi|clrex|smc #0|\
        movw r0, #1|dmb|pldw [r0]|sdiv r0, r0, r0";
    let thumb = "bl x|blx x|svc #0|cpsid i|mov r0, r1|dmb|svc #0; dmb|clrex|pli [r0]|sdiv r0, r0, r0|dmb; qadd r0, r0, r0";
    let in_state = |flags: &'static str| move |text| (flags.to_owned(), format!(".syntax unified; {text}"));
    let cases = arm.split('|').map(in_state("")).chain(thumb.split('|').map(in_state("-mthumb")));
    assert_same_objects(&cases.collect::<Vec<_>>());
}

/// One or two of each group that came with an architecture.
const ARM_LINES: &str = "umull r0, r1, r2, r3|ldrsh r0, [r1]|bx lr|blx r0|clz r0, r0|bkpt|mcr2 p1, 0, r0, c0, c0|\
    qdadd r0, r0, r0|smlalbt r0, r1, r2, r3|smulwb r0, r1, r2|ldrd r0, r1, [r2]|pld [r0]|mrrc p1, 0, r0, r1, c0|bxj r0|\
    mrrc2 p1, 0, r0, r1, c0|ldrex r0, [r1]|cpsid i|srsdb sp!, #19|revsh r0, r0|uqsub8 r0, r1, r2|shasx r0, r1, r2|\
    smlald r0, r1, r2, r3|smmul r0, r1, r2|uxtab r0, r1, r2|usat16 r0, #1, r1|umaal r0, r1, r2, r3|wfe|clrex|\
    strexb r0, r1, [r2]|smc #0|movt r0, #1|ubfx r0, r1, #1, #1|mls r0, r1, r2, r3|ldrht r0, [r1]|dmb|pli [r0]|dbg #1|\
    pldw [r0]|udiv r0, r1, r2|hvc #1|eret|mrs r0, sp_usr";
const THUMB_LINES: &str = "svc #0|blx r0|bkpt|mov r0, r1|mov r0, r8|uxth r0, r1|cpsie i|wfi|mrs r0, apsr|mrs r0, cpsr|dmb|\
    movw r0, #1|clrex|pli [r0]|sdiv r0, r1, r2|smulbb r0, r1, r2|hvc #1|msr elr_hyp, r0";

/// The lines that an assembler refuses, after a first that chooses the syntax.
fn refused(mut assembler: Command, flags: &[&str], lines: &'static str) -> BTreeSet<&'static str> {
    let scratch = Scratch::new();
    let source = scratch.write("a.s", format!(".syntax unified\n{}\n", lines.replace('|', "\n")));
    let errors = assembler.args(flags).arg(source).arg("-o").arg(scratch.path("a.o")).outcome().stderr;
    // GNU as writes `a.s:2: Error`, and we write `a.s:2:1`.
    let is_error =
        |rest: &str| rest.starts_with(" Error") || rest.starts_with(|first: char| first.is_ascii_digit());
    let is_refused = |number| errors.split(&format!("a.s:{number}:")).skip(1).any(is_error);
    lines.split('|').zip(2..).filter(|&(_, number)| is_refused(number)).map(|(line, _)| line).collect()
}

#[test]
fn each_architecture_refuses_the_instructions_that_gnu_as_refuses() {
    let names: Vec<_> = ARCHITECTURES.split(' ').collect();
    let differences = parallel_map(&names, |&name| {
        let flag = format!("-march={name}");
        let has_arm = name != "armv7" && (!name.ends_with('m') || name.ends_with("xm"));
        let has_thumb = !matches!(name, "armv4" | "armv4xm" | "armv5");
        let states = [(has_arm, "-EL", ARM_LINES), (has_thumb, "-mthumb", THUMB_LINES)];
        let differences = states.into_iter().filter(|state| state.0).flat_map(|(_, state, lines)| {
            let [gnu, ours] =
                [gnu_as(), our_as()].map(|assembler| refused(assembler, &[&flag, state], lines));
            assert!(name == "armv7ve" || !gnu.is_empty(), "{name}");
            // GNU as gives ARMv6T2 these, which came with ARMv6K.
            let is_from_v6k = |line: &str| {
                matches!(name, "armv6t2" | "armv6zt2") && (line == "clrex" || line.starts_with("strexb"))
            };
            gnu.symmetric_difference(&ours)
                .filter(|line| !is_from_v6k(line))
                .map(|line| format!("{name} {state}: {line}"))
                .collect::<Vec<_>>()
        });
        differences.collect::<Vec<_>>()
    });
    assert_eq!(differences.concat().join("\n"), "");
}
