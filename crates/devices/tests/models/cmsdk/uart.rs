use opposable_devices::{Listening, SerialNote};

use crate::bench::Bench;

const DATA: u32 = 0x0;
const STATE: u32 = 0x4;
const CTRL: u32 = 0x8;
const INTSTATUS: u32 = 0xc;

#[test]
fn it_sends_only_the_low_lane_and_only_while_enabled() {
    let mut uart = Bench::new("cmsdk-uart");
    uart.write(DATA, 1);
    assert_eq!(uart.io.notes, [SerialNote::TransmitterOff]);
    uart.write(CTRL, 1);
    uart.write(DATA, 0x102);
    uart.write_byte(DATA + 1, 3);
    uart.write_byte(DATA, 4);
    assert_eq!(uart.io.sent, [1, 2, 4]);
}

#[test]
fn a_byte_stays_until_its_lane_is_read() {
    let mut uart = Bench::new("cmsdk-uart");
    assert_eq!(uart.listening(), Listening::No);
    uart.write(CTRL, 2);
    assert_eq!(uart.listening(), Listening::ByPolling);
    uart.receive(b'x');
    uart.load(DATA + 1, 1);
    assert_eq!((uart.read(STATE), uart.unread(), uart.listening()), (2, Some(b'x'), Listening::No));
    assert_eq!(uart.io.notes, [SerialNote::Polled]);
    assert_eq!([uart.read(DATA), uart.read(STATE)], [b'x'.into(), 0]);
}

#[test]
fn each_direction_has_its_own_interrupt_and_receive_comes_first() {
    let mut uart = Bench::new("cmsdk-uart");
    assert_eq!([uart.port("rx_irq"), uart.port("tx_irq")], [0, 1]);
    uart.write(CTRL, 0xf);
    uart.write(DATA, 0);
    assert!(uart.is_high("tx_irq") && !uart.is_high("rx_irq"));
    uart.receive(0);
    uart.write(INTSTATUS, 1);
    assert!(!uart.is_high("tx_irq") && uart.is_high("rx_irq"));
}

#[test]
fn a_byte_that_finds_a_buffer_full_is_an_overrun() {
    let mut uart = Bench::new("cmsdk-uart");
    uart.write(CTRL, 0x22);
    uart.write(DATA, 1);
    uart.write(DATA, 2);
    assert_eq!((uart.read(STATE), uart.is_high("overrun_irq")), (5, false));
    uart.receive_from_wire(3);
    uart.receive_from_wire(4);
    assert_eq!((uart.read(STATE), uart.read(INTSTATUS), uart.is_high("overrun_irq")), (0xf, 8, true));
    uart.write(STATE, 8);
    assert_eq!((uart.read(DATA), uart.read(STATE), uart.is_high("overrun_irq")), (4, 5, false));
}
