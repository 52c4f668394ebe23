//! The micro:bit's bus, sensors and buttons.

use opposable_image::Image;
use opposable_machine::Machine;
use opposable_machine::board::Board;
use opposable_testkit::package;

use crate::running::{Running, firmware, on_every_engine, program};

const TILTED_AND_PRESSED: &str = r#"
    version = 2
    include = ["microbit"]

    [[part]]
    name = "ACCELEROMETER"
    config = { acceleration = [0.5, -0.25, 1] }

    [[part]]
    name = "BUTTON_A"
    config = { presses = [{ at_ms = 200, for_ms = 150 }] }
"#;

#[test]
fn firmware_finds_and_reads_both_sensors_and_sees_its_button() {
    let board = Board::parse(TILTED_AND_PRESSED).unwrap();
    on_every_engine(&board, &program("microbit.c", "cortex-m0"), Machine::passes);
}

/// Its driver is mbed's, which takes the first TWI that is free.
#[test]
fn micropython_reads_the_sensors_and_the_button() {
    let folder = package::debian("firmware-microbit-micropython");
    let image =
        Image::open(&folder.join("usr/share/firmware-microbit-micropython/firmware.hex"), None).unwrap();
    on_every_engine(&Board::parse(TILTED_AND_PRESSED).unwrap(), &image.into(), |machine| {
        machine.context().feed_input(
            b"from microbit import *\rsleep(400)\r\
              (i2c.scan(), accelerometer.get_values(), button_a.get_presses(), button_b.get_presses())\r",
        );
        machine.run_noting(5_000_000);
        let output = machine.output();
        assert!(output.contains("([14, 29], (-512, 256, 1024), 1, 0)"), "{output}");
    });
}

#[test]
fn the_spi_slave_at_the_addresses_of_a_twi_is_reported_as_missing() {
    const SPIS1_DEF: &str = "int main(void) { REGISTER(0x4000455c) = 0; return 0; }";
    let board = Board::parse("version = 2\ninclude = ['microbit']\ncpu = 'cortex-m3'").unwrap();
    on_every_engine(&board, &firmware(SPIS1_DEF), |machine| {
        let (_, notices) = machine.run_noting(1000);
        assert!(notices.concat().contains("a register of TWI1 at 0x4000455c is not modelled"), "{notices:?}");
    });
}

#[test]
fn events_start_tasks_in_sleep_and_each_reset_leaves_its_reason() {
    let text = "version = 2\ninclude = 'microbit'\n[[part]]\nname = 'BUTTON_A'\nconfig.presses = [{ at_ms = 300, for_ms = 9 }]";
    let mut machine = on_every_engine(
        &Board::parse(text).unwrap(),
        &program("nrf51_system.c", "cortex-m0"),
        Machine::passes,
    );
    assert_eq!(machine.ticks() / 16_000, 300);
}
