//! What the disassembler prints, the assembler reads back.

use opposable::asm::Assembler;
use opposable_isa::{Core, Encoding, Insn, InstructionSet, ItState, Op, Verdict, decode, is_wide};
use opposable_testkit::{Rng, sample_size};

const ADDRESS: u32 = 0x4000_0000;
/// The state of the only instruction in a block, and the IT that sets it up.
const LAST_IF_EQUAL: (ItState, &str) = (ItState(0x08), "it eq; ");

/// Why the text of `insn` does not give it back, if it is sound and does not.
fn failure(insn: Insn) -> Option<String> {
    if insn.verdict != Verdict::Ok {
        return None;
    }
    let (opener, opener_len) = if insn.it.in_block() { (LAST_IF_EQUAL.1, 2) } else { ("", 0) };
    let text = format!("{opener}{}", insn.display(ADDRESS));
    let assembler = Assembler::new().arm(insn.set == InstructionSet::Arm).base(ADDRESS - opener_len);
    let code = match assembler.assemble(&text) {
        Ok(code) => code.into_bytes().split_off(opener_len as usize),
        Err(error) => return Some(format!("{:x}: {error}", insn.bits)),
    };
    let bits = match (insn.set, &code[..]) {
        (InstructionSet::Arm, &[a, b, c, d]) => u32::from_le_bytes([a, b, c, d]),
        (_, &[a, b, c, d]) => u32::from_le_bytes([c, d, a, b]),
        (_, &[a, b]) => u16::from_le_bytes([a, b]).into(),
        _ => return Some(format!("{text}: {} bytes", code.len())),
    };
    let again = decode(insn.set, bits, insn.it, Core::ANY.features);
    (bits != insn.bits && !is_twin(&insn, &again)).then(|| format!("{text}: {:x} became {bits:x}", insn.bits))
}

/// Two narrow encodings of ADD or SUB can have the same text. GNU as picks one of them, and so do we.
fn is_twin(insn: &Insn, again: &Insn) -> bool {
    use opposable_isa::DataOp::{Add, Sub};
    insn.size == 2
        && again.size == 2
        && insn.op == again.op
        && matches!(insn.op, Op::Data { op: Add | Sub, .. })
}

#[track_caller]
fn assert_all_come_back(patterns: impl Iterator<Item = (InstructionSet, u32)>) {
    let mut failures = Vec::new();
    for (set, bits) in patterns {
        let states =
            if set == InstructionSet::Arm { &[ItState::NONE][..] } else { &[ItState::NONE, LAST_IF_EQUAL.0] };
        failures.extend(states.iter().filter_map(|&it| failure(decode(set, bits, it, Core::ANY.features))));
    }
    assert!(
        failures.is_empty(),
        "{} failures:\n{}",
        failures.len(),
        failures[..failures.len().min(60)].join("\n")
    );
}

#[test]
fn every_narrow_pattern_comes_back() {
    assert_all_come_back(
        (0..=u16::MAX).filter(|&bits| !is_wide(bits)).map(|bits| (InstructionSet::Thumb, bits.into())),
    );
}

#[test]
fn random_patterns_of_every_wide_and_arm_encoding_come_back() {
    let mut rng = Rng::new(5);
    let encodings = Encoding::all().iter().filter(|encoding| encoding.size == 4);
    let draws = encodings.flat_map(|encoding| std::iter::repeat_n(encoding, sample_size(100, 10_000)));
    assert_all_come_back(draws.map(|encoding| {
        // Fields of all zeros and all ones are where the special cases are.
        let free = match rng.below(4) {
            0 => rng.next_u32() & rng.next_u32() & rng.next_u32(),
            1 => rng.next_u32() | rng.next_u32(),
            _ => rng.next_u32(),
        };
        (encoding.set, encoding.value | free & !encoding.mask)
    }));
}
