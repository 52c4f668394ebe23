//! From ST's headers and DMA driver for the H7R/S.

use super::*;

const MISR: u32 = 0x0c;
const LBAR: u32 = 0x50;
const FCR: u32 = 0x5c;
const SR: u32 = 0x60;
const CR: u32 = 0x64;
const TR1: u32 = 0x90;
const TR2: u32 = 0x94;
const BR1: u32 = 0x98;
const SAR: u32 = 0x9c;
const DAR: u32 = 0xa0;
const TR3: u32 = 0xa4;
const BR2: u32 = 0xa8;
const LLR: u32 = 0xcc;

const IDLEF: u32 = 1;
const TCF: u32 = 0x100;
const HTF: u32 = 0x200;
const DTEF: u32 = 0x400;
const ULEF: u32 = 0x800;
const USEF: u32 = 0x1000;
const SUSPF: u32 = 0x2000;
const TOF: u32 = 0x4000;

const INCREMENTS: u32 = 0x0008_0008;
const DINC: u32 = 0x0008_0000;
const SWREQ: u32 = 0x200;
const DREQ: u32 = 0x400;
/// UB1, USA, UDA and ULL.
const UPDATES: u32 = 0x3801_0000;

fn dma() -> Bench {
    with_source(Bench::new("stm32/gpdma_v1"))
}

fn start(dma: &mut Bench, channel: u32, registers: &[(u32, u32)]) {
    for &(offset, value) in [(SAR, SOURCE), (DAR, TARGET)].iter().chain(registers).chain(&[(CR, TCF | 1)]) {
        dma.write(offset + 0x80 * channel, value);
    }
}

fn put_item(dma: &mut Bench, address: u32, words: [u32; 4]) {
    put(dma, address, &words.map(u32::to_le_bytes).concat());
}

#[test]
fn requests_move_a_block_and_the_channel_then_disables_itself() {
    let mut dma = dma();
    assert_eq!(dma.read(SR + 0x80), IDLEF);
    start(&mut dma, 1, &[(TR1, DINC), (TR2, 73), (BR1, 4), (SAR, DATA_REGISTER)]);
    receive(&mut dma, "request1", b"ab");
    assert_eq!(dma.io.selectors[&1], 73);
    assert_eq!([SR, BR1, DAR].map(|register| dma.read(register + 0x80)), [HTF, 2, TARGET + 2]);
    receive(&mut dma, "request1", b"cde");
    assert_eq!(bytes(&dma, TARGET, 5), b"abcd\0");
    assert_eq!((dma.read(SR + 0x80), dma.read(MISR), dma.is_high("irq1")), (TCF | HTF | IDLEF, 2, true));
    dma.write(FCR + 0x80, TCF);
    assert!(!dma.is_high("irq1"));
}

#[test]
fn data_is_padded_cut_packed_and_exchanged() {
    let cases: [(u32, &[u8]); 7] = [
        (0x0001_0000, &[0x81, 0, 2, 0, 3, 0, 4, 0]),
        (0x0001_0800, &[0x81, 0xff, 2, 0, 3, 0, 4, 0]),
        (0x0000_0001, &[0x81, 3, 0]),
        (0x0000_0801, &[2, 4, 0]),
        (0x0002_1000, &[0x81, 2, 3, 4, 0]),
        (0x0c02_0002, &[4, 3, 2, 0x81]),
        (0x0002_2002, &[0x81, 3, 2, 4]),
    ];
    for (tr1, expected) in cases {
        let mut dma = dma();
        put(&mut dma, SOURCE, &[0x81]);
        start(&mut dma, 0, &[(TR1, tr1 | INCREMENTS), (TR2, SWREQ), (BR1, 4)]);
        dma.wait(100);
        assert_eq!(bytes(&dma, TARGET, expected.len()), expected, "{tr1:#x}");
    }
}

#[test]
fn a_destination_gets_one_burst_for_each_request() {
    let mut dma = dma();
    start(&mut dma, 0, &[(TR1, 0x0010_100a), (TR2, DREQ), (BR1, 8)]);
    pulse(&mut dma, "request0");
    assert_eq!((stored(&dma), dma.read(SR) >> 16), (vec![1, 2], 2));
    (0..3).for_each(|_| pulse(&mut dma, "request0"));
    assert_eq!((stored(&dma), dma.read(SR) & TCF), (Vec::from_iter(1..=8), TCF));
}

#[test]
fn a_list_that_starts_with_no_block_completes_after_its_last_item() {
    let mut dma = dma();
    put_item(&mut dma, RAM + 0x300, [2, SOURCE + 8, TARGET, UPDATES | 0x310]);
    put_item(&mut dma, RAM + 0x310, [3, SOURCE, TARGET + 2, 0]);
    start(&mut dma, 0, &[(LBAR, RAM), (TR1, INCREMENTS), (TR2, 3 << 30), (LLR, UPDATES | 0x300)]);
    dma.wait(8);
    (0..4).for_each(|_| pulse(&mut dma, "request0"));
    assert_eq!(dma.read(SR), HTF);
    pulse(&mut dma, "request0");
    assert_eq!(bytes(&dma, TARGET, 6), [9, 10, 1, 2, 3, 0]);
    assert_eq!(dma.read(SR), TCF | HTF | IDLEF);
}

#[test]
fn a_circular_list_runs_until_it_is_suspended_and_reset() {
    let mut dma = dma();
    put(&mut dma, RAM + 0x300, &TARGET.to_le_bytes());
    start(&mut dma, 0, &[(LBAR, RAM), (TR1, DINC), (BR1, 2), (SAR, DATA_REGISTER), (LLR, 1 << 27 | 0x300)]);
    receive(&mut dma, "request0", b"abc");
    dma.write(CR, 2);
    assert_eq!(dma.read(CR), 1);
    dma.write(CR, 4);
    receive(&mut dma, "request0", b"d");
    assert_eq!(bytes(&dma, TARGET, 2), b"cb");
    assert_eq!((dma.read(SR), dma.read(BR1)), (TCF | HTF | SUSPF | IDLEF, 1));
    dma.write(CR, 2);
    assert_eq!(dma.read(CR), 0);
}

#[test]
fn the_last_four_channels_step_in_two_dimensions() {
    for (channel, expected) in [(12, &[1, 3, 11, 13, 0][..]), (11, &[1, 2, 0])] {
        let mut dma = dma();
        start(&mut dma, channel, &[(TR1, INCREMENTS), (TR2, SWREQ), (BR1, 0x1_0002), (TR3, 1), (BR2, 6)]);
        dma.wait(100);
        assert_eq!(bytes(&dma, TARGET, expected.len()), expected);
    }
}

#[test]
fn a_trigger_starts_a_block_and_only_one_is_remembered() {
    let mut dma = dma();
    start(&mut dma, 0, &[(TR1, INCREMENTS), (TR2, SWREQ | 47 << 16 | 1 << 24), (BR1, 100)]);
    dma.wait(1000);
    assert!(dma.io.stores.is_empty() && !dma.io.unfollowed_inputs.contains(dma.port("trigger47")));
    (0..2).for_each(|_| pulse(&mut dma, "trigger47"));
    assert_eq!(dma.read(SR), 0);
    pulse(&mut dma, "trigger47");
    dma.wait(1000);
    assert_eq!((dma.read(SR), dma.io.stores.len()), (TOF | TCF | HTF | IDLEF, 100));
    assert!(dma.io.drives.contains(&(dma.port("complete0"), Level::High)));
}

#[test]
fn each_kind_of_error_has_its_flag() {
    let cases: [(&[(u32, u32)], u32); 5] = [
        (&[], USEF),
        (&[(TR1, 2), (BR1, 6)], USEF),
        (&[(TR1, 2), (BR1, 4), (SAR, SOURCE + 1)], USEF),
        (&[(TR2, SWREQ), (BR1, 4), (DAR, 0x3000_0000)], DTEF),
        (&[(LLR, UPDATES | 0x300)], ULEF),
    ];
    for (registers, flag) in cases {
        let mut dma = dma();
        start(&mut dma, 0, registers);
        dma.wait(100);
        assert_eq!((dma.read(SR) & 0xffff, dma.read(CR) & 1), (flag | IDLEF, 0), "{registers:x?}");
    }
}
