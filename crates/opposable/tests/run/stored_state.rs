//! The names under which a snapshot stores the state of a machine.

use std::fs;

use opposable_cpu::system::{Cause, Exception, System};
use opposable_isa::Core;
use opposable_machine::snapshot::Snapshot;
use opposable_machine::{EngineKind, Machine, Options, State};
use opposable_testkit::in_repository;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::on_board;

/// Has the models and the variants that the sample of a whole snapshot lacks. It is never edited.
const VERSION_1: &str = "crates/opposable/tests/cases/states/version-1.json";

/// Whether `new` has all that `old` has. Later releases may add fields.
fn keeps(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            old.iter().all(|(name, old)| new.get(name).is_some_and(|new| keeps(new, old)))
        }
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| keeps(new, old))
        }
        _ => new == old,
    }
}

#[track_caller]
fn assert_each_is_kept<T: Serialize + DeserializeOwned>(samples: &Value) {
    for old in samples.as_array().unwrap() {
        let new = serde_json::to_value(T::deserialize(old).unwrap()).unwrap();
        assert!(keeps(&new, old), "{old}\nhas become\n{new}");
    }
}

#[test]
fn every_name_of_version_1_is_still_read() {
    let samples: Value = serde_json::from_slice(&fs::read(in_repository(VERSION_1)).unwrap()).unwrap();
    assert_each_is_kept::<State>(&samples["platforms"]);
    assert_each_is_kept::<System>(&samples["systems"]);
    assert_each_is_kept::<Cause>(&samples["causes"]);
    assert_each_is_kept::<Exception>(&samples["exceptions"]);
}

#[test]
fn a_snapshot_of_a_board_with_another_cpu_opens() {
    for board in ["lm3s6965evb", "mps2-an500"] {
        for &core in Core::ALL {
            let options = Options { core: Some(core), ..on_board(board, EngineKind::Interpreter) };
            let saved = Machine::new(&options).unwrap().context().snapshot();
            let opened = Snapshot::from_bytes(&saved.to_bytes()).unwrap();
            assert_eq!(Machine::from_snapshot(&opened, &options).unwrap().context().snapshot(), saved);
        }
    }
}
