use opposable_devices::BusStep;

use crate::bench::{Bench, assert_refused};

fn part() -> Bench {
    Bench::configured("register-file", r#"values = { "0x0f" = 0x33, "16" = 0x44 }"#)
}

fn spi<const N: usize>(part: &mut Bench, words: [u16; N]) -> [u16; N] {
    part.exchange(BusStep::Select(true));
    let replies = words.map(|word| part.exchange(BusStep::Transfer(word)).data());
    part.exchange(BusStep::Select(false));
    replies
}

#[test]
fn on_i2c_the_index_moves_on_wraps_and_outlasts_a_stop() {
    let mut part = part();
    assert_eq!(part.i2c_read(0x0e), [0, 0x33]);
    assert_eq!(part.i2c_read_on(), [0x44]);
    part.i2c_write(&[0xff, 1, 2]);
    assert_eq!((part.i2c_read(0xff), part.i2c_read(0)), ([1], [2]));
}

#[test]
fn on_spi_bit_7_of_the_first_byte_chooses_a_read() {
    let mut part = part();
    spi(&mut part, [0x11, 0x55, 0x66]);
    assert_eq!(spi(&mut part, [0x8f, 9, 9, 9, 9]), [0, 0x33, 0x44, 0x55, 0x66]);
    assert_eq!(spi(&mut part, [0x8f, 0]), [0, 0x33]);
}

#[test]
fn a_reset_restores_the_configured_values() {
    let mut part = part();
    part.i2c_write(&[0x0e, 1, 2]);
    part.reset();
    assert_eq!(part.i2c_read(0x0e), [0, 0x33]);
}

#[test]
fn bad_values_say_what_is_wrong() {
    assert_refused("register-file", "values = { 0x100 = 1 }", "`0x100` is not the index of a register");
    assert_refused("register-file", "values = { 1 = 256 }", "register 1 cannot hold 256");
    assert_refused("register-file", "values = { 0x0a = 1, 10 = 2 }", "register 0x0a has two values");
}
