//! The interpreter, which is the definition of what each instruction does.
//!
//! [`execute`] carries out one instruction, whatever it is. [`Interpreter`] runs from a cache of decoded
//! blocks, as threaded code: the common instructions have specialised handlers, which are built from the same
//! functions, and the rest go to [`execute`].

mod branch;
mod cache;
mod data;
mod execution;
mod multiply;
mod packed;
mod run;
mod threaded;
mod transfer;
mod vfp;

pub use branch::exchange;
pub use execution::{execute, step};
pub use run::Interpreter;
