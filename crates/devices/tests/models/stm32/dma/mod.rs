//! The DMA controllers. The bench has only RAM, so its last bytes stand in for a peripheral's data register.

mod channels;
mod linked;
mod multiplexer;
mod streams;

use opposable_devices::Level;

use crate::bench::{Bench, RAM};

const SOURCE: u32 = RAM;
const TARGET: u32 = RAM + 0x200;
const DATA_REGISTER: u32 = RAM + 0x3fc;
const CCM: &str = "barriers = [{ first = 0x20000100, last = 0x200001ff, name = 'CCM RAM' }]";

fn put(bench: &mut Bench, address: u32, bytes: &[u8]) {
    bench.io.ram[(address - RAM) as usize..][..bytes.len()].copy_from_slice(bytes);
}

fn bytes(bench: &Bench, address: u32, length: usize) -> &[u8] {
    &bench.io.ram[(address - RAM) as usize..][..length]
}

/// Each byte of the source is its own offset, plus one.
fn with_source(mut bench: Bench) -> Bench {
    put(&mut bench, SOURCE, &Vec::from_iter(1..=255));
    bench
}

fn pulse(bench: &mut Bench, input: &str) {
    bench.set_input(input, Level::High);
    bench.set_input(input, Level::Low);
    bench.wait(8);
}

/// A peripheral offers these bytes, one to a request.
fn receive(bench: &mut Bench, request: &str, data: &[u8]) {
    for &byte in data {
        put(bench, DATA_REGISTER, &[byte]);
        pulse(bench, request);
    }
}

/// The values that have been stored, in order.
fn stored(bench: &Bench) -> Vec<u32> {
    bench.io.stores.iter().map(|&(_, bytes, value)| value & u32::MAX >> (32 - 8 * bytes)).collect()
}
