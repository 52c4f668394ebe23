//! Images, boards, devices, virtual time and semihosting: all that surrounds the processor.
//!
//! This crate is internal to Opposable and may change in any release.

pub mod image;
pub mod text;
