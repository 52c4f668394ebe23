//! Understanding code without running it.
//!
//! [`disasm`] decodes bytes into instructions. [`listing`] divides the sections of a program into code and data,
//! and finds what they refer to. [`explain`] says in words what an instruction does.
//!
//! This crate is internal to Opposable and may change in any release, except for the types that
//! `opposable::disasm` re-exports.

pub mod bytes;
pub mod disasm;
pub mod explain;
pub mod listing;
