//! The peripherals of ST's STM32 chips. `opposable_chips` configures and wires them.

pub mod clocks;
pub mod dma;
pub mod tim;
pub mod flash;
