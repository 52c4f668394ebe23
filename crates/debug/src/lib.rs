//! Drives a run, and shows users what their program did: reports, backtraces, traces, coverage, profiles and GDB.
//!
//! Every run goes through a [`Driver`]. Each of the tools is an observer, so they combine freely with each other
//! and with the user's hooks.
//!
//! This crate is internal to Opposable and may change in any release.

pub mod backtrace;
pub mod coverage;
mod driver;
pub mod gdb;
mod hang;
pub mod output;
mod peek;
pub mod profile;
pub mod report;
mod status_line;
pub mod trace;
mod unwind;

pub use driver::{Driver, Ending};
pub use hang::Symptom;
pub use status_line::StatusLine;
