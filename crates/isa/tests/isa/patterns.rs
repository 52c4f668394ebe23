//! Seeded bit patterns, laid out as `Insn::bits`.

use opposable_isa::{Encoding, InstructionSet};
use opposable_testkit::Rng;

pub const FIRST_WIDE: u32 = 0xe800;

/// Any 32-bit pattern.
pub fn random(set: InstructionSet, rng: &mut Rng) -> u32 {
    match set {
        InstructionSet::Arm => rng.next_u32(),
        InstructionSet::Thumb => (FIRST_WIDE << 16) + rng.below((FIRST_WIDE << 16).wrapping_neg()),
    }
}

/// A pattern of `encoding`, or of one that it makes an exception for. Fields are often all zeros or all ones.
pub fn instance(encoding: &Encoding, rng: &mut Rng) -> u32 {
    let noise = match rng.below(4) {
        0 => rng.next_u32() & rng.next_u32(),
        1 => rng.next_u32() | rng.next_u32(),
        _ => rng.next_u32(),
    };
    encoding.value | noise & !encoding.mask & u32::MAX >> (32 - 8 * encoding.size)
}

/// Random words seldom hit an encoding that has few fields, so this makes `each` for every one.
pub fn instances(set: InstructionSet, each: usize, rng: &mut Rng) -> Vec<u32> {
    let encodings = Encoding::all().iter().filter(|encoding| encoding.set == set);
    encodings
        .flat_map(|encoding| std::iter::repeat_n(encoding, each))
        .map(|encoding| instance(encoding, rng))
        .collect()
}
