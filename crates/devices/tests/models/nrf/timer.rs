use crate::bench::Bench;

const START: u32 = 0x000;
const COUNT: u32 = 0x008;
const CAPTURE_1: u32 = 0x044;
const COMPARE_0: u32 = 0x140;
const SHORTS: u32 = 0x200;
const INTENSET: u32 = 0x304;
const INTENCLR: u32 = 0x308;
const MODE: u32 = 0x504;
const BITMODE: u32 = 0x508;
const CC_0: u32 = 0x540;
const CC_1: u32 = 0x544;

/// The prescaler is 4 at reset.
const EDGES_PER_COUNT: u64 = 16;

fn started(shorts: u32) -> Bench {
    let mut timer = Bench::new("nrf51-timer");
    timer.write(CC_0, 100);
    timer.write(SHORTS, shorts);
    timer.write(INTENSET, 1 << 16);
    timer.write(START, 1);
    timer
}

fn count(timer: &mut Bench) -> u32 {
    timer.write(CAPTURE_1, 1);
    timer.read(CC_1)
}

#[test]
fn a_match_that_clears_it_is_periodic() {
    let mut timer = started(1);
    for _ in 0..3 {
        timer.assert_rises_after("irq", 100 * EDGES_PER_COUNT);
        timer.write(COMPARE_0, 0);
    }
}

#[test]
fn a_match_can_stop_it() {
    let mut timer = started(1 << 8);
    timer.wait(1000 * EDGES_PER_COUNT);
    assert_eq!(count(&mut timer), 100);
}

#[test]
fn it_wraps_at_the_width_of_its_bit_mode() {
    for (bit_mode, expected) in [(0, 0x0304), (1, 0x04), (2, 0x02_0304), (3, 0x0102_0304)] {
        let mut timer = started(0);
        timer.write(BITMODE, bit_mode);
        timer.wait(0x0102_0304 * EDGES_PER_COUNT);
        assert_eq!(count(&mut timer), expected);
    }
}

#[test]
fn as_a_counter_it_counts_only_its_task() {
    let mut timer = started(0);
    timer.write(MODE, 1);
    timer.write(COUNT, 1);
    timer.write_byte(COUNT + 1, 1);
    timer.wait(1000);
    assert_eq!(count(&mut timer), 1);
}

#[test]
fn a_narrow_store_acts_only_on_its_lanes() {
    let mut timer = started(0);
    timer.wait(100 * EDGES_PER_COUNT);
    timer.write_byte(COMPARE_0 + 1, 0);
    timer.write_byte(INTENCLR, 0xff);
    assert!(timer.is_high("irq"));
    timer.write_byte(INTENCLR + 2, 1);
    assert!(!timer.is_high("irq"));
    timer.write(BITMODE, 3);
    timer.write(CC_0, 0x1122_3344);
    timer.write_byte(CC_0 + 1, 0xaa);
    assert_eq!(timer.read(CC_0), 0x1122_aa44);
}
