//! ST's STM32 chips.

mod assembly;
mod part;

pub use assembly::{CLOCK_HZ, USUAL_CRYSTAL_HZ};
pub use part::*;
