//! ST's STM32 chips.

mod assembly;
mod catalogue;
mod description;
mod part;
mod reader;
mod record;

pub use assembly::{CLOCK_HZ, USUAL_CRYSTAL_HZ};
pub use catalogue::{find, matching, names, parts};
pub use description::{Access, DescribedField, DescribedRegister, Description};
pub use part::*;
