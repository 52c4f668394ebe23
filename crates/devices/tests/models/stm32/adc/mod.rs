//! The ADCs. Channel `n` is at the voltage that gives `100 * n` in twelve bits.

mod common;
mod v2;
mod v3;

use opposable_devices::{Access, Device, Level, Master};

use crate::bench::{Bench, HERTZ};

fn set_volts(adc: &mut Bench, input: &str, volts: f64) {
    adc.io.voltages.insert(adc.port(input), (volts * 1e6) as u32);
}

/// Its kernel clock has the rate of the bus.
fn new_adc(name: &str, config: &str) -> Bench {
    let mut adc = Bench::configured(name, config);
    adc.io.clock_inputs.insert(adc.port("kernel_clock"), HERTZ);
    for channel in 0..32 {
        set_volts(&mut adc, &format!("in{channel}"), f64::from(100 * channel) * 3.3 / 4095.0);
    }
    adc
}

fn pulse(adc: &mut Bench, input: &str) {
    adc.wait(1);
    adc.set_input(input, Level::High);
    adc.set_input(input, Level::Low);
}

/// Sets the inputs that come from the common registers.
fn set_ccr(adc: &mut Bench, ccr: u32) {
    (0..25).for_each(|bit| adc.set_input(&format!("ccr{bit}"), (ccr >> bit & 1 != 0).into()));
}

/// Serves up to `count` requests as a DMA channel would, and returns the results.
fn by_dma(adc: &mut Bench, dr: u32, count: u8) -> Vec<u32> {
    let mut results = Vec::new();
    for _ in 0..2000 {
        adc.wait(1);
        if adc.is_high("request") && results.len() < count.into() {
            let master = Master::Dma { remaining: count - 1 - results.len() as u8 };
            results.extend(adc.model.read(Access::new(dr, 2, master, true), &mut adc.io));
        }
    }
    results
}
