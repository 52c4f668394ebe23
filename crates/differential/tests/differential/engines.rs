//! Long random programs run alike on both engines, whatever their host does between stops.

use opposable_differential::generate::{self, Audience};
use opposable_differential::lockstep;
use opposable_isa::Core;
use opposable_testkit::{Rng, sample_size};

/// Shrinking each takes a second or so.
const MOST_FAILURES: usize = 5;

fn disagreement(core: Core, program_seed: u64, run_seed: u64) -> Option<String> {
    let mut rng = Rng::new(program_seed);
    let base = lockstep::random_base(&mut rng, core);
    lockstep::disagreement(&generate::program(&mut rng, core, base, Audience::Engines), run_seed)
}

fn check(name: &str) {
    let core = crate::core(name);
    let failures = (0..sample_size(150, 10_000)).filter_map(|seed| disagreement(core, seed, seed));
    crate::assert_no_failures(failures.take(MOST_FAILURES).collect());
}

#[test]
fn on_cortex_m0() {
    check("cortex-m0");
}

#[test]
fn on_cortex_m4() {
    check("cortex-m4");
}

#[test]
fn on_cortex_m7() {
    check("cortex-m7");
}

#[test]
fn on_cortex_r5() {
    check("cortex-r5");
}

#[test]
fn on_cortex_a15() {
    check("cortex-a15");
}

#[test]
fn on_arm1156() {
    check("arm1156t2-s");
}

#[test]
fn where_the_host_picks_the_programs_own_rewriting_to_write_to() {
    crate::assert_no_failures(
        disagreement(crate::core("cortex-r5f"), 335_908_755, 309).into_iter().collect(),
    );
}
