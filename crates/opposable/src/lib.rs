//! Run, assemble, disassemble and check Arm Thumb-2 code.

pub mod asm;
#[doc(hidden)]
pub mod cli;
pub mod disasm;
pub mod machine;

pub use machine::Machine;
mod listing;
