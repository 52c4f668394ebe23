//! From RM0008 and RM0351, "Direct memory access controller", and RM0433, "Basic direct memory access controller".

use opposable_devices::{Device, Level};

use super::*;

const ISR: u32 = 0x00;
const IFCR: u32 = 0x04;
const CCR1: u32 = 0x08;
const CNDTR1: u32 = 0x0c;
const CM1AR1: u32 = 0x18;
const CSELR: u32 = 0xa8;

const EN: u32 = 1;
const TCIE: u32 = 2;
const HTIE: u32 = 4;
const TEIE: u32 = 8;
const DIR: u32 = 0x10;
const CIRC: u32 = 0x20;
const PINC: u32 = 0x40;
const MINC: u32 = 0x80;
const MEM2MEM: u32 = 0x4000;

fn dma(config: &str) -> Bench {
    with_source(Bench::configured("stm32/bdma_v1", config))
}

/// `channel` counts from 1.
fn start(dma: &mut Bench, channel: u32, [peripheral, memory]: [u32; 2], count: u32, ccr: u32) {
    let base = CCR1 + 20 * (channel - 1);
    for (offset, value) in [(8, peripheral), (12, memory), (4, count), (0, ccr | EN)] {
        dma.write(base + offset, value);
    }
}

#[test]
fn each_request_moves_one_item_and_the_channel_stays_enabled_at_the_end() {
    let mut dma = dma("");
    start(&mut dma, 3, [DATA_REGISTER, TARGET], 4, MINC | TCIE);
    receive(&mut dma, "request2", b"a");
    assert_eq!((dma.read(ISR), dma.read(CNDTR1 + 40), dma.model.is_transferring()), (0, 3, true));
    receive(&mut dma, "request2", b"b");
    assert_eq!((dma.read(ISR), dma.is_high("irq2")), (0x500, false));
    receive(&mut dma, "request2", b"cde");
    assert_eq!(bytes(&dma, TARGET, 5), b"abcd\0");
    assert_eq!((dma.read(ISR), dma.is_high("irq2"), dma.model.is_transferring()), (0x700, true, false));
    assert_eq!(dma.read(CCR1 + 40), MINC | TCIE | EN);

    dma.write(IFCR, 0x200);
    assert_eq!((dma.read(ISR), dma.is_high("irq2")), (0x500, false));
    dma.write(IFCR, 0x100);
    assert_eq!(dma.read(ISR), 0);
}

/// RM0008, "Programmable data width and endian behavior".
#[test]
fn values_are_cut_or_extended_and_not_packed() {
    let cases: [(u32, &[u8]); 4] = [
        (0x0400, &[1, 0, 2, 0]),
        (0x0800, &[1, 0, 0, 0, 2, 0, 0, 0]),
        (0x0200, &[1, 5, 0]),
        (0x0600, &[1, 2, 5, 6, 0]),
    ];
    for (sizes, expected) in cases {
        let mut dma = dma("");
        start(&mut dma, 1, [SOURCE, TARGET], 2, MEM2MEM | PINC | MINC | sizes);
        dma.wait(100);
        assert_eq!(bytes(&dma, TARGET, expected.len()), expected, "{sizes:#x}");
    }
}

#[test]
fn a_copy_takes_time_and_ignores_the_low_bits_of_its_addresses() {
    let mut dma = dma("");
    start(&mut dma, 1, [TARGET + 3, SOURCE + 1], 48, MEM2MEM | DIR | PINC | MINC | TCIE | 0xa00);
    assert_eq!((dma.read(CNDTR1), dma.io.stores.len()), (48, 0));
    dma.assert_rises_after("irq0", 48 * 4);
    assert_eq!(bytes(&dma, TARGET, 192), bytes(&dma, SOURCE, 192));
}

#[test]
fn a_circular_channel_starts_again_and_a_disabled_one_starts_from_its_address() {
    let mut dma = dma("");
    start(&mut dma, 1, [DATA_REGISTER, TARGET], 3, MINC | CIRC | HTIE);
    receive(&mut dma, "request0", b"abcd");
    assert_eq!((bytes(&dma, TARGET, 3), dma.is_high("irq0")), (&b"dbc"[..], true));
    dma.write(CNDTR1, 9);
    dma.write(CCR1, EN | DIR | CIRC);
    assert_eq!((dma.read(CNDTR1), dma.read(CCR1)), (2, EN | MINC | CIRC));

    dma.write(CCR1, MINC);
    receive(&mut dma, "request0", b"x");
    dma.write(CNDTR1, 2);
    dma.write(CCR1, MINC | EN);
    receive(&mut dma, "request0", b"ef");
    assert_eq!(bytes(&dma, TARGET, 3), b"efc");
}

#[test]
fn waiting_requests_are_served_by_priority_and_then_by_number() {
    let mut dma = dma("");
    for (channel, priority) in [(1, 0), (2, 0x2000), (3, 0x3000), (4, 0x2000)] {
        dma.set_input(&format!("request{}", channel - 1), Level::High);
        start(&mut dma, channel, [DATA_REGISTER, SOURCE + channel - 1], 1, DIR | priority);
    }
    dma.wait(100);
    assert_eq!(stored(&dma), [3, 2, 4, 1]);
}

#[test]
fn a_request_that_never_falls_is_served_at_a_limited_rate() {
    let mut dma = dma("");
    start(&mut dma, 1, [DATA_REGISTER, SOURCE], 5, DIR | CIRC);
    dma.set_input("request0", Level::High);
    dma.wait(399);
    assert_eq!(dma.io.stores.len(), 100);
    dma.io.now += 1 << 40;
    dma.advance();
    assert!(dma.io.stores.len() < 2000 && dma.model.next_event() > Some(dma.io.now));
}

#[test]
fn a_pulse_waits_while_the_controller_is_busy_or_has_no_clock() {
    let mut dma = dma("");
    start(&mut dma, 1, [DATA_REGISTER, SOURCE], 9, DIR | MINC);
    for level in [Level::High, Level::Low, Level::High, Level::Low] {
        dma.set_input("request0", level);
    }
    assert_eq!(stored(&dma), [1]);
    dma.wait(100);
    dma.io.hertz = 0;
    dma.set_input("request0", Level::High);
    dma.set_input("request0", Level::Low);
    assert_eq!(stored(&dma), [1, 2]);
    dma.wait(100);
    assert_eq!(stored(&dma), [1, 2, 3]);
}

#[test]
fn memory_out_of_reach_warns_at_once_and_fails_at_the_first_request() {
    let mut dma = dma(CCM);
    start(&mut dma, 2, [DATA_REGISTER, RAM + 0x100], 4, TEIE);
    let warning = "has channel 2 aimed at 0x20000100, but cannot reach CCM RAM: the transfer fails";
    assert_eq!(dma.io.warnings[&2], warning);
    assert_eq!(dma.read(0x1c) & EN, EN);
    receive(&mut dma, "request1", b"a");
    assert_eq!((dma.read(ISR), dma.read(0x1c), dma.is_high("irq1")), (0x90, TEIE, true));
    dma.write(0x1c, EN);
    assert_eq!((dma.read(0x1c), dma.io.stores.len()), (0, 0));
}

#[test]
fn a_transfer_that_runs_off_the_end_of_memory_fails_there() {
    let mut dma = dma("");
    start(&mut dma, 1, [SOURCE, RAM + 0x3fe], 4, MEM2MEM | MINC);
    assert!(dma.io.warnings.is_empty());
    dma.wait(100);
    assert_eq!((dma.read(ISR) & 0xa, dma.read(CNDTR1)), (8, 2));
    assert!(dma.io.warnings[&1].contains("0x20000400"));
}

#[test]
fn cselr_chooses_the_requests_and_missing_channels_read_as_zero() {
    let mut dma = dma("has_cselr = true\nchannels = 5");
    dma.write(CSELR, 0x0000_0430);
    assert_eq!([0, 1, 2].map(|channel| dma.io.selectors[&channel]), [0, 3, 4]);
    dma.write(CCR1 + 5 * 20, MINC);
    assert_eq!((dma.read(CCR1 + 5 * 20), dma.read(CSELR)), (0, 0x430));
}

#[test]
fn only_the_bdma_has_a_double_buffer() {
    let (dbm, ct) = (1 << 15, 1 << 16);
    for (config, first, second) in [("is_bdma = true", b"ab", b"cd"), ("", b"cd", b"\0\0")] {
        let mut dma = dma(config);
        dma.write(CM1AR1, TARGET + 0x10);
        start(&mut dma, 1, [DATA_REGISTER, TARGET], 2, MINC | CIRC | dbm);
        receive(&mut dma, "request0", b"ab");
        assert_eq!(dma.read(CCR1) & ct != 0, !config.is_empty());
        receive(&mut dma, "request0", b"cd");
        assert_eq!((bytes(&dma, TARGET, 2), bytes(&dma, TARGET + 0x10, 2)), (&first[..], &second[..]));
        assert_eq!(dma.read(CCR1) & ct, 0);
    }
}
