//! The interpreter, the translator and QEMU agree. docs/testing.md says how to run the whole sweeps.

mod encodings;
mod engines;
mod facts;
mod sequences;
mod single;

use opposable_isa::Core;

fn core(name: &str) -> Core {
    Core::by_name(name).unwrap()
}

#[track_caller]
fn assert_no_failures(mut failures: Vec<String>) {
    let count = failures.len();
    failures.sort_by_key(String::len);
    failures.truncate(40);
    assert!(count == 0, "{count} failures, of which the shortest are:\n{}", failures.join("\n"));
}
