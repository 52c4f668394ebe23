//! From RM0008, RM0090 and RM0038, "Analog-to-digital converter".

use proptest::prelude::*;

use super::*;
use crate::bench::{RAM, seeded};

const SR: u32 = 0x00;
const CR1: u32 = 0x04;
const CR2: u32 = 0x08;
const SMPR1: u32 = 0x0c;
const SMPR2: u32 = 0x10;
const JOFR1: u32 = 0x14;
const HTR: u32 = 0x24;
const LTR: u32 = 0x28;
const SQR1: u32 = 0x2c;
const SQR3: u32 = 0x34;
const JSQR: u32 = 0x38;
const JDR1: u32 = 0x3c;
const DR: u32 = 0x4c;

const AWD: u32 = 1;
const EOC: u32 = 2;
const JEOC: u32 = 4;
const JSTRT: u32 = 8;
const STRT: u32 = 0x10;
const OVR: u32 = 0x20;

const EOCIE: u32 = 0x20;
const SCAN: u32 = 0x100;

const ADON: u32 = 1;
const CONT: u32 = 2;
const DMA: u32 = 0x100;
const DDS: u32 = 0x200;
const EOCS: u32 = 0x400;
const ALIGN: u32 = 0x800;
const JSWSTART: u32 = 1 << 22;
const SWSTART: u32 = 1 << 30;

/// It is on, and has the sequence 5, 2, 17.
fn adc(config: &str) -> Bench {
    let mut adc = new_adc("stm32/adc_v2", config);
    adc.write(SQR1, 2 << 20);
    adc.write(SQR3, 5 | 2 << 5 | 17 << 10);
    adc.write(CR2, ADON);
    adc
}

fn convert(adc: &mut Bench, cr2: u32) -> u32 {
    adc.write(CR2, ADON | cr2 | SWSTART);
    adc.wait(1000);
    adc.read(DR)
}

/// RM0090's example: three cycles of sampling and twelve bits take 15 cycles.
#[test]
fn a_conversion_takes_its_sampling_time_and_a_cycle_for_each_bit() {
    // ADCPRE, SMP, RES, the edges of PCLK2, and the result.
    for (adcpre, smp, res, edges, result) in
        [(0, 0, 0, 30, 500), (1, 7, 0, 4 * 492, 500), (3, 1, 2, 8 * 23, 31)]
    {
        let mut adc = adc("");
        set_ccr(&mut adc, adcpre << 16);
        adc.write(SMPR2, smp << 15);
        adc.write(CR1, EOCIE | res << 24);
        adc.write(CR2, ADON | SWSTART);
        assert_eq!((adc.read(SR), adc.read(CR2)), (STRT, ADON));
        adc.assert_rises_after("irq", edges);
        assert_eq!((adc.read(SR), adc.read(DR), adc.read(SR)), (STRT | EOC, result, STRT));
        assert!(!adc.is_high("irq"));
    }
}

#[test]
fn results_are_aligned_and_limited_to_the_reference() {
    let mut adc = adc("");
    assert_eq!(convert(&mut adc, ALIGN), 500 << 4);
    set_volts(&mut adc, "in5", 5.0);
    assert_eq!(convert(&mut adc, 0), 0xfff);
    adc.write(CR1, 3 << 24);
    assert_eq!(convert(&mut adc, ALIGN), 0xfc);
}

#[test]
fn an_internal_channel_must_be_switched_on_and_vbat_hides_the_sensor() {
    let mut adc = adc("internal = [{ channel = 18, microvolts = 825000, enable = 0x400000 },
                                   { channel = 18, microvolts = 760000, enable = 0x800000 }]");
    adc.io.voltages.clear();
    adc.write(SQR3, 18);
    let results = [0, 1 << 23, 3 << 22].map(|ccr| {
        set_ccr(&mut adc, ccr);
        convert(&mut adc, 0)
    });
    assert_eq!(results, [0, 943, 1024]);
}

#[test]
fn without_dds_requests_end_with_the_transfer_and_with_it_the_adc_overruns() {
    for (dds, flags) in [(0, 0), (DDS, OVR)] {
        let mut adc = adc("");
        adc.write(CR1, SCAN);
        adc.write(CR2, ADON | CONT | DMA | dds | SWSTART);
        assert_eq!(by_dma(&mut adc, DR, 4), [500, 200, 1700, 500]);
        assert_eq!(
            (adc.read(SR) & OVR, adc.is_high("request"), adc.model.next_event()),
            (flags, false, None)
        );
    }
}

#[test]
fn after_an_overrun_nothing_is_converted_until_the_flag_is_cleared() {
    let mut adc = adc("");
    adc.write(CR1, SCAN | 1 << 26);
    adc.write(CR2, ADON | EOCS | SWSTART);
    adc.assert_rises_after("irq", 60);
    adc.write(SR, !STRT);
    assert_eq!((convert(&mut adc, 0), adc.read(SR)), (500, OVR));
    adc.write(SR, 0);
    assert_eq!(convert(&mut adc, 0), 1700);
}

#[test]
fn the_chosen_edge_of_a_trigger_converts_part_of_a_discontinuous_sequence() {
    let mut adc = adc("");
    adc.write(CR1, SCAN | 0x800 | 1 << 13);
    adc.write(CR2, ADON | 6 << 24 | 1 << 28);
    assert_eq!(adc.io.selectors[&0], 6);
    // The new source is high already.
    adc.set_input("trigger", Level::High);
    adc.wait(10);
    adc.set_input("trigger", Level::Low);
    assert_eq!(adc.read(SR), 0);
    let results = [(); 3].map(|_| {
        pulse(&mut adc, "trigger");
        adc.wait(1000);
        (adc.read(SR) & EOC, adc.read(DR))
    });
    assert_eq!(results, [(0, 200), (EOC, 1700), (0, 200)]);
    adc.write(CR2, 0);
    assert!(adc.io.selectors.is_empty());
}

#[test]
fn a_short_injected_sequence_ends_at_jsq4_and_interrupts_a_regular_conversion() {
    let mut adc = adc("");
    adc.write(CR1, SCAN | EOCIE);
    adc.write(SQR1, 0);
    adc.write(JSQR, 1 << 20 | 9 << 15 | 8 << 10 | 7 << 5);
    adc.write(JOFR1, 1000);
    adc.write(CR2, ADON | SWSTART);
    adc.wait(20);
    adc.write(CR2, ADON | JSWSTART);
    adc.assert_rises_after("irq", 90);
    assert_eq!([JDR1, JDR1 + 4].map(|jdr| adc.read(jdr) as i16), [-200, 900]);
    assert_eq!(adc.read(SR), STRT | JSTRT | JEOC | EOC);
}

#[test]
fn the_watchdog_guards_one_channel_or_all() {
    for (cr1, flag) in [(1 << 23, AWD), (1 << 23 | 0x200 | 5, 0), (1 << 23 | 0x200 | 2, AWD), (1 << 22, 0)] {
        let mut adc = adc("");
        assert_eq!(adc.read(HTR), 0xfff);
        adc.write(LTR, 500);
        adc.write(CR1, SCAN | 0x40 | cr1);
        convert(&mut adc, 0);
        assert_eq!((adc.read(SR) & AWD, adc.is_high("irq")), (flag, flag != 0), "{cr1:#x}");
    }
}

#[test]
fn the_f1_calibrates_and_starts_by_adon_or_by_its_software_trigger() {
    let mut adc = adc("version = 'f1'");
    adc.io.clock_inputs.insert(adc.port("kernel_clock"), HERTZ / 4);
    adc.write(CR1, EOCIE);
    adc.write(CR2, ADON | 4);
    adc.wait(4 * 83 - 1);
    assert_eq!(adc.read(CR2), ADON | 4);
    adc.wait(1);
    assert_eq!((adc.read(CR2), adc.read(SR)), (ADON, 0));

    // RM0008's example: 1.5 cycles of sampling, and 14 in all.
    adc.write(CR2, ADON);
    adc.assert_rises_after("irq", 4 * 14);
    adc.write(SR, 0);
    adc.write(CR2, ADON | 1 << 22);
    assert_eq!((adc.read(CR2), adc.read(SR)), (ADON | 1 << 22, 0));
    adc.write(CR2, ADON | 1 << 22 | 0xf << 17);
    assert_eq!((adc.read(CR2), adc.read(SR)), (ADON | 0xf << 17, STRT));
}

#[test]
fn an_f1_master_leads_each_conversion_and_shows_the_other_result() {
    let mut master = adc(&format!("version = 'f1'\nrole = 'master'\nsecond_adc = {RAM}"));
    master.io.ram[DR as usize] = 0x77;
    master.write(CR1, SCAN | 6 << 16);
    master.write(CR2, ADON);
    master.wait(100);
    let lead = (master.port("lead"), Level::High);
    assert_eq!(master.io.drives.iter().filter(|&&drive| drive == lead).count(), 3);
    assert_eq!(master.read(DR), 0x77 << 16 | 1700);

    let mut second = adc("version = 'f1'\nrole = 'second'");
    second.write(CR1, SCAN);
    second.write(CR2, ADON | CONT);
    let results = [(); 4].map(|_| {
        pulse(&mut second, "follow");
        second.wait(100);
        second.read(DR)
    });
    assert_eq!(results, [500, 200, 1700, 500]);
}

#[test]
fn the_l1_has_its_own_layout_a_ready_flag_and_a_second_bank() {
    let mut adc = new_adc("stm32/adc_v2", "version = 'l1'");
    set_volts(&mut adc, "bank_b1", 3.3);
    adc.write(CR2, ADON);
    assert_eq!(adc.read(SR), 0);
    adc.wait(64);
    assert_eq!((adc.read(SR), adc.read(0x300), adc.read(0x28)), (0x40, 0x40, 0xfff));
    adc.write(0x40, 1);
    adc.write(0x304, 1 << 16);
    adc.write(CR1, EOCIE);
    for (bank, result) in [(0, 100), (4, 4095)] {
        adc.write(CR2, ADON | bank | SWSTART);
        adc.assert_rises_after("irq", 2 * 16);
        assert_eq!(adc.read(0x58), result);
    }
}

#[test]
fn a_continuous_adc_that_nothing_hears_needs_no_events_and_catches_up_at_once() {
    let mut adc = adc("");
    adc.write(CR2, ADON | CONT | SWSTART);
    assert_eq!(adc.model.next_event(), None);
    set_volts(&mut adc, "in5", 1.65);
    adc.wait(HERTZ * 3600 * 1000);
    assert_eq!(adc.read(DR), 2048);
    adc.write(CR1, EOCIE);
    adc.assert_rises_after("irq", 30);
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn a_lazy_scan_keeps_step_with_one_that_is_ticked(
        smpr: [u32; 2], kernel in 1_000_000..20_000_000u64, is_auto_injected: bool, edges in 0..30_000u64,
    ) {
        let mut lazy = adc("version = 'f1'");
        lazy.io.clock_inputs.insert(lazy.port("kernel_clock"), kernel);
        lazy.write(SMPR1, smpr[0]);
        lazy.write(SMPR2, smpr[1]);
        lazy.write(CR1, SCAN | u32::from(is_auto_injected) << 10);
        (0..2).for_each(|_| lazy.write(CR2, ADON | CONT));
        let mut ticked = lazy.clone();
        for _ in 0..edges {
            ticked.io.now += 1;
            ticked.advance();
        }
        lazy.wait(edges);
        lazy.advance();
        prop_assert_eq!(lazy.model, ticked.model);
    }
}
