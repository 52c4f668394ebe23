//! The tests named for a driver make its accesses in its order.

use opposable_devices::BusStep::{Select, Start, Transfer};
use opposable_devices::Device;

use crate::bench::{Bench, MILLISECOND};

const STARTRX: u32 = 0x000;
const READY: u32 = 0x108;
const INTENSET: u32 = 0x304;
const INTENCLR: u32 = 0x308;
const ENABLE: u32 = 0x500;
const PSELSCK: u32 = 0x508;
const PSELMOSI: u32 = 0x50c;
const PSELMISO: u32 = 0x510;
const RXD: u32 = 0x518;
const TXD: u32 = 0x51c;
const FREQUENCY: u32 = 0x524;
const CONFIG: u32 = 0x554;
const POWER: u32 = 0xffc;

const INTEN_READY: u32 = 1 << 2;
const LSB_FIRST: u32 = 1;
const DISCONNECTED: u32 = 0xffff_ffff;
const M1: u32 = 0x1000_0000;
/// Edges of the 16 MHz clock in a byte at 1 Mbit/s.
const BYTE: u64 = 128;

/// Reads the part's registers from 1 on.
const REQUEST: [u32; 4] = [0x81, 0, 0, 0];
const ANSWER: [u32; 4] = [0, 0x12, 0x34, 0x56];

fn with_part() -> Bench {
    let part = Bench::configured("register-file", "values = { 1 = 0x12, 2 = 0x34, 3 = 0x56 }");
    Bench::new("nrf/spi_twi_v1").with_target(part)
}

fn select_pins(spi: &mut Bench) {
    spi.write(PSELSCK, 23);
    spi.write(PSELMOSI, 21);
    spi.write(PSELMISO, 22);
}

fn master() -> Bench {
    let mut spi = with_part();
    select_pins(&mut spi);
    spi.write(FREQUENCY, M1);
    spi.write(ENABLE, 1);
    spi
}

fn becomes_ready(spi: &mut Bench) -> bool {
    (0..MILLISECOND).any(|_| {
        spi.wait(1);
        spi.read(READY) == 1
    })
}

#[track_caller]
fn receive(spi: &mut Bench) -> u32 {
    assert!(becomes_ready(spi));
    spi.write(READY, 0);
    spi.read(RXD)
}

#[track_caller]
fn transfer(spi: &mut Bench, byte: u32) -> u32 {
    spi.write(TXD, byte);
    receive(spi)
}

#[test]
fn nothing_is_ready_until_a_byte_is_sent() {
    let mut spi = with_part();
    assert_eq!([PSELMISO, CONFIG, RXD].map(|register| spi.read(register)), [DISCONNECTED, 0, 0]);
    spi.write(TXD, 1);
    spi.write(ENABLE, 1);
    spi.write_byte(TXD + 1, 1);
    assert!(!becomes_ready(&mut spi));
}

#[test]
fn a_byte_takes_eight_bits_at_the_chosen_rate() {
    for (frequency, hertz) in [(0x0200_0000, 125_000), (M1, 1_000_000), (0x8000_0000, 8_000_000)] {
        let mut spi = master();
        spi.write(FREQUENCY, frequency);
        spi.write(INTENSET, INTEN_READY);
        spi.write(TXD, 0);
        spi.assert_rises_after("irq", 8 * 16_000_000 / hertz);
        spi.write(READY, 0);
        assert!(!spi.is_high("irq"));
    }
}

#[test]
fn a_second_byte_waits_in_txd_and_follows_with_no_gap() {
    let mut spi = master();
    spi.write(TXD, 1);
    spi.write(TXD, 2);
    spi.wait(2 * BYTE - 1);
    assert_eq!(spi.io.steps, [Transfer(1)]);
    spi.wait(1);
    assert_eq!(spi.io.steps, [Transfer(1), Transfer(2)]);
    assert_eq!(spi.model.next_event(), None);
}

#[test]
fn a_second_byte_is_ready_only_when_the_first_has_been_read() {
    let mut spi = master();
    transfer(&mut spi, 0x81);
    spi.write(INTENSET, INTEN_READY);
    spi.write(TXD, 0);
    spi.write(TXD, 0);
    assert!(becomes_ready(&mut spi));
    spi.write(READY, 0);
    spi.load(RXD + 1, 1);
    assert!(!becomes_ready(&mut spi));
    assert_eq!(spi.read(RXD), 0x12);
    assert!(spi.is_high("irq"));
    assert_eq!(receive(&mut spi), 0x34);
    assert!(!becomes_ready(&mut spi));
}

#[test]
fn bytes_go_out_even_if_rxd_is_never_read() {
    let mut spi = master();
    for byte in 1..=4 {
        spi.write(TXD, byte);
        spi.wait(BYTE);
    }
    assert_eq!(spi.io.steps, [1, 2, 3, 4].map(Transfer));
}

#[test]
fn lsb_first_reverses_both_directions() {
    let mut spi = master();
    spi.write(CONFIG, u32::MAX);
    assert_eq!(spi.read(CONFIG), 7);
    spi.write(CONFIG, LSB_FIRST);
    transfer(&mut spi, 0b0100_0001);
    assert_eq!(spi.io.steps, [Transfer(0b1000_0010)]);
    assert_eq!(transfer(&mut spi, 0), 0b0010_1100);
}

#[test]
fn a_line_with_no_pin_or_no_part_carries_ones() {
    for (psel, heard, received) in
        [(PSELSCK, &[][..], 0xff), (PSELMOSI, &[Transfer(0xff)], 0), (PSELMISO, &[Transfer(7)], 0xff)]
    {
        let mut spi = master();
        spi.write(psel, DISCONNECTED);
        assert_eq!(transfer(&mut spi, 7), received);
        assert_eq!(spi.io.steps, heard);
    }
    let mut spi = master();
    spi.io.target = None;
    assert_eq!(transfer(&mut spi, 7), 0xff);
}

#[test]
fn disabling_it_drops_the_bytes_under_way() {
    for register in [ENABLE, POWER] {
        let mut spi = master();
        spi.write(TXD, 1);
        spi.write(TXD, 2);
        spi.write(register, 0);
        spi.write(register, 1);
        assert!(!becomes_ready(&mut spi));
        assert_eq!(spi.io.steps, []);
    }
}

#[test]
fn the_two_masters_take_turns_with_the_same_settings() {
    let mut spi = master();
    spi.write(ENABLE, 0);
    spi.write(ENABLE, 5);
    spi.write(STARTRX, 1);
    assert!(becomes_ready(&mut spi));
    assert_eq!(spi.io.steps[0], Start { address: 0, read: true });

    // The byte that the I2C master left in RXD does not hold up the SPI master.
    spi.write(ENABLE, 0);
    spi.write(READY, 0);
    spi.write(ENABLE, 1);
    spi.io.target.as_mut().unwrap().exchange(Select(true));
    assert_eq!(REQUEST.map(|byte| transfer(&mut spi, byte)), ANSWER);
}

#[test]
fn mbed_waits_for_ready_to_be_clear_before_each_byte() {
    let mut spi = with_part();
    spi.write(POWER, 0);
    spi.write(POWER, 1);
    select_pins(&mut spi);
    for (register, value) in [(CONFIG, 0), (FREQUENCY, M1)] {
        spi.write(ENABLE, 0);
        spi.write(register, value);
        spi.write(ENABLE, 1);
    }
    let answer = REQUEST.map(|byte| {
        assert_eq!(spi.read(READY), 0);
        transfer(&mut spi, byte)
    });
    assert_eq!(answer, ANSWER);
}

#[test]
fn nrf_hal_enables_it_first_and_clears_ready_after_reading_rxd() {
    let mut spi = with_part();
    select_pins(&mut spi);
    spi.write(ENABLE, 1);
    spi.write(CONFIG, 0);
    spi.write(FREQUENCY, M1);
    let answer = REQUEST.map(|byte| {
        spi.write(TXD, byte);
        assert!(becomes_ready(&mut spi));
        let received = spi.read(RXD);
        spi.write(READY, 0);
        received
    });
    assert_eq!(answer, ANSWER);
}

#[test]
fn nrfx_keeps_two_bytes_under_way_however_late_its_handler_runs() {
    for latency in [0, BYTE / 2, BYTE, 10 * BYTE] {
        let mut spi = master();
        spi.write(INTENCLR, INTEN_READY);
        spi.write(READY, 0);
        spi.write(TXD, REQUEST[0]);
        spi.write(TXD, REQUEST[1]);
        spi.write(INTENSET, INTEN_READY);
        let answer = [2, 3, 4, 5].map(|next| {
            assert!(becomes_ready(&mut spi) && spi.is_high("irq"));
            spi.wait(latency);
            let received = receive(&mut spi);
            if let Some(&byte) = REQUEST.get(next) {
                spi.write(TXD, byte);
            }
            received
        });
        assert_eq!(answer, ANSWER, "{latency}");
        assert!(!becomes_ready(&mut spi));
    }
}
