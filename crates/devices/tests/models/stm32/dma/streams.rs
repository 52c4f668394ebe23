//! From RM0090, "DMA controller".

use super::*;

const LISR: u32 = 0x00;
const HISR: u32 = 0x04;
const LIFCR: u32 = 0x08;
const HIFCR: u32 = 0x0c;
const CR: u32 = 0x10;
const NDTR: u32 = 0x14;
const PAR: u32 = 0x18;
const M0AR: u32 = 0x1c;
const M1AR: u32 = 0x20;
const FCR: u32 = 0x24;

const FEIF: u32 = 0x01;
const TEIF: u32 = 0x08;
const HTIF: u32 = 0x10;
const TCIF: u32 = 0x20;

const EN: u32 = 1;
const TCIE: u32 = 0x10;
const TO_PERIPHERAL: u32 = 0x40;
const COPY: u32 = 0x80;
const CIRC: u32 = 0x100;
const PINC: u32 = 0x200;
const MINC: u32 = 0x400;
const MSIZE_WORD: u32 = 0x4000;
const DBM: u32 = 1 << 18;
const CT: u32 = 1 << 19;
const DMDIS: u32 = 4;

fn dma(config: &str) -> Bench {
    with_source(Bench::configured("stm32/dma_v2", config))
}

fn start(dma: &mut Bench, stream: u32, [peripheral, memory]: [u32; 2], count: u32, cr: u32) {
    for (offset, value) in [(PAR, peripheral), (M0AR, memory), (NDTR, count), (CR, cr | EN)] {
        dma.write(offset + 0x18 * stream, value);
    }
}

#[test]
fn each_stream_has_its_flags_and_its_interrupt_and_disables_itself_at_the_end() {
    for (stream, shift) in (0..8).zip([0, 6, 16, 22].into_iter().cycle()) {
        let mut dma = dma("");
        let (isr, ifcr) = if stream < 4 { (LISR, LIFCR) } else { (HISR, HIFCR) };
        assert_eq!(dma.read(FCR + 0x18 * stream), 0x21);
        start(&mut dma, stream, [DATA_REGISTER, TARGET], 3, MINC | TCIE | 5 << 25);
        assert_eq!(dma.io.selectors[&(stream as u8)], 5);
        receive(&mut dma, &format!("request{stream}"), b"abcd");
        assert_eq!(bytes(&dma, TARGET, 4), b"abc\0");
        assert_eq!((dma.read(isr), dma.read(CR + 0x18 * stream) & EN), ((TCIF | HTIF) << shift, 0));
        assert!(dma.is_high(&format!("irq{stream}")));
        dma.write(ifcr, TCIF << shift);
        assert_eq!((dma.read(isr), dma.is_high(&format!("irq{stream}"))), (HTIF << shift, false));
    }
}

#[test]
fn the_fifo_packs_bytes_and_holds_them_until_its_threshold_or_a_stop() {
    let mut dma = dma("");
    dma.write(FCR, DMDIS | 1);
    start(&mut dma, 0, [DATA_REGISTER, TARGET], 32, MINC | MSIZE_WORD);
    receive(&mut dma, "request0", b"abcdefg");
    assert_eq!((dma.io.stores.len(), dma.read(NDTR), dma.read(FCR) >> 3), (0, 25, 1));
    receive(&mut dma, "request0", b"hijkl");
    assert_eq!(stored(&dma), [0x6463_6261, 0x6867_6665]);
    dma.write(CR, 0);
    assert_eq!(bytes(&dma, TARGET, 12), b"abcdefghijkl");
    assert_eq!((dma.read(LISR), dma.read(NDTR), dma.read(FCR) >> 3), (TCIF, 20, 4));
}

#[test]
fn data_for_a_peripheral_is_loaded_ahead_and_unpacked() {
    let mut dma = dma("");
    dma.write(FCR, DMDIS | 3);
    start(&mut dma, 0, [DATA_REGISTER, SOURCE], 20, TO_PERIPHERAL | MINC | MSIZE_WORD);
    assert_eq!(dma.read(FCR) >> 3, 5);
    put(&mut dma, SOURCE, &[0xee; 20]);
    (0..20).for_each(|_| pulse(&mut dma, "request0"));
    assert_eq!(stored(&dma), Vec::from_iter((1..=16).chain([0xee; 4])));
}

#[test]
fn a_request_moves_a_whole_burst_and_pincos_steps_by_words() {
    let mut dma = dma("");
    dma.write(FCR, DMDIS | 3);
    start(&mut dma, 0, [DATA_REGISTER, SOURCE], 6, TO_PERIPHERAL | MINC | 1 << 21);
    pulse(&mut dma, "request0");
    assert_eq!(stored(&dma), [1, 2, 3, 4]);

    start(&mut dma, 1, [SOURCE, TARGET], 4, COPY | PINC | MINC | 1 << 15);
    dma.wait(100);
    assert_eq!(bytes(&dma, TARGET, 4), [1, 5, 9, 13]);
}

#[test]
fn enabling_overwrites_the_settings_that_the_mode_rules_out() {
    let mut dma = dma("");
    start(&mut dma, 0, [DATA_REGISTER, TARGET], 4, 0x0800 | MSIZE_WORD | 1 << 23 | DBM);
    assert_eq!(dma.read(CR), 0x2800 | DBM | CIRC | EN);
    start(&mut dma, 1, [SOURCE, TARGET], 4, COPY);
    assert_eq!(dma.read(FCR + 0x18) & DMDIS, DMDIS);
    start(&mut dma, 2, [DATA_REGISTER, TARGET], 4, 0x20 | CIRC);
    assert_eq!((dma.read(CR + 0x30), dma.read(NDTR + 0x30)), (0x21, 0xffff));
}

#[test]
fn an_enabled_stream_protects_its_registers() {
    let mut dma = dma("");
    start(&mut dma, 0, [DATA_REGISTER, TARGET], 4, MINC);
    for register in [NDTR, PAR, M0AR, M1AR] {
        dma.write(register, 8);
    }
    dma.write(FCR, 0x87);
    dma.write(CR, EN | TCIE | TO_PERIPHERAL | 3 << 25);
    let values = [CR, NDTR, PAR, M0AR, M1AR, FCR].map(|register| dma.read(register));
    assert_eq!(values, [EN | TCIE | MINC, 4, DATA_REGISTER, TARGET, 0, 0xa1]);
}

#[test]
fn a_finished_stream_starts_again_with_its_count_once_its_flag_is_clear() {
    let mut dma = dma("");
    start(&mut dma, 0, [DATA_REGISTER, TARGET], 2, MINC);
    receive(&mut dma, "request0", b"ab");
    dma.write(CR, MINC | EN);
    assert_eq!((dma.read(CR), dma.read(NDTR)), (MINC, 0));
    dma.write(LIFCR, 0x3d);
    dma.write(CR, MINC | EN);
    assert_eq!((dma.read(CR), dma.read(NDTR)), (MINC | EN, 2));
}

#[test]
fn the_double_buffer_alternates_and_only_the_idle_address_may_change() {
    let mut dma = dma("");
    dma.write(M1AR, TARGET + 2);
    start(&mut dma, 0, [DATA_REGISTER, TARGET], 2, MINC | DBM);
    receive(&mut dma, "request0", b"ab");
    assert_eq!((dma.read(CR) & (CT | EN), dma.read(LISR)), (CT | EN, TCIF | HTIF));
    dma.write(M0AR, TARGET + 4);
    receive(&mut dma, "request0", b"cdef");
    assert_eq!(bytes(&dma, TARGET, 6), b"abcdef");
    dma.write(M1AR, TARGET);
    assert_eq!((dma.read(CR) & EN, dma.read(LISR) & TEIF), (0, TEIF));
}

/// RM0090, "FIFO threshold configurations".
#[test]
fn a_threshold_that_does_not_hold_whole_bursts_is_a_fifo_error() {
    // MSIZE, MBURST, and the thresholds that are allowed.
    let table: [(u32, u32, &[u32]); 6] =
        [(0, 1, &[0, 1, 2, 3]), (0, 2, &[1, 3]), (0, 3, &[3]), (1, 1, &[1, 3]), (2, 1, &[3]), (2, 2, &[])];
    for (size, burst, allowed) in table {
        for threshold in 0..4 {
            let mut dma = dma("");
            dma.write(FCR, 0x80 | DMDIS | threshold);
            start(&mut dma, 0, [DATA_REGISTER, TARGET], 64, size << 13 | burst << 23);
            let expected = if allowed.contains(&threshold) { (EN, 0, false) } else { (0, FEIF, true) };
            assert_eq!((dma.read(CR) & EN, dma.read(LISR), dma.is_high("irq0")), expected);
        }
    }
}

#[test]
fn a_port_that_cannot_reach_its_address_warns_and_fails() {
    let config = CCM.replace(" }", ", peripheral_port_only = true }");
    let mut dma = dma(&config);
    start(&mut dma, 0, [SOURCE, RAM + 0x100], 4, COPY);
    start(&mut dma, 1, [RAM + 0x100, TARGET], 4, COPY);
    start(&mut dma, 2, [DATA_REGISTER, 0x3000_0000], 4, TO_PERIPHERAL);
    assert_eq!(dma.io.warnings.keys().collect::<Vec<_>>(), [&1, &2]);
    assert!(dma.io.warnings[&1].starts_with("has stream 1 aimed at 0x20000100, but cannot reach CCM RAM"));
    dma.wait(100);
    assert_eq!(dma.read(LISR), TCIF | HTIF | TEIF << 6 | TEIF << 16);
}
