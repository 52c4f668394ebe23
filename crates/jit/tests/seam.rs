//! Only `src/backend` knows the host's instruction set.
//!
//! Module privacy hides the back end's own types. This test covers what privacy cannot: `std::arch`, libc's
//! register names, calling conventions, and comments.

use std::fs;
use std::path::{Path, PathBuf};

/// In lower case, and matched as whole words.
const HOST_WORDS: &[&str] = &[
    "asm", "eflags", "gregs", "mxcsr", "rax", "rbp", "rbx", "rcx", "rdi", "rdx", "rip", "rsi", "rsp",
    "sysv64", "t0", "t1", "x64", "x86", "xmm",
];

/// The back ends, and the file that says which hosts have one.
const EXEMPT: [&str; 2] = ["backend", "lib.rs"];

fn files_under(path: PathBuf) -> Vec<PathBuf> {
    if !path.is_dir() {
        return vec![path];
    }
    fs::read_dir(path).unwrap().flat_map(|entry| files_under(entry.unwrap().path())).collect()
}

#[test]
fn nothing_outside_the_back_end_names_the_host_architecture() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut files = files_under(root.clone());
    files.retain(|file| !EXEMPT.iter().any(|exempt| file.starts_with(root.join(exempt))));
    assert!(!files.is_empty());

    let mut leaks = Vec::new();
    for file in files {
        for (line, number) in fs::read_to_string(&file).unwrap().lines().zip(1..) {
            let mut words = line.split(|c: char| !c.is_ascii_alphanumeric());
            if words.any(|word| HOST_WORDS.contains(&word.to_ascii_lowercase().as_str())) {
                leaks.push(format!("{}:{number}: {}", file.display(), line.trim()));
            }
        }
    }
    assert!(leaks.is_empty(), "these lines belong in src/backend:\n{}", leaks.join("\n"));
}
