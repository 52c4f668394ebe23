//! The devices of Stellaris chips.

mod adc;
mod ethernet;
mod gpio;
mod i2c;
mod sysctl;
mod timer;
mod watchdog;

pub use adc::{Adc, AdcConfig};
pub use ethernet::Ethernet;
pub use gpio::Gpio;
pub use i2c::I2c;
pub use sysctl::SysCtl;
pub use timer::Timer;
pub use watchdog::Watchdog;
