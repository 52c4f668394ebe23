//! Links the tables: joins their records, and replaces each `@name` by the offset of that record.

use std::collections::HashMap;
use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

/// An `@` and six hexadecimal digits.
const REFERENCE_LENGTH: usize = 7;

fn main() {
    println!("cargo::rerun-if-changed=tables");
    let files = fs::read_dir("tables").unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = files.filter(|path| path.extension().is_some_and(|end| end == "txt")).collect();
    files.sort();
    let tables: Vec<String> = files.iter().map(|path| fs::read_to_string(path).unwrap()).collect();
    let records: Vec<_> =
        tables.iter().flat_map(|table| table.lines()).map(|line| line.split_once(' ').unwrap()).collect();

    let mut offsets = HashMap::new();
    let mut end = 0;
    for &(name, text) in &records {
        assert!(offsets.insert(name, end).is_none(), "two records are called {name}");
        let lengths =
            text.split(' ').map(|word| if word.starts_with('@') { REFERENCE_LENGTH } else { word.len() });
        end += lengths.map(|length| length + 1).sum::<usize>();
    }

    let mut linked = String::new();
    let mut parts = String::new();
    for &(name, text) in &records {
        for word in text.split(' ') {
            match word.strip_prefix('@') {
                Some(target) => write!(linked, "@{:06x} ", offsets[target]).unwrap(),
                None => write!(linked, "{word} ").unwrap(),
            }
        }
        linked.pop();
        linked.push('\n');
        if name.starts_with("STM32") {
            writeln!(parts, "{name:13} @{:06x}", offsets[name]).unwrap();
        }
    }
    let out = env::var_os("OUT_DIR").unwrap();
    fs::write(Path::new(&out).join("records.txt"), linked).unwrap();
    fs::write(Path::new(&out).join("parts.txt"), parts).unwrap();
}
