//! Values are from RM0090, "Controller area network (bxCAN)", and the lengths of frames from the CAN 2.0 specification.

use opposable_devices::Device;

use super::polling::{modify, until};
use crate::bench::{Bench, RAM};

const MCR: u32 = 0x000;
const MSR: u32 = 0x004;
const TSR: u32 = 0x008;
const RF0R: u32 = 0x00c;
const RF1R: u32 = 0x010;
const IER: u32 = 0x014;
const ESR: u32 = 0x018;
const BTR: u32 = 0x01c;
const TI0R: u32 = 0x180;
const RI0R: u32 = 0x1b0;
const FMR: u32 = 0x200;
const FM1R: u32 = 0x204;
const FS1R: u32 = 0x20c;
const FFA1R: u32 = 0x214;
const FA1R: u32 = 0x21c;
const F0R1: u32 = 0x240;

const INRQ: u32 = 0x1;
const SLEEP: u32 = 0x2;
const TXFP: u32 = 0x4;
const RFLM: u32 = 0x8;
const NART: u32 = 0x10;
const TTCM: u32 = 0x80;
const LBKM: u32 = 1 << 30;
const SILM: u32 = 1 << 31;
const RTR: u32 = 0x2;
const IDE: u32 = 0x4;
const ALL_EMPTY: u32 = 0x1c00_0000;

/// 500 kbit/s: a prescaler of 2, and segments of 1, 13 and 2 quanta.
const BIT: u64 = 32;
const LONGEST_FRAME: u64 = 180 * BIT;

/// Its first filter takes everything into FIFO 0.
fn started(config: &str, mcr: u32, mode: u32) -> Bench {
    let mut can = Bench::configured("stm32/can_bxcan", config);
    can.write(MCR, INRQ);
    until(&mut can, MSR, 1);
    for (offset, value) in [(BTR, 0x001c_0001 | mode), (FS1R, 1), (FA1R, 1), (FMR, 0xe00), (MCR, mcr)] {
        can.write(offset, value);
    }
    can.wait(11 * BIT);
    can
}

fn loopback(mcr: u32) -> Bench {
    started("", mcr, LBKM)
}

fn request(can: &mut Bench, mailbox: u32, ir: u32, dtr: u32) {
    let base = TI0R + 16 * mailbox;
    for (offset, value) in [(4, dtr), (8, 0x4433_2211), (12, 0x8877_6655), (0, ir | 1)] {
        can.write(base + offset, value);
    }
}

fn send(can: &mut Bench, ir: u32, dtr: u32) {
    request(can, 0, ir, dtr);
    can.wait(LONGEST_FRAME);
}

/// The FIFO and the registers of the next message.
fn take(can: &mut Bench) -> Option<(u32, [u32; 4])> {
    let fifo = (0..2).find(|fifo| can.read(RF0R + 4 * fifo) & 3 != 0)?;
    let registers = [0, 4, 8, 12].map(|offset| can.read(RI0R + 16 * fifo + offset));
    can.write(RF0R + 4 * fifo, 0x20);
    Some((fifo, registers))
}

fn identifiers(can: &mut Bench) -> Vec<u32> {
    std::iter::from_fn(|| take(can)).map(|(_, registers)| registers[0] >> 21).collect()
}

#[test]
fn registers_have_their_reset_values() {
    let mut can = loopback(0);
    can.write(MCR, 0x8000);
    for mut can in [can, Bench::new("stm32/can_bxcan")] {
        let values = [MCR, MSR, TSR, BTR, FMR].map(|offset| can.read(offset) & !u32::from(offset == FMR));
        assert_eq!(values, [0x1_0002, 0xc02, ALL_EMPTY, 0x0123_0000, 0x2a1c_0e00]);
    }
}

#[test]
fn modes_are_acknowledged_after_a_delay() {
    let mut can = loopback(0);
    can.write(IER, 1 << 17);
    for (mcr, bits, msr) in [(INRQ, 1, 0xc01), (0, 11, 0xc00), (SLEEP, 1, 0xc12), (SLEEP | INRQ, 1, 0xc01)] {
        let before = can.read(MSR);
        can.write(MCR, mcr);
        can.wait(bits * BIT - 1);
        assert_eq!(can.read(MSR), before);
        can.wait(1);
        assert_eq!((can.read(MSR), can.is_high("sce_irq")), (msr, mcr == SLEEP));
    }
}

#[test]
fn btr_is_written_only_in_initialization() {
    let mut can = loopback(0);
    can.write(BTR, 0);
    assert_eq!(can.read(BTR), LBKM | 0x001c_0001);
}

#[test]
fn a_frame_takes_its_bits_with_the_stuff_bits() {
    // The 34 bits up to the end of the CRC are all dominant, so there are six stuff bits. It starts at the next bit.
    let mut can = loopback(0);
    can.write(IER, 3);
    request(&mut can, 0, 0, 0);
    can.assert_rises_after("rx0_irq", (1 + 44 + 6) * BIT);
    assert_eq!((can.read(TSR), can.is_high("tx_irq")), (ALL_EMPTY | 3, true));
    can.write(TSR, 1);
    assert_eq!((can.read(TSR), can.is_high("tx_irq")), (ALL_EMPTY, false));
}

#[test]
fn frames_are_as_long_as_their_format_allows() {
    for (ir, dlc, bits) in
        [(0x555 << 21, 8, 108..=132), (0xaaaa_aaa8 | IDE, 15, 128..=157), (RTR, 8, 44..=52)]
    {
        let mut can = loopback(0);
        let start = can.io.now + BIT;
        request(&mut can, 0, ir, dlc);
        until(&mut can, TSR, 1);
        assert!(bits.contains(&((can.io.now - start) / BIT)));
    }
}

#[test]
fn loopback_gives_back_what_was_on_the_bus() {
    let mut can = started("", 0, LBKM | SILM);
    let extended = 0x1234_5678 << 3 | IDE;
    for (ir, dlc, received) in [
        (extended, 8, [extended, 8, 0x4433_2211, 0x8877_6655]),
        (0x123 << 21 | 0xff8, 3, [0x123 << 21, 3, 0x33_2211, 0]),
        (RTR, 2, [RTR, 2, 0, 0]),
    ] {
        send(&mut can, ir, dlc);
        assert_eq!(take(&mut can), Some((0, received)));
    }
}

#[test]
fn mailboxes_go_by_identifier_or_in_the_order_of_their_requests() {
    for (mcr, lowest, order) in [(0, 2, [1, 2, 3]), (TXFP, 1, [3, 1, 2])] {
        let mut can = loopback(mcr);
        for (mailbox, identifier) in [(2, 3), (0, 1), (1, 2)] {
            request(&mut can, mailbox, identifier << 21, 0);
        }
        assert_eq!(can.read(TSR), 1 << (29 + lowest) | lowest << 24);
        can.write(TI0R, 0);
        can.wait(3 * LONGEST_FRAME);
        assert_eq!(identifiers(&mut can), order);
    }
}

#[test]
fn an_abort_empties_a_waiting_mailbox_and_lets_a_frame_end() {
    let mut can = loopback(0);
    request(&mut can, 0, 1 << 21, 0);
    request(&mut can, 1, 2 << 21, 0);
    can.wait(5 * BIT);
    can.write(TSR, 0x8080);
    assert_eq!([TSR, MSR].map(|offset| can.read(offset)), [0x1900_0180, 0xd00]);
    can.wait(2 * LONGEST_FRAME);
    assert_eq!((can.read(TSR), identifiers(&mut can)), (ALL_EMPTY | 0x103, vec![1]));
}

#[test]
fn an_overrun_replaces_the_newest_message_unless_the_fifo_is_locked() {
    for (mcr, kept) in [(0, [1, 2, 4]), (RFLM, [1, 2, 3])] {
        let mut can = loopback(mcr);
        can.write(IER, 8);
        for (identifier, rf0r) in [(1, 1), (2, 2), (3, 0x0b), (4, 0x1b)] {
            send(&mut can, identifier << 21, 0);
            assert_eq!((can.read(RF0R), can.is_high("rx0_irq")), (rf0r, identifier == 4));
        }
        assert_eq!(identifiers(&mut can), kept);
        assert_eq!(can.read(RF0R), 0x10);
    }
}

#[test]
fn filters_match_by_scale_mode_and_number() {
    let mut can = loopback(0);
    let (wide, narrow) = (|id: u32| id << 21, |id: u32| id << 5);
    let banks = [
        // FIFO 0. Masks of 16 bits, 0 and 1.
        [narrow(0x100) | narrow(0x700) << 16, narrow(0x200) | 0x10 | (narrow(0x700) | 0x10) << 16],
        // A list of 32 bits that is not active, 2 and 3.
        [wide(0x101), wide(0x500)],
        // A list of 16 bits, 4 to 7.
        [narrow(0x300) | narrow(0x301) << 16, narrow(0x102) | narrow(0x113) << 16],
        // FIFO 1. A mask of 32 bits, 0.
        [wide(0x110), wide(0x7f0) | IDE],
        // A list of 32 bits, 1 and 2.
        [0x1234_5678 << 3 | IDE, wide(0x111)],
    ];
    for (offset, value) in [(FMR, 1), (FM1R, 0b10110), (FS1R, 0b11010), (FFA1R, 0b11000), (FA1R, 0b11101)] {
        can.write(offset, value);
    }
    (F0R1..).step_by(4).zip(banks.concat()).for_each(|(offset, value)| can.write(offset, value));
    send(&mut can, wide(0x100), 0);
    assert_eq!(take(&mut can), None, "FINIT stops reception");
    can.write(FMR, 0);
    can.write(F0R1, 0);
    can.write(FM1R, 0);
    can.write(IER, 0x10);
    for (ir, expected) in [
        (wide(0x101), Some((0, 0))),
        (wide(0x200) | RTR, Some((0, 1))),
        (wide(0x200), None),
        (wide(0x500), None),
        (wide(0x301), Some((0, 5))),
        (wide(0x102), Some((0, 6))),
        (wide(0x113), Some((1, 0))),
        (wide(0x111), Some((1, 2))),
        (0x1234_5678 << 3 | IDE, Some((1, 1))),
    ] {
        send(&mut can, ir, 0);
        assert_eq!(can.is_high("rx1_irq"), can.read(RF1R) != 0);
        assert_eq!(take(&mut can).map(|(fifo, registers)| (fifo, registers[1] >> 8)), expected, "{ir:#x}");
    }
}

#[test]
fn can2sb_divides_the_banks_between_two_controllers() {
    for (split, first_receives) in [(20, false), (21, true)] {
        let mut first = started("filters = 'shared'", 0, LBKM);
        for (offset, value) in [(FMR, 1), (FS1R, 1 << 20), (FA1R, 1 << 20), (FMR, split << 8)] {
            first.write(offset, value);
        }
        let mut second = started(&format!("filters = {{ of = {RAM} }}"), 0, LBKM);
        for offset in (FMR..0x320).step_by(4) {
            second.io.ram[offset as usize..][..4].copy_from_slice(&first.read(offset).to_le_bytes());
        }
        for (can, receives) in [(&mut first, first_receives), (&mut second, !first_receives)] {
            send(can, 0, 0);
            assert_eq!(take(can).is_some(), receives);
        }
    }
}

#[test]
fn time_stamps_count_bits_and_can_be_sent() {
    let mut can = loopback(TTCM);
    can.wait(0x1233 * BIT);
    send(&mut can, 0, 0x108);
    assert_eq!(can.read(TI0R + 4), 0x1234_0108);
    assert_eq!(take(&mut can), Some((0, [0, 0x1234_0008, 0x4433_2211, 0x3412_6655])));
}

#[test]
fn a_silent_controller_cannot_send() {
    let mut can = started("", 0, SILM);
    send(&mut can, 0, 0);
    assert_eq!([TSR, ESR, RF0R].map(|offset| can.read(offset)), [0x1900_0000, 0, 0]);
}

#[test]
fn without_retransmission_a_frame_fails_once() {
    let mut can = started("", NART, 0);
    can.write(IER, 0x8800);
    send(&mut can, 0, 0);
    assert_eq!([TSR, ESR, RF0R].map(|offset| can.read(offset)), [ALL_EMPTY | 9, 0x8_0030, 0]);
    assert!(can.is_high("sce_irq"));
    can.write(MSR, 4);
    assert!(!can.is_high("sce_irq"));
}

#[test]
fn a_node_that_is_alone_becomes_error_passive_and_tries_on_at_no_cost() {
    let mut can = started("", 0, 0);
    can.write(IER, 0x8300);
    request(&mut can, 0, 0, 0);
    for esr in [96 << 16 | 0x31, 128 << 16 | 0x33] {
        until(&mut can, MSR, 4);
        assert_eq!(can.read(ESR), esr);
        can.write(MSR, 4);
    }
    can.wait(1 << 40);
    assert_eq!((can.read(ESR), can.read(MSR) & 4, can.model.next_event()), (128 << 16 | 0x33, 0, None));
    modify(&mut can, ESR, 0, 0x70);
    can.wait(LONGEST_FRAME);
    assert_eq!(can.read(ESR) & 0x70, 0x30);
    can.write(TSR, 0x80);
    can.wait(LONGEST_FRAME);
    assert_eq!(can.read(TSR), ALL_EMPTY | 9);
}
