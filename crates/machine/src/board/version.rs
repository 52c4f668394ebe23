//! The versions of board files. A later one may add keys, but every earlier file must be read as it was.

use serde::Deserialize;
use toml::de::{DeTable, DeValue, ValueDeserializer};

use super::file::Number;
use super::mistake::{Checked, Mistake, Place};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Version {
    One = 1,
    Two,
    Three,
}

/// The keys that version 2 adds: at the top level, in `[processor]`, and in `[[device]]`.
const NEW_AT_TOP: &[&str] = &["include", "second_processor", "clock", "part", "wire"];
const NEW_IN_PROCESSOR: &[&str] = &["clock"];
const NEW_IN_DEVICE: &[&str] = &["clock", "config"];
/// The keys that version 3 adds, at the top level.
const FOR_CHIPS: &[&str] = &["chip", "crystal_hz"];

impl Version {
    /// This comes before all other checks, since a newer file may have keys that mean nothing yet.
    pub fn of(file: &DeTable) -> Checked<Version> {
        let Some(value) = file.get("version") else {
            return Err(Mistake::new(
                Place(0),
                "a board file starts with `version = 1`, `version = 2` or `version = 3`",
            ));
        };
        let version = match Number::<u64>::deserialize(ValueDeserializer::from(value.clone()))?.0 {
            1 => Version::One,
            2 => Version::Two,
            3 => Version::Three,
            other => {
                return Err(Mistake::at(
                    value,
                    format!("this release reads board files of version 1 to 3, not {other}"),
                ));
            }
        };
        version.refuse_new_keys(file).map(|()| version)
    }

    fn refuse_new_keys(self, file: &DeTable) -> Checked<()> {
        let refuse = |table: &DeTable, keys: &[&str], since: Version| match keys
            .iter()
            .find_map(|key| table.get_key_value(*key))
            .filter(|_| self < since)
        {
            Some((key, _)) => Err(Mistake::at(
                key,
                format!("version {} has no key `{key}`; write `version = {}`", self as u8, since as u8),
            )),
            None => Ok(()),
        };
        let refuse_in = |value: &DeValue, keys| {
            value.as_table().map_or(Ok(()), |table| refuse(table, keys, Version::Two))
        };
        refuse(file, FOR_CHIPS, Version::Three)?;
        refuse(file, NEW_AT_TOP, Version::Two)?;
        if let Some(processor) = file.get("processor") {
            refuse_in(processor.get_ref(), NEW_IN_PROCESSOR)?;
        }
        let devices = file.get("device").and_then(|devices| devices.get_ref().as_array());
        devices.into_iter().flatten().try_for_each(|device| refuse_in(device.get_ref(), NEW_IN_DEVICE))
    }

    fn lacks(self, key: &str) -> bool {
        self < Version::Three && FOR_CHIPS.contains(&key)
            || self < Version::Two && (NEW_AT_TOP.contains(&key) || NEW_IN_DEVICE.contains(&key))
    }

    /// Keeps the message for an unknown key from offering those that this version lacks.
    pub fn reword(self, cause: &str) -> String {
        match cause.rsplit_once(", expected one of ") {
            Some((start, keys)) if start.starts_with("unknown key") => {
                let old: Vec<&str> =
                    keys.split(", ").filter(|key| !self.lacks(key.trim_matches('`'))).collect();
                format!("{start}, expected one of {}", old.join(", "))
            }
            _ => cause.into(),
        }
    }
}
