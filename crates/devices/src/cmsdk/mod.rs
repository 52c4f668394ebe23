//! The devices of Arm's Cortex-M System Design Kit.

mod dual_timer;
mod timer;
mod uart;
mod watchdog;

pub use dual_timer::DualTimer;
pub use timer::Timer;
pub use uart::Uart;
pub use watchdog::Watchdog;
