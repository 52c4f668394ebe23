use opposable_devices::Level::{Floating, High, Low};

use crate::bench::Bench;

const OUT: u32 = 0x504;
const OUTSET: u32 = 0x508;
const OUTCLR: u32 = 0x50c;
const IN: u32 = 0x510;
const DIR: u32 = 0x514;
const DIRSET: u32 = 0x518;
const DIRCLR: u32 = 0x51c;
const PIN_CNF_17: u32 = 0x744;

#[test]
fn only_the_outputs_that_change_are_driven() {
    let mut gpio = Bench::new("nrf51-gpio");
    gpio.write(OUT, 0x8000_0010);
    gpio.write(DIRSET, 0x8000_0001);
    gpio.write(OUTSET, 0x8000_0003);
    gpio.write(OUTCLR, 0x8000_0010);
    gpio.write(DIRCLR, 0x0000_0003);
    assert_eq!(gpio.io.drives, [(0, Low), (31, High), (0, High), (31, Low), (0, Floating)]);
    assert_eq!(gpio.port("P31"), 31);
}

#[test]
fn the_drive_mode_can_disconnect_either_level() {
    for (drive, levels) in [(0, [Low, High]), (3, [Low, High]), (4, [Floating, High]), (6, [Low, Floating])] {
        let mut gpio = Bench::new("nrf51-gpio");
        gpio.write(PIN_CNF_17, drive << 8 | 1);
        assert_eq!(gpio.output("P17"), levels[0]);
        gpio.write(OUTSET, 1 << 17);
        assert_eq!(gpio.output("P17"), levels[1]);
    }
}

#[test]
fn an_input_reads_its_wire_or_else_its_pull() {
    const PULL_DOWN: u32 = 1 << 2;
    const PULL_UP: u32 = 3 << 2;
    const DISCONNECTED: u32 = 2;
    let cases = [
        (0, Floating, 1),
        (PULL_DOWN, Floating, 0),
        (PULL_DOWN, High, 1),
        (PULL_UP, Low, 0),
        (DISCONNECTED, High, 0),
    ];
    for (configuration, wire, expected) in cases {
        let mut gpio = Bench::new("nrf51-gpio");
        gpio.write(PIN_CNF_17, configuration);
        gpio.set_input("P17", wire);
        assert_eq!(gpio.read(IN), expected << 17, "{configuration:#x} {wire:?}");
    }
}

#[test]
fn a_released_open_drain_output_reads_its_wire() {
    let mut gpio = Bench::new("nrf51-gpio");
    gpio.write(PIN_CNF_17, 0x60d);
    assert_eq!(gpio.read(IN), 0);
    gpio.write(OUTSET, 1 << 17);
    assert_eq!(gpio.read(IN), 1 << 17);
    gpio.set_input("P17", Low);
    assert_eq!(gpio.read(IN), 0);
}

#[test]
fn a_narrow_store_changes_only_its_lanes() {
    let mut gpio = Bench::new("nrf51-gpio");
    for (register, clear) in [(OUT, OUTCLR), (DIR, DIRCLR)] {
        gpio.write(register, 0x1122_3344);
        gpio.write_byte(register + 1, 0xaa);
        gpio.write_byte(clear + 3, 0xff);
        assert_eq!(gpio.read(register), 0x0022_aa44);
    }
    assert_eq!(gpio.read(PIN_CNF_17), 3);
}

#[test]
fn detect_is_high_while_any_connected_pin_has_the_level_that_it_senses() {
    const SENSE_HIGH: u32 = 2 << 16;
    const SENSE_LOW: u32 = 3 << 16;
    let mut gpio = Bench::new("nrf51-gpio");
    gpio.set_input("P1", Low);
    for (pin, configuration) in [(0, SENSE_LOW), (1, SENSE_HIGH), (2, SENSE_HIGH | 2)] {
        gpio.write(0x700 + 4 * pin, configuration);
    }
    assert!(!gpio.is_high("detect"));
    gpio.set_input("P0", Low);
    assert!(gpio.is_high("detect"));
    gpio.write(0x700, 0);
    assert!(!gpio.is_high("detect"));
    gpio.set_input("P1", High);
    assert!(gpio.is_high("detect"));
}

#[test]
fn the_gpiote_takes_a_pin_over_and_hears_of_pins_only_while_it_watches() {
    let mut gpio = Bench::new("nrf51-gpio");
    gpio.set_input("TE5", Low);
    assert_eq!([gpio.output("P5"), gpio.output("TE5")], [Low, Floating]);
    gpio.set_input("watched", High);
    assert_eq!([gpio.output("TE5"), gpio.output("TE6")], [Low, High]);
    gpio.set_input("TE5", Floating);
    assert_eq!([gpio.output("P5"), gpio.output("TE5")], [Floating, High]);
}
