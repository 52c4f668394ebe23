//! The reset and clock controller, and the power controller.

mod pwr;
mod rcc;
mod registers;

pub use pwr::{Pwr, PwrConfig, PwrVersion};
pub use rcc::{Clock, Output, Rcc, RccConfig, RccVersion};
pub use registers::Bits;

use crate::Io;

/// The edge of a device's clock that comes `microseconds` after the edge `start`, and is never that same edge.
fn edge_after(start: u64, microseconds: u32, io: &dyn Io) -> u64 {
    start.saturating_add((io.hertz().saturating_mul(microseconds.into()) / 1_000_000).max(1))
}
