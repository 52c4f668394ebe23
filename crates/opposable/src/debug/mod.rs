//! Showing users what their program did: reports, traces, coverage, profiles and the GDB server.
//!
//! These need to know more than hooks are told, so a [`Session`] observes the machine in their place.

pub mod coverage;
pub mod gdb;
pub mod hang;
mod peek;
pub mod profile;
mod rehearsal;
mod report;
mod session;
mod status_line;
pub mod trace;
mod unwind;

pub use report::describe_cause;
pub use session::Session;
