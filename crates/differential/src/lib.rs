//! Tests of the engines on random code: against QEMU in [`witness`], and against each other in [`lockstep`].

mod engine;
pub mod generate;
pub mod layout;
pub mod lockstep;
mod program;
pub mod sample;
pub mod values;
pub mod witness;

pub use program::{Builder, Program};
