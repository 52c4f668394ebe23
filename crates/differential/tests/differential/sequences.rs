//! Random programs with branches, loops, calls and loads end as they do under QEMU.

use opposable_differential::generate::{self, Audience};
use opposable_differential::witness::{BASE, Batch, State};
use opposable_testkit::{Rng, parallel_map, sample_size};

const PROGRAMS_PER_BATCH: usize = 500;
const STATES_PER_PROGRAM: usize = 12;

#[test]
fn random_programs_end_as_under_qemu() {
    let core = crate::core("cortex-a15");
    let seeds: Vec<u64> = (0..sample_size(2, 100)).collect();
    let failures = parallel_map(&seeds, |&seed| {
        let (mut rng, mut batch, mut compared) = (Rng::new(seed), Batch::new(core), 0);
        for _ in 0..PROGRAMS_PER_BATCH {
            let program = generate::program(&mut rng, core, BASE, Audience::Witness);
            let starts =
                [(); STATES_PER_PROGRAM].map(|()| State::random(&mut rng, &program).with_stack(&program));
            compared += batch.add(program, starts);
        }
        assert!(compared * 10 > PROGRAMS_PER_BATCH * STATES_PER_PROGRAM * 9, "only {compared} cases ended");
        batch.finish()
    });
    crate::assert_no_failures(failures.concat());
}
