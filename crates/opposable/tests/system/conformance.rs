//! docs/conformance.md has no gap, and names only tests that exist.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use opposable_testkit::in_repository;

/// For each chapter of the manual, how many subsections each of its sections has.
const CHAPTERS: [&[u32]; 5] = [
    &[1, 0, 0, 7, 3, 2, 3],
    &[2, 7, 1, 1, 2, 1, 0, 0],
    &[0, 1, 7, 1, 2, 1, 3, 0],
    &[8, 2, 2, 0, 0, 229],
    &[31],
];

fn page() -> String {
    fs::read_to_string(in_repository("docs/conformance.md")).unwrap()
}

/// The sections that `cell` lists, as in `1.4, 1.4.3 to 1.4.7`.
fn sections_in(cell: &str) -> Vec<String> {
    let expand = |item: &str| {
        let (first, last) = item.split_once(" to ").unwrap_or((item, item));
        let number = |section: &str| section.rsplit_once('.').unwrap().1.parse::<u32>().unwrap();
        let parent = first.rsplit_once('.').unwrap().0;
        (number(first)..=number(last)).map(|at| format!("{parent}.{at}")).collect::<Vec<_>>()
    };
    cell.split(", ").flat_map(expand).collect()
}

#[test]
fn every_section_of_the_manual_has_a_row_with_tests() {
    let page = page();
    let mut listed = BTreeSet::new();
    for row in page.lines().filter_map(|line| line.strip_prefix("| ")) {
        if row.starts_with(|first: char| first.is_ascii_digit()) {
            assert!(row.contains("::") || row.contains("**"), "no test in: {row}");
            listed.extend(sections_in(row.split(" | ").next().unwrap()));
        }
    }

    let mut sections = BTreeSet::new();
    for (chapter, counts) in (1..).zip(CHAPTERS) {
        for (section, &count) in (1..).zip(counts) {
            sections.insert(format!("{chapter}.{section}"));
            sections.extend((1..=count).map(|subsection| format!("{chapter}.{section}.{subsection}")));
        }
    }
    assert_eq!(listed.symmetric_difference(&sections).collect::<Vec<_>>(), [] as [&String; 0]);
}

/// Adds each test under `path` as `module::name`.
fn collect_tests(path: &Path, tests: &mut BTreeSet<String>) {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().for_each(|entry| collect_tests(&entry.unwrap().path(), tests));
    }
    if path.extension().is_some_and(|ending| ending == "rs") {
        let module =
            if path.ends_with("mod.rs") { path.parent().unwrap() } else { path }.file_stem().unwrap();
        for test in fs::read_to_string(path).unwrap().split("#[test]\nfn ").skip(1) {
            tests.insert(format!("{}::{}", module.display(), test.split('(').next().unwrap()));
        }
    }
}

#[test]
fn every_test_that_it_names_exists() {
    let mut tests = BTreeSet::new();
    collect_tests(&in_repository("crates"), &mut tests);
    let page = page();
    let quoted = page.split('`').skip(1).step_by(2);
    let named: Vec<_> = quoted.filter(|name| name.contains("::") && !name.ends_with("::")).collect();
    assert!(named.len() > 50);
    assert_eq!(named.into_iter().filter(|&name| !tests.contains(name)).collect::<Vec<_>>(), [] as [&str; 0]);
}
