use opposable_devices::Level::{Floating, High, Low};

use crate::bench::Bench;

const ALL_DATA: u32 = 0x3fc;
const DIR: u32 = 0x400;
const AFSEL: u32 = 0x420;
const ODR: u32 = 0x50c;
const PUR: u32 = 0x510;

/// The example in the data sheet.
#[test]
fn the_address_masks_the_data() {
    let mut gpio = Bench::new("stellaris-gpio");
    gpio.write(DIR, 0xff);
    gpio.write(0x098, 0xeb);
    assert_eq!(gpio.read(ALL_DATA), 0x22);
    gpio.write(ALL_DATA, 0xbe);
    gpio.write_byte(ALL_DATA + 1, 0);
    assert_eq!(gpio.read(0x0c4), 0x30);
}

#[test]
fn only_the_outputs_that_change_are_driven() {
    let mut gpio = Bench::new("stellaris-gpio");
    gpio.write(DIR, 0x81);
    gpio.write(ALL_DATA, 0x82);
    gpio.write(ODR, 0x81);
    gpio.write(AFSEL, 0x01);
    assert_eq!(gpio.io.drives, [(0, Low), (7, Low), (7, High), (7, Floating), (0, Floating)]);
}

#[test]
fn an_input_reads_its_wire_or_else_its_pull() {
    let mut gpio = Bench::new("stellaris-gpio");
    gpio.write(PUR, 0x03);
    gpio.set_input("P1", Low);
    gpio.set_input("P7", High);
    assert_eq!(gpio.read(ALL_DATA), 0x81);
}
