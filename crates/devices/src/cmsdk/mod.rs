//! The devices of Arm's Cortex-M System Design Kit.

mod dual_timer;
mod integration_test;
mod timer;
mod uart;
mod watchdog;

pub use dual_timer::DualTimer;
pub use timer::Timer;
pub use uart::Uart;
pub use watchdog::Watchdog;

/// PeriphID0 to PeriphID4 of the device whose part number ends in `part`.
const fn periph_id(part: u8) -> [u8; 5] {
    [part, 0xb8, 0x1b, 0x00, 0x04]
}
