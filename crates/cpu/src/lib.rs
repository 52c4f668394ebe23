//! A processor: its registers and memory, what each instruction does, and how it takes exceptions.
//!
//! This crate is internal to Opposable and may change in any release; use the `opposable` crate.

mod access;
pub mod dry_run;
pub mod float;
pub mod forecast;
mod host;
pub mod interp;
pub mod memory;
pub mod probes;
mod processor;
mod state;
pub mod system;
mod trap;

pub use host::{Host, NoHost};
pub use processor::Processor;
pub use state::{Alignment, Cpu, ExecutionMode, Flags, Registers};
pub use trap::*;
