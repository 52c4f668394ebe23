//! Coverage, against gcov and through genhtml.

use std::collections::BTreeMap;
use std::fs;

use opposable_testkit::{Guest, Run, in_repository, tool};

use crate::{M4, PROGRAMS, R5, assert_ends, assert_says, line_number, program, recorded};

/// The record of covered.c.
fn record(flags: &str) -> String {
    let (outcome, lcov) = recorded("--coverage", "a.lcov", &program("covered.c", flags));
    assert_ends(&outcome, 0, &[]);
    lcov.split("end_of_record").find(|record| record.contains("covered.c")).unwrap().to_owned()
}

fn lines_that_ran(record: &str) -> BTreeMap<u32, bool> {
    let counts = record.lines().filter_map(|line| line.strip_prefix("DA:")?.split_once(','));
    counts.map(|(line, count)| (line.parse().unwrap(), count != "0")).collect()
}

fn lines_that_ran_under_gcov() -> BTreeMap<u32, bool> {
    let (folder, source) = (tempfile::tempdir().unwrap(), in_repository(format!("{PROGRAMS}/covered.c")));
    tool("gcc").args(["--coverage", "-o", "covered"]).arg(&source).current_dir(&folder).succeeds();
    std::process::Command::new(folder.path().join("covered")).succeeds();
    let listing = tool("gcov").args(["--stdout", "covered.gcda"]).current_dir(&folder).succeeds().text();
    let lines = listing.lines().filter_map(|line| {
        let mut fields = line.split(':').map(str::trim);
        let (count, number) = (fields.next().filter(|count| *count != "-")?, fields.next()?);
        Some((number.parse().unwrap(), count != "#####"))
    });
    lines.collect()
}

#[test]
fn the_lines_that_ran_are_those_that_gcov_finds() {
    let theirs = lines_that_ran_under_gcov();
    assert!(theirs.values().filter(|ran| !**ran).count() > 8 && theirs.len() > 25);
    for flags in [M4, R5, "-mcpu=cortex-r5 -marm -gdwarf-4", "-mcpu=cortex-m0"] {
        let ours = lines_that_ran(&record(&format!("{flags} -O0")));
        for (line, ran) in &theirs {
            // A `case` label has no code of its own.
            assert_eq!(ours.get(line).or(ours.get(&(line + 1))), Some(ran), "line {line} with {flags}");
        }
    }
}

#[test]
fn lines_functions_and_branches_have_their_counts() {
    let record = record(&format!("{M4} -O0"));
    let [both, never, seven] =
        ["both ways", "never reached", "seven times"].map(|name| line_number("covered.c", name));
    assert_says(
        &record,
        &["FN:2,classify", "FNDA:7,classify", "FNDA:1,main", "FNDA:0,never_called", "FNF:4\nFNH:3"],
    );
    // Three of the seven values are odd.
    assert_says(
        &record,
        &[&format!("BRDA:{both},0,0,3\nBRDA:{both},0,1,4\n"), &format!("BRDA:{never},0,0,-")],
    );
    assert_says(&record, &[&format!("\nDA:{never},0\n"), &format!("\nDA:{seven},7\n")]);
}

#[test]
fn a_function_that_the_linker_discarded_has_no_lines() {
    let lines = lines_that_ran(&record(&format!("{M4} -O0 -ffunction-sections -Wl,--gc-sections")));
    assert_eq!(lines.get(&(line_number("covered.c", "never reached") as u32)), None);
    assert_eq!(lines.get(&(line_number("covered.c", "both ways") as u32)), Some(&true));
}

#[test]
fn genhtml_accepts_it_though_the_library_has_no_sources_here() {
    let image =
        Guest::newlib_cortex_m("-mcpu=cortex-m4 -Og -g").source(format!("{PROGRAMS}/covered.c")).build();
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.lcov"), recorded("--coverage", "a.lcov", &image).1).unwrap();
    let made =
        tool("genhtml").args(["--branch-coverage", "-o", "html", "a.lcov"]).current_dir(&folder).succeeds();
    assert_says(&made.text(), &["covered.c", "lines......: ", "functions..: ", "branches...: "]);
    assert_eq!(made.stderr, "");
}
