//! Arm's PrimeCell peripherals, and those of its MPS2 boards.

mod mps2_fpgaio;
mod mps2_scc;
mod pl011;
mod pl022;
mod pl081;
mod sbcon;

pub use mps2_fpgaio::FpgaIo;
pub use mps2_scc::{Scc, SccConfig};
pub use pl011::{Pl011, Pl011Config};
pub use pl022::{Pl022, Pl022Config};
pub use pl081::Pl081;
pub use sbcon::SbCon;
