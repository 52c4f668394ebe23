//! The events and the procedures are those of RM0090, "I2C master mode". The PEC is the check value of CRC-8/SMBUS.

use opposable_devices::BusStep::{Start, Stop, Write};
use opposable_devices::Device;

use super::by_dma;
use super::polling::{START_WRITE, assert_read, modify, part, until};
use crate::bench::Bench;

const CR1: u32 = 0x00;
const CR2: u32 = 0x04;
const DR: u32 = 0x10;
const SR1: u32 = 0x14;
const SR2: u32 = 0x18;
const CCR: u32 = 0x1c;
const TRISE: u32 = 0x20;

const PE: u32 = 0x1;
const START: u32 = 0x100;
const STOP: u32 = 0x200;
const ACK: u32 = 0x400;
const POS: u32 = 0x800;

const SB: u32 = 0x1;
const ADDR: u32 = 0x2;
const BTF: u32 = 0x4;
const ADD10: u32 = 0x8;
const RXNE: u32 = 0x40;
const TXE: u32 = 0x80;
const AF: u32 = 0x400;

/// 100 kHz.
const BIT: u64 = 160;
const BYTE: u64 = 9 * BIT;

fn master() -> Bench {
    let mut i2c = Bench::new("stm32/i2c_v1").with_target(part());
    i2c.write(CCR, 80);
    i2c.write(CR1, PE);
    i2c
}

fn start(i2c: &mut Bench, address: u32) {
    modify(i2c, CR1, 0, START | ACK);
    until(i2c, SR1, SB);
    i2c.write(DR, address);
    until(i2c, SR1, ADDR | ADD10 | AF);
}

fn start_write() -> Bench {
    let mut i2c = master();
    start(&mut i2c, 0xa0);
    i2c.read(SR2);
    i2c
}

/// Asks for the repeated start in the middle of the index, and leaves ADDR set.
fn start_read() -> Bench {
    let mut i2c = start_write();
    i2c.write(DR, 0x10);
    until(&mut i2c, SR1, TXE);
    start(&mut i2c, 0xa1);
    i2c
}

/// SR2 above SR1, as ST's drivers name events.
fn event(i2c: &mut Bench) -> u32 {
    i2c.read(SR1) | i2c.read(SR2) << 16
}

#[test]
fn a_write_goes_through_the_events_of_the_manual() {
    let mut i2c = master();
    i2c.write(CR2, 0x200);
    i2c.write(CR1, PE | START);
    i2c.assert_rises_after("ev_irq", BIT);
    assert_eq!((event(&mut i2c), i2c.read(CR1)), (0x3_0001, PE));
    i2c.write(DR, 0xa0);
    i2c.assert_rises_after("ev_irq", BYTE);
    assert_eq!([event(&mut i2c), event(&mut i2c)], [0x7_0082, 0x7_0080]);
    i2c.write(DR, 1);
    assert_eq!(event(&mut i2c), 0x7_0080);
    i2c.write(DR, 2);
    assert_eq!(event(&mut i2c), 0x7_0000);
    i2c.assert_rises_after("ev_irq", 2 * BYTE);
    assert_eq!((event(&mut i2c), i2c.model.next_event()), (0x7_0084, None));
    i2c.write(CR1, PE | STOP);
    assert_eq!(i2c.read(CR1), PE | STOP);
    i2c.wait(BIT);
    assert_eq!((event(&mut i2c), i2c.read(CR1)), (0, PE));
    assert_eq!(i2c.io.steps, [START_WRITE, Write(1), Write(2), Stop]);
}

#[test]
fn ccr_sets_the_period_in_each_mode() {
    for (ccr, period) in [(40, 80), (0x8000 | 13, 39), (0xc000 | 2, 50)] {
        let mut i2c = start_write();
        i2c.write(CCR, ccr);
        i2c.write(CR2, 0x200);
        i2c.write(DR, 0);
        i2c.assert_rises_after("ev_irq", 9 * period);
    }
}

#[test]
fn sb_and_addr_are_cleared_only_after_a_read_of_sr1() {
    let mut i2c = master();
    i2c.write(CR1, PE | START);
    for _ in 0..2 {
        i2c.wait(2 * BYTE);
        i2c.write(DR, 0xa0);
        i2c.wait(2 * BYTE);
        i2c.read(SR2);
        assert_eq!(i2c.read(SR1), if i2c.io.steps.is_empty() { SB } else { ADDR | TXE });
    }
    i2c.write(DR, 5);
    i2c.wait(2 * BYTE);
    assert_eq!(i2c.io.steps, [START_WRITE]);
    i2c.read(SR2);
    i2c.wait(BYTE);
    assert_eq!(i2c.io.steps, [START_WRITE, Write(5)]);
}

#[test]
fn a_stop_follows_the_byte_on_the_bus_and_drops_the_one_in_dr() {
    let mut i2c = start_write();
    i2c.write(DR, 1);
    i2c.write(DR, 2);
    modify(&mut i2c, CR1, 0, STOP);
    i2c.wait(10 * BYTE);
    assert_eq!(i2c.io.steps, [START_WRITE, Write(1), Stop]);
}

#[test]
fn a_start_waits_for_the_stop_before_it() {
    let mut i2c = start_write();
    modify(&mut i2c, CR1, 0, STOP);
    start(&mut i2c, 0xa0);
    assert_eq!(i2c.io.steps, [START_WRITE, Stop, START_WRITE]);
}

#[test]
fn one_byte_is_read_with_the_stop_asked_for_early() {
    let mut i2c = start_read();
    modify(&mut i2c, CR1, ACK, 0);
    assert_eq!(event(&mut i2c), 0x3_0002);
    modify(&mut i2c, CR1, 0, STOP);
    until(&mut i2c, SR1, RXNE);
    let bytes = [i2c.read(DR)];
    assert_read(&mut i2c, &bytes, 1);
    assert_eq!(event(&mut i2c), 0);
}

#[test]
fn two_bytes_are_read_with_pos() {
    let mut i2c = start_read();
    modify(&mut i2c, CR1, ACK, POS);
    i2c.read(SR2);
    until(&mut i2c, SR1, BTF);
    modify(&mut i2c, CR1, 0, STOP);
    i2c.wait(BYTE);
    let bytes = [i2c.read(DR), i2c.read(DR)];
    assert_read(&mut i2c, &bytes, 2);
    assert_eq!(event(&mut i2c), 0);
}

#[test]
fn more_bytes_are_read_with_btf_however_slow_the_firmware_is() {
    for (count, delay) in [(3, 0), (6, 0), (6, 5 * BYTE)] {
        let mut i2c = start_read();
        i2c.read(SR2);
        let mut bytes = Vec::new();
        for left in (1..=count).rev() {
            until(&mut i2c, SR1, if left == 2 || left == 3 { BTF } else { RXNE });
            i2c.wait(delay);
            modify(&mut i2c, CR1, if left == 3 { ACK } else { 0 }, if left == 2 { STOP } else { 0 });
            bytes.push(i2c.read(DR));
        }
        assert_read(&mut i2c, &bytes, count);
    }
}

#[test]
fn a_late_stop_clocks_a_byte_that_the_target_does_not_give() {
    let mut i2c = start_read();
    modify(&mut i2c, CR1, ACK, 0);
    i2c.read(SR2);
    until(&mut i2c, SR1, RXNE);
    let bytes = [i2c.read(DR)];
    modify(&mut i2c, CR1, 0, STOP);
    assert_read(&mut i2c, &bytes, 1);
    assert_eq!([SR1, DR].map(|offset| i2c.read(offset)), [RXNE, 0xff]);
}

#[test]
fn last_refuses_the_last_byte_of_dma() {
    let mut i2c = start_read();
    i2c.write(CR2, 0x1800);
    i2c.read(SR2);
    let bytes = [2, 1, 0].map(|remaining| {
        i2c.assert_rises_after("rx_request", BYTE);
        by_dma::load(&mut i2c, DR, 1, remaining)
    });
    i2c.wait(3 * BYTE);
    modify(&mut i2c, CR1, 0, STOP);
    assert_read(&mut i2c, &bytes, 3);
    assert_eq!(event(&mut i2c), 0);
}

#[test]
fn txe_interrupts_only_with_itbufen_and_asks_for_dma() {
    let mut i2c = start_write();
    for (cr2, levels) in [(0x200, [false, false]), (0x600, [true, false]), (0xc00, [false, true])] {
        i2c.write(CR2, cr2);
        assert_eq!(["ev_irq", "tx_request"].map(|name| i2c.is_high(name)), levels);
    }
}

#[test]
fn a_nack_sets_af_and_holds_the_bus_until_a_stop() {
    let mut i2c = Bench::new("stm32/i2c_v1");
    i2c.write(CR1, PE);
    i2c.write(CR2, 0x100);
    start(&mut i2c, 0x42);
    assert_eq!((event(&mut i2c), i2c.is_high("er_irq")), (0x3_0400, true));
    i2c.write(SR1, !AF);
    i2c.write(CR1, PE | STOP);
    i2c.wait(BIT);
    assert_eq!((event(&mut i2c), i2c.is_high("er_irq")), (0, false));
    assert_eq!(i2c.io.steps, [Start { address: 0x21, read: false }, Stop]);
}

#[test]
fn nothing_is_sent_after_a_refused_byte() {
    let mut i2c = start_write();
    i2c.io.refuses_data = true;
    i2c.write(DR, 1);
    i2c.write(DR, 2);
    i2c.wait(5 * BYTE);
    assert_eq!((i2c.read(SR1), &i2c.io.steps[1..]), (AF, &[Write(1)][..]));
}

#[test]
fn an_acknowledged_header_sets_add10() {
    let mut i2c = master();
    start(&mut i2c, 0xf2);
    assert_eq!(i2c.read(SR1), ADD10);
    i2c.write(DR, 0x34);
    i2c.wait(BYTE);
    assert_eq!(event(&mut i2c), 0x7_0082);
}

#[test]
fn pec_follows_the_last_byte() {
    let mut i2c = master();
    i2c.write(CR1, PE | 0x20);
    // The address counts, and the code of a byte and its own code is zero.
    start(&mut i2c, 0xa0);
    let code = i2c.read(SR2) >> 8;
    for byte in [code].into_iter().chain(b"123456789".map(u32::from)) {
        until(&mut i2c, SR1, TXE);
        i2c.write(DR, byte);
    }
    modify(&mut i2c, CR1, 0, 0x1000);
    until(&mut i2c, SR1, BTF);
    i2c.wait(BYTE);
    assert_eq!(i2c.io.steps[10..], [Write(b'9'), Write(0xf4)]);
}

#[test]
fn swrst_resets_the_registers_and_pe_only_the_transfer() {
    for (cr1, ccr, trise) in [(0x8000, 0, 2), (ACK, 80, 9)] {
        let mut i2c = start_write();
        i2c.write(CR1, cr1);
        i2c.write(TRISE, 9);
        assert_eq!([CR1, CCR, TRISE].map(|offset| i2c.read(offset)), [cr1 & !ACK, ccr, trise]);
        assert_eq!((event(&mut i2c), &i2c.io.steps[1..]), (0, &[Stop][..]));
    }
}
