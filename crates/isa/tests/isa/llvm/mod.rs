//! LLVM 19 agrees with us on validity and operands, but for the known kinds of disagreement.
//!
//! With `OPPOSABLE_FULL=1` this takes five million random patterns for each state, and not a small sample.

mod disagreements;
pub mod spelling;
mod witness;

use std::collections::BTreeMap;

use opposable_isa::InstructionSet::{Arm, Thumb};
use opposable_isa::{Core, Features, Insn, InstructionSet, ItState, Verdict, decode};
use opposable_testkit::{Rng, parallel_map, sample_size};

use crate::patterns;
use disagreements::{Case, KINDS};
use witness::Target;

const BATCH_SIZE: usize = 20_000;

/// Everything that we support in the A profile.
const RICHEST: Core = Core { features: Features::all().difference(Features::M_PROFILE), ..Core::ANY };

fn richest(set: InstructionSet) -> Target {
    let triple = if set == Thumb { "thumbv7a" } else { "armv7a" };
    Target { triple, attributes: "+fp-armv8,-neon,+hwdiv,+hwdiv-arm,+trustzone,+mp" }
}

fn compare(target: Target, core: Core, set: InstructionSet, it: ItState, patterns: &[u32]) {
    let batches: Vec<&[u32]> = patterns.chunks(BATCH_SIZE).collect();
    let results = parallel_map(&batches, |batch| {
        let insns: Vec<Insn> = batch.iter().map(|bits| decode(set, *bits, it, core.features)).collect();
        let opinions = witness::opinions(target, &insns);
        let cases = insns.iter().zip(&opinions).map(|(insn, opinion)| Case { core, insn, opinion });
        let settle = |case: Case| match case.kind() {
            Some(kind) => Ok(kind.title),
            None => {
                let (insn, text) = (case.insn, case.insn.display(0));
                Err(format!(
                    "{:#x}: `{text}` is {:?}, but LLVM says {:?}",
                    insn.bits, insn.verdict, case.opinion
                ))
            }
        };
        cases.filter(|case| !case.agrees()).map(settle).collect::<Vec<_>>()
    });
    let (mut counts, mut unsettled) = (BTreeMap::new(), Vec::new());
    for result in results.into_iter().flatten() {
        match result {
            Ok(title) => *counts.entry(title).or_insert(0) += 1,
            Err(message) => unsettled.push(message),
        }
    }
    println!("{}, {} patterns: {counts:?}", target.triple, patterns.len());
    let shown: Vec<&str> = unsettled.iter().step_by(unsettled.len() / 30 + 1).map(String::as_str).collect();
    assert!(
        unsettled.is_empty(),
        "{} disagreements on {}:\n{}",
        unsettled.len(),
        target.triple,
        shown.join("\n")
    );
}

#[test]
fn on_every_16_bit_pattern() {
    let patterns: Vec<u32> = (0..patterns::FIRST_WIDE).collect();
    compare(richest(Thumb), RICHEST, Thumb, ItState::NONE, &patterns);
}

#[test]
fn on_random_32_bit_patterns() {
    let mut rng = Rng::new(3);
    for set in [Thumb, Arm] {
        let mut patterns = patterns::instances(set, sample_size(10, 1000), &mut rng);
        patterns.extend((0..sample_size(10_000, 5_000_000)).map(|_| patterns::random(set, &mut rng)));
        compare(richest(set), RICHEST, set, ItState::NONE, &patterns);
    }
}

#[test]
fn inside_it_blocks() {
    let mut rng = Rng::new(4);
    // The last of a GE block, and the first of two in an NE block.
    for it in [ItState(0xa8), ItState(0x1c)] {
        let patterns = good_patterns(Thumb, &mut rng);
        compare(richest(Thumb), RICHEST, Thumb, it, &patterns);
    }
}

#[test]
fn on_what_each_cpu_has() {
    let mut rng = Rng::new(5);
    for (name, set, triple, attributes) in [
        ("cortex-m0", Thumb, "thumbv6m", ""),
        ("cortex-m3", Thumb, "thumbv7m", ""),
        ("cortex-m4", Thumb, "thumbv7em", "+vfp4d16sp"),
        ("cortex-m7", Thumb, "thumbv7em", "+fp-armv8d16"),
        ("arm1156t2-s", Thumb, "thumbv6t2", "+vfp2"),
        ("arm1156t2-s", Arm, "armv6t2", "+vfp2"),
        ("cortex-r4", Thumb, "thumbv7r", "+vfp3d16"),
        ("cortex-r4", Arm, "armv7r", "+vfp3d16"),
        ("cortex-a8", Arm, "armv7a", "+vfp3,-neon,+trustzone"),
    ] {
        let patterns = good_patterns(set, &mut rng);
        compare(Target { triple, attributes }, Core::by_name(name).unwrap(), set, ItState::NONE, &patterns);
    }
}

/// Instances of every encoding that are fine on some CPU.
fn good_patterns(set: InstructionSet, rng: &mut Rng) -> Vec<u32> {
    let mut patterns = patterns::instances(set, sample_size(6, 200), rng);
    patterns.retain(|bits| decode(set, *bits, ItState::NONE, Features::all()).verdict == Verdict::Ok);
    patterns
}

#[test]
fn the_docs_list_each_kind_of_disagreement() {
    let docs = include_str!("../../../../../docs/instruction-set.md");
    for kind in KINDS {
        assert!(docs.contains(&format!("| {} |", kind.title)), "{}", kind.title);
    }
}
