//! Outside code and data, fetched on first use by tools/fetch. Each function returns the unpacked folder.

use std::path::PathBuf;
use std::process::Command;

use crate::{Run, in_repository};

/// The files as they would lie under `/`.
pub fn debian(name: &str) -> PathBuf {
    fetch(&["debian", name])
}

pub fn rust_crate(name: &str, version: &str) -> PathBuf {
    fetch(&["crate", name, version])
}

pub fn pypi_wheel(name: &str, version: &str) -> PathBuf {
    fetch(&["pypi-wheel", name, version])
}

/// The `execute` folder of GCC's C torture suite.
pub fn gcc_torture() -> PathBuf {
    fetch(&["torture"])
}

fn fetch(arguments: &[&str]) -> PathBuf {
    Command::new(in_repository("tools/fetch")).args(arguments).succeeds().text().trim_end().into()
}
