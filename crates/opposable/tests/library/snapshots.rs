//! Snapshots, in memory and in files.

use std::fs;

use opposable::machine::{Error, Limits, Machine, Permissions, Reg, Snapshot, Stop};
use opposable_testkit::{Rng, in_repository, sample_size};
use serde_json::Value;

use crate::{CODE, Log, RAM, builders, busy_firmware, machines, run_to};

/// `busy.s` on its board, in the middle of its SysTick handler. A sample of each version stays here for ever.
const VERSION_1: &str = "crates/opposable/tests/library/version-1.snapshot";

const VERSION_OFFSET: usize = 22;
const DESCRIPTION_OFFSET: usize = VERSION_OFFSET + 4 + 8;

fn sample() -> Vec<u8> {
    fs::read(in_repository(VERSION_1)).unwrap()
}

fn description_size(stored: &[u8]) -> usize {
    u64::from_le_bytes(stored[DESCRIPTION_OFFSET - 8..DESCRIPTION_OFFSET].try_into().unwrap()) as usize
}

fn description(stored: &[u8]) -> Value {
    serde_json::from_slice(&stored[DESCRIPTION_OFFSET..][..description_size(stored)]).unwrap()
}

/// A stored snapshot with another description, and the checksum to match.
fn redescribed(stored: &[u8], description: &Value) -> Vec<u8> {
    let text = description.to_string().into_bytes();
    let rest = &stored[DESCRIPTION_OFFSET + description_size(stored)..stored.len() - 4];
    let mut bytes =
        [&stored[..DESCRIPTION_OFFSET - 8], &(text.len() as u64).to_le_bytes(), &text, rest].concat();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// The JSON pointers of all numbers, strings, booleans and nulls in `value`.
fn leaves(value: &Value, path: &str) -> Vec<String> {
    match value {
        Value::Object(fields) => {
            fields.iter().flat_map(|(key, field)| leaves(field, &format!("{path}/{key}"))).collect()
        }
        Value::Array(items) => {
            (0..).zip(items).flat_map(|(at, item)| leaves(item, &format!("{path}/{at}"))).collect()
        }
        _ => vec![path.into()],
    }
}

#[test]
fn restoring_brings_back_the_map_the_memory_and_the_code() {
    for (mut machine, end) in machines("cortex-m3", "movs r0, #1; mov r1, #0x20000000; str r0, [r1]") {
        let (saved, regions) = (machine.snapshot(), machine.regions());
        machine.write(CODE, &[0x02, 0x20]).unwrap();
        run_to(&mut machine, end);
        machine.unmap(RAM + 0x1000, 0x800).unwrap();
        machine.map(0x3000_0000, 0x10, Permissions::READ).unwrap();
        machine.restore(&saved).unwrap();
        assert_eq!(
            (machine.regions(), machine.read_u32(RAM).unwrap(), machine.instructions()),
            (regions, 0, 0)
        );
        run_to(&mut machine, end);
        assert_eq!(machine.read_u32(RAM).unwrap(), 1);
    }
}

#[test]
fn a_hook_can_take_a_snapshot_inside_an_it_block() {
    for (mut machine, end) in machines("cortex-m3", "cmp r0, #1; ite eq; moveq r1, #1; movne r1, #2") {
        let (log, note) = Log::new();
        machine.on_code(CODE + 4..CODE + 6, move |machine, _| note(machine.snapshot()));
        run_to(&mut machine, end);
        machine.restore(&log.take()[0]).unwrap();
        machine.set_register("z", 1).unwrap();
        run_to(&mut machine, end);
        assert_eq!((machine.reg(Reg::R1), log.take().len()), (1, 0));
    }
}

#[test]
fn version_1_runs_on_as_the_program_itself_does() {
    let snapshot = Snapshot::open(in_repository(VERSION_1)).unwrap();
    for builder in builders() {
        let mut original = builder.clone().board("mps2-an386").load(busy_firmware()).unwrap();
        original.run(Limits::new().instructions(snapshot.instructions()));
        original.take_output();
        let mut restored = builder.restore(&snapshot).unwrap();
        assert_eq!(restored.symbol_at(restored.reg(Reg::Pc)).unwrap().name, "tick");
        let [ending, expected] = [&mut restored, &mut original]
            .map(|machine| (machine.run(Limits::new()), machine.take_output(), machine.ticks()));
        assert!(matches!(ending.0, Stop::Exited(_)));
        assert_eq!(ending, expected);
    }
}

#[test]
fn version_1_loses_no_field() {
    let stored = sample();
    let (old, new) = (description(&stored), description(&Snapshot::from_bytes(&stored).unwrap().to_bytes()));
    for path in leaves(&old, "") {
        assert_eq!(new.pointer(&path), old.pointer(&path), "{path}");
    }
}

#[test]
fn a_changed_or_truncated_snapshot_is_refused() {
    let (stored, mut rng) = (sample(), Rng::new(1));
    for _ in 0..300 {
        let (mut changed, at) = (stored.clone(), rng.below(stored.len() as u32) as usize);
        changed[at] ^= 1 << rng.below(8);
        for bytes in [&changed, &stored[..at], &stored[..at % 40]] {
            let refusal = Snapshot::from_bytes(bytes).unwrap_err();
            assert!(
                matches!(refusal, Error::DamagedSnapshot { .. } | Error::NewerSnapshot { .. }),
                "{refusal}"
            );
        }
    }
}

#[test]
fn a_snapshot_with_wild_values_is_refused_or_runs() {
    let (stored, mut rng) = (sample(), Rng::new(2));
    let honest = description(&stored);
    let mut paths = leaves(&honest, "");
    // Arrays of registers and priorities would crowd out the rest.
    paths.retain(|path| path.rsplit('/').next().unwrap().parse::<u32>().ok().is_none_or(|index| index < 16));
    let (rounds, mut accepted) = (sample_size(300, 100_000), 0);
    for _ in 0..rounds {
        let mut wild = honest.clone();
        for _ in 0..3 {
            let leaf = wild.pointer_mut(&paths[rng.below(paths.len() as u32) as usize]).unwrap();
            *leaf = match leaf {
                Value::Bool(was) => Value::Bool(!*was),
                _ => rng.pick(&[0, 1, 3, 0xff, 0xffff, 0xffff_ffff, u64::MAX]).into(),
            };
        }
        match Snapshot::from_bytes(&redescribed(&stored, &wild)) {
            Ok(snapshot) => {
                accepted += usize::from(wild != honest);
                for builder in builders() {
                    let mut machine = builder.restore(&snapshot).unwrap();
                    machine
                        .run(Limits::new().instructions(1000).timeout(std::time::Duration::from_millis(20)));
                    assert!(machine.instructions() - snapshot.instructions() <= 1000);
                }
            }
            Err(refusal) => assert!(matches!(refusal, Error::DamagedSnapshot { .. }), "{refusal}"),
        }
    }
    // About a quarter are accepted, so no seed comes near this.
    assert!(accepted >= rounds / 10, "only {accepted} of {rounds} wild snapshots were accepted");
}

#[test]
fn a_newer_snapshot_is_refused_by_name() {
    let (folder, mut stored) = (tempfile::tempdir().unwrap(), sample());
    stored[VERSION_OFFSET] = 200;
    fs::write(folder.path().join("later"), stored).unwrap();
    let Err(Error::NewerSnapshot { message, .. }) = Snapshot::open(folder.path().join("later")) else {
        panic!()
    };
    assert!(message.contains("later: ") && message.contains("version 200"), "{message}");
}

#[test]
fn a_snapshot_of_another_cpu_is_refused() {
    let saved = Machine::new("cortex-m0").unwrap().snapshot();
    let refusal = Machine::new("cortex-m3").unwrap().restore(&saved).unwrap_err();
    assert!(matches!(refusal, Error::ForeignSnapshot { .. }));
    assert_eq!(refusal.to_string(), "the snapshot is of cortex-m0, but the machine is cortex-m3");
}

#[test]
fn saving_replaces_the_file_and_does_not_write_into_it() {
    let folder = tempfile::tempdir().unwrap();
    let (path, old) = (folder.path().join("state"), folder.path().join("old"));
    fs::write(&path, "before").unwrap();
    fs::hard_link(&path, &old).unwrap();
    let saved = Machine::new("cortex-m0").unwrap().snapshot();
    saved.save(&path).unwrap();
    assert_eq!(
        (Snapshot::open(&path).unwrap(), fs::read(&old).unwrap()),
        (saved.clone(), b"before".to_vec())
    );
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
    assert!(matches!(saved.save(folder.path().join("missing/state")), Err(Error::Io { .. })));
}
