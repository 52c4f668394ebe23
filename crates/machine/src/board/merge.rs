//! Lays each file over those that it includes. This comes before values get their types, so a file need not be whole.

use std::collections::hash_map::Entry;
use std::mem;

use rustc_hash::FxHashMap;
use toml::Spanned;
use toml::de::{DeArray, DeTable, DeValue};

use super::mistake::{Checked, Mistake, Place};
use super::sources::Source;
use super::version::Version;

/// The keys that files add to, in the order in which a flattened file has them.
pub(super) const TABLES: [&str; 2] = ["processor", "second_processor"];
pub(super) const LISTS: [&str; 6] = ["clock", "memory", "alias", "device", "part", "wire"];

/// What wires call the processors.
pub(super) const PROCESSORS: [&str; 2] = ["cpu", "cpu1"];

/// No valid value is nested this deeply, so a mistake is found before anything deeper is looked at.
const MAX_NESTING: usize = 8;

type Value<'t> = Spanned<DeValue<'t>>;

/// The keys that an entry of `list` loses when it is amended with `key`.
pub(super) fn displaced_keys(list: &str, key: &str) -> &'static [&'static str] {
    match (list, key) {
        ("clock", "hz") => &["source", "multiply", "divide"],
        ("clock", "source") => &["hz"],
        _ => &[],
    }
}

/// Merges the `tables` of the `sources`. Every span in the result is a [`Place`].
pub(super) fn merge<'t>(sources: &[Source], tables: Vec<DeTable<'t>>) -> Checked<DeTable<'t>> {
    let mut names = Names { sources, known: FxHashMap::default() };
    let mut merged = DeTable::new();
    for (file, table) in tables.into_iter().enumerate() {
        let table = if file == 0 { table } else { moved_table(table, Place::start_of(file).0, 0) };
        for (key, value) in table {
            let list = LISTS.into_iter().find(|list| list == key.get_ref());
            if let (Some(list), true) = (list, value.get_ref().is_array()) {
                let empty = Spanned::new(value.span(), DeValue::Array(DeArray::new()));
                // If an earlier file has something else there, that stays, and is reported.
                if let (DeValue::Array(entries), DeValue::Array(new)) =
                    (merged.entry(key).or_insert(empty).get_mut(), value.into_inner())
                {
                    new.into_iter().try_for_each(|entry| names.add(list, entries, entry))?;
                }
            } else {
                match merged.get_mut(key.get_ref().as_ref()) {
                    Some(old) if TABLES.contains(&&**key.get_ref()) && !old.get_ref().is_table() => {}
                    Some(old) => amend(old, value, 0),
                    None => _ = merged.insert(key, value),
                }
            }
        }
    }
    Ok(merged)
}

/// Tables are amended key by key, and all else is replaced.
fn amend<'t>(old: &mut Value<'t>, new: Value<'t>, depth: usize) {
    let span = new.span();
    let value = match (old.get_mut(), new.into_inner()) {
        (DeValue::Table(table), DeValue::Table(changes)) if depth < MAX_NESTING => {
            for (key, value) in changes {
                match table.get_mut(key.get_ref().as_ref()) {
                    Some(old) => amend(old, value, depth + 1),
                    None => _ = table.insert(key, value),
                }
            }
            DeValue::Table(mem::take(table))
        }
        (_, other) => other,
    };
    *old = Spanned::new(span, value);
}

/// The names of the entries so far.
struct Names<'a> {
    sources: &'a [Source<'a>],
    /// By whether it is a memory, and its name in lower case. Wires name all the rest, so those share their names.
    known: FxHashMap<(bool, String), Named>,
}

struct Named {
    list: &'static str,
    index: usize,
    /// Where it was first named, and where last.
    first: Place,
    last: Place,
    /// A file of version 1 may give one name to several entries.
    is_shared: bool,
}

impl Names<'_> {
    /// Adds an entry to a list, or amends the included one of the same name.
    fn add<'t>(&mut self, list: &'static str, entries: &mut DeArray<'t>, entry: Value<'t>) -> Checked<()> {
        match self.amended_by(list, entries.len(), entry.get_ref())? {
            Some(index) => amend_entry(list, &mut entries.as_mut()[index], entry),
            None => entries.push(entry),
        }
        Ok(())
    }

    /// The index of the entry that `entry` amends. If there is none, it will be at the `end` of its list.
    fn amended_by(&mut self, list: &'static str, end: usize, entry: &DeValue) -> Checked<Option<usize>> {
        let name = entry.get("name").filter(|_| !matches!(list, "alias" | "wire"));
        let Some((place, name)) = name.and_then(|name| Some((Place::of(name), name.get_ref().as_str()?)))
        else {
            return Ok(None);
        };
        let source = &self.sources[place.file()];
        let key = (list == "memory", name.to_ascii_lowercase());
        if source.version != Version::One && !key.0 && PROCESSORS.contains(&&*key.1) {
            return Err(Mistake::new(
                place,
                format!("`{name}` is what wires call a processor; choose another name"),
            ));
        }
        let known = match self.known.entry(key) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(room) => {
                check_is_whole(self.sources, list, entry, name, place)?;
                room.insert(Named { list, index: end, first: place, last: place, is_shared: false });
                return Ok(None);
            }
        };
        let is_repeat = known.last.file() == place.file();
        if is_repeat && source.version == Version::One {
            known.is_shared = true;
            return Ok(None);
        }
        let is_included = source.includes(known.first.file());
        if is_included && !is_repeat && !known.is_shared && known.list == list {
            known.last = place;
            return Ok(Some(known.index));
        }
        let other = if is_repeat { known.last } else { known.first };
        let other_source = &self.sources[other.file()];
        let mut there = format!("line {}", other.line(other_source.text));
        if !is_repeat {
            there = format!("{there} of {}", other_source.name());
        }
        let cause = if is_included && known.is_shared {
            format!("`{name}` cannot be amended, since several entries have that name, the first at {there}")
        } else if is_repeat || known.list != list {
            format!("`{name}` is also the name of the [[{}]] at {there}", known.list)
        } else {
            format!(
                "`{name}` is also the name of the [[{list}]] at {there}; to amend it, include that file here"
            )
        };
        Err(Mistake::new(place, cause))
    }
}

/// No later file can complete a new entry in the last of several, so one that lacks its main key may be a misspelt
/// amendment.
fn check_is_whole(sources: &[Source], list: &str, entry: &DeValue, name: &str, place: Place) -> Checked<()> {
    let is_last_of_several = place.file() > 0 && place.file() + 1 == sources.len();
    let needed = if list == "part" { "model" } else { "base" };
    if is_last_of_several && list != "clock" && entry.get(needed).is_none() {
        let cause = format!("missing key `{needed}`, and no included [[{list}]] is called `{name}`");
        return Err(Mistake::new(place, cause));
    }
    Ok(())
}

fn amend_entry<'t>(list: &str, old: &mut Value<'t>, mut new: Value<'t>) {
    if let (DeValue::Table(table), DeValue::Table(changes)) = (old.get_mut(), new.get_mut()) {
        // It keeps its spelling.
        changes.remove("name");
        for displaced in changes.keys().flat_map(|key| displaced_keys(list, key.get_ref())) {
            table.remove(*displaced);
        }
    }
    amend(old, new, 0);
}

/// Adds `offset` to every span.
fn moved_table(table: DeTable<'_>, offset: usize, depth: usize) -> DeTable<'_> {
    let mut moved = DeTable::new();
    for (key, value) in table {
        moved.insert(moved_with(key, offset, |key| key), moved_value(value, offset, depth + 1));
    }
    moved
}

fn moved_value(value: Value<'_>, offset: usize, depth: usize) -> Value<'_> {
    moved_with(value, offset, |value| match value {
        DeValue::Table(table) if depth < MAX_NESTING => DeValue::Table(moved_table(table, offset, depth)),
        DeValue::Array(items) if depth < MAX_NESTING => {
            DeValue::Array(items.into_iter().map(|item| moved_value(item, offset, depth + 1)).collect())
        }
        other => other,
    })
}

fn moved_with<T>(item: Spanned<T>, offset: usize, contents: impl FnOnce(T) -> T) -> Spanned<T> {
    let span = item.span();
    Spanned::new(span.start + offset..span.end + offset, contents(item.into_inner()))
}
