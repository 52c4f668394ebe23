//! The accesses that ST's DMA controllers make to a peripheral.

use opposable_devices::{Access, Device, Master};

use crate::bench::Bench;

/// `remaining` accesses will follow it.
pub fn load(bench: &mut Bench, offset: u32, bytes: u8, remaining: u8) -> u32 {
    let at = Access::new(offset, bytes, Master::Dma { remaining }, true);
    bench.advance();
    bench.model.read(at, &mut bench.io).unwrap() & at.mask()
}

pub fn store(bench: &mut Bench, offset: u32, bytes: u8, value: u32, remaining: u8) {
    let at = Access::new(offset, bytes, Master::Dma { remaining }, true);
    bench.advance();
    bench.model.write(at, value, &mut bench.io).unwrap();
}
