//! Translates Thumb and ARM code to x86-64, and runs it. `docs/translator.md` explains the design.
//!
//! This crate is internal to Opposable and may change in any release; use the `opposable` crate.

#![allow(unsafe_code)]

cfg_if::cfg_if! {
    if #[cfg(all(target_os = "linux", target_arch = "x86_64"))] {
        mod backend;
        mod cache;
        mod mode;
        mod place;
        mod engine;
        mod feedback;
        mod flags;
        mod host;
        mod profile;
        mod records;
        mod region;
        mod runtime;
        mod short_runs;
        mod thread;
        pub use engine::Jit;
        pub use thread::{RunGuard, check_float_mode, reclaim_signals, with_default_floats};
    } else {
        mod unsupported;
        pub use unsupported::{Jit, RunGuard, check_float_mode, reclaim_signals, with_default_floats};
    }
}

/// Why there can be no translator.
#[derive(Debug, thiserror::Error)]
pub enum Unavailable {
    #[error("the translator runs only on x86-64 Linux")]
    Host,
    #[error("the translator needs a host processor with {0}")]
    MissingFeature(&'static str),
    #[error("the host refused the translator its executable memory ({0})")]
    Memory(std::io::Error),
}
