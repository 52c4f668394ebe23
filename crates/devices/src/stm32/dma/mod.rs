//! The DMA controllers, and the multiplexer of their requests.

mod channels;
mod controller;
mod linked;
mod multiplexer;
mod reach;
mod streams;

pub use channels::{ChannelDma, ChannelDmaConfig};
pub use linked::{LinkedDma, LinkedDmaConfig};
pub use multiplexer::{Dmamux, DmamuxConfig};
pub use reach::Barrier;
pub use streams::{StreamDma, StreamDmaConfig};

/// The bytes of a transfer, from the two bits of a size field at `shift`. The reserved value counts as a word.
fn width(register: u32, shift: u32) -> u8 {
    1 << (register >> shift & 3).min(2)
}
