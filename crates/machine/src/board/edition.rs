//! Keeps the meaning of users' files as the built-in boards and chips gain devices.
//!
//! A file that has a device of its own where a built-in one has since been added is read with the built-in files as
//! they were before.

use rustc_hash::FxHashSet;
use toml::de::{DeTable, DeValue};

use super::built_in::{self, BOARDS, BuiltIn, CHIPS, EARLIER};
use super::sources::{Origin, Source};

/// Which of the built-in files an `include` leads to.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Edition {
    Present,
    Earlier,
}

impl Edition {
    pub fn find(self, name: &str) -> Option<BuiltIn> {
        let earlier = built_in::find(EARLIER, name).filter(|_| self == Edition::Earlier);
        earlier.or_else(|| built_in::find(BOARDS, name)).or_else(|| built_in::find(CHIPS, name))
    }
}

/// The name, in lower case, and the model of each device or part that `table` gives a model or registers.
fn definitions<'t>(table: &'t DeTable) -> impl Iterator<Item = (String, Option<&'t str>)> {
    let text = |entry: &'t DeValue, key| entry.get(key)?.get_ref().as_str();
    let lists = ["device", "part"].into_iter().filter_map(|list| table.get(list)?.get_ref().as_array());
    let entries = lists.flat_map(|list| list.iter()).map(|entry| entry.get_ref());
    entries
        .filter(|entry| entry.get("model").or(entry.get("registers")).is_some())
        .filter_map(move |entry| Some((text(entry, "name")?.to_ascii_lowercase(), text(entry, "model"))))
}

/// Whether a user's file defines a device or a part by a name that the present built-in files give a new model. It
/// would otherwise be taken for an amendment, and get that one's wires and parameters.
pub(super) fn redefines_a_gain(sources: &[Source], tables: &[DeTable]) -> bool {
    let files = || sources.iter().zip(tables);
    let users = files().filter(|(source, _)| !matches!(source.origin, Origin::BuiltIn(_)));
    let defined: FxHashSet<String> =
        users.flat_map(|(_, table)| definitions(table)).map(|(name, _)| name).collect();
    files().any(|(source, table)| {
        let Origin::BuiltIn(file) = source.origin else { return false };
        let mut redefined = definitions(table).filter(|(name, _)| defined.contains(name));
        redefined.any(|present| {
            let earlier = built_in::find(EARLIER, file).and_then(|(_, text)| DeTable::parse(text).ok());
            earlier.is_some_and(|earlier| definitions(earlier.get_ref()).all(|earlier| earlier != present))
        })
    })
}
