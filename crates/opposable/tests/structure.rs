//! No two folders of a crate import each other, so that each can be read with only those below it in mind.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use opposable_testkit::in_repository;

const CRATES: [&str; 7] = ["analysis", "chips", "debug", "devices", "image", "machine", "opposable"];

type Module = Vec<String>;

/// Each module under `folder`, with its code.
fn modules(folder: &Path, parent: &Module, found: &mut BTreeMap<Module, String>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let is_root = ["mod", "lib"].contains(&&*name);
        let module = parent.iter().cloned().chain((!is_root).then_some(name)).collect();
        if path.is_dir() {
            modules(&path, &module, found);
        } else {
            let text = fs::read_to_string(path).unwrap();
            let code = text
                .split("#[cfg(test)]")
                .next()
                .unwrap()
                .lines()
                .map(|line| line.split("//").next().unwrap());
            found.insert(module, code.collect::<Vec<_>>().join("\n"));
        }
    }
}

/// The paths in `text` that begin with `start`. `a::{b, c::d}` stands for two.
fn paths<'a>(text: &'a str, start: &'a str) -> impl Iterator<Item = Module> + 'a {
    text.match_indices(start).flat_map(|(at, _)| {
        let rest = &text[at..];
        let end = rest.find(|c: char| !c.is_alphanumeric() && !"_: ".contains(c)).unwrap_or(rest.len());
        let group =
            rest[end..].strip_prefix('{').and_then(|group| group.split('}').next()).unwrap_or_default();
        let stem = rest[..end].trim_start_matches("pub use ").split(' ').next().unwrap();
        group
            .split(',')
            .map(move |item| format!("{stem}{}", item.trim()).split("::").map(String::from).collect())
    })
}

/// Pairs of folders with the same parent, of which the first imports the second.
fn imports(name: &str) -> BTreeSet<(Module, Module)> {
    let mut all = BTreeMap::new();
    modules(&in_repository(format!("crates/{name}/src")), &Module::new(), &mut all);
    let is_folder =
        |module: &[String]| all.keys().any(|other| other.len() > module.len() && other.starts_with(module));
    // An item that the root exports counts as part of the folder that it comes from.
    let exported: BTreeMap<String, Module> =
        paths(&all[&Module::new()], "pub use ").map(|path| (path.last().unwrap().clone(), path)).collect();

    let mut pairs = BTreeSet::new();
    for (module, code) in &all {
        for path in paths(code, "crate::").chain(paths(code, "super::")) {
            let ups = path.iter().take_while(|part| *part == "super").count();
            let target = match ups {
                0 => path[1..].to_vec(),
                _ => [&module[..module.len() - ups], &path[ups..]].concat(),
            };
            let target = target.first().and_then(|first| exported.get(first)).unwrap_or(&target);
            let depth = 1 + module.iter().zip(target).take_while(|(a, b)| a == b).count();
            if let (Some(from), Some(to)) = (module.get(..depth), target.get(..depth))
                && is_folder(from)
                && is_folder(to)
            {
                pairs.insert((from.to_vec(), to.to_vec()));
            }
        }
    }
    pairs
}

#[test]
fn no_folder_imports_itself_through_others() {
    let mut seen = 0;
    for name in CRATES {
        let mut pairs = imports(name);
        seen += pairs.len();
        // Taking away the folders that import nothing leaves only cycles, and what leads to them.
        while let Some(last) = pairs.iter().find(|(_, to)| pairs.iter().all(|(from, _)| from != to)).cloned()
        {
            pairs.remove(&last);
        }
        assert!(pairs.is_empty(), "in {name}: {pairs:?}");
    }
    assert!(seen > 20, "only {seen} imports were found");
}
