//! Arm's PrimeCell peripherals, and those of its MPS2 boards.

mod mps2_fpgaio;
mod pl011;
mod pl022;
mod pl081;

pub use mps2_fpgaio::FpgaIo;
pub use pl011::Pl011;
pub use pl022::Pl022;
pub use pl081::Pl081;

/// The first of a PrimeCell's four PeriphID registers. The four PCellID registers follow.
const PERIPH_ID0: u32 = 0xfe0;
const PCELL_ID: [u8; 4] = [0x0d, 0xf0, 0x05, 0xb1];

/// The identification register at `offset`, if there is one.
fn identification(periph_id: [u8; 4], offset: u32) -> Option<u32> {
    let index = offset.checked_sub(PERIPH_ID0)? / 4;
    periph_id.into_iter().chain(PCELL_ID).nth(index as usize).map(u32::from)
}
