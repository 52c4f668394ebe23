//! Values are from RM0433. The CRCs are the check values of CRC-8/SMBUS and CRC-32/MPEG-2.

use opposable_devices::{Device, Level};

use super::polling::{modify, part, until, words};
use crate::bench::Bench;

const CR1: u32 = 0x00;
const CR2: u32 = 0x04;
const CFG1: u32 = 0x08;
const CFG2: u32 = 0x0c;
const IER: u32 = 0x10;
const SR: u32 = 0x14;
const IFCR: u32 = 0x18;
const TXDR: u32 = 0x20;
const RXDR: u32 = 0x30;
const CRCPOLY: u32 = 0x40;
const I2SCFGR: u32 = 0x50;

const SPE: u32 = 0x1;
const MASRX: u32 = 0x100;
const CSTART: u32 = 0x200;
const CSUSP: u32 = 0x400;
/// With SSOE.
const MASTER: u32 = 0x2040_0000;
const TRANSMITTER: u32 = 1 << 17;
const RECEIVER: u32 = 2 << 17;

const RXP: u32 = 0x1;
const TXP: u32 = 0x2;
const DXP: u32 = 0x4;
const EOT: u32 = 0x8;
const TXTF: u32 = 0x10;
const OVR: u32 = 0x40;
const CRCE: u32 = 0x80;
const MODF: u32 = 0x200;
const TSERF: u32 = 0x400;
const SUSP: u32 = 0x800;
const TXC: u32 = 0x1000;
const RXWNE: u32 = 0x8000;

/// With a `cfg1` of 7, a frame is a byte and takes 16 edges.
fn master(cfg1: u32, cfg2: u32, size: u32) -> Bench {
    let mut spi = Bench::new("stm32/spi_v4").with_target(part());
    for (offset, value) in [(CFG1, cfg1), (CFG2, MASTER | cfg2), (CR2, size), (CR1, SPE)] {
        spi.write(offset, value);
    }
    spi
}

fn start(spi: &mut Bench) {
    modify(spi, CR1, 0, CSTART);
}

#[test]
fn registers_have_their_reset_values() {
    let mut spi = Bench::new("stm32/spi_v4");
    assert_eq!([CR1, CFG1, SR, CRCPOLY].map(|offset| spi.read(offset)), [0, 0x0007_0007, 0x1002, 0x107]);
}

#[test]
fn a_counted_transfer_waits_for_cstart_and_ends_with_eot() {
    let mut spi = master(7, 0, 3);
    spi.write(IER, EOT | TXP | DXP);
    spi.write(TXDR, 0xee00_0090);
    spi.wait(100);
    assert_eq!([SR, IER].map(|offset| spi.read(offset)), [3 << 16 | TXTF | TXP, EOT]);
    assert_eq!(spi.output("nss"), Level::High);
    start(&mut spi);
    assert_eq!(spi.output("nss"), Level::Low);
    spi.assert_rises_after("irq", 48);
    assert_eq!((spi.read(CR1), spi.output("nss"), words(&spi)), (SPE, Level::High, vec![0x90, 0, 0]));
    assert_eq!([SR, RXDR].map(|offset| spi.read(offset)), [3 << 13 | TXC | 0x1f, 0x00a1_a000]);
    spi.write(IFCR, EOT | TXTF);
    assert_eq!((spi.read(SR) & 0xffff, spi.is_high("irq")), (TXP, false));
}

#[test]
fn an_endless_transfer_has_txc_and_is_suspended_after_its_frame() {
    let mut spi = master(7, 0, 0);
    start(&mut spi);
    assert_eq!(spi.read(SR), TXC | TXP);
    spi.store(TXDR, 2, 0x0201);
    modify(&mut spi, CR1, 0, CSUSP);
    assert_eq!([SR, CR1].map(|offset| spi.read(offset)), [TXP, CSTART | SPE]);
    spi.wait(100);
    assert_eq!((spi.read(SR) & (SUSP | TXC | EOT), spi.read(CR1), words(&spi)), (SUSP, SPE, vec![1]));
}

#[test]
fn flags_count_packets_of_fthlv_frames() {
    let mut spi = master(7 | 3 << 5 | 0x4000, 0, 0);
    for room in [TXP, TXP, TXP, 0] {
        spi.write(TXDR, 0);
        assert_eq!(spi.read(SR), room);
    }
    start(&mut spi);
    spi.assert_rises_after("rx_request", 64);
    assert_eq!(spi.read(SR), RXWNE | DXP | TXP | RXP);
}

#[test]
fn a_limited_instance_has_half_the_fifo_and_frame() {
    let mut spi = Bench::configured("stm32/spi_v4", "limited = true");
    spi.write(CFG1, 0x1f);
    spi.write(CR1, SPE);
    spi.write(TXDR, 0);
    assert_eq!([CFG1, SR].map(|offset| spi.read(offset)), [0xf, TXP]);
    spi.write(TXDR, 0);
    assert_eq!(spi.read(SR), 0);
}

#[test]
fn frames_take_their_bits_and_the_pauses() {
    let mut spi = master(0x2000_001f, 0x32, 2);
    spi.write(IER, EOT);
    spi.write(TXDR, 0x1234_5678);
    spi.write(TXDR, 1);
    start(&mut spi);
    spi.assert_rises_after("irq", 8 * (2 + 32 + 3 + 32));
    assert_eq!(words(&spi), [0x1234, 0x5678, 0, 1]);
}

#[test]
fn spe_locks_the_configuration_and_clearing_it_empties_the_fifos() {
    let mut spi = master(7, 0, 0);
    spi.write(CFG1, 0x800f);
    spi.write(CFG2, 0);
    assert_eq!([CFG1, CFG2].map(|offset| spi.read(offset)), [0x8007, MASTER]);
    assert!(spi.is_high("tx_request"));
    spi.write(TXDR, 0);
    spi.write(CR1, 0);
    assert!(!spi.is_high("tx_request"));
    spi.write(CR1, SPE);
    assert_eq!(spi.read(SR), TXC | TXP);
}

#[test]
fn a_transmitter_receives_nothing_and_tser_extends_its_transfer() {
    let mut spi = master(7, TRANSMITTER, 1 << 16 | 2);
    spi.write(TXDR, 0x0403_0201);
    start(&mut spi);
    until(&mut spi, SR, EOT);
    assert_eq!((spi.read(SR), spi.read(CR2)), (TXC | TSERF | TXTF | EOT | TXP, 1));
    assert_eq!(words(&spi), [1, 2, 3]);
}

#[test]
fn a_receiver_clocks_by_itself_and_dma_gets_the_last_part_of_a_packet() {
    let mut spi = master(7 | 3 << 5 | 0x4000, RECEIVER, 5);
    start(&mut spi);
    spi.assert_rises_after("rx_request", 64);
    spi.read(RXDR);
    spi.assert_rises_after("rx_request", 16);
    assert_eq!(spi.read(SR) & (RXP | EOT), EOT);
}

#[test]
fn an_endless_receiver_overruns_unless_masrx_suspends_it() {
    for (cr1, flag, frames) in [(0, OVR, 17), (MASRX, SUSP, 16)] {
        let mut spi = master(7, RECEIVER, 0);
        spi.write(CR1, SPE | CSTART | cr1);
        spi.wait(1 << 40);
        assert_eq!((spi.read(SR) & (OVR | SUSP), words(&spi).len()), (flag, frames));
        assert_eq!(spi.model.next_event(), None);
        spi.read(RXDR);
        spi.write(IFCR, flag);
        spi.wait(16);
        assert_eq!(words(&spi).len(), frames + 1);
    }
}

#[test]
fn an_active_ss_is_a_mode_fault() {
    let mut spi = Bench::new("stm32/spi_v4");
    spi.write(CFG2, 0x0440_0000);
    spi.write(CR1, 0x1000 | SPE);
    assert_eq!(spi.read(SR) & MODF, 0);
    spi.write(CR1, SPE);
    assert_eq!([spi.read(SR) & MODF, spi.read(CR1), spi.read(CFG2)], [MODF, 0, 0x0400_0000]);
}

#[test]
fn the_crc_follows_the_data_and_is_checked() {
    let crc_32 = (0x04c1_1db7, 31, 0xe000, &[0x03, 0x76, 0xe6, 0xe7][..], CRCE);
    for (polynomial, size, cr1, crc, error) in [(0x107, 7, 0, &[0xf4][..], 0), crc_32] {
        let mut spi = master(1 << 22 | size << 16 | 7, 0, 9);
        spi.write(CR1, 0);
        spi.write(CRCPOLY, polynomial);
        spi.write(CR1, cr1 | SPE);
        b"123456789".iter().for_each(|&byte| spi.write_byte(TXDR, byte));
        start(&mut spi);
        until(&mut spi, SR, EOT);
        assert_eq!((&words(&spi)[9..], spi.read(SR) & CRCE), (crc, error));
    }
}

#[test]
fn i2s_takes_half_of_256_master_clocks_for_a_channel() {
    let mut spi = Bench::new("stm32/spi_v4");
    spi.write(I2SCFGR, 0x0302_0007);
    spi.write(IER, RXP);
    spi.write(CR1, SPE | CSTART);
    spi.assert_rises_after("irq", 128 * 5);
}
