use opposable_devices::{Listening, SerialNote};

use crate::bench::Bench;

const STARTRX: u32 = 0x000;
const STOPRX: u32 = 0x004;
const STARTTX: u32 = 0x008;
const RXDRDY: u32 = 0x108;
const TXDRDY: u32 = 0x11c;
const RXTO: u32 = 0x144;
const INTENSET: u32 = 0x304;
const ENABLE: u32 = 0x500;
const RXD: u32 = 0x518;
const TXD: u32 = 0x51c;

#[test]
fn it_sends_the_low_lane_once_it_is_enabled_and_started() {
    let mut uart = Bench::new("nrf51-uart");
    uart.write(ENABLE, 4);
    uart.write(STARTTX, 1);
    uart.write_byte(TXD + 1, 2);
    assert_eq!(uart.read(TXDRDY), 0);
    uart.write(TXD, 3);
    assert_eq!(uart.read(TXDRDY), 1);
    assert_eq!(uart.io.sent, [3]);
}

#[test]
fn nrf_hal_gets_its_first_txdrdy_from_a_byte_written_before_the_start() {
    let mut uart = Bench::new("nrf51-uart");
    uart.write(TXD, 0);
    uart.write(ENABLE, 4);
    assert!(uart.io.sent.is_empty());
    uart.write(STARTTX, 1);
    assert_eq!(uart.read(TXDRDY), 1);
    assert_eq!((uart.io.sent, uart.io.notes), (vec![0], vec![]));
}

#[test]
fn a_byte_that_cannot_go_is_reported_when_it_is_awaited_or_overwritten() {
    let mut uart = Bench::new("nrf51-uart");
    uart.write(ENABLE, 4);
    uart.write(TXD, 1);
    assert_eq!(uart.read(TXDRDY), 0);
    assert_eq!(uart.io.notes, [SerialNote::TransmitterOff]);
    uart.write(TXD, 2);
    assert_eq!(uart.io.notes, [SerialNote::TransmitterOff; 2]);
    uart.write(STARTTX, 1);
    assert_eq!(uart.io.sent, [2]);
}

#[test]
fn it_takes_another_byte_once_the_event_is_cleared_and_rxd_is_read() {
    let mut uart = Bench::new("nrf51-uart");
    uart.write(ENABLE, 4);
    uart.write(INTENSET, 1 << 2);
    uart.write(STARTRX, 1);
    uart.receive(9);
    assert!(uart.is_high("irq"));
    uart.write(RXDRDY, 0);
    uart.load(RXD + 1, 1);
    assert_eq!((uart.is_high("irq"), uart.listening()), (false, Listening::No));
    assert_eq!((uart.read(RXD), uart.listening()), (9, Listening::ByInterrupt));
    uart.write(STOPRX, 1);
    assert_eq!((uart.read(RXTO), uart.listening()), (1, Listening::No));
}
