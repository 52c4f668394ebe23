use std::collections::HashSet;

use crate::bench::{Bench, HERTZ};

const CR: u32 = 0x00;
const SR: u32 = 0x04;
const DR: u32 = 0x08;

const RNGEN: u32 = 0x04;
const IE: u32 = 0x08;
const CED: u32 = 0x20;
const CONDRST: u32 = 1 << 30;
const DRDY: u32 = 0x01;
const CECS: u32 = 0x02;
const CEIS: u32 = 0x20;

fn rng(version: &str, kernel_hertz: u64) -> Bench {
    let mut rng = Bench::configured("stm32/rng", &format!("version = '{version}'"));
    rng.io.clock_inputs.insert(rng.port("kernel_clock"), kernel_hertz);
    rng
}

fn take(rng: &mut Bench, count: usize) -> Vec<u32> {
    rng.write(CR, RNGEN);
    let word = |_| {
        rng.wait(42);
        rng.read(DR)
    };
    (0..count).map(word).collect()
}

#[test]
fn words_come_at_the_pace_of_the_kernel_clock() {
    for (version, words, cycles) in [("single", 1, 42), ("buffered", 4, 216)] {
        let mut rng = rng(version, HERTZ / 2);
        rng.write(CR, RNGEN | IE);
        for _ in 0..2 {
            rng.assert_rises_after("irq", 2 * cycles);
            for _ in 0..words {
                assert_eq!(rng.read(SR), DRDY);
                assert_ne!(rng.read(DR), 0);
            }
            assert_eq!([rng.read(SR), rng.read(DR)], [0, 0]);
        }
    }
}

#[test]
fn numbers_repeat_between_runs_but_not_after_a_reset() {
    let mut first = rng("single", HERTZ);
    let numbers = take(&mut first, 8);
    assert_eq!(take(&mut rng("single", HERTZ), 8), numbers);
    first.reset();
    assert!(take(&mut first, 8).iter().all(|number| !numbers.contains(number)));
}

#[test]
fn every_byte_is_evenly_spread_and_unrelated_to_the_last() {
    let numbers = take(&mut rng("single", HERTZ), 16_385);
    assert!(numbers.iter().collect::<HashSet<_>>().len() >= 16_384);
    for lane in 0..4 {
        let bytes: Vec<u8> = numbers.iter().map(|number| number.to_le_bytes()[lane]).collect();
        for pick in [|pair: &[u8]| pair[0], |pair: &[u8]| pair[1].wrapping_sub(pair[0])] {
            let mut counts = [0; 256];
            bytes.windows(2).for_each(|pair| counts[usize::from(pick(pair))] += 1);
            let chi_squared = counts.iter().map(|count| (count - 64) * (count - 64)).sum::<i32>() / 64;
            // The 0.1% and 99.9% points for 255 degrees of freedom.
            assert!((190..331).contains(&chi_squared), "{chi_squared} in byte {lane}");
        }
    }
}

#[test]
fn a_stopped_clock_is_an_error_until_it_runs() {
    let mut rng = rng("single", 0);
    rng.write(CR, RNGEN | IE);
    rng.wait(1000);
    assert_eq!((rng.read(SR), rng.is_high("irq")), (CECS | CEIS, true));
    rng.io.clock_inputs.insert(rng.port("kernel_clock"), HERTZ);
    assert_eq!(rng.read(SR), CEIS);
    rng.write(SR, 0);
    rng.assert_rises_after("irq", 42);
}

#[test]
fn settings_change_only_with_condrst_which_empties_the_buffer() {
    let mut rng = rng("conditioned", HERTZ);
    rng.write(CR, RNGEN | CED);
    rng.wait(216);
    assert_eq!([rng.read(CR), rng.read(SR)], [RNGEN, DRDY]);
    rng.write(CR, RNGEN | CED | CONDRST);
    rng.wait(1000);
    assert_eq!(rng.read(SR), 0);
    rng.write(CR, RNGEN | IE);
    rng.assert_rises_after("irq", 216);
    assert_eq!(rng.read(CR), RNGEN | IE | CED);
}
