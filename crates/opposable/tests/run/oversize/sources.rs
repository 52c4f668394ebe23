//! Assembly source.

use std::fs;
use std::path::Path;
use std::process::Command;

use opposable_testkit::{Run, capped, is_full_run};

use super::{AS_SOURCE, CAP_MIB, GIB, LARGE_CAP_MIB, MIB, outcome, repeated, sparse_file};
use crate::expect;

#[test]
fn a_source_has_only_so_many_parameters_subsections_files_and_errors() {
    let parameters = repeated(257, |number| format!(" p{number}"));
    let cases = [
        (format!(".macro m{parameters}\n.endm"), "at most 256 parameters"),
        (".subsection 65537".into(), "from 0 to 65536"),
        (".file 65537 \"a.c\"".into(), "from 0 to 65536"),
        (".err\n".repeat(10_001), "too many errors"),
    ];
    for (source, cause) in cases {
        expect(&outcome(AS_SOURCE, source), 1, &[cause]);
    }
}

#[test]
fn files_of_options_and_of_source_are_bounded_together() {
    let gnu_as = || Command::new(env!("CARGO_BIN_EXE_opposable-as"));
    let with_options = |path: &Path| capped(gnu_as().arg(format!("@{}", path.display())), CAP_MIB).outcome();
    let (folder, path) = sparse_file(b"", 16 * MIB + 1);
    expect(&with_options(&path), 2, &["limit of 16 MiB"]);
    fs::write(&path, format!("@{}", path.display())).unwrap();
    expect(&with_options(&path), 2, &["more than 64 files"]);

    if is_full_run() {
        let comment = format!("@{}", " ".repeat(GIB as usize / 2));
        fs::write(&path, comment).unwrap();
        let mut command = gnu_as();
        command.args([&path, &path]).arg("-o").arg(folder.path().join("a.o"));
        expect(&capped(&command, LARGE_CAP_MIB).outcome(), 1, &["larger than 1024 MiB together"]);
    }
}
