//! The Thumb-2, ARM and VFP instruction sets: one table of encodings, and all that is derived from it.
//!
//! This crate is internal to Opposable and may change in any release; use the `opposable` crate.

#![no_std]

pub mod attributes;
mod branch;
mod constant;
mod cores;
mod decode;
mod encoding;
mod facts;
mod op;
mod operand;
mod syntax;
mod verdict;
mod vfp;

pub use branch::call_target;
pub use constant::arm_compress;
pub use cores::{Arch, Core, Features, Profile};
pub use decode::{Insn, decode, decode_arm, decode_thumb, is_wide};
pub(crate) use encoding::Conditioning;
pub use encoding::{Encoding, InstructionSet, Symbol};
pub use facts::{Access, AccessKind, Facts, Flags, Flow};
pub use op::*;
pub use operand::*;
pub use syntax::*;
pub use verdict::{Lack, Reason, Role, Rule, Verdict};
pub use vfp::*;
