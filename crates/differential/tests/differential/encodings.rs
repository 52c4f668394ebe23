//! Every row of the table does on both engines what it does under QEMU, and what its facts say.

use opposable_differential::witness::Batch;
use opposable_isa::{Core, Encoding, Features, InstructionSet};
use opposable_testkit::{Rng, parallel_map, sample_size};

use crate::{facts, single};

const STATES_PER_INSTANCE: usize = 40;
const STATES_PER_BATCH: usize = 60_000;

/// Rows that are UNDEFINED here but not in QEMU, or the reverse; and WFI, from which QEMU would never wake.
const NOT_COMPARED: &str = "Advanced SIMD|MRS (banked|MSR (banked|ERET|HVC|HLT|ENTERX|LEAVEX|WFI";

/// Rows with facts that no run shows: the addresses of hints, the operands of absent coprocessors, and the
/// FPSCR in conversions that are always exact.
const UNOBSERVABLE: &str = "HINT|PLD|PLI|LDC|STC|MCR|MRC|MRRC|VCVT (from fixed point)|VCVT (from integer)";

/// Whether `name` starts with one of the `alternatives`.
fn is_among(name: &str, alternatives: &str) -> bool {
    alternatives.split('|').any(|start| name.starts_with(start))
}

fn check_rows(rows: &[(&'static Encoding, Core)], states: usize, seed: u64) -> Vec<String> {
    let core = rows[0].1;
    let (mut rng, mut batch, mut checker) = (Rng::new(seed), Batch::new(core), facts::Checker::new(core));
    let mut failures = Vec::new();
    for &(row, _) in rows {
        let (mut compared, mut facts) = (0, facts::Verdict::default());
        let wants_tight = !is_among(row.name, UNOBSERVABLE);
        for attempt in 0..8 * states / STATES_PER_INSTANCE {
            let in_block = row.set == InstructionSet::Thumb && attempt % 2 == 1;
            if let Some((program, insn)) = single::draw(&mut rng, row, core, in_block) {
                let starts = [(); STATES_PER_INSTANCE].map(|()| single::start(&mut rng, &program, &insn));
                let checked = if facts.is_tight { sample_size(5, starts.len()) } else { starts.len() };
                checker.check(&mut facts, &program, &insn, &starts[..checked]);
                compared += batch.add(program, starts);
            }
            if compared >= states && (facts.is_tight || !wants_tight) {
                break;
            }
        }
        failures.extend(facts.omission);
        let name = format!("{} {}", row.name, row.label);
        if compared < states {
            failures.push(format!("only {compared} states were compared for {name}"));
        } else if wants_tight && !facts.is_tight {
            failures.push(format!("the facts claim more than was seen for {name}"));
        }
    }
    failures.extend(batch.finish());
    failures
}

#[test]
fn every_encoding_runs_as_under_qemu_and_as_its_facts_say() {
    let states = sample_size(1000, 10_000);
    let rows = Encoding::all().iter().filter(|row| !is_among(row.name, NOT_COMPARED));
    let mut rows: Vec<_> = rows.filter_map(|row| Some((row, single::core_for(row)?))).collect();
    rows.sort_by_key(|(_, core)| core.has(Features::FP5));
    let by_core = rows.chunk_by(|(_, a), (_, b)| a == b);
    let batches: Vec<_> = by_core.flat_map(|rows| rows.chunks(STATES_PER_BATCH / states)).zip(0..).collect();
    let failures = parallel_map(&batches, |&(rows, seed)| check_rows(rows, states, seed));
    crate::assert_no_failures(failures.concat());
}
