//! The devices of Stellaris chips.

mod gpio;
mod timer;

pub use gpio::Gpio;
pub use timer::Timer;
