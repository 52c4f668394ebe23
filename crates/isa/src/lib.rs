//! The Thumb-2, ARM and VFP instruction sets: one table of encodings, and all that is derived from it.
//!
//! This crate is internal to Opposable and may change in any release; use the `opposable` crate.

#![no_std]

mod cores;
mod op;
mod operand;
mod vfp;

pub use cores::{Arch, Core, Features, Profile};
pub use op::*;
pub use operand::*;
pub use vfp::*;
