//! The versions of board files. A later one may add keys, but every earlier file must be read as it was.

use serde::Deserialize;
use toml::de::{DeTable, DeValue, ValueDeserializer};

use super::file::Number;
use super::mistake::{Checked, Mistake, Place};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Version {
    One,
    Two,
}

/// The keys that version 2 adds: at the top level, in `[processor]`, and in `[[device]]`.
const NEW_AT_TOP: &[&str] = &["include", "second_processor", "clock", "part", "wire"];
const NEW_IN_PROCESSOR: &[&str] = &["clock"];
const NEW_IN_DEVICE: &[&str] = &["clock", "config"];

impl Version {
    /// This comes before all other checks, since a newer file may have keys that mean nothing yet.
    pub fn of(file: &DeTable) -> Checked<Version> {
        let Some(value) = file.get("version") else {
            return Err(Mistake::new(Place(0), "a board file starts with `version = 1` or `version = 2`"));
        };
        match Number::<u64>::deserialize(ValueDeserializer::from(value.clone()))?.0 {
            1 => refuse_new_keys(file).map(|()| Version::One),
            2 => Ok(Version::Two),
            other => Err(Mistake::at(
                value,
                format!("this release reads board files of version 1 or 2, not {other}"),
            )),
        }
    }

    /// Keeps the message for an unknown key from offering those that this version lacks.
    pub fn reword(self, cause: &str) -> String {
        match cause.rsplit_once(", expected one of ") {
            Some((start, keys)) if self == Version::One && start.starts_with("unknown key") => {
                let is_old = |key: &&str| {
                    !NEW_AT_TOP.iter().chain(NEW_IN_DEVICE).any(|new| *new == key.trim_matches('`'))
                };
                let old: Vec<&str> = keys.split(", ").filter(is_old).collect();
                format!("{start}, expected one of {}", old.join(", "))
            }
            _ => cause.into(),
        }
    }
}

fn refuse_new_keys(file: &DeTable) -> Checked<()> {
    let refuse = |table: &DeTable, keys: &[&str]| match keys.iter().find_map(|key| table.get_key_value(*key))
    {
        Some((key, _)) => Err(Mistake::at(key, format!("version 1 has no key `{key}`; write `version = 2`"))),
        None => Ok(()),
    };
    let refuse_in = |value: &DeValue, keys| value.as_table().map_or(Ok(()), |table| refuse(table, keys));
    refuse(file, NEW_AT_TOP)?;
    if let Some(processor) = file.get("processor") {
        refuse_in(processor.get_ref(), NEW_IN_PROCESSOR)?;
    }
    let devices = file.get("device").and_then(|devices| devices.get_ref().as_array());
    devices.into_iter().flatten().try_for_each(|device| refuse_in(device.get_ref(), NEW_IN_DEVICE))
}
