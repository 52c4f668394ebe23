use opposable_devices::BusStep::{Read, Start, Stop, Write};

use crate::bench::Bench;

const SET: u32 = 0;
const CLEAR: u32 = 4;
const SCL: u32 = 1;
const SDA: u32 = 2;

fn start(bus: &mut Bench) {
    for (register, line) in [(SET, SDA), (SET, SCL), (CLEAR, SDA), (CLEAR, SCL)] {
        bus.write(register, line);
    }
}

/// Sends a byte and a ninth bit, and returns what was on SDA.
fn shift(bus: &mut Bench, byte: u8, ninth: u32) -> (u8, u32) {
    let seen = (0..9).rev().fold(0, |seen, bit| {
        bus.write(if (u32::from(byte) << 1 | ninth) >> bit & 1 != 0 { SET } else { CLEAR }, SDA);
        bus.write(SET, SCL);
        let level = bus.read(SET) >> 1;
        bus.write(CLEAR, SCL);
        seen << 1 | level
    });
    ((seen >> 1) as u8, seen & 1)
}

#[test]
fn its_signals_become_steps_and_the_answers_appear_on_sda() {
    let mut bus = Bench::new("arm/sbcon").with_target(Bench::new("mag3110"));
    start(&mut bus);
    assert_eq!([shift(&mut bus, 0x0e << 1, 1), shift(&mut bus, 7, 1)], [(0x1c, 0), (7, 0)]);
    start(&mut bus);
    assert_eq!(shift(&mut bus, 0x0e << 1 | 1, 1), (0x1d, 0));
    // WHO_AM_I. With no acknowledge, the part lets go of the bus.
    assert_eq!([shift(&mut bus, 0xff, 1), shift(&mut bus, 0xff, 1)], [(0xc4, 1), (0xff, 1)]);
    for (register, line) in [(CLEAR, SDA), (SET, SCL), (SET, SDA)] {
        bus.write(register, line);
    }
    let address = 0x0e;
    assert_eq!(
        bus.io.steps,
        [Start { address, read: false }, Write(7), Start { address, read: true }, Read, Stop]
    );
}

#[test]
fn nothing_follows_an_address_that_nobody_has() {
    let mut bus = Bench::new("arm/sbcon");
    start(&mut bus);
    assert_eq!([shift(&mut bus, 0xa0, 1).1, shift(&mut bus, 0, 1).1], [1, 1]);
    assert_eq!(bus.io.steps, [Start { address: 0x50, read: false }]);
}
