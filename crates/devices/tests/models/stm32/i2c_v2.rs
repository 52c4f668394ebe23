//! The procedures are those of RM0440, "I2C master mode". The PEC is the check value of CRC-8/SMBUS.

use opposable_devices::BusStep::{Read, Start, Stop, Write};
use opposable_devices::Device;

use super::polling::{START_READ, START_WRITE, assert_read, modify, part, until};
use crate::bench::Bench;

const CR1: u32 = 0x00;
const CR2: u32 = 0x04;
const TIMINGR: u32 = 0x10;
const ISR: u32 = 0x18;
const ICR: u32 = 0x1c;
const PECR: u32 = 0x20;
const RXDR: u32 = 0x24;
const TXDR: u32 = 0x28;

const READ: u32 = 0x400;
const START: u32 = 0x2000;
const STOP: u32 = 0x4000;
const RELOAD: u32 = 1 << 24;
const AUTOEND: u32 = 1 << 25;
const PECBYTE: u32 = 1 << 26;

const TXE: u32 = 0x1;
const TXIS: u32 = 0x2;
const RXNE: u32 = 0x4;
const NACKF: u32 = 0x10;
const STOPF: u32 = 0x20;
const TC: u32 = 0x40;
const TCR: u32 = 0x80;
const PECERR: u32 = 0x800;
const BUSY: u32 = 0x8000;

/// The manual's 100 kHz from 16 MHz: 5 us low, 4 us high, and four clocks to synchronise.
const BIT: u64 = 80 + 64 + 4;
const BYTE: u64 = 9 * BIT;

fn master(cr1: u32) -> Bench {
    let mut i2c = Bench::new("stm32/i2c_v2").with_target(part());
    i2c.write(TIMINGR, 0x3042_0f13);
    i2c.write(CR1, cr1 | 1);
    i2c
}

fn start(i2c: &mut Bench, count: u32, mode: u32) {
    i2c.write(CR2, 0xa0 | count << 16 | START | mode);
}

fn send(i2c: &mut Bench, byte: u32) {
    until(i2c, ISR, TXIS);
    i2c.write(TXDR, byte);
}

fn receive(i2c: &mut Bench) -> u32 {
    until(i2c, ISR, RXNE);
    i2c.read(RXDR)
}

fn with_index() -> Bench {
    let mut i2c = master(0);
    start(&mut i2c, 1, 0);
    send(&mut i2c, 0x10);
    until(&mut i2c, ISR, TC);
    i2c
}

#[test]
fn a_write_asks_for_nbytes_and_ends_by_itself() {
    let mut i2c = master(0x4020);
    start(&mut i2c, 2, AUTOEND);
    assert_eq!((i2c.read(ISR), i2c.read(CR2) & START), (BUSY | TXE, START));
    i2c.assert_rises_after("tx_request", BIT + BYTE);
    assert_eq!(i2c.read(CR2) & START, 0);
    for (byte, isr) in [(1, BUSY | TXIS | TXE), (2, BUSY)] {
        i2c.write(TXDR, byte);
        assert_eq!(i2c.read(ISR), isr);
    }
    i2c.assert_rises_after("ev_irq", 2 * BYTE + BIT);
    assert_eq!(i2c.read(ISR), STOPF | TXE);
    assert_eq!(i2c.io.steps, [START_WRITE, Write(1), Write(2), Stop]);
    i2c.write(ICR, STOPF);
    assert!(!i2c.is_high("ev_irq"));
}

#[test]
fn tc_holds_the_bus_for_a_repeated_start() {
    for count in 1..4 {
        let mut i2c = with_index();
        assert_eq!((i2c.read(ISR), i2c.model.next_event()), (BUSY | TC | TXE, None));
        start(&mut i2c, count, READ | AUTOEND);
        assert_eq!(i2c.read(ISR), BUSY | TXE);
        let bytes: Vec<u32> = (0..count).map(|_| receive(&mut i2c)).collect();
        assert_read(&mut i2c, &bytes, count as usize);
    }
}

#[test]
fn stop_or_autoend_ends_a_transfer_that_is_complete() {
    for request in [STOP, AUTOEND] {
        let mut i2c = with_index();
        modify(&mut i2c, CR2, 0, request);
        i2c.wait(BIT);
        assert_eq!((i2c.read(ISR), i2c.read(CR2) & STOP), (STOPF | TXE, 0));
    }
}

#[test]
fn the_clock_is_stretched_while_rxdr_is_full() {
    let mut i2c = with_index();
    i2c.write(CR1, 0x8001);
    start(&mut i2c, 4, READ | AUTOEND);
    i2c.assert_rises_after("rx_request", BYTE + BYTE);
    i2c.wait(20 * BYTE);
    assert_eq!(i2c.io.steps[2..], [START_READ, Read, Read]);
    let bytes = [(); 4].map(|()| receive(&mut i2c));
    assert_read(&mut i2c, &bytes, 4);
}

#[test]
fn reload_waits_with_tcr_for_another_nbytes() {
    let mut i2c = with_index();
    start(&mut i2c, 1, READ | RELOAD | AUTOEND);
    let first = receive(&mut i2c);
    until(&mut i2c, ISR, TCR);
    i2c.write(CR2, 0xa0 | READ | AUTOEND);
    assert_eq!(i2c.read(ISR), BUSY | TCR | TXE);
    modify(&mut i2c, CR2, 0, 2 << 16);
    let bytes = [first, receive(&mut i2c), receive(&mut i2c)];
    assert_read(&mut i2c, &bytes, 3);
}

#[test]
fn an_empty_transfer_probes_an_address() {
    for (has_part, isr) in [(true, STOPF | TXE), (false, NACKF | STOPF | TXE)] {
        let mut i2c = master(0);
        i2c.io.target.take_if(|_| !has_part);
        start(&mut i2c, 0, AUTOEND);
        i2c.wait(BYTE + 2 * BIT);
        assert_eq!((i2c.read(ISR), &i2c.io.steps[..]), (isr, &[START_WRITE, Stop][..]));
    }
}

#[test]
fn a_nack_is_followed_by_a_stop_and_leaves_txdr_to_be_flushed() {
    let mut i2c = master(0x10);
    i2c.io.refuses_data = true;
    start(&mut i2c, 3, 0);
    send(&mut i2c, 1);
    i2c.write(TXDR, 2);
    until(&mut i2c, ISR, NACKF);
    assert_eq!((i2c.read(ISR), i2c.is_high("ev_irq")), (BUSY | NACKF, true));
    i2c.wait(BIT);
    assert_eq!((i2c.read(ISR), &i2c.io.steps[1..]), (STOPF | NACKF, &[Write(1), Stop][..]));
    i2c.write(ISR, TXE);
    assert_eq!(i2c.read(ISR), STOPF | NACKF | TXE);
}

#[test]
fn a_byte_that_is_in_txdr_before_the_start_is_sent_first() {
    let mut i2c = master(0);
    i2c.write(TXDR, 7);
    i2c.write(TXDR, 8);
    start(&mut i2c, 1, AUTOEND);
    until(&mut i2c, ISR, STOPF | TXIS);
    assert_eq!(i2c.io.steps, [START_WRITE, Write(7), Stop]);
}

#[test]
fn clearing_pe_resets_the_flags_and_frees_the_bus() {
    let mut i2c = with_index();
    i2c.write(CR1, 0);
    start(&mut i2c, 1, 0);
    assert_eq!([ISR, CR2, TIMINGR].map(|offset| i2c.read(offset)), [TXE, 0x1_00a0, 0x3042_0f13]);
    assert_eq!(i2c.io.steps[2..], [Stop]);
}

#[test]
fn a_read_from_a_10_bit_address_sends_the_header_twice() {
    let mut i2c = master(0);
    i2c.write(CR2, 0x234 | 0x800 | READ | START);
    until(&mut i2c, ISR, TC);
    let header = |read| Start { address: 0x7a, read };
    assert_eq!(i2c.io.steps, [header(false), Write(0x34), header(true)]);
}

#[test]
fn pecbyte_sends_the_code_and_checks_one_that_is_received() {
    let mut i2c = master(1 << 23 | 0x80);
    start(&mut i2c, 11, PECBYTE | AUTOEND);
    // The address counts, and the code of a byte and its own code is zero.
    until(&mut i2c, ISR, TXIS);
    let code = i2c.read(PECR);
    send(&mut i2c, code);
    b"123456789".iter().for_each(|&byte| send(&mut i2c, byte.into()));
    until(&mut i2c, ISR, STOPF | TXIS);
    assert_eq!(i2c.io.steps[11..], [Write(0xf4), Stop]);
    start(&mut i2c, 1, READ | PECBYTE | AUTOEND);
    receive(&mut i2c);
    assert_eq!((i2c.read(ISR) & PECERR, i2c.is_high("er_irq")), (PECERR, true));
}
