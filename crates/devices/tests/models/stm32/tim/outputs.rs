use opposable_devices::{Device, Level};

use super::*;

fn channel_1(cr1: u32, mode: u32, compare: u32) -> Bench {
    running(GENERAL, &[(CR1, cr1), (ARR, 8), (CCR1, compare), (CCMR1, mode), (CCER, 1)])
}

#[test]
fn edge_aligned_pwm_is_as_in_the_manuals_figure() {
    for (compare, wave) in [(4, "####_____#"), (8, "########_#"), (9, "##########"), (0, "__________")] {
        assert_eq!(channel_1(0, PWM1, compare).trace("ch1", 10), wave);
    }
    assert_eq!(channel_1(0, PWM2, 4).trace("ch1", 10), "____#####_");
    assert_eq!(channel_1(DIR, PWM1, 0).trace("ch1", 10), "________#_");
}

#[test]
fn centre_aligned_pwm_is_as_in_the_manuals_figure() {
    for (compare, wave) in [
        (4, "####________#####"),
        (7, "#######__########"),
        (8, "#################"),
        (0, "_________________"),
    ] {
        assert_eq!(channel_1(0x20, PWM1, compare).trace("ch1", 17), wave);
    }
}

#[test]
fn a_pwm_that_never_changes_has_no_events() {
    for compare in [0, 9] {
        assert_eq!(channel_1(0, PWM1, compare).model.next_event(), None);
    }
}

#[test]
fn a_match_sets_clears_or_toggles_and_software_forces() {
    assert_eq!(channel_1(0, 0x10, 2).trace("ch1", 13), "__###########");
    assert_eq!(channel_1(0, 0x30, 2).trace("ch1", 13), "__#########__");
    let mut timer = channel_1(0, 0x50, 2);
    timer.write(CCMR1, 0x20);
    assert_eq!(timer.trace("ch1", 4), "##__");
    timer.write(CCER, 3);
    assert_eq!(timer.trace("ch1", 1), "#");
}

#[test]
fn a_preloaded_compare_value_waits_for_the_update() {
    let mut timer = channel_1(0, PWM1 | 8, 0);
    timer.write(CCR1, 2);
    assert_eq!(timer.trace("ch1", 12), "_________##_");
}

#[test]
fn one_pulse_follows_its_trigger_and_stops_the_counter() {
    let mut timer =
        timer(GENERAL, &[(CR1, OPM), (ARR, 5), (CCR1, 2), (CCMR1, PWM2), (CCER, 1), (SMCR, 0x66)]);
    for _ in 0..2 {
        timer.pulse_input("ch2_in", 1, 0, 0);
        assert_eq!(timer.trace("ch1", 10), "__####____");
        assert_eq!([timer.read(CR1), timer.read(CNT)], [OPM, 0]);
    }
}

#[test]
fn a_retriggerable_pulse_is_stretched_by_a_second_trigger() {
    let stores = [(CR1, OPM), (ARR, 3), (CCMR1, 0x1_0010), (CCER, 1), (SMCR, 0x1_0060), (BDTR, MOE)];
    let mut timer = timer(ADVANCED, &stores);
    assert_eq!(timer.trace("ch1", 2), "__");
    timer.pulse_input("ch2_in", 1, 0, 0);
    assert_eq!(timer.trace("ch1", 2), "##");
    timer.pulse_input("ch2_in", 1, 0, 0);
    assert_eq!(timer.trace("ch1", 6), "#####_");
}

#[test]
fn combined_and_asymmetric_modes_use_both_channels_of_a_pair() {
    let pair = |cr1, ccmr| {
        running(
            ADVANCED,
            &[(CR1, cr1), (ARR, 6), (CCR1, 2), (CCR2, 5), (CCMR1, ccmr), (CCER, 1), (BDTR, MOE)],
        )
    };
    assert_eq!(pair(0, 0x1_6050).trace("ch1", 8), "__###___");
    assert_eq!(pair(0, 0x1_7040).trace("ch1", 8), "##___###");
    assert_eq!(pair(0x20, 0x101_6060).trace("ch1", 13), "##_____######");
}

#[test]
fn channel_5_gates_the_channels_in_its_group() {
    for (config, ccmr3, ccr5) in [(ADVANCED, 0x54, 0x58), (G4, 0x50, 0x48)] {
        let stores =
            [(ARR, 8), (CCR1, 6), (CCMR1, PWM1), (ccmr3, PWM2), (ccr5, 1 << 29 | 2), (CCER, 1), (BDTR, MOE)];
        let mut timer = running(config, &stores);
        assert_eq!(timer.trace("ch1", 9), "__####___");
        assert_ne!(timer.read(SR) & 1 << 16, 0);
    }
}

fn half_bridge(bdtr: u32) -> Bench {
    let mut timer =
        running(ADVANCED, &[(ARR, 9), (CCR1, 5), (CCMR1, PWM1), (CCER, 5), (CR2, 1 << 9), (BDTR, bdtr)]);
    timer.wait(10);
    timer
}

#[test]
fn dead_time_delays_the_rise_of_each_complementary_output() {
    assert_eq!(half_bridge(MOE | 2).trace("ch1", 13), "__###_______#");
    assert_eq!(half_bridge(MOE | 2).trace("ch1n", 13), "_______###___");
}

#[test]
fn without_moe_the_outputs_float_or_idle() {
    for (bdtr, levels) in [(0, [Level::Floating; 2]), (1 << 10, [Level::Low, Level::High])] {
        let timer = half_bridge(bdtr);
        assert_eq!([timer.output("ch1"), timer.output("ch1n")], levels);
        assert_eq!(timer.model.next_event(), None);
    }
}

#[test]
fn a_break_clears_moe_until_the_update_after_it_ends() {
    let mut timer = half_bridge(MOE | 0x7400);
    timer.write(DIER, BIF);
    timer.set_input("bkin_in", Level::High);
    timer.write_all(&[(SR, 0), (BDTR, MOE | 0x7400)]);
    assert!(timer.is_high("brk_irq"));
    assert_eq!(timer.trace("ch1", 15), "_______________");
    timer.set_input("bkin_in", Level::Low);
    assert_eq!(timer.trace("ch1", 7), "_____##");
    assert_eq!(timer.read(BDTR) & MOE, MOE);
}

#[test]
fn the_second_break_turns_both_outputs_off_unless_the_first_is_active() {
    let mut timer = half_bridge(MOE | 0x300_3c00);
    timer.set_input("bkin2_in", Level::High);
    assert_eq!([timer.output("ch1"), timer.output("ch1n")], [Level::Low; 2]);
    timer.set_input("bkin_in", Level::High);
    assert_eq!([timer.output("ch1"), timer.output("ch1n")], [Level::Low, Level::High]);
    assert_eq!(timer.read(SR) & 0x180, 0x180);
}

#[test]
fn the_first_store_to_bdtr_locks_its_settings() {
    let mut timer = half_bridge(0x105);
    timer.write_all(&[(BDTR, MOE | 0x1000), (CR2, 0)]);
    assert_eq!([timer.read(BDTR), timer.read(CR2)], [MOE | 0x105, 1 << 9]);
}

#[test]
fn preloaded_modes_wait_for_a_commutation() {
    let mut timer = running(ADVANCED, &[(CR2, 1), (CCMR1, 0x50), (CCER, 1), (BDTR, MOE), (DIER, 1 << 5)]);
    assert_eq!(timer.trace("ch1", 1), ".");
    timer.write(EGR, 1 << 5);
    assert!(timer.is_high("ch1") && timer.is_high("com_irq"));
}

#[test]
fn etr_clears_the_reference_until_the_next_update() {
    let mut timer = channel_1(0, PWM1 | 0x80, 6);
    timer.wait(2);
    timer.pulse_input("etr_in", 1, 0, 0);
    assert_eq!(timer.trace("ch1", 9), "_______##");
    timer.write(CCMR1, 0xd0);
    timer.set_input("etr_in", Level::High);
    assert!(timer.is_high("ch1"), "a forced output is not cleared");
}

#[test]
fn master_modes_choose_what_the_triggers_show() {
    let master = |cr2| {
        running(ADVANCED, &[(CR2, cr2), (ARR, 4), (CCR1, 2), (0x40, 3), (CCMR1, PWM1), (CCMR2, PWM1 << 8)])
    };
    for (cr2, port, rises) in
        [(0, "trgo", 0), (0x20, "trgo", 2), (0x30, "trgo", 3), (2 << 20, "trgo2", 2), (10 << 20, "trgo2", 5)]
    {
        let mut timer = master(cr2);
        timer.wait(13);
        assert_eq!(timer.take_rises(port), rises, "{cr2:#x}");
    }
    assert_eq!(master(0x40).trace("trgo", 6), "##___#");
    assert_eq!(master(0x10).trace("trgo", 2), "##");
    let mut timer = master(0);
    timer.write(EGR, UG);
    assert_eq!(timer.take_rises("trgo"), 1);
}
