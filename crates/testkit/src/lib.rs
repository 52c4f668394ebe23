//! What Opposable's tests share: outside tools, packages, guest programs and seeded randomness.
//!
//! Everything here panics on failure, with a message that says what to do.

mod cache;
mod guest;
pub mod package;
mod process;
pub mod qemu;
mod random;
mod state;
pub mod stm32;
mod sweep;
pub mod workloads;

use std::path::{Path, PathBuf};

pub use cache::cached;
pub use guest::Guest;
pub use process::{Outcome, Run, TRANSLATOR_MIB, capped, tool};
pub use random::Rng;
pub use state::drop_wide_numbers;
pub use sweep::{is_full_run, parallel_map, sample_size};

/// The values of `--engine` that this host has. Every test of execution runs on each.
pub const ENGINES: &[&str] =
    if cfg!(all(target_arch = "x86_64", target_os = "linux")) { &["interp", "jit"] } else { &["interp"] };

/// The absolute form of a `path` from the top of the repository. An absolute path stays as it is.
pub fn in_repository(path: impl AsRef<Path>) -> PathBuf {
    let this_crate = Path::new(env!("CARGO_MANIFEST_DIR"));
    this_crate.ancestors().nth(2).expect("this crate is in crates/").join(path)
}
