//! Peripherals of no real chip, for boards that need only their effect.

mod clock_divider;

pub use clock_divider::{ClockDivider, ClockDividerConfig};
