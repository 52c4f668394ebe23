//! Every encoding of the Thumb-2 Supplement, with an example that GNU as assembled.

use opposable_isa::{Core, Insn, InstructionSet, ItState, Verdict, decode};

use crate::llvm::spelling::normalise;

struct Case {
    name: &'static str,
    label: &'static str,
    arm: bool,
    /// `z` and `o` should be zero and one.
    pattern: &'static str,
    example: &'static str,
    bits: u32,
}

fn cases() -> Vec<Case> {
    let case = |line: &'static str| {
        let [_, name, label, _, set, pattern, example, hex, _] = line.split('\t').collect::<Vec<_>>()[..]
        else {
            panic!("malformed case: {line}")
        };
        let bits = u32::from_str_radix(&hex.replace(' ', ""), 16).unwrap();
        Case { name, label, arm: set == "arm", pattern, example, bits }
    };
    let cases: Vec<Case> =
        include_str!("../../../../tests/cases/encodings.tsv").lines().skip(1).map(case).collect();
    assert_eq!(cases.len(), 356);
    cases
}

impl Case {
    fn decode(&self, bits: u32) -> Insn {
        let set = if self.arm { InstructionSet::Arm } else { InstructionSet::Thumb };
        decode(set, bits, ItState::NONE, Core::ANY.features)
    }

    /// The example at address zero, with the synonyms that we print.
    fn expected_text(&self) -> String {
        let text = self.example.replace("ldmia", "ldm").replace("stmia", "stm").replace("sp, sp, #", "sp, #");
        let Some((start, distance)) = text.split_once(" .") else { return text };
        let distance: i32 = distance.parse().unwrap();
        if start.starts_with("ldr") {
            format!("{start} [pc, #{}]", distance - 4)
        } else {
            format!("{start} {distance}")
        }
    }
}

#[test]
fn each_example_prints_as_it_was_written() {
    for case in cases() {
        let text = case.decode(case.bits).display(0).to_string();
        assert_eq!(normalise(&text), normalise(&case.expected_text()));
    }
}

#[test]
fn each_example_decodes_to_its_encoding() {
    for case in cases() {
        let insn = case.decode(case.bits);
        assert_eq!(insn.verdict, Verdict::Ok, "{}", case.example);
        assert_eq!(usize::from(insn.size) * 8, case.pattern.len(), "{}", case.example);
        let encoding = insn.encoding().unwrap();
        assert_eq!(encoding.label, case.label, "{}", case.example);
        // The manual puts some mnemonics under one heading, such as SMLAD for SMLADX and LDMIA for LDM.
        let ours = encoding.name.split([' ', ',']).next().unwrap();
        let mut theirs = case.name.split([' ', ',']).filter(|word| !word.is_empty());
        assert!(theirs.any(|name| name.starts_with(ours) || ours.starts_with(name)), "{}", case.example);
    }
}

#[test]
fn a_wrong_should_be_bit_is_unpredictable() {
    for case in cases() {
        for (position, _) in case.pattern.chars().rev().enumerate().filter(|(_, bit)| "zo".contains(*bit)) {
            let insn = case.decode(case.bits ^ 1 << position);
            // ARMv7 gives the low byte of MRS and MSR to special and banked registers.
            let reassigned = (case.name.starts_with("MRS") || case.name.starts_with("MSR")) && position < 8;
            assert!(
                reassigned || matches!(insn.verdict, Verdict::Unpredictable(_)),
                "{} bit {position}",
                case.example
            );
        }
    }
}
