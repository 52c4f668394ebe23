use std::collections::HashSet;

use crate::bench::{Bench, MILLISECOND};

const START: u32 = 0x000;
const STOP: u32 = 0x004;
const VALRDY: u32 = 0x100;
const SHORTS: u32 = 0x200;
const INTENSET: u32 = 0x304;
const VALUE: u32 = 0x508;

#[test]
fn a_value_takes_about_167_microseconds() {
    let mut rng = Bench::new("nrf51-rng");
    rng.write(INTENSET, 1);
    rng.write(START, 1);
    rng.assert_rises_after("irq", 2667);
}

#[test]
fn values_vary() {
    let mut rng = Bench::new("nrf51-rng");
    rng.write(START, 1);
    let values = (0..100).map(|_| {
        rng.wait(MILLISECOND);
        rng.read(VALUE)
    });
    assert!(values.collect::<HashSet<_>>().len() > 60);
}

#[test]
fn the_task_and_the_shortcut_both_stop_it() {
    for (register, values) in [(STOP, 0), (SHORTS, 1)] {
        let mut rng = Bench::new("nrf51-rng");
        rng.write(START, 1);
        rng.write(register, 1);
        rng.wait(MILLISECOND);
        assert_eq!(rng.read(VALRDY), values);
        rng.write(VALRDY, 0);
        rng.wait(MILLISECOND);
        assert_eq!(rng.read(VALRDY), 0);
    }
}
