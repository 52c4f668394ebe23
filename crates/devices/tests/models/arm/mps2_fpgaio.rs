use crate::bench::{Bench, MILLISECOND};

const CLK1HZ: u32 = 0x10;
const CLK100HZ: u32 = 0x14;
const COUNTER: u32 = 0x18;
const PRESCALE: u32 = 0x1c;
const PSCNTR: u32 = 0x20;

#[test]
fn its_clocks_count_on_from_what_is_written() {
    let mut fpga = Bench::new("mps2-fpgaio");
    fpga.wait(2500 * MILLISECOND);
    assert_eq!([fpga.read(CLK1HZ), fpga.read(CLK100HZ)], [2, 250]);
    fpga.write(CLK1HZ, 100);
    fpga.write_byte(CLK100HZ + 1, 1);
    fpga.wait(1000 * MILLISECOND);
    assert_eq!([fpga.read(CLK1HZ), fpga.read(CLK100HZ)], [101, 256 + 350]);
}

#[test]
fn the_counter_rises_each_time_the_prescaler_runs_out() {
    let mut fpga = Bench::new("mps2-fpgaio");
    fpga.write(PRESCALE, 9);
    fpga.wait(53);
    assert_eq!([fpga.read(COUNTER), fpga.read(PSCNTR)], [5, 6]);
}

#[test]
fn a_reset_clears_its_counters() {
    let mut fpga = Bench::new("mps2-fpgaio");
    fpga.wait(2000 * MILLISECOND);
    fpga.reset();
    fpga.wait(7);
    assert_eq!([CLK1HZ, CLK100HZ, COUNTER].map(|register| fpga.read(register)), [0, 0, 7]);
}

#[test]
fn its_leds_and_buttons_have_wires() {
    let mut fpga = Bench::new("mps2-fpgaio");
    fpga.write(0x00, 2);
    fpga.set_input("button1", opposable_devices::Level::High);
    assert_eq!((fpga.is_high("led0"), fpga.is_high("led1"), fpga.read(0x08)), (false, true, 2));
}
