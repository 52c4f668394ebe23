//! Coverage, against gcov and through genhtml.

use std::collections::BTreeMap;
use std::fs;

use opposable_testkit::{Guest, Run, in_repository, tool};

use crate::{M4, PROGRAMS, R5, assert_ends, assert_says, guest, line_number, program, recorded};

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

/// The record of `source`, which is given the `name`.
fn record_of(name: &str, source: &str, flags: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    fs::write(&path, source).unwrap();
    let (outcome, lcov) =
        recorded("--coverage", "a.lcov", &guest(&format!("{M4} {flags}")).source(&path).build());
    assert_ends(&outcome, 0, &[]);
    lcov.split("end_of_record").find(|record| record.contains(name)).unwrap().to_owned()
}

#[test]
fn a_function_has_the_line_of_its_name_and_its_inlined_calls() {
    let source = "volatile int sink;
        __attribute__((noipa)) int store(int value) { return sink = value; }
        __attribute__((noipa)) int forward(int value) {
            return store(value);
        }
        __attribute__((noipa)) int
        unused(int value)
        {
            return store(value + sink);
        }
        int inlined(int value) { return value + sink; }
        int main(void) { return forward(inlined(0)); }";
    for flags in ["-O0", "-O2", "-O2 -gdwarf-4", "-Os"] {
        let record = record_of("heading.c", source, flags);
        assert_says(
            &record,
            &["FN:3,forward", "FN:11,inlined", "FN:7,unused", "FNDA:1,inlined", "FNDA:0,unused"],
        );
    }
}

/// The rules by which lcov refuses a file from version 2.1 on.
#[track_caller]
fn assert_consistent(record: &str) {
    let fields = |kind| {
        record.lines().filter_map(move |line| Some(line.strip_prefix(kind)?.split(',').collect::<Vec<_>>()))
    };
    let lines = lines_that_ran(record);
    let mut branches = BTreeMap::<u32, bool>::new();
    for branch in fields("BRDA:") {
        *branches.entry(branch[0].parse().unwrap()).or_default() |= !["-", "0"].contains(&branch[3]);
    }
    for (line, is_taken) in branches {
        assert_eq!(lines.get(&line), Some(&is_taken), "line {line} of {record}");
    }
    let mut functions = BTreeMap::<u32, bool>::new();
    for (function, calls) in fields("FN:").zip(fields("FNDA:")) {
        *functions.entry(function[0].parse().unwrap()).or_default() |= calls[0] != "0";
    }
    for (&start, &is_called) in &functions {
        let end = functions.range(start + 1..).next().map_or(u32::MAX, |(line, _)| *line);
        assert_eq!(lines.range(start..end).any(|(_, ran)| *ran), is_called, "line {start} of {record}");
    }
}

#[test]
fn lines_branches_and_functions_never_contradict_each_other() {
    let source = "volatile int low = 1, high = 2, other;
        int unused(void) { return other; }
        static int spread(int key) {
            return key > 5 ||
                (low == 0 && other) ||
                (high == 9 && other);
        }
        extern \"C\" int main() {
            auto closure = [](int key) __attribute__((noipa)) { return key + other; };
            if (other) return closure(1);
            return spread(low);
        }";
    for level in ["-O0", "-O1", "-O2", "-Os", "-O3"] {
        assert_consistent(&record_of("rules.cpp", source, &format!("{level} -fno-exceptions")));
        assert_consistent(&record(&format!("{M4} {level}")));
    }
}

#[test]
fn a_lambda_does_not_end_the_function_before_it() {
    let source = "int unused(int key) { return key; }
        auto twice = [](int key) { return 2 * key; };
        extern \"C\" int main() { return twice(0); }";
    let record = record_of("lambda.cpp", source, "-O0 -fno-exceptions");
    assert_says(&record, &["FN:2,", "FN:3,main", "FNF:2\nFNH:2", "DA:1,0"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_path_that_is_not_utf_8_keeps_its_bytes() {
    use std::os::unix::ffi::OsStrExt;
    let folder = tempfile::tempdir().unwrap();
    let name = std::ffi::OsStr::from_bytes(b"caf\xe9.s");
    let source = ".thumb; .global _start; .thumb_func; _start:\nmov r0, #0x18\nldr r1, =0x20026\nbkpt 0xab\n";
    fs::write(folder.path().join(name), source).unwrap();
    tool("arm-none-eabi-gcc")
        .args(["-mcpu=cortex-m3", "-g", "-nostdlib"])
        .arg(name)
        .current_dir(&folder)
        .succeeds();
    crate::run("interp", "--coverage a.lcov a.out").current_dir(&folder).succeeds();
    let lcov = fs::read(folder.path().join("a.lcov")).unwrap();
    assert!(lcov.windows(8).any(|part| part == b"/caf\xe9.s\n"), "{}", String::from_utf8_lossy(&lcov));
    tool("genhtml").args(["-o", "html", "a.lcov"]).current_dir(&folder).succeeds();
}
