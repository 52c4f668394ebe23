use opposable_devices::Level::{Floating, High, Low};

use crate::bench::Bench;

const ALL_DATA: u32 = 0x3fc;
const DIR: u32 = 0x400;
const IS: u32 = 0x404;
const IBE: u32 = 0x408;
const IEV: u32 = 0x40c;
const IM: u32 = 0x410;
const RIS: u32 = 0x414;
const ICR: u32 = 0x41c;
const AFSEL: u32 = 0x420;
const ODR: u32 = 0x50c;
const PUR: u32 = 0x510;
const LOCK: u32 = 0x520;
const CR: u32 = 0x524;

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

#[test]
fn each_pin_interrupts_on_the_edges_that_it_is_set_for() {
    let mut gpio = Bench::new("stellaris-gpio");
    // Falling, rising and both, on pins that are pulled up.
    for (register, value) in [(PUR, 7), (IEV, 2), (IBE, 4), (ICR, 0xff), (IM, 1)] {
        gpio.write(register, value);
    }
    for (level, edges) in [(High, 0), (Low, 5), (Floating, 6)] {
        ["P0", "P1", "P2"].into_iter().for_each(|pin| gpio.set_input(pin, level));
        assert_eq!((gpio.read(RIS), gpio.is_high("irq")), (edges, edges & 1 != 0));
        gpio.write(ICR, 0xff);
    }
}

#[test]
fn a_level_interrupts_for_as_long_as_it_lasts() {
    let mut gpio = Bench::new("stellaris-gpio");
    for register in [IS, IM, ICR] {
        gpio.write(register, 0x80);
    }
    assert!(gpio.is_high("irq"));
    gpio.set_input("P7", High);
    assert!(!gpio.is_high("irq"));
}

#[test]
fn the_commit_register_protects_afsel_and_the_lock_protects_that() {
    let mut gpio = Bench::new("stellaris-gpio");
    for (register, value) in [(CR, 0), (LOCK, 0x1acc_e551), (CR, 0x0f), (LOCK, 0), (CR, 0xff), (AFSEL, 0xff)]
    {
        gpio.write(register, value);
    }
    assert_eq!([LOCK, CR, AFSEL].map(|register| gpio.read(register)), [1, 0x0f, 0x0f]);
}
