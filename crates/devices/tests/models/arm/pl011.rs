use opposable_devices::Listening;

use crate::bench::Bench;

const DR: u32 = 0x00;
const FR: u32 = 0x18;
const IBRD: u32 = 0x24;
const CR: u32 = 0x30;
const IFLS: u32 = 0x34;
const IMSC: u32 = 0x38;
const MIS: u32 = 0x40;
const ICR: u32 = 0x44;

#[test]
fn it_has_the_reset_values_and_identity_of_the_manual() {
    let mut uart = Bench::new("pl011");
    assert_eq!([FR, CR, IFLS].map(|register| uart.read(register)), [0x90, 0x300, 0x12]);
    assert_eq!(uart.identity(), [0x11, 0x10, 0x14, 0x00, 0x0d, 0xf0, 0x05, 0xb1]);
}

#[test]
fn sending_raises_the_transmit_interrupt_until_it_is_cleared() {
    let mut uart = Bench::new("pl011");
    uart.write(IMSC, 0x20);
    uart.write_byte(DR + 1, b'n');
    assert!(!uart.is_high("irq"));
    uart.write_byte(DR, b'y');
    uart.write_byte(ICR + 1, 0xff);
    assert!(uart.is_high("irq"));
    uart.write(ICR, 0x20);
    assert!(!uart.is_high("irq"));
    assert_eq!(uart.io.sent, b"y");
}

#[test]
fn reading_the_low_lane_takes_the_byte_and_lowers_the_interrupt() {
    let mut uart = Bench::new("pl011");
    uart.write(IMSC, 0x10);
    assert_eq!(uart.listening(), Listening::ByInterrupt);
    uart.receive(7);
    uart.load(DR + 1, 1);
    assert_eq!([uart.read(FR) & 0x10, uart.read(MIS)], [0, 0x10]);
    assert_eq!(uart.read(DR), 7);
    assert!(!uart.is_high("irq"));
}

#[test]
fn a_narrow_store_changes_only_its_lanes() {
    let mut uart = Bench::new("pl011");
    uart.write_byte(IBRD, 0x34);
    uart.write_byte(IBRD + 1, 0x12);
    assert_eq!(uart.read(IBRD), 0x1234);
}

#[test]
fn a_wire_fills_the_fifo_and_then_overruns_it() {
    for (lcr_h, depth) in [(0x60, 1), (0x70, 16)] {
        let mut uart = Bench::new("pl011");
        uart.write(0x2c, lcr_h);
        uart.write(IMSC, 0x400);
        (0..depth).for_each(|byte| uart.receive_from_wire(byte));
        assert_eq!((uart.read(FR), uart.is_high("irq")), (0xc0, false));
        uart.receive_from_wire(99);
        assert!(uart.is_high("irq"));
        assert!((0..depth).all(|byte| uart.read(DR) == u32::from(byte)));
        assert_eq!([uart.read(FR), uart.read(0x04)], [0x90, 8]);
    }
}

#[test]
fn loopback_cuts_off_the_line() {
    let mut uart = Bench::new("pl011");
    uart.write(CR, 0x381);
    uart.receive_from_wire(1);
    assert_eq!((uart.listening(), uart.read(FR)), (Listening::No, 0x90));
    uart.write(DR, 2);
    assert_eq!((uart.unread(), uart.read(DR)), (None, 2));
}
