//! Opposable's chips. This crate is internal: use `opposable`.
//!
//! Generated tables say what each part has. From them, code makes a [`Circuit`]: the memories, the configured models
//! and the wires between them, for the machine to install.

mod circuit;
pub mod stm32;

pub use circuit::{
    Alias, Circuit, Fpu, Instance, Memory, MemoryKind, PortRef, Processor, Service, Switch, Target, Wire,
};
