//! Parts on a board: they have wires and buses, but no registers that the processor can address.

mod button;
mod mag3110;
mod mma8653;
mod register_file;
mod registers;
mod sd_socket;
mod sensor;
mod ssd0323;
mod voltage;

pub use button::{Button, ButtonConfig};
pub use mag3110::{Mag3110, Mag3110Config};
pub use mma8653::{Mma8653, Mma8653Config};
pub use register_file::{RegisterFile, RegisterFileConfig};
pub use sd_socket::SdSocket;
pub use ssd0323::Ssd0323;
pub use voltage::{Voltage, VoltageConfig};

/// The edges of a clock of `hertz` in a time, rounded up. It saturates.
fn edges_in(microseconds: u64, hertz: u64) -> u64 {
    (u128::from(microseconds) * u128::from(hertz)).div_ceil(1_000_000).try_into().unwrap_or(u64::MAX)
}
