//! A USART's frames, bit by bit on its pins.

use opposable_devices::{Device, Level, PortSet};
use proptest::prelude::*;

use super::usart::{BIT, CR3, FRAME, ISR, RDR, RQR, RXNE, TDR, usart};
use crate::bench::{Bench, seeded};

const PE: u32 = 1;
const FE: u32 = 2;

/// The levels in the middle of the next bits.
fn watch(usart: &mut Bench, pin: &str, bits: usize) -> String {
    let mut bit = || {
        usart.wait(BIT / 2);
        let is_high = usart.is_high(pin);
        usart.wait(BIT / 2);
        if is_high { '1' } else { '0' }
    };
    (0..bits).map(|_| bit()).collect()
}

fn play(usart: &mut Bench, bits: &str) {
    usart.io.connected_ports = PortSet::from_iter([usart.port("rx_in")]);
    usart.follow(&[]);
    for bit in bits.chars() {
        usart.set_input("rx_in", Level::from(bit == '1'));
        usart.wait(BIT);
    }
}

#[test]
fn the_pin_shows_a_start_bit_the_data_and_a_stop_bit() {
    for (cr2, pin, bits) in [
        (0, "tx", "01100001011"),
        (1 << 15, "rx", "01100001011"),
        (1 << 17, "tx", "10011110100"),
        (1 << 18, "tx", "00011110111"),
        (1 << 19, "tx", "00100001111"),
    ] {
        let mut usart = usart(0, cr2, 0);
        usart.write(TDR, 0x43);
        assert_eq!(watch(&mut usart, pin, 11), bits, "{cr2:#x}");
    }
}

#[test]
fn a_pin_that_nothing_follows_needs_no_event_for_each_bit() {
    let mut usart = usart(0, 0, 0);
    usart.follow(&[]);
    usart.write(TDR, 0x55);
    assert_eq!(usart.model.next_event(), Some(usart.io.now + FRAME));
}

#[test]
fn the_driver_is_enabled_during_a_frame() {
    let mut usart = usart(0, 0, 0);
    usart.write(CR3, 1 << 14);
    usart.write(TDR, 0);
    assert_eq!(watch(&mut usart, "de", 11), "11111111110");
}

#[test]
fn a_lin_break_has_thirteen_low_bits_and_is_detected() {
    let [mut sender, mut receiver] = [0; 2].map(|_| usart(0, 1 << 14, 0));
    sender.write(RQR, 2);
    assert_ne!(sender.read(ISR) & 1 << 18, 0);
    let bits = watch(&mut sender, "tx", 14);
    assert_eq!((bits.as_str(), sender.read(ISR) & 1 << 18), ("00000000000001", 0));
    play(&mut receiver, &format!("1{bits}"));
    assert_eq!(receiver.read(ISR) & 0x12f, 1 << 8 | RXNE | FE);
}

#[test]
fn a_wrong_parity_or_stop_bit_is_reported_and_a_glitch_is_not() {
    for (bits, flags) in [("1011000011", RXNE), ("1011000010", RXNE | PE), ("10110000110", RXNE | FE)] {
        let mut usart = usart(1 << 10, 0, 0);
        play(&mut usart, &format!("{bits}1"));
        assert_eq!(usart.read(ISR) & 0x2f, flags, "{bits}");
    }
    let mut usart = usart(0, 0, 0);
    play(&mut usart, "1");
    usart.set_input("rx_in", Level::Low);
    usart.wait(BIT / 4);
    play(&mut usart, "111111111111");
    assert_eq!(usart.read(ISR) & 0x2f, 0);
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn one_usart_reads_what_another_sends_in_any_format(
        data in 0..0x200u32,
        (length, bits) in prop::sample::select(vec![(1 << 28, 7), (0, 8), (1 << 12, 9)]),
        parity in prop::sample::select(vec![0, 0x400, 0x600]),
        coding in prop::sample::select(vec![0, 3 << 16, 1 << 18, 1 << 19, 15 << 16]),
    ) {
        let [mut sender, mut receiver] = [0; 2].map(|_| usart(length | parity, coding, 0));
        let idle = watch(&mut sender, "tx", 1);
        sender.write(TDR, data);
        play(&mut receiver, &(idle + &watch(&mut sender, "tx", 12)));
        let mask = (1 << (bits - u32::from(parity != 0))) - 1;
        prop_assert_eq!([receiver.read(ISR) & 0x2f, receiver.read(RDR) & mask], [RXNE, data & mask]);
    }
}
