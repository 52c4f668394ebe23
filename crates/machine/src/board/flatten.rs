//! Writes a board as one file, with the comments and the spelling of its sources.
//!
//! This repeats the rules of [`merge`](super::merge) for a board that is known to be right. `toml_edit` keeps what
//! people wrote, but is too slow for the way to a run.

use std::mem;

use rustc_hash::FxHashMap;
use toml_edit::{ArrayOfTables, Decor, DocumentMut, Item, Key, Table, TomlError};

use super::merge::{LISTS, TABLES, displaced_keys};
use super::sources::Source;
use super::version::Version;

const TOP_KEYS: [&str; 8] =
    ["name", "description", "chip", "crystal_hz", "cpu", "fpu", "clock_hz", "console"];

pub(super) fn flatten(sources: &[Source]) -> Result<String, TomlError> {
    let mut top = Table::new();
    let mut tables: [Option<Table>; TABLES.len()] = Default::default();
    let mut lists: [Vec<Table>; LISTS.len()] = Default::default();
    let (mut openings, mut ending) = (Vec::new(), String::new());
    for source in sources {
        let mut file: DocumentMut = source.text.parse()?;
        let opening = ["version", "include"].into_iter().filter_map(|key| file.remove_entry(key));
        openings.push(opening.map(|(key, value)| comments_of(&key, &value)).collect::<String>());
        ending += &comments(file.trailing().as_str());
        for (name, merged) in TABLES.into_iter().zip(&mut tables) {
            if let Some(table) = file.remove(name).and_then(|item| item.into_table().ok()) {
                amend(merged.get_or_insert_default(), table);
            }
        }
        for (name, merged) in LISTS.into_iter().zip(&mut lists) {
            if let Some(entries) = file.remove(name).and_then(|item| item.into_array_of_tables().ok()) {
                extend(name, merged, entries);
            }
        }
        amend(&mut top, file.into_table());
    }

    let mut flat = DocumentMut::new();
    for (key, value) in TOP_KEYS.into_iter().filter_map(|key| top.remove_entry(key)) {
        flat.insert_formatted(&key, value);
    }
    for (name, table) in TABLES.into_iter().zip(tables) {
        flat.extend(table.map(|table| (name, Item::Table(table))));
    }
    for (name, entries) in LISTS.into_iter().zip(lists) {
        flat.insert(name, Item::ArrayOfTables(entries.into_iter().collect()));
    }
    lay_out(&mut flat);
    // The board's own opening comment comes before those of what it includes.
    openings.rotate_right(1);
    let gap = if ending.is_empty() { "" } else { "\n" };
    let version = sources.iter().map(|source| source.version).fold(Version::Two, Version::max) as u8;
    Ok(format!("{}version = {version}\n{flat}{gap}{ending}", openings.concat()))
}

/// Adds one file's entries to a list.
fn extend(list: &str, merged: &mut Vec<Table>, entries: ArrayOfTables) {
    let name_of = |entry: &Table| entry.get("name")?.as_str().map(str::to_ascii_lowercase);
    let included: FxHashMap<String, usize> =
        merged.iter().enumerate().filter_map(|(index, entry)| Some((name_of(entry)?, index))).collect();
    for mut entry in entries {
        let Some(&index) = name_of(&entry).and_then(|name| included.get(&name)) else {
            merged.push(entry);
            continue;
        };
        if let Some((key, name)) = entry.remove_entry("name") {
            add_comments(merged[index].decor_mut(), &comments_of(&key, &name));
        }
        for displaced in entry.iter().flat_map(|(key, _)| displaced_keys(list, key)) {
            merged[index].remove(displaced);
        }
        amend(&mut merged[index], entry);
    }
}

/// A value that is replaced takes its comment with it.
fn amend(table: &mut Table, mut changes: Table) {
    add_comments(table.decor_mut(), &comments_around(changes.decor()));
    let names: Vec<String> = changes.iter().map(|(name, _)| name.into()).collect();
    for (key, new) in names.iter().filter_map(|name| changes.remove_entry(name)) {
        match (table.get_mut(&key), new) {
            (Some(Item::Table(old)), Item::Table(new)) => amend(old, new),
            (Some(old), new) if old.is_table_like() && new.is_table_like() => {
                let mut merged = mem::take(old).into_table().unwrap_or_default();
                amend(&mut merged, new.into_table().unwrap_or_default());
                let mut plain = Key::new(key.get());
                plain.leaf_decor_mut().set_prefix(comments_around(key.leaf_decor()));
                table.insert_formatted(&plain, toml_edit::value(merged.into_inline_table()));
            }
            (_, new) => _ = table.insert_formatted(&key, new),
        }
    }
}

/// Has the tables inside `parent` written in their present order, with an empty line before each.
fn lay_out(parent: &mut Table) {
    for (_, item) in parent.iter_mut() {
        let tables: Vec<&mut Table> = match item {
            Item::Table(table) => vec![table],
            Item::ArrayOfTables(list) => list.iter_mut().collect(),
            _ => continue,
        };
        for table in tables {
            table.set_position(None);
            add_comments(table.decor_mut(), "");
            lay_out(table);
        }
    }
}

/// Adds to the comments above a table's header.
fn add_comments(decor: &mut Decor, more: &str) {
    let old = comments(decor.prefix().and_then(|text| text.as_str()));
    decor.set_prefix(format!("\n{old}{more}"));
}

fn comments_of(key: &Key, value: &Item) -> String {
    let after = value.as_value().map(|value| comments_around(value.decor()));
    comments_around(key.leaf_decor()) + &after.unwrap_or_default()
}

fn comments_around(decor: &Decor) -> String {
    [decor.prefix(), decor.suffix()]
        .into_iter()
        .map(|text| comments(text.and_then(|text| text.as_str())))
        .collect()
}

/// The comments in some white space, as whole lines.
fn comments(space: Option<&str>) -> String {
    let lines = space.unwrap_or_default().lines().map(str::trim);
    lines.filter(|line| !line.is_empty()).flat_map(|line| [line, "\n"]).collect()
}
