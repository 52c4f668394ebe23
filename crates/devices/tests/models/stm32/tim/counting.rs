use opposable_devices::Device;

use super::*;

#[test]
fn counts_up_down_and_centre_aligned() {
    assert_eq!(running(GENERAL, &[(ARR, 3)]).values(CNT), [0, 1, 2, 3, 0, 1]);
    assert_eq!(running(GENERAL, &[(ARR, 3), (CR1, DIR)]).values(CNT), [3, 2, 1, 0, 3, 2]);
    assert_eq!(running(GENERAL, &[(ARR, 3), (CR1, 0x20)]).values(CNT), [0, 1, 2, 3, 2, 1, 0, 1]);
    let directions = running(GENERAL, &[(ARR, 3), (CR1, 0x20)]).values(CR1).map(|cr1| cr1 >> 4 & 1);
    assert_eq!(directions, [0, 0, 0, 1, 1, 1, 0]);
}

#[test]
fn the_update_interrupt_comes_after_the_product_of_the_three_dividers() {
    let mut timer = running(ADVANCED, &[(PSC, 167), (ARR, 99), (RCR, 2), (DIER, UIF)]);
    for _ in 0..2 {
        timer.assert_rises_after("up_irq", 168 * 100 * 3);
        assert!(timer.is_high("irq") && !timer.is_high("cc_irq"));
        timer.write(SR, !UIF);
    }
}

#[test]
fn a_new_prescaler_waits_for_an_update() {
    let mut timer = running(GENERAL, &[(ARR, 2)]);
    timer.write(PSC, 1);
    assert_eq!(timer.values(CNT), [0, 1, 2, 0, 0, 1, 1, 2, 2, 0]);
}

#[test]
fn a_new_reload_value_waits_for_an_update_only_with_arpe() {
    for (cr1, counts) in [(0, [0, 1, 0, 1, 0, 1]), (ARPE, [0, 1, 2, 3, 0, 1])] {
        let mut timer = running(GENERAL, &[(CR1, cr1), (ARR, 3)]);
        timer.write(ARR, 1);
        assert_eq!(timer.values(CNT), counts);
    }
}

#[test]
fn a_counter_above_the_reload_value_wraps_with_no_update() {
    for (config, top) in [(GENERAL, 1 << 16), ("is_32_bit = true", 1 << 32)] {
        let mut timer = running(config, &[(ARR, 9), (DIER, UIF)]);
        timer.write(CNT, 20);
        timer.assert_rises_after("irq", top - 20 + 10);
    }
}

#[test]
fn a_reload_value_of_zero_blocks_the_counter() {
    let mut timer = running(GENERAL, &[(ARR, 0), (DIER, UIF)]);
    assert_eq!(timer.model.next_event(), None);
    timer.wait(100);
    assert_eq!([timer.read(CNT), timer.read(SR)], [0, 0]);
}

#[test]
fn urs_hides_the_flag_of_ug_and_udis_stops_the_update() {
    for (cr1, flag, count) in [(0, UIF, 2), (URS, 0, 2), (UDIS, 0, 8)] {
        let mut timer = running(GENERAL, &[]);
        timer.write_all(&[(CR1, CEN | cr1), (CNT, 50), (PSC, 3), (EGR, UG)]);
        timer.wait(8);
        assert_eq!([timer.read(SR), timer.read(CNT)], [flag, count]);
    }
}

#[test]
fn a_store_clears_only_the_flags_that_it_has_as_zeros() {
    let mut timer = timer(GENERAL, &[]);
    timer.write(EGR, UG | CC1IF | CC2IF);
    timer.write(SR, !CC1IF);
    timer.write_byte(SR + 1, 0);
    assert_eq!(timer.read(SR), UIF | CC2IF);
}

#[test]
fn a_frozen_and_disabled_channel_still_interrupts() {
    let mut timer = running("is_32_bit = true", &[(CCR2, 0x12_3456), (DIER, CC2IF)]);
    timer.assert_rises_after("irq", 0x12_3456);
    assert_eq!(timer.trace("ch2", 1), ".");
}

#[test]
fn a_compare_value_above_the_reload_value_is_flagged_at_the_overflow() {
    running(GENERAL, &[(ARR, 8), (CCR1, 9), (DIER, CC1IF)]).assert_rises_after("irq", 9);
}

#[test]
fn cms_chooses_the_direction_in_which_matches_are_flagged() {
    for (cms, edges) in [(1, 14), (2, 2), (3, 2)] {
        running(GENERAL, &[(CR1, cms << 5), (ARR, 8), (CCR1, 2), (DIER, CC1IF)])
            .assert_rises_after("irq", edges);
    }
}

#[test]
fn uifremap_copies_the_flag_into_the_counter() {
    let mut timer = running(ADVANCED, &[(CR1, 1 << 11), (ARR, 1)]);
    assert_eq!(timer.values(CNT), [0, 1, 1 << 31, 1 << 31 | 1]);
}

#[test]
fn a_pwm_that_nothing_follows_has_no_events_and_catches_up_over_years() {
    let mut timer =
        running(ADVANCED, &[(PSC, 2), (ARR, 9), (RCR, 6), (CCR1, 4), (CCMR1, PWM1), (CCER, 1), (BDTR, MOE)]);
    timer.follow(&[]);
    assert_eq!(timer.model.next_event(), None);
    assert!(timer.model.has_lazy_outputs());
    timer.wait(210 * (1 << 50) + 3 * 25);
    assert_eq!(timer.read(CNT), 5);
    assert!(!timer.is_high("ch1"));
    timer.write_all(&[(SR, 0), (DIER, UIF)]);
    timer.assert_rises_after("irq", 210 - 3 * 25);
}

#[test]
fn each_kind_of_timer_has_only_its_own_bits() {
    let basic = "channels = 0\ncounts_down = false\nhas_slave_mode = false\nhas_etr = false";
    // A centre-aligned counter at zero counts up, whatever DIR is written as.
    let registers = [CR1, CR2, SMCR, DIER, CCER, ARR, RCR, CCR1, BDTR];
    for (config, bits) in [
        (basic, [0x8f, 0x70, 0, 0x101, 0, 0xffff, 0, 0, 0]),
        (GENERAL, [0x3ef, 0xf8, 0xfff7, 0x5f5f, 0xbbbb, 0xffff, 0, 0xffff, 0]),
        ("generation = 'f1'", [0x3ef, 0xf8, 0xfff7, 0x5f5f, 0x3333, 0xffff, 0, 0xffff, 0]),
        ("complementary = 3", [0x3ef, 0x7ffd, 0xfff7, 0x7fff, 0xbfff, 0xffff, 0xff, 0xffff, 0xffff]),
    ] {
        let found = registers.map(|offset| {
            let mut timer = Bench::configured("stm32/tim", config);
            timer.write(offset, u32::MAX);
            timer.read(offset)
        });
        assert_eq!(found, bits, "{config}");
    }
}

#[test]
fn a_burst_goes_through_the_registers_and_holds_the_request_until_its_last() {
    for (config, dcr, dmar) in [(ADVANCED, DCR, DMAR), (G4, 0x3dc, 0x3e0)] {
        let mut timer = running(config, &[(ARR, 9), (dcr, 2 << 8 | (ARR / 4)), (DIER, 1 << 8)]);
        timer.wait(10);
        assert_eq!(timer.take_rises("up_request"), 1);
        let requests = [50, 2, 25, 60].map(|value| {
            timer.write(dmar, value);
            timer.is_high("up_request")
        });
        assert_eq!(requests, [true, true, false, true]);
        assert_eq!([ARR, RCR, CCR1].map(|offset| timer.read(offset)), [60, 2, 25]);
    }
}

#[test]
fn ccds_moves_a_channels_request_to_the_update() {
    for (cr2, edges) in [(0, 3), (1 << 3, 10)] {
        let mut timer = timer(GENERAL, &[(CR2, cr2), (ARR, 9), (CCR1, 3)]);
        timer.write_all(&[(DIER, 1 << 9), (CR1, CEN)]);
        timer.wait(edges - 1);
        assert_eq!(timer.take_rises("ch1_request"), 0);
        timer.wait(21);
        assert_eq!(timer.take_rises("ch1_request"), 3);
    }
}
