//! The devices of Stellaris chips.

mod gpio;
mod timer;

pub(crate) use gpio::Gpio;
pub(crate) use timer::Timer;
