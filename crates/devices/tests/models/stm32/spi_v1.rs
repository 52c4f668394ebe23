//! Values are from RM0090 and RM0440. The CRCs are the check values of CRC-8/SMBUS and CRC-16/XMODEM.

use opposable_devices::{Device, Level, PortSet};

use super::by_dma;
use super::polling::{modify, part, until, words};
use crate::bench::Bench;

const CR1: u32 = 0x00;
const CR2: u32 = 0x04;
const SR: u32 = 0x08;
const DR: u32 = 0x0c;
const CRCPR: u32 = 0x10;
const TXCRCR: u32 = 0x18;
const I2SCFGR: u32 = 0x1c;
const I2SPR: u32 = 0x20;

const MSTR: u32 = 0x4;
const SPE: u32 = 0x40;
/// With SSM and SSI. A byte takes 16 edges.
const MASTER: u32 = 0x300 | MSTR | SPE;
const RXONLY: u32 = 0x400;
const DFF: u32 = 0x800;
const CRCNEXT: u32 = 0x1000;
const CRCEN: u32 = 0x2000;
const BIDIOE: u32 = 0x4000;
const BIDIMODE: u32 = 0x8000;

const RXNE: u32 = 0x01;
const TXE: u32 = 0x02;
const CHSIDE: u32 = 0x04;
const CRCERR: u32 = 0x10;
const MODF: u32 = 0x20;
const OVR: u32 = 0x40;
const BSY: u32 = 0x80;

fn master(config: &str, cr1: u32, cr2: u32) -> Bench {
    let mut spi = Bench::configured("stm32/spi_v1", config).with_target(part());
    spi.write(CR2, cr2);
    spi.write(CR1, cr1);
    spi
}

fn plain(cr1: u32) -> Bench {
    master("", cr1, 0)
}

fn with_fifos(cr2: u32) -> Bench {
    master("fifo = true", MASTER, cr2)
}

fn exchange(spi: &mut Bench, byte: u8) -> u32 {
    spi.write_byte(DR, byte);
    until(spi, SR, RXNE);
    spi.load(DR, 1).unwrap()
}

#[test]
fn registers_have_their_reset_values() {
    for (config, cr2, i2spr) in [("", 0, 0), ("fifo = true\ni2s = true", 0x700, 2)] {
        let mut spi = Bench::configured("stm32/spi_v1", config);
        assert_eq!([CR1, CR2, SR, CRCPR, I2SPR].map(|offset| spi.read(offset)), [0, cr2, 2, 7, i2spr]);
    }
}

#[test]
fn it_reads_a_part() {
    for mut spi in [plain(MASTER), with_fifos(0x1700)] {
        assert_eq!([0x90, 0, 0].map(|byte| exchange(&mut spi, byte)), [0, 0xa0, 0xa1]);
        assert_eq!(spi.read(SR), TXE);
    }
}

#[test]
fn a_frame_takes_its_bits_at_the_prescaled_rate() {
    for (cr1, edges) in [(0, 16), (3 << 3, 128), (7 << 3, 2048), (DFF | 1 << 3, 64)] {
        let mut spi = master("", MASTER | cr1, 0x40);
        spi.write(DR, 1);
        assert_eq!(spi.read(SR), TXE | BSY);
        spi.assert_rises_after("irq", edges);
        assert_eq!(spi.read(SR), TXE | RXNE);
    }
}

#[test]
fn a_second_frame_waits_in_the_buffer_and_follows_without_a_gap() {
    let mut spi = master("", MASTER, 0x2);
    spi.write(DR, 1);
    spi.write(DR, 2);
    assert_eq!(spi.read(SR), BSY);
    spi.assert_rises_after("tx_request", 16);
    spi.wait(16);
    assert_eq!(words(&spi), [1, 2]);
}

#[test]
fn nothing_is_sent_until_a_master_is_enabled() {
    let mut spi = plain(SPE);
    spi.write(DR, 7);
    spi.wait(1000);
    assert_eq!((spi.read(SR), words(&spi)), (0, vec![]));
    spi.write(CR1, MASTER);
    spi.wait(16);
    assert_eq!(words(&spi), [7]);
}

#[test]
fn an_overrun_keeps_the_old_byte_and_is_cleared_by_dr_and_then_sr() {
    let mut spi = master("", MASTER, 0x20);
    exchange(&mut spi, 0x90);
    spi.write(DR, 0);
    spi.write(DR, 0);
    spi.assert_rises_after("irq", 32);
    assert_eq!([SR, SR].map(|offset| spi.read(offset)), [OVR | TXE | RXNE; 2]);
    assert_eq!([DR, SR, SR].map(|offset| spi.read(offset)), [0xa0, OVR | TXE, TXE]);
    assert!(!spi.is_high("irq"));
}

#[test]
fn lsbfirst_reverses_both_directions() {
    let mut spi = plain(MASTER | 0x80);
    assert_eq!([0x09, 0].map(|byte| exchange(&mut spi, byte)), [0, 0x05]);
    assert_eq!(words(&spi), [0x90, 0]);
}

#[test]
fn a_low_nss_is_a_mode_fault_that_sr_and_then_cr1_clear() {
    let mut spi = plain(MSTR | SPE);
    spi.set_input("nss_in", Level::Low);
    spi.set_input("nss_in", Level::High);
    spi.write(CR1, MSTR | SPE);
    assert_eq!([CR1, SR].map(|offset| spi.read(offset)), [0, MODF | TXE]);
    spi.write(CR1, MSTR | SPE);
    assert_eq!([CR1, SR].map(|offset| spi.read(offset)), [MSTR | SPE, TXE]);
    assert!(spi.io.warnings.is_empty());
}

#[test]
fn ssm_without_ssi_is_a_mode_fault_with_a_warning() {
    let mut spi = plain(0x200 | MSTR | SPE);
    assert_eq!(spi.read(SR), MODF | TXE);
    assert!(spi.io.warnings[&0].contains("SSI"));
}

#[test]
fn nss_is_low_while_the_master_is_enabled() {
    let mut spi = master("", MSTR, 0x4);
    for (cr1, level) in [(MSTR, Level::Floating), (MSTR | SPE, Level::Low), (MSTR, Level::Floating)] {
        spi.write(CR1, cr1);
        assert_eq!(spi.output("nss"), level);
    }
}

#[test]
fn nssp_raises_nss_between_frames() {
    let mut spi = master("fifo = true", MSTR | SPE, 0x70c);
    spi.write(DR, 0x0201);
    spi.wait(100);
    let nss = spi.port("nss");
    let levels: Vec<bool> = spi.io.drives.iter().filter(|it| it.0 == nss).map(|it| it.1.is_high()).collect();
    assert_eq!(levels, [true, false, true, false, true]);
}

#[test]
fn a_receiver_clocks_on_and_ends_its_frame_when_it_is_disabled() {
    for (mode, busy) in [(RXONLY, BSY), (BIDIMODE, 0)] {
        let mut spi = plain(MASTER);
        exchange(&mut spi, 0x90);
        spi.write(CR1, MASTER | mode);
        assert_eq!(spi.read(SR), TXE | busy);
        spi.wait(20);
        assert_eq!(spi.read(DR), 0xa0);
        modify(&mut spi, CR1, SPE, 0);
        spi.wait(1000);
        assert_eq!([SR, DR].map(|offset| spi.read(offset)), [TXE | RXNE, 0xa1]);
    }
}

#[test]
fn a_receiver_that_is_not_read_costs_nothing_and_keeps_its_phase() {
    let mut spi = master("", MASTER | RXONLY, 0x40);
    spi.wait(32);
    assert_eq!(spi.model.next_event(), None);
    spi.wait((1 << 40) + 5);
    spi.read(DR);
    spi.assert_rises_after("irq", 11);
}

#[test]
fn a_sender_on_one_line_receives_nothing() {
    let mut spi = plain(MASTER | BIDIMODE | BIDIOE);
    spi.write(DR, 1);
    spi.write(DR, 2);
    spi.wait(32);
    assert_eq!((spi.read(SR), words(&spi)), (TXE, vec![1, 2]));
}

#[test]
fn crcnext_sends_the_crc_and_checks_the_one_that_comes() {
    // The part is written to, so it answers with zeros, whose CRC is zero. An empty bus gives ones.
    for (has_part, error) in [(true, 0), (false, CRCERR)] {
        let mut spi = plain(MASTER | CRCEN);
        spi.io.target.take_if(|_| !has_part);
        b"12345678".iter().for_each(|&byte| _ = exchange(&mut spi, byte));
        spi.write(DR, b'9'.into());
        modify(&mut spi, CR1, 0, CRCNEXT);
        spi.wait(32);
        assert_eq!((&words(&spi)[8..], spi.read(TXCRCR)), (&[0x39, 0xf4][..], 0xf4));
        assert_eq!((spi.read(SR) & CRCERR, spi.read(CR1) & CRCNEXT), (error, 0));
        spi.write(SR, !CRCERR);
        assert_eq!(spi.read(SR) & CRCERR, 0);
    }
}

#[test]
fn a_long_crc_follows_the_last_byte_from_dma() {
    let mut spi = master("fifo = true", 0, 0x1700);
    spi.write(CRCPR, 0x1021);
    spi.write(CR1, MASTER | CRCEN | DFF);
    for (&byte, remaining) in b"123456789".iter().zip((0..9).rev()) {
        until(&mut spi, SR, TXE);
        by_dma::store(&mut spi, DR, 1, byte.into(), remaining);
    }
    spi.wait(1000);
    assert_eq!(words(&spi)[8..], [0x39, 0x31, 0xc3]);
}

#[test]
fn a_wide_access_packs_two_small_frames() {
    let mut spi = with_fifos(0x700);
    spi.write(DR, 0x0090);
    spi.wait(16);
    assert_eq!(spi.read(SR), 0x200 | BSY | TXE, "without FRXTH one byte is too few");
    spi.wait(16);
    assert_eq!([SR, DR, SR].map(|offset| spi.read(offset)), [0x400 | TXE | RXNE, 0xa000, TXE]);
}

#[test]
fn the_fifos_hold_four_bytes() {
    let mut spi = master("fifo = true", 0, 0x1700);
    for (byte, sr) in [(1, 0x800 | TXE), (2, 0x1000 | TXE), (3, 0x1800), (4, 0x1800), (5, 0x1800)] {
        spi.write_byte(DR, byte);
        assert_eq!(spi.read(SR), sr);
    }
    spi.write(CR1, MASTER);
    spi.wait(1000);
    assert_eq!((spi.read(SR), words(&spi)), (0x600 | TXE | RXNE, vec![1, 2, 3, 4]));
    spi.write_byte(DR, 6);
    until(&mut spi, SR, OVR);
}

#[test]
fn ds_sets_the_bits_of_a_frame() {
    for (ds, read_back, sent, edges) in [(3, 3, 0xf, 8), (11, 11, 0xfff, 24), (1, 7, 0xff, 16)] {
        let mut spi = with_fifos(0x1040 | ds << 8);
        assert_eq!(spi.read(CR2) >> 8 & 0xf, read_back);
        spi.write(DR, 0xffff);
        spi.assert_rises_after("irq", edges);
        assert_eq!(words(&spi), [sent]);
    }
}

#[test]
fn ldma_moves_an_odd_number_of_bytes_in_halfwords() {
    let mut spi = with_fifos(0x6701);
    by_dma::store(&mut spi, DR, 2, 0x0090, 1);
    by_dma::store(&mut spi, DR, 2, 0xee00, 0);
    spi.assert_rises_after("rx_request", 32);
    assert_eq!(by_dma::load(&mut spi, DR, 2, 1), 0xa000);
    spi.assert_rises_after("rx_request", 16);
    assert_eq!(by_dma::load(&mut spi, DR, 2, 0), 0xa1);
    spi.wait(100);
    assert_eq!(words(&spi), [0x90, 0, 0]);
}

#[test]
fn i2s_receives_at_the_rates_in_the_manual() {
    // RM0090, "Audio frequency precision": the I2S clock, I2SPR, the format, and the words in a second.
    for (hertz, i2spr, format, rate) in
        [(86_000_000, 0x303, 0, 2 * 47_991), (76_800_000, 0x10c, 5, 4 * 48_000)]
    {
        let mut spi = Bench::configured("stm32/spi_v1", "i2s = true");
        spi.io.clock_inputs.insert(spi.port("i2s_clock"), hertz);
        spi.write(I2SPR, i2spr);
        spi.write(I2SCFGR, 0xf00 | format);
        while let Some(due) = spi.model.next_event().filter(|&due| due <= spi.io.hertz) {
            spi.wait(due - spi.io.now);
            spi.read(DR);
        }
        assert_eq!(spi.io.steps.len(), rate);
    }
}

#[test]
fn chside_tells_the_channel_of_the_next_word_to_send() {
    let mut spi = Bench::configured("stm32/spi_v1", "i2s = true\nfifo = true");
    spi.io.connected_ports = PortSet::NONE;
    spi.write(I2SCFGR, 0xe00);
    for side in [0, CHSIDE, 0, CHSIDE] {
        until(&mut spi, SR, TXE);
        assert_eq!(spi.read(SR) & CHSIDE, side);
        spi.write(DR, 0x1234);
    }
    spi.wait(1000);
    assert_eq!((spi.read(SR), words(&spi)), (TXE, vec![0x1234; 4]));
}
