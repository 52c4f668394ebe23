//! Offsets, bits and timing are those of RM0440's chapter on the LPTIM, and of ST's headers for later versions.

use opposable_devices::{Device, Level};
use proptest::prelude::*;
use proptest::sample::select;

use crate::bench::{Bench, seeded};

const ISR: u32 = 0x00;
const ICR: u32 = 0x04;
const IER: u32 = 0x08;
const CFGR: u32 = 0x0c;
const CR: u32 = 0x10;
const CMP: u32 = 0x14;
const ARR: u32 = 0x18;
const CNT: u32 = 0x1c;
const RCR: u32 = 0x28;
const CCMR1: u32 = 0x2c;
const CCR2: u32 = 0x34;

const CMPM: u32 = 1;
const ARRM: u32 = 1 << 1;
const EXTTRIG: u32 = 1 << 2;
const CMPOK: u32 = 1 << 3;
const ARROK: u32 = 1 << 4;
const UE: u32 = 1 << 7;
const ENABLE: u32 = 1;
const SINGLE: u32 = 3;
const CONTINUOUS: u32 = 5;
const RISING_TRIGGER: u32 = 1 << 17;
const PRELOAD: u32 = 1 << 22;
const COUNTMODE: u32 = 1 << 23;

const FULL: &str = "version = 'v1c'\nhas_encoder = true";

/// A timer at the edge at which its start takes effect, with no flags set.
fn started(config: &str, cfgr: u32, stores: &[(u32, u32)], cr: u32) -> Bench {
    let mut timer = Bench::configured("stm32/lptim", config);
    timer.write_all(&[(CFGR, cfgr), (CR, ENABLE)]);
    timer.write_all(stores);
    timer.write(CR, cr);
    timer.wait(3);
    timer.write(ICR, u32::MAX);
    assert!(timer.io.warnings.is_empty());
    timer
}

#[test]
fn stores_and_the_start_take_three_kernel_clocks() {
    let mut timer = Bench::new("stm32/lptim");
    assert_eq!(timer.read(ARR), 1);
    timer.write_all(&[(IER, ARROK), (CR, ENABLE), (ARR, 100)]);
    timer.assert_rises_after("irq", 3);
    timer.write_all(&[(ICR, ARROK), (CMP, 50)]);
    assert_eq!(timer.values(ISR), [0, 0, 0, CMPOK]);
    timer.write(CR, CONTINUOUS);
    assert_eq!(timer.values(CNT), [0, 0, 0, 0, 1, 2]);
    assert_eq!(timer.read(CR), ENABLE);
}

#[test]
fn matches_show_as_the_counter_leaves_their_values() {
    let stores = [(ARR, 99), (CMP, 20), (IER, CMPM)];
    let mut timer = started("", 3 << 9, &stores, CONTINUOUS);
    timer.assert_rises_after("irq", 21 * 8);
    timer.write(IER, ARRM);
    timer.assert_rises_after("irq", 79 * 8);
    assert_eq!(timer.read(CNT), 0);
}

#[test]
fn a_compare_value_that_has_been_passed_matches_at_once_unless_the_last_one_did() {
    let mut timer = started("", 0, &[(ARR, 99), (CMP, 90), (IER, CMPM)], CONTINUOUS);
    timer.wait(50);
    timer.write(CMP, 30);
    timer.assert_rises_after("irq", 4);
    timer.write_all(&[(ICR, CMPM), (CMP, 10)]);
    timer.assert_rises_after("irq", 100 - 54 + 11);
}

#[test]
fn the_output_is_a_pwm_one_pulse_or_set_once() {
    for (cfgr, cr, wave) in [
        (0, CONTINUOUS, "___###___###_"),
        (1 << 21, CONTINUOUS, "###___###___#"),
        (0, SINGLE, "___###_______"),
        (1 << 20, SINGLE, "___##########"),
    ] {
        assert_eq!(started("", cfgr, &[(ARR, 5), (CMP, 2)], cr).trace("out", 13), wave);
    }
}

#[test]
fn a_preloaded_value_waits_for_the_end_of_the_period() {
    let mut timer = started("", PRELOAD, &[(ARR, 5)], CONTINUOUS);
    timer.write(ARR, 1);
    assert_eq!(timer.values(CNT), [0, 1, 2, 3, 4, 5, 0, 1, 0]);
}

#[test]
fn disabling_clears_the_counter_and_a_start_in_the_enabling_store_is_lost() {
    let mut timer = started("", 0, &[(ARR, 99)], CONTINUOUS);
    timer.wait(9);
    timer.write_all(&[(CR, 0), (ARR, 50), (CR, CONTINUOUS)]);
    timer.wait(9);
    assert_eq!(timer.read(CNT), 0);
    let warnings: Vec<&String> = timer.io.warnings.values().collect();
    assert!(warnings[0].contains("ARR written while it is disabled") && warnings[1].contains("ignores"));
}

#[test]
fn a_trigger_starts_it_and_restarts_it_only_for_a_timeout() {
    for (cfgr, name, count) in
        [(0, "etr_in", 30), (1 << 19, "etr_in", 10), (1 << 13, "etr_in", 0), (1 << 13, "trigger", 30)]
    {
        let mut timer = started("", RISING_TRIGGER | cfgr, &[(ARR, 99), (CMP, 90)], CONTINUOUS);
        timer.wait(50);
        timer.pulse_input(name, 3, 5, 5);
        assert_eq!([timer.read(CNT), timer.read(ISR)], [count, if count == 0 { 0 } else { EXTTRIG }]);
        assert_eq!(timer.io.selectors[&0], (cfgr >> 13 & 7) as u8);
    }
}

#[test]
fn each_trigger_gives_one_pulse_in_the_single_mode() {
    let mut timer = started("", RISING_TRIGGER, &[(ARR, 3), (CMP, 1)], SINGLE);
    for _ in 0..2 {
        timer.pulse_input("etr_in", 1, 0, 0);
        assert_eq!(timer.trace("out", 8), "__##____");
    }
}

#[test]
fn it_counts_the_chosen_edges_that_pass_the_filter() {
    for (cfgr, count) in [(0, 10), (4, 20), (1 << 3, 10), (2 << 3, 0)] {
        let mut timer = started("", COUNTMODE | cfgr, &[(ARR, 99)], CONTINUOUS);
        timer.pulse_input("in1_in", 10, 3, 7);
        assert_eq!(timer.read(CNT), count);
    }
}

#[test]
fn an_external_clock_needs_no_other_and_loses_five_edges() {
    let mut timer = Bench::new("stm32/lptim");
    timer.io.hertz = 0;
    timer.write_all(&[(CFGR, 1), (CR, ENABLE), (ARR, 99), (CR, CONTINUOUS)]);
    timer.pulse_input("in1_in", 12, 0, 0);
    assert_eq!(timer.read(CNT), 7);
}

#[test]
fn an_encoder_counts_both_ways_and_flags_each_turn() {
    let mut timer = started(FULL, 1 << 24 | 4, &[(ARR, 99), (CMP, 99)], CONTINUOUS);
    timer.turn_encoder("in1_in", "in2_in", 2);
    assert_eq!([timer.read(CNT), timer.read(ISR)], [8, 0]);
    timer.turn_encoder("in2_in", "in1_in", 1);
    assert_eq!([timer.read(CNT), timer.read(ISR)], [4, 1 << 6]);
    timer.turn_encoder("in2_in", "in1_in", 2);
    assert_eq!([timer.read(CNT), timer.read(ISR) & ARRM], [96, ARRM]);
}

#[test]
fn the_counter_is_reset_by_countrst_or_by_a_read() {
    let mut timer = started(FULL, 0, &[(ARR, 99)], CONTINUOUS);
    timer.write(CR, ENABLE | 8);
    assert_eq!(timer.values(CNT), [0, 1, 2, 0, 1]);
    timer.write(CR, ENABLE | 16);
    assert_eq!(timer.values(CNT), [2, 1, 1]);
}

#[test]
fn the_repetition_counter_keeps_its_place_over_years_with_no_events() {
    let mut timer = started(FULL, 0, &[(ARR, 9), (CMP, 4), (RCR, 6)], CONTINUOUS);
    timer.follow(&[]);
    assert_eq!(timer.model.next_event(), None);
    timer.wait(70 * (1 << 50) + 25);
    assert_eq!(timer.read(CNT), 5);
    timer.write_all(&[(ICR, UE), (IER, UE)]);
    timer.assert_rises_after("irq", 45);
}

#[test]
fn two_channels_compare_and_capture() {
    let stores = [(ARR, 9), (CCR2, 6), (CCMR1, 0x2_0003), (IER, 1 << 16)];
    let mut timer = started("version = 'v2'\nhas_channels = true", 0, &stores, CONTINUOUS);
    assert_eq!(timer.trace("ch2", 14), "_______###____");
    timer.set_input("ch1_in", Level::High);
    assert!(timer.is_high("ic1_request"));
    assert_eq!(timer.read(CMP), 4);
    assert!(!timer.is_high("ic1_request"));
    timer.write_all(&[(ICR, u32::MAX), (IER, 0)]);
    assert_eq!(timer.values(ISR).map(|isr| isr >> 24), [0, 0, 0, 1]);
}

proptest! {
    #![proptest_config(seeded(100))]

    /// The edges that a timer counts at its input are taken one by one.
    #[test]
    fn counting_the_clock_lazily_equals_counting_as_many_edges(
        cfgr in prop_oneof![Just(0), Just(PRELOAD), Just(1 << 20)],
        follows in any::<bool>(),
        steps in proptest::collection::vec((select(vec![ICR, IER, CMP, ARR, RCR]), 0..12u32, 3..300u64), 20),
    ) {
        let mut lazy = started(FULL, cfgr, &[(ARR, 7)], CONTINUOUS);
        let mut ticked = started(FULL, cfgr | COUNTMODE, &[(ARR, 7)], CONTINUOUS);
        lazy.follow(if follows { &["out"] } else { &[] });
        for (offset, value, edges) in steps {
            let value = if offset == ICR { u32::MAX } else { value };
            lazy.write(offset, value);
            ticked.write(offset, value);
            for _ in 0..edges {
                // A store that arrives at an edge does so after its count.
                ticked.pulse_input("in1_in", 1, 0, 1);
                lazy.wait(1);
                prop_assert_eq!(lazy.is_high("irq"), ticked.is_high("irq"));
                prop_assert!(!follows || lazy.is_high("out") == ticked.is_high("out"));
            }
            prop_assert_eq!([lazy.read(CNT), lazy.read(ISR)], [ticked.read(CNT), ticked.read(ISR)]);
        }
    }
}
