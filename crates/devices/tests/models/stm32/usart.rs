//! Offsets and bits are those of RM0090 for version 2, and of RM0440 for version 4.

use opposable_devices::Level::High;
use opposable_devices::{Listening, PortSet, SerialNote};

use super::polling::modify;
use crate::bench::Bench;

pub const CR1: u32 = 0x00;
pub const CR2: u32 = 0x04;
pub const CR3: u32 = 0x08;
const BRR: u32 = 0x0c;
const RTOR: u32 = 0x14;
pub const RQR: u32 = 0x18;
pub const ISR: u32 = 0x1c;
const ICR: u32 = 0x20;
pub const RDR: u32 = 0x24;
pub const TDR: u32 = 0x28;
const PRESC: u32 = 0x2c;

const SR: u32 = 0x00;
const DR: u32 = 0x04;
const OLD_CR1: u32 = 0x0c;

const ORE: u32 = 1 << 3;
const IDLE: u32 = 1 << 4;
pub const RXNE: u32 = 1 << 5;
const TC: u32 = 1 << 6;
const TXE: u32 = 1 << 7;
const FIFOEN: u32 = 1 << 29;
const HDSEL: u32 = 1 << 3;

pub const BIT: u64 = 100;
pub const FRAME: u64 = 10 * BIT;

/// A USART of version 4 with both sides on, whose idle frame has been sent.
pub fn usart(cr1: u32, cr2: u32, cr3: u32) -> Bench {
    let mut usart = Bench::configured("stm32/usart", "fifo_depth = 8\nhas_pins = true");
    for (offset, value) in [(BRR, BIT as u32), (CR2, cr2), (CR3, cr3), (CR1, cr1 | 0xd)] {
        usart.write(offset, value);
    }
    usart.wait(2 * FRAME);
    usart
}

fn old_usart(cr1: u32) -> Bench {
    let mut usart = Bench::configured("stm32/usart", "version = 'v2'");
    usart.write(0x08, BIT as u32);
    usart.write(OLD_CR1, cr1 | 0x200c);
    usart.wait(2 * FRAME);
    usart
}

fn noted(usart: &Bench, note: fn(u8) -> SerialNote) -> Vec<u8> {
    usart.io.notes.iter().filter_map(|&noted| (0..=255).find(|&byte| note(byte) == noted)).collect()
}

fn hear(usart: &mut Bench, bytes: &[u8]) {
    for &byte in bytes {
        usart.receive_from_wire(byte);
        usart.wait(FRAME);
    }
}

#[test]
fn the_status_after_a_reset_and_the_acknowledgements() {
    assert_eq!(Bench::configured("stm32/usart", "version = 'v1'").read(SR), 0xc0);
    let mut usart = Bench::new("stm32/usart");
    usart.write(CR1, 0xc);
    assert_eq!(usart.read(ISR), 0xc0);
    usart.io.hertz = 0;
    usart.write(CR1, 0xd);
    assert_eq!(usart.read(ISR), 0xc0);
    usart.wait(1);
    assert_eq!(usart.read(ISR), 0x60_00c0);
}

#[test]
fn a_frame_takes_the_time_that_the_baud_rate_and_the_format_give() {
    // The dividers are the manual's examples: 9600 baud from 8 MHz, and from 32768 Hz.
    for (is_low_power, brr, presc, cr1, cr2, edges) in [
        (false, 0x341, 0, 0, 0, 8330),
        (false, 0x681, 0, 1 << 15, 0, 8330),
        (false, 0x341, 3, 0, 0, 6 * 8330),
        (false, 0x341, 0, 1 << 12, 2 << 12, 12 * 833),
        (false, 0x341, 0, 1 << 28, 3 << 12, 7914),
        (true, 0x369, 0, 0, 0, 35),
    ] {
        let mut usart = Bench::configured("stm32/usart", &format!("is_low_power = {is_low_power}"));
        for (offset, value) in [(BRR, brr), (PRESC, presc), (CR2, cr2), (CR1, cr1 | 0x49), (TDR, 0)] {
            usart.write(offset, value);
        }
        // An idle frame comes first.
        usart.assert_rises_after("irq", 2 * edges);
    }
}

#[test]
fn one_byte_waits_while_another_is_sent_and_the_console_has_both_at_once() {
    let mut usart = usart(0, 0, 1 << 7);
    usart.write(TDR, 1);
    assert_eq!((usart.read(ISR) & (TXE | TC), usart.is_high("tx_request")), (TXE, true));
    usart.write_byte(TDR, 2);
    assert_eq!(
        [noted(&usart, SerialNote::Accepted), noted(&usart, SerialNote::Started)],
        [&[1, 2][..], &[1]]
    );
    usart.assert_rises_after("tx_request", FRAME);
    assert_eq!((usart.read(ISR) & (TXE | TC), noted(&usart, SerialNote::Started)), (TXE, vec![1, 2]));
    usart.wait(FRAME);
    assert_eq!((usart.read(ISR) & (TXE | TC), usart.io.warnings.len()), (TXE | TC, 0));
}

#[test]
fn a_pulse_on_te_adds_an_idle_frame_and_tc_follows_that() {
    let mut usart = usart(0, 0, 0);
    usart.write(TDR, 1);
    usart.write(CR1, 0x01);
    usart.write(CR1, 0x49);
    usart.assert_rises_after("irq", 2 * FRAME);
}

#[test]
fn a_byte_that_is_written_early_waits_for_the_transmitter() {
    let mut usart = Bench::new("stm32/usart");
    usart.write(TDR, 7);
    assert_eq!((usart.read(ISR) & TXE, usart.io.notes[0]), (0, SerialNote::TransmitterOff));
    usart.write(CR1, 9);
    assert_eq!(noted(&usart, SerialNote::Accepted), [7]);
}

#[test]
fn a_byte_arrives_in_the_middle_of_its_stop_bit_and_the_line_is_idle_a_frame_after_that_bit() {
    let mut usart = usart(IDLE, 0, 1 << 6);
    usart.receive_from_wire(b'x');
    usart.assert_rises_after("rx_request", FRAME - BIT / 2);
    assert_eq!((usart.read(RDR), usart.is_high("rx_request")), (b'x'.into(), false));
    usart.assert_rises_after("irq", FRAME + BIT / 2);
    usart.write(ICR, IDLE);
    usart.wait(10 * FRAME);
    assert!(!usart.is_high("irq"));
}

#[test]
fn frames_from_a_slightly_faster_sender_are_not_lost() {
    let mut usart = usart(0, 0, 0);
    for byte in 0..=255 {
        usart.receive_from_wire(byte);
        usart.wait(FRAME * 97 / 100);
        assert_eq!((usart.read(ISR) & 0x3f, usart.read(RDR)), (RXNE, byte.into()));
    }
}

#[test]
fn an_overrun_keeps_the_old_byte_unless_it_is_disabled() {
    for (cr3, flags, byte) in [(0, ORE | RXNE, 1), (1 << 12, RXNE, 2)] {
        let mut usart = usart(RXNE, 0, cr3);
        hear(&mut usart, &[1, 2]);
        assert_eq!([usart.read(ISR) & 0x3f, usart.read(RDR)], [flags, byte]);
        assert_eq!(usart.is_high("irq"), cr3 == 0);
        usart.write(ICR, ORE);
        assert!(!usart.is_high("irq"));
    }
}

#[test]
fn the_old_versions_clear_flags_by_reading_sr_and_then_using_dr() {
    let mut usart = old_usart(0);
    hear(&mut usart, &[1, 2]);
    usart.wait(FRAME);
    usart.write(DR, 0);
    assert_eq!([usart.read(DR), usart.read(SR)], [1, TXE | TC | IDLE | ORE]);
    usart.read(DR);
    usart.write(DR, 0);
    assert_eq!(usart.read(SR), 0);
    hear(&mut usart, &[3, 4]);
    usart.write(SR, !(TC | RXNE));
    assert_eq!(usart.read(SR), TXE | ORE);
}

#[test]
fn parity_takes_the_highest_bit() {
    for (cr1, word) in [(0x400, 0xc3), (0x600, 0x43), (0x1400, 0x143), (0x1000_0400, 0x03)] {
        let mut usart = usart(cr1, 0, HDSEL);
        usart.write(TDR, 0x43);
        usart.wait(2 * FRAME);
        assert_eq!([usart.read(ISR) & 0x2f, usart.read(RDR)], [RXNE, word], "{cr1:#x}");
    }
}

#[test]
fn the_fifos_have_thresholds() {
    let [txfe, rxff, rxft, txft] = [1 << 23, 1 << 24, 1 << 26, 1 << 27];
    // Half full to receive, and a quarter empty to send.
    let mut usart = usart(FIFOEN, 0, HDSEL | 2 << 25 | 1 << 29);
    let flags = |usart: &mut Bench| usart.read(ISR) & (txfe | rxff | rxft | txft | TXE | ORE);
    assert_eq!(flags(&mut usart), txfe | txft | TXE);
    for byte in 0..9 {
        usart.write(TDR, byte);
    }
    assert_eq!(flags(&mut usart), 0);
    for (frames, expected) in
        [(1, TXE), (1, txft | TXE), (2, rxft | txft | TXE), (4, txfe | rxff | rxft | txft | TXE)]
    {
        usart.wait(frames * FRAME);
        assert_eq!(flags(&mut usart), expected);
    }
    assert_eq!([usart.read(RDR), usart.read(RDR)], [0, 1]);
    usart.write(RQR, 8);
    assert_eq!(usart.read(ISR) & RXNE, 0);
}

#[test]
fn the_timeout_counts_bits_from_the_last_stop_bit() {
    let mut usart = usart(1 << 26, 1 << 23, 0);
    usart.write(RTOR, 35);
    hear(&mut usart, &[1]);
    usart.assert_rises_after("irq", 35 * BIT);
    assert_eq!(usart.read(ISR) >> 11 & 1, 1);
}

#[test]
fn a_character_is_matched() {
    let mut usart = usart(FIFOEN | 1 << 14, u32::from(b'\n') << 24, 0);
    hear(&mut usart, b"ab");
    assert!(!usart.is_high("irq"));
    hear(&mut usart, b"\n");
    assert!(usart.is_high("irq"));
}

#[test]
fn mute_mode_ends_at_an_idle_line_or_at_its_own_address() {
    let mut usart = old_usart(2);
    hear(&mut usart, &[1, 2]);
    assert_eq!([usart.read(SR), usart.read(OLD_CR1) & 2], [0xc0, 2]);
    usart.wait(FRAME);
    assert_eq!([usart.read(SR), usart.read(OLD_CR1) & 2], [0xc0, 0]);

    let mut usart = self::usart(FIFOEN | 0x2800, 5 << 24, 0);
    usart.write(RQR, 4);
    hear(&mut usart, &[1, 0x84, 2, 0x85, 3, 0x86, 4]);
    assert_eq!([usart.read(RDR), usart.read(RDR), usart.read(ISR) & (1 << 19 | RXNE)], [0x85, 3, 1 << 19]);
}

#[test]
fn with_its_clock_stopped_it_receives_only_if_it_may_wake_the_chip() {
    for (uesm, wakes) in [(0, false), (2, true)] {
        let mut usart = usart(uesm, 0, 7 << 20);
        usart.io.hertz = 0;
        usart.receive_from_wire(9);
        assert_eq!((usart.is_high("irq"), usart.read(ISR) & RXNE != 0), (wakes, wakes));
    }
}

#[test]
fn cts_holds_back_the_next_frame_and_rts_shows_a_full_receiver() {
    let mut usart = usart(0, 0, 3 << 8);
    usart.set_input("cts_in", High);
    usart.write(TDR, 1);
    hear(&mut usart, &[2]);
    assert_eq!((noted(&usart, SerialNote::Started), usart.is_high("rts")), (vec![], true));
    usart.set_input("cts_in", opposable_devices::Level::Low);
    usart.read(RDR);
    assert_eq!((noted(&usart, SerialNote::Started), usart.is_high("rts")), (vec![1], false));
}

#[test]
fn the_console_gets_back_what_the_firmware_has_ceased_to_wait_for() {
    let mut usart = usart(0, 0, 1 << 6);
    assert_eq!(usart.listening(), Listening::ByLine);
    usart.receive(1);
    assert_eq!(usart.listening(), Listening::No);
    usart.write(CR3, 0);
    usart.wait(FRAME);
    assert_eq!((usart.read(ISR) & RXNE, usart.listening()), (0, Listening::ByPolling));
    modify(&mut usart, CR1, 0, FIFOEN | 1 << 31);
    for byte in [2, 3] {
        assert_eq!(usart.listening(), Listening::ByInterrupt);
        usart.receive(byte);
        usart.wait(FRAME);
    }
    usart.receive(4);
    usart.reset();
    assert_eq!(noted(&usart, SerialNote::Returned), [1, 4, 3, 2]);
}

#[test]
fn it_warns_unless_the_pins_that_it_uses_are_routed() {
    let swap = 1 << 15;
    for (cr2, cr3, routed, warning) in [
        (0, 0, &["tx", "rx_in"][..], None),
        (swap, 0, &["rx", "tx_in"], None),
        (0, HDSEL, &["tx", "tx_in"], None),
        (0, 0, &["rx", "rx_in"], Some("sends, but no pin is routed to its TX signal")),
        (0, 0, &["tx", "tx_in"], Some("is given input, but no pin is routed to its RX signal")),
        (swap, 0, &["tx", "tx_in"], Some("sends, but no pin is routed to RX, where SWAP")),
    ] {
        let mut usart = usart(0, cr2, cr3);
        usart.io.connected_ports = routed.iter().map(|name| usart.port(name)).collect::<PortSet>();
        usart.write(TDR, 1);
        hear(&mut usart, &[1]);
        assert_eq!((usart.read(RDR), noted(&usart, SerialNote::Accepted)), (1, vec![1]));
        let warnings: Vec<_> = usart.io.warnings.values().collect();
        assert_eq!(warnings.len(), warning.iter().len(), "{warnings:?}");
        assert!(warning.is_none_or(|start| warnings[0].starts_with(start)), "{warnings:?}");
    }
}

#[test]
fn it_warns_of_a_byte_that_a_real_chip_would_lose() {
    let mut usart = usart(0, 0, 0);
    for byte in 0..3 {
        usart.write(TDR, byte);
    }
    assert!(usart.io.warnings.values().any(|warning| warning.contains("wait for TXE")));
}
