//! However a program is run, it ends in one state.

use opposable::machine::{Builder, Context, Hook, Limits, Machine, Snapshot, Stop};
use opposable_testkit::{Rng, sample_size};

use crate::{builders, busy_firmware};

type Ending = (Stop, Vec<u8>, Snapshot);

fn load(builder: Builder) -> Machine {
    builder.board("mps2-an386").load(busy_firmware()).unwrap()
}

/// Calls `advance` until the program ends.
fn finish(mut machine: Machine, mut advance: impl FnMut(&mut Machine) -> Stop) -> Ending {
    loop {
        match advance(&mut machine) {
            Stop::InstructionLimit | Stop::Requested | Stop::Until => {}
            stop => return (stop, machine.take_output(), machine.snapshot()),
        }
    }
}

fn free_run() -> Ending {
    let ending = finish(load(Builder::new()), |machine| machine.run(Limits::new()));
    assert!(matches!(ending.0, Stop::Exited(_)), "{}", ending.0);
    ending
}

/// Short enough to end anywhere, or long enough for translated code.
fn random_limits(rng: &mut Rng) -> Limits {
    let most = rng.pick(&[4, 60, 1500]);
    let limits = Limits::new().instructions(rng.below(most).into());
    if rng.one_in(3) { limits.until(rng.below(0x120)) } else { limits }
}

/// Adds a hook that reads the machine, and now and then stops it.
fn add_random_hook(machine: &mut Machine, rng: &mut Rng) -> Hook {
    let mut own = Rng::new(rng.next_u64());
    let mut meddle = move |machine: &mut Context| {
        for name in ["pc", "xpsr", "sp", "itstate"] {
            machine.set_register(name, machine.register(name).unwrap()).unwrap();
        }
        if own.one_in(20) {
            machine.stop();
        }
    };
    let (start, data) =
        (rng.below(0x120), rng.pick(&[0, 0x2000_0000, 0x2000_1000, 0x2000_3f80, 0x4000_4000]));
    let code = start..start + rng.pick(&[2, 16, 0x200]);
    match rng.below(5) {
        0 => machine.on_code(code, move |machine, _| meddle(machine)),
        1 => machine.on_block(code, move |machine, _| meddle(machine)),
        2 => machine.on_read(data..data + 0x200, move |machine, _| meddle(machine)),
        3 => machine.on_write(data..data + 0x200, move |machine, _| meddle(machine)),
        _ => machine.on_exception(.., move |machine, _| {
            meddle(machine);
            false
        }),
    }
}

/// Checks that runs driven by `advance`, with many seeds, end as a free run does.
fn check<State: Default>(advance: impl Fn(&mut Machine, &mut Rng, &mut State) -> Stop) {
    let expected = free_run();
    for seed in 0..sample_size(12, 2000) {
        for builder in builders() {
            let (mut rng, mut state) = (Rng::new(seed), State::default());
            let ending = finish(load(builder), |machine| advance(machine, &mut rng, &mut state));
            assert_eq!(ending, expected, "seed {seed}");
        }
    }
}

#[test]
fn free_and_stepped_runs_end_in_one_state() {
    let expected = free_run();
    for builder in builders() {
        assert_eq!(finish(load(builder.clone()), |machine| machine.run(Limits::new())), expected);
        assert_eq!(finish(load(builder), Machine::step), expected);
    }
}

#[test]
fn a_run_in_random_pieces_ends_in_that_state() {
    check(|machine, rng, ()| machine.run(random_limits(rng)));
}

#[test]
fn a_run_with_random_hooks_ends_in_that_state() {
    check(|machine, rng, hooks: &mut Vec<_>| {
        if rng.one_in(4) {
            hooks.push(add_random_hook(machine, rng));
            machine.record_edges(rng.one_in(2));
        }
        if hooks.len() > 3 {
            machine.remove_hook(hooks.remove(0));
        }
        machine.run(random_limits(rng))
    });
}

#[test]
fn a_run_that_goes_back_to_snapshots_ends_in_that_state() {
    // Output is the host's, so it is kept beside each snapshot.
    let expected = free_run();
    for seed in 0..sample_size(12, 2000) {
        for builder in builders() {
            let (mut rng, mut saved, mut output) = (Rng::new(seed), Vec::new(), Vec::new());
            let (stop, last_output, state) = finish(load(builder.clone()), |machine| {
                output.extend(machine.take_output());
                saved.push((machine.snapshot(), output.clone()));
                if rng.one_in(4) {
                    let snapshot;
                    (snapshot, output) =
                        saved[saved.len() - 1 - rng.below(saved.len().min(4) as u32) as usize].clone();
                    match rng.one_in(4) {
                        true => {
                            *machine =
                                builder.restore(&Snapshot::from_bytes(&snapshot.to_bytes()).unwrap()).unwrap()
                        }
                        false => machine.restore(&snapshot).unwrap(),
                    }
                }
                machine.run(random_limits(&mut rng))
            });
            assert_eq!((stop, [output, last_output].concat(), state), expected, "seed {seed}");
        }
    }
}
