//! Showing users what their program did: reports, traces, coverage, profiles and the GDB server.

pub mod coverage;
pub mod gdb;
mod hang;
mod lines;
mod peek;
pub mod profile;
mod rehearsal;
pub mod report;
mod rtt;
mod session;
pub mod status_line;
pub mod trace;
mod unwind;

pub use session::{Ending, Session};
