//! From RM0091, RM0444, RM0351, RM0440 and RM0433, "Analog-to-digital converter".

use super::*;

const ISR: u32 = 0x00;
const IER: u32 = 0x04;
const CR: u32 = 0x08;
const CFGR: u32 = 0x0c;
const CFGR2: u32 = 0x10;
const SMPR1: u32 = 0x14;
const PCSEL: u32 = 0x1c;
const TR1: u32 = 0x20;
const CHSELR: u32 = 0x28;
const SQR1: u32 = 0x30;
const DR: u32 = 0x40;
const JSQR: u32 = 0x4c;
const OFR1: u32 = 0x60;
const JDR1: u32 = 0x80;
const CALFACT: u32 = 0xb4;

const ADRDY: u32 = 1;
const EOSMP: u32 = 2;
const EOC: u32 = 4;
const EOS: u32 = 8;
const OVR: u32 = 0x10;
const JEOS: u32 = 0x40;

const ADEN: u32 = 1;
const ADDIS: u32 = 2;
const ADSTART: u32 = 4;
const JADSTART: u32 = 8;
const ADSTP: u32 = 0x10;
const ADVREGEN: u32 = 1 << 28;
const ADCAL: u32 = 1 << 31;

const DMAEN: u32 = 1;
const DMACFG: u32 = 2;
const OVRMOD: u32 = 0x1000;
const CONT: u32 = 0x2000;
const AUTDLY: u32 = 0x4000;

/// Channels 5, 2 and 17.
const THREE_RANKS: u32 = 2 | 5 << 6 | 2 << 12 | 17 << 18;

fn disabled(version: &str) -> Bench {
    new_adc("stm32/adc_v3", &format!("version = '{version}'"))
}

/// It is ready to convert channel 5.
fn adc(version: &str) -> Bench {
    let mut adc = disabled(version);
    adc.write(CR, ADVREGEN | ADEN);
    adc.wait(100);
    adc.write(ISR, ADRDY);
    match version {
        "f0" | "l0" | "g0" => adc.write(CHSELR, 1 << 5),
        _ => adc.write(SQR1, 5 << 6),
    }
    adc.write(PCSEL, 1 << 5);
    adc
}

fn convert(adc: &mut Bench) -> u32 {
    adc.write(CR, ADSTART);
    adc.wait(100_000);
    adc.read(DR)
}

#[test]
fn calibrating_and_enabling_take_time() {
    for (version, edges) in [("l0", 83), ("g0", 82), ("f3", 112), ("l4", 116)] {
        let mut adc = disabled(version);
        assert_eq!(adc.read(CR), if edges > 100 { 1 << 29 } else { 0 });
        adc.write(CR, ADVREGEN);
        adc.write(CR, ADVREGEN | ADCAL);
        adc.wait(edges - 1);
        adc.write(CR, ADVREGEN | ADEN);
        assert_eq!(adc.read(CR), ADVREGEN | ADCAL, "{version}");
        adc.wait(1);
        assert_eq!((adc.read(CR), adc.read(CALFACT) != 0), (ADVREGEN, true));
        adc.write(IER, ADRDY);
        adc.write(CR, ADVREGEN | ADEN);
        adc.assert_rises_after("irq", 14);
        adc.write(CR, ADDIS);
        assert_eq!((adc.read(CR), adc.io.warnings.len()), (ADVREGEN, 0));
    }
}

#[test]
fn an_adc_with_no_clock_waits_for_one_and_the_user_is_told() {
    let mut adc = disabled("l4");
    adc.io.clock_inputs.clear();
    adc.write(CR, ADEN);
    adc.wait(100_000);
    assert_eq!(adc.read(ISR), 0);
    let warnings = Vec::from_iter(adc.io.warnings.values());
    assert!(warnings[0].contains("kernel clock") && warnings[1].contains("regulator"));
    set_ccr(&mut adc, 1 << 16);
    adc.advance();
    adc.wait(14);
    assert_eq!(adc.read(ISR), ADRDY);
}

/// The manuals' examples: 14 cycles on the F0, F3 and G0, 15 on the L4, and on the H7 10 of half its clock.
#[test]
fn the_shortest_conversion_takes_as_long_as_each_manual_says() {
    for (version, edges, result) in [
        ("f0", 14, 500),
        ("g0", 14, 500),
        ("f3", 14, 500),
        ("l4", 15, 500),
        ("g4", 15, 500),
        ("h7", 20, 8002),
    ] {
        let mut adc = adc(version);
        adc.write(IER, EOC);
        adc.write(CR, ADSTART);
        assert_eq!(adc.read(CR) & 0xff, ADEN | ADSTART);
        adc.assert_rises_after("irq", edges);
        assert_eq!((adc.read(ISR) & 0xff, adc.read(CR) & 0xff), (EOSMP | EOC | EOS, ADEN), "{version}");
        assert_eq!((adc.read(DR), adc.is_high("irq")), (result, false));
    }
}

#[test]
fn the_clock_is_divided_and_the_input_is_held_from_the_end_of_sampling() {
    let mut adc = adc("l4");
    set_ccr(&mut adc, 3 << 18);
    adc.write(SMPR1, 4 << 15);
    adc.write(IER, EOSMP);
    adc.write(CR, ADSTART);
    adc.assert_rises_after("irq", 285);
    set_volts(&mut adc, "in5", 0.0);
    adc.write(IER, EOC);
    adc.assert_rises_after("irq", 75);
    assert_eq!(adc.read(DR), 500);
}

#[test]
fn chselr_gives_the_channels_upwards_downwards_or_as_a_list() {
    for (cfgr, chselr, expected) in
        [(0, 0x1024, [200, 500, 1200]), (4, 0x1024, [1200, 500, 200]), (1 << 21, 0xf717, [700, 100, 700])]
    {
        let mut adc = adc("g0");
        adc.write(CFGR, cfgr | DMAEN);
        adc.write(CHSELR, chselr);
        assert_eq!(adc.read(ISR), 0);
        adc.wait(2);
        assert_eq!(adc.read(ISR), 1 << 13);
        adc.write(CR, ADSTART);
        assert_eq!(by_dma(&mut adc, DR, 9), expected);
    }
}

#[test]
fn one_shot_dma_stops_the_adc_and_circular_dma_lets_it_overrun() {
    for (dmacfg, cr, flag) in [(0, ADEN, 0), (DMACFG, ADEN | ADSTART, OVR)] {
        let mut adc = adc("g4");
        adc.write(SQR1, THREE_RANKS);
        adc.write(CFGR, DMAEN | dmacfg | CONT);
        adc.write(CR, ADSTART);
        assert_eq!(by_dma(&mut adc, DR, 4), [500, 200, 1700, 500]);
        assert_eq!((adc.read(CR) & 0xff, adc.read(ISR) & OVR), (cr, flag));
        assert_eq!((adc.is_high("request"), adc.model.next_event()), (false, None));
    }
}

#[test]
fn an_unread_result_is_kept_or_replaced_or_waited_for() {
    for (cfgr, result, flag) in [(0, 500, OVR), (OVRMOD, 1700, OVR), (AUTDLY, 500, 0)] {
        let mut adc = adc("l4");
        adc.write(SQR1, THREE_RANKS);
        adc.write(CFGR, cfgr);
        assert_eq!((convert(&mut adc), adc.read(ISR) & OVR), (result, flag));
        adc.wait(100);
        assert_eq!(adc.read(DR), if cfgr == AUTDLY { 200 } else { result });
    }
}

#[test]
fn triggers_count_from_the_start_until_the_stop() {
    for (version, extsel) in [("f0", 3 << 6), ("l4", 3 << 6), ("g4", 3 << 5)] {
        let mut adc = adc(version);
        adc.write(CFGR, extsel | 2 << 10);
        assert!(adc.io.selectors.is_empty());
        adc.write(CR, ADSTART);
        adc.wait(100);
        adc.set_input("trigger", Level::High);
        adc.wait(100);
        assert_eq!((adc.io.selectors[&0], adc.read(ISR)), (3, 0));
        adc.set_input("trigger", Level::Low);
        adc.wait(100);
        assert_eq!((adc.read(DR), adc.read(CR) & 0xff), (500, ADEN | ADSTART));
        adc.write(CR, ADSTP);
        assert_eq!((adc.read(CR) & 0xff, adc.io.selectors.len()), (ADEN, 0));
    }
}

#[test]
fn oversampling_sums_and_shifts_and_takes_its_time() {
    let mut adc = adc("l4");
    adc.write(CFGR2, 1 | 3 << 2 | 1 << 5);
    adc.write(IER, EOC);
    adc.write(CR, ADSTART);
    adc.assert_rises_after("irq", 16 * 15);
    assert_eq!(adc.read(DR), 8 * 500);
    adc.write(CFGR2, 1 | 0x200);
    assert_eq!([(); 2].map(|_| convert(&mut adc)), [8 * 500, 2 * 500]);
}

/// RM0440, "Offset computation versus data resolution" and the figures of alignment.
#[test]
fn offsets_alignment_and_gain_shape_the_result() {
    let ofr = 1 << 31 | 5 << 26;
    let cases = [
        ("l4", 0x20, 0, 500 << 4),
        ("l4", 0, ofr | 600, 0xff9c),
        ("l4", 0x20, ofr | 600, 0xfce0),
        ("l4", 0x10, ofr | 0x100, 31 - 16),
        ("l4", 0, 1 << 31 | 4 << 26 | 600, 500),
        ("g4", 0x8000, 0, 500 << 4),
        ("g4", 0, ofr | 1 << 25 | 600, 0),
        ("g4", 0, ofr | 1 << 24 | 600, 1100),
        ("h7", 6 << 2, 0, 500),
        ("h7", 0, 5 << 26 | 8003, u32::MAX),
    ];
    for (version, cfgr, ofr, expected) in cases {
        let mut adc = adc(version);
        adc.write(CFGR, cfgr);
        adc.write(OFR1, ofr);
        assert_eq!(convert(&mut adc), expected, "{version} {cfgr:#x} {ofr:#x}");
    }
    let mut adc = adc("g4");
    adc.write(CFGR2, 1 << 16);
    adc.write(0xc0, 6144);
    assert_eq!(convert(&mut adc), 750);
}

#[test]
fn a_differential_input_is_at_half_scale_when_its_sides_are_equal() {
    let mut adc = adc("l4");
    adc.write(0xb0, 1 << 5);
    let results = [(1.0, 1.0), (3.3, 0.0), (0.0, 3.3)].map(|(positive, negative)| {
        set_volts(&mut adc, "in5", positive);
        set_volts(&mut adc, "inn5", negative);
        convert(&mut adc)
    });
    assert_eq!(results, [2048, 4095, 0]);
}

#[test]
fn the_second_and_third_watchdogs_compare_eight_bits() {
    let mut adc = adc("l4");
    assert_eq!([TR1, TR1 + 4].map(|tr| adc.read(tr)), [0x0fff_0000, 0x00ff_0000]);
    for (register, value) in [(CFGR, 1 << 23), (TR1, 499 << 16), (TR1 + 4, 31 << 16), (TR1 + 8, 30 << 16)] {
        adc.write(register, value);
    }
    adc.write(0xa0, 1 << 5);
    adc.write(0xa4, 1 << 5);
    convert(&mut adc);
    assert_eq!(adc.read(ISR) >> 7, 0b101);
}

#[test]
fn the_injected_queue_holds_two_contexts_and_keeps_the_last() {
    let mut adc = adc("f3");
    let context = |channel: u32| channel << 2 | 1 << 6 | channel << 8;
    (3..6).for_each(|channel| adc.write(JSQR, context(channel)));
    assert_eq!((adc.read(JSQR), adc.read(ISR)), (context(3), 1 << 10));
    adc.write(CR, JADSTART);
    let results = [(); 3].map(|_| {
        let source = adc.io.selectors[&1];
        pulse(&mut adc, "injected_trigger");
        adc.wait(100);
        (source, adc.read(JDR1))
    });
    assert_eq!((results, adc.read(ISR) & 0x60), ([(3, 300), (4, 400), (4, 400)], JEOS));
}

#[test]
fn automatic_injection_follows_the_regular_sequence() {
    let mut adc = adc("g4");
    adc.write(CFGR, 1 << 31 | 1 << 25);
    adc.write(JSQR, 1 | 7 << 9 | 8 << 15);
    adc.write(IER, JEOS);
    adc.write(CR, ADSTART);
    adc.assert_rises_after("irq", 45);
    assert_eq!([DR, JDR1, JDR1 + 4, CR].map(|register| adc.read(register)), [500, 700, 800, ADVREGEN | ADEN]);
}

#[test]
fn the_h7_shows_its_regulator_and_its_linearity_and_wants_its_channels_preselected() {
    let mut h7 = disabled("h7");
    h7.write(CR, ADVREGEN);
    assert_eq!(h7.read(ISR), 0);
    h7.write(CR, ADVREGEN | ADCAL | 1 << 16);
    h7.wait(2 * 165_010);
    assert_eq!((h7.read(ISR), h7.read(CR)), (1 << 12, ADVREGEN | 0x3f << 22 | 1 << 16));

    let mut h7 = adc("h7");
    convert(&mut h7);
    assert!(h7.io.warnings.is_empty());
    h7.write(PCSEL, 0);
    convert(&mut h7);
    assert!(h7.io.warnings.values().any(|warning| warning.contains("channel 5, which PCSEL")));
}
