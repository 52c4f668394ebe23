//! What `explain` prints.

use opposable_isa::{Encoding, InstructionSet};
use opposable_testkit::{Rng, Run};

use crate::{opposable, squeezed};

#[test]
fn an_explanation_has_fields_effect_cpus_and_verdict() {
    let expected = "\
ldrb r0, [r4], #2

    31        20   19 16   15 12   11   10   9   8   7      0
  +--------------+-------+-------+----+----+---+---+----------+
  | 111110000001 | 0100  | 0000  | 1  | 0  | 1 | 1 | 00000010 |
  +--------------+-------+-------+----+----+---+---+----------+
                    Rn      Rt          P    U   W     imm

Encoding: LDRB (immediate) T3, 32-bit Thumb: f814 0b02 (bytes 14 f8 02 0b)
Effect:   Loads r0 with the zero-extended byte at r4, then sets r4 to r4 plus 2.
Reads:    r4
Writes:   r0, r4
CPUs:     cortex-m3, cortex-m4, cortex-m7, arm1156t2-s, cortex-r4, cortex-r5, cortex-r5f, cortex-a8,
          cortex-a9, cortex-a7, cortex-a15; it needs Thumb-2
Verdict:  ok
";
    assert_eq!(opposable(&["explain", "--hex", "f814 0b02"]).succeeds().text(), expected);
    assert_eq!(opposable(&["explain", "--bytes", "14 f8 02 0b"]).succeeds().text(), expected);
    assert_eq!(opposable(&["explain", "LDRB r0,[r4],#2"]).succeeds().text(), expected);
}

#[test]
fn a_bad_verdict_comes_with_its_reason() {
    for (arguments, line) in [
        (
            &["--hex", "e843 0300"][..],
            "Verdict: UNPREDICTABLE: the status register must differ from the base",
        ),
        (&["umull r1, r1, r2, r3"], "Verdict: UNPREDICTABLE: the two destinations"),
        (
            &["--cpu", "cortex-m3", "vadd.f32 s0, s1, s2"],
            "UNDEFINED on cortex-m3: needs a floating-point unit",
        ),
        (&["--hex", "b700"], "Verdict: UNDEFINED: no instruction has this encoding"),
        (&["--hex", "f920 070f"], "Advanced SIMD (NEON), which is not supported"),
        (
            &["--cpu", "cortex-m0", "--hex", "fb91 f0f2"],
            "UNDEFINED on cortex-m0: needs hardware divide, which cortex-m3",
        ),
        (&["--cpu", "cortex-m0", "--hex", "fb91 f0f2"], "Effect: Sets r0 to r1 divided by r2"),
        (&["--arm", "--hex", "e710f211"], "CPUs: cortex-r5, cortex-r5f, cortex-a7, cortex-a15;"),
    ] {
        let text = squeezed(&opposable(&["explain"]).args(arguments).succeeds());
        assert!(text.contains(line), "no `{line}` in:\n{text}");
    }
}

#[test]
fn text_gets_its_it_instruction_and_loses_its_literals() {
    let text = opposable(&["explain", "ldreq r0, =0x12345678"]).succeeds().text();
    assert!(text.starts_with("it eq\n") && text.contains("\nldreq r0, [pc, #0]\n"), "{text}");
    assert_eq!(text.matches("Verdict:").count(), 2);
    assert!(opposable(&["explain", "ite ne"]).succeeds().text().contains("the conditions ne and eq"));
}

#[test]
fn an_instruction_in_an_it_block_needs_a_cpu_that_has_it() {
    for input in [&["moveq r0, #1"][..], &["--hex", "bf08 2001"]] {
        let on = |cpu| {
            let text = squeezed(&opposable(&["explain", "--cpu", cpu]).args(input).succeeds());
            text.split_once("\nmoveq r0, #1\n").unwrap_or_else(|| panic!("{text}")).1.to_owned()
        };
        let (lacking, having) = (on("cortex-m0"), on("cortex-m3"));
        assert!(lacking.contains("Verdict: UNDEFINED on cortex-m0: its IT block needs"), "{lacking}");
        assert!(having.contains("CPUs: cortex-m3,") && having.contains("Verdict: ok"), "{having}");
    }
}

#[test]
fn every_encoding_has_an_explanation() {
    let mut rng = Rng::new(6);
    for (set, flags) in [(InstructionSet::Thumb, &[][..]), (InstructionSet::Arm, &["--arm"])] {
        let encodings = Encoding::all().iter().filter(|encoding| encoding.set == set);
        let instance = |encoding: &Encoding| {
            let bits = encoding.value | rng.next_u32() & !encoding.mask;
            if encoding.size == 2 { format!("{:04x}", bits as u16) } else { format!("{bits:08x}") }
        };
        let words: Vec<String> = encodings.flat_map(|encoding| [encoding; 8]).map(instance).collect();
        let text = opposable(&["explain", "--hex", &words.join(" ")]).args(flags).succeeds().text();
        assert_eq!(text.matches("\nEffect: ").count(), words.len());
        assert_eq!(text.matches("\nVerdict: ").count(), words.len());
    }
}
