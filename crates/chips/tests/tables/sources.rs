//! The tables against the packages that they come from, and against one that they do not.

use std::fs;
use std::path::Path;
use std::process::Command;

use opposable_chips::MemoryKind;
use opposable_chips::stm32::{self, Family, Part};
use opposable_testkit::{in_repository, is_full_run, package};

/// We give the F205 all the RAM of its die. For the H7 parts probe-rs has the most that the options allow, and for the
/// rest less RAM than their data sheets.
const DIFFERING: [&str; 9] =
    ["F205", "H7R", "H7S", "L100RB-A", "L151VD-X", "L152VD-X", "L162VD-X", "L4R5ZI", "L4R9ZI"];

fn tables(folder: &Path) -> Vec<(String, String)> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut tables: Vec<_> = paths
        .filter(|path| path.extension().is_some_and(|end| end == "txt"))
        .map(|path| (path.file_name().unwrap().display().to_string(), fs::read_to_string(path).unwrap()))
        .collect();
    tables.sort();
    tables
}

#[test]
fn the_tables_are_what_the_generator_writes() {
    if !is_full_run() {
        return eprintln!("skipped: it fetches 14 large crates, so it needs OPPOSABLE_FULL=1");
    }
    let folder = tempfile::tempdir().unwrap();
    assert!(Command::new(in_repository("tools/stm32-tables")).arg(folder.path()).status().unwrap().success());
    assert!(tables(folder.path()) == tables(&in_repository("crates/chips/tables")), "run tools/stm32-tables");
}

/// The bytes of memory of one kind that follow each other from `address` on.
fn size_from(part: &Part, kind: MemoryKind, address: u32) -> u32 {
    let alias = part.aliases.iter().find(|alias| address.wrapping_sub(alias.address) < alias.size);
    let found = part.memories.iter().find(|it| it.kind == kind && address.wrapping_sub(it.address) < it.size);
    match (alias, found) {
        (Some(alias), _) => alias.address + alias.size - address,
        (_, Some(it)) => it.address + it.size - address + size_from(part, kind, it.address + it.size),
        _ => 0,
    }
}

/// The kind, the start and the end of each memory in the description of one of probe-rs's targets.
fn memory_map(target: &str) -> impl Iterator<Item = (MemoryKind, u32, u32)> {
    target.split("\n  - !").filter_map(|memory| {
        let kind = [("Ram", MemoryKind::Ram), ("Nvm", MemoryKind::Flash)];
        let (_, kind) = kind.into_iter().find(|(tag, _)| memory.starts_with(tag))?;
        let number = |key| u32::from_str_radix(memory.split_once(key)?.1.lines().next()?, 16).ok();
        Some((kind, number("start: 0x")?, number("end: 0x")?))
    })
}

#[test]
fn flash_and_ram_are_those_of_probe_rs() {
    if !is_full_run() {
        return eprintln!(
            "skipped: it fetches probe-rs with all that it depends on, so it needs OPPOSABLE_FULL=1"
        );
    }
    let targets = package::rust_crate("probe-rs", "0.32.0").join("targets");
    let (mut compared, mut differences) = (0, Vec::new());
    for family in Family::ALL.map(|(_, letters)| letters).into_iter().chain(["H7RS"]) {
        let text = fs::read_to_string(targets.join(format!("STM32{family}_Series.yaml"))).unwrap();
        for target in text.split("\n- name: ") {
            let Ok(part) = stm32::find(target.lines().next().unwrap()) else { continue };
            compared += 1;
            for (kind, start, end) in memory_map(target) {
                // probe-rs has the tightly coupled memories of these at the largest that the options can make them.
                let is_optional = part.is_any(&["H7R", "H7S"]) && [0, 0x2000_0000].contains(&start);
                let is_main = kind == MemoryKind::Ram || (0x0800_0000..0x0808_0000).contains(&start);
                if is_main && !is_optional && size_from(&part, kind, start) < end - start {
                    differences.push(format!("{} lacks some of {start:#x}..{end:#x}", part.name));
                }
            }
            let size = |kind, range: std::ops::Range<u32>| -> u32 {
                let inside = memory_map(target).filter(|it| it.0 == kind && range.contains(&it.1));
                inside.map(|(_, start, end)| end - start).sum()
            };
            let flash_end =
                if [Family::L0, Family::L1].contains(&part.family) { 0x0808_0000 } else { 0x0880_0000 };
            let theirs = [
                size(MemoryKind::Flash, 0x0800_0000..flash_end),
                size(MemoryKind::Ram, 0x2000_0000..0x2100_0000),
            ];
            let ours = [part.flash_size(), size_from(&part, MemoryKind::Ram, 0x2000_0000)];
            if ours != theirs && !part.is_any(&DIFFERING) {
                differences.push(format!("{}: flash and RAM are {ours:x?}, not {theirs:x?}", part.name));
            }
        }
    }
    assert!(compared > 1100 && differences.is_empty(), "{compared} compared: {differences:#?}");
}
