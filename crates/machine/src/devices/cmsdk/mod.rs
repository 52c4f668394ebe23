//! The devices of Arm's Cortex-M System Design Kit.

mod dual_timer;
mod timer;
mod uart;
mod watchdog;

pub(crate) use dual_timer::DualTimer;
pub(crate) use timer::Timer;
pub(crate) use uart::Uart;
pub(crate) use watchdog::Watchdog;
