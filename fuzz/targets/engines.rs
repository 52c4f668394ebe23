//! A generated program with any of its instructions replaced by any bits runs alike on both engines.

#![no_main]

use arbitrary::Arbitrary;
use opposable_differential::generate::{self, Audience};
use opposable_differential::lockstep;
use opposable_isa::{Core, decode};
use opposable_testkit::Rng;

#[derive(Arbitrary, Debug)]
struct Input {
    core: u8,
    program: u32,
    run: u16,
    /// The index of an instruction, and the bits to flip in it.
    flips: Vec<(u16, u32)>,
}

libfuzzer_sys::fuzz_target!(|input: Input| {
    let core = Core::ALL[usize::from(input.core) % Core::ALL.len()];
    let mut rng = Rng::new(input.program.into());
    let base = lockstep::random_base(&mut rng, core);
    let mut program = generate::program(&mut rng, core, base, Audience::Engines);
    for (index, flips) in input.flips {
        let index = usize::from(index) % program.insns.len();
        let old = program.insns[index].1;
        let bits = old.bits ^ flips >> (32 - 8 * old.size);
        let new = decode(old.set, bits, old.it, core.features);
        if new.size == old.size {
            program.replace(index, new);
        }
    }
    if let Some(report) = lockstep::disagreement(&program, input.run.into()) {
        panic!("{report}");
    }
});
