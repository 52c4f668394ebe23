use opposable_devices::{Device, Level};

use super::*;
use crate::bench::HERTZ;

const CC1OF: u32 = 1 << 9;

#[test]
fn a_capture_is_flagged_until_it_is_read_and_a_second_is_an_overcapture() {
    let mut timer = running(GENERAL, &[(CCMR1, 1), (CCER, 1), (DIER, CC1IF)]);
    timer.wait(7);
    timer.pulse_input("ch1_in", 1, 5, 5);
    assert!(timer.is_high("irq"));
    assert_eq!(timer.read(CCR1), 7);
    assert!(!timer.is_high("irq"));
    timer.pulse_input("ch1_in", 2, 5, 5);
    assert_eq!([timer.read(SR), timer.read(CCR1), timer.read(SR)], [CC1IF | CC1OF, 27, CC1OF]);
}

#[test]
fn polarity_and_prescaler_choose_the_edges_that_are_captured() {
    for (ccmr, ccer, captures, last) in
        [(1, 1, 9, 80), (1, 3, 9, 83), (1, 0xb, 18, 83), (9, 1, 2, 70), (1, 0, 0, 0)]
    {
        let mut timer = running(GENERAL, &[(CCMR1, ccmr), (CCER, ccer), (DIER, 1 << 9)]);
        timer.pulse_input("ch1_in", 9, 3, 7);
        assert_eq!((timer.take_rises("ch1_request"), timer.read(CCR1)), (captures, last));
    }
}

#[test]
fn a_channel_changes_direction_only_while_it_is_off() {
    let mut timer = timer(GENERAL, &[(CCER, 1), (CCMR1, 0x101), (CCR2, 5)]);
    assert_eq!([timer.read(CCMR1), timer.read(CCR2)], [0x100, 0]);
}

#[test]
fn a_filter_drops_short_pulses_and_delays_the_others() {
    let mut timer = running(GENERAL, &[(CCMR1, 0x31), (CCER, 1), (DIER, CC1IF)]);
    timer.pulse_input("ch1_in", 3, 7, 3);
    timer.set_input("ch1_in", Level::High);
    timer.assert_rises_after("irq", 8);
    assert_eq!(timer.read(CCR1), 38);
}

#[test]
fn pwm_input_captures_one_less_than_the_period_and_the_width() {
    let mut timer = running(GENERAL, &[(PSC, 1), (CCMR1, 0x201), (CCER, 0x31), (SMCR, 0x54)]);
    timer.pulse_input("ch1_in", 3, 60, 140);
    assert_eq!([timer.read(CCR1), timer.read(CCR2), timer.read(SR) & (UIF | TIF)], [99, 29, UIF | TIF]);
}

#[test]
fn the_hall_interface_times_the_edges_of_three_inputs() {
    let mut timer = running(GENERAL, &[(CR2, 0x80), (CCMR1, 3), (CCER, 1), (SMCR, 0x44)]);
    for (name, edges, count) in [("ch1_in", 5, 5), ("ch3_in", 11, 10), ("ch2_in", 7, 6)] {
        timer.wait(edges);
        timer.set_input(name, Level::High);
        assert_eq!(timer.read(CCR1), count);
    }
}

#[test]
fn a_gate_counts_while_the_trigger_is_active() {
    for (smcr, ccer, name, count) in [(0x55, 0, "ch1_in", 12), (0x55, 2, "ch1_in", 28), (0x25, 0, "itr2", 12)]
    {
        let mut timer = running(GENERAL, &[(CCER, ccer), (SMCR, smcr)]);
        timer.pulse_input(name, 4, 3, 7);
        assert_eq!([timer.read(CNT), timer.read(SR)], [count, TIF]);
    }
}

#[test]
fn a_gate_counts_once_for_each_pulse_of_a_master() {
    let mut timer = running(GENERAL, &[(ARR, 3), (CR2, 0x20), (SMCR, 0x15)]);
    timer.pulse_input("itr1", 9, 0, 256);
    assert_eq!((timer.read(CNT), timer.take_rises("trgo")), (1, 2));
}

#[test]
fn a_trigger_starts_the_counter_only_at_an_edge() {
    let mut timer = timer(G4, &[]);
    timer.set_input("itr9", Level::High);
    timer.write(SMCR, 0x10_0056);
    timer.wait(5);
    timer.set_input("itr9", Level::Low);
    assert_eq!(timer.read(CR1), 0);
    timer.pulse_input("itr9", 1, 3, 4);
    assert_eq!([timer.read(CR1), timer.read(CNT)], [CEN, 7]);
}

#[test]
fn external_clocks_go_through_their_prescalers() {
    for (smcr, name, count) in [
        (0x17, "itr1", 8),
        (0x67, "ch2_in", 8),
        (0x47, "ch1_in", 16),
        (0x4000, "etr_in", 8),
        (0x6000, "etr_in", 2),
    ] {
        let mut timer = running(GENERAL, &[(PSC, 1), (SMCR, smcr)]);
        timer.pulse_input(name, 16, 10, 10);
        assert_eq!(timer.read(CNT), count, "{smcr:#x}");
    }
}

#[test]
fn an_encoder_counts_both_ways() {
    for (sms, counts) in [(1, 2), (2, 2), (3, 4), (0x1_0006, 1), (0x1_0007, 1)] {
        let mut timer = running(G4, &[(ARR, 99), (CCMR1, 0x101), (SMCR, sms)]);
        timer.turn_encoder("ch1_in", "ch2_in", 3);
        assert_eq!([timer.read(CNT), timer.read(CR1), timer.read(SR) & UIF], [3 * counts, CEN, 0]);
        timer.turn_encoder("ch2_in", "ch1_in", 4);
        assert_eq!([timer.read(CNT), timer.read(CR1), timer.read(SR) & UIF], [100 - counts, CEN | DIR, UIF]);
    }
}

#[test]
fn only_the_inputs_in_use_are_followed() {
    let mut timer = running(GENERAL, &[(CCMR1, 0x200), (CCER, 0x10), (SMCR, 0x14)]);
    let is_followed = |timer: &Bench, name| !timer.io.unfollowed_inputs.contains(timer.port(name));
    assert_eq!(
        ["ch1_in", "ch2_in", "itr0", "itr1"].map(|name| is_followed(&timer, name)),
        [true, false, false, true]
    );
    timer.reset();
    assert!(!is_followed(&timer, "ch1_in"));
}

fn with_lsi(line: &str, stores: &[(u32, u32)]) -> Bench {
    let remap =
        format!("{{ line = '{line}', control = 'or', mask = 3, value = 1, source.clock = ['lsi', 1] }}");
    let mut timer = running(&format!("is_32_bit = true\noption_bits = 3\nremaps = [{remap}]"), stores);
    timer.write(0x50, 1);
    timer
}

#[test]
fn a_remapped_channel_captures_a_clock_once_that_runs() {
    let mut timer = with_lsi("ti1", &[(CCMR1, 0xd), (CCER, 1), (DIER, CC1IF)]);
    timer.pulse_input("ch1_in", 20, 5, 5);
    assert_eq!(timer.read(SR) & CC1IF, 0);
    timer.io.clock_inputs.insert(timer.port("lsi"), 32_000);
    timer.advance();
    let mut capture = || {
        while !timer.is_high("irq") {
            timer.wait(timer.model.next_event().unwrap() - timer.io.now);
        }
        timer.read(CCR1)
    };
    let first = capture();
    assert_eq!(u64::from(capture() - first), 8 * HERTZ / 32_000);

    timer.write(DIER, 0);
    assert_eq!(timer.model.next_event(), None);
    timer.wait(200 * HERTZ);
    assert_eq!(u64::from(timer.read(CCR1) - first), 200 * HERTZ + 8 * HERTZ / 32_000);
}

#[test]
fn a_remapped_etr_counts_a_clock_and_follows_its_rate() {
    // Straight from either edge, through the filter, through the prescaler, and as the trigger.
    for (smcr, divisor) in [(0x4000, 1), (0xc000, 1), (0x4100, 1), (0x5000, 2), (0x77, 1)] {
        let mut timer = with_lsi("etr", &[(SMCR, smcr)]);
        for hertz in [32_768, 0, 16_384] {
            timer.io.clock_inputs.insert(timer.port("lsi"), hertz);
            timer.advance();
            timer.wait(HERTZ / 8);
        }
        assert_eq!(timer.read(CNT), (4096 + 2048) / divisor, "{smcr:#x}");
    }
}

#[test]
fn counting_a_clock_at_etr_needs_no_events() {
    let mut timer = with_lsi("etr", &[(PSC, 3), (ARR, 8191), (SMCR, 0xc000)]);
    timer.io.clock_inputs.insert(timer.port("lsi"), 32_768);
    timer.advance();
    assert_eq!(timer.model.next_event(), None);
    timer.wait(86_400 * HERTZ + HERTZ / 4);
    assert_eq!(timer.read(CNT), 2048);
    timer.write_all(&[(SR, 0), (DIER, UIF)]);
    timer.assert_rises_after("irq", 3 * HERTZ / 4);
}
