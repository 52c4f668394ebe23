use opposable_devices::Level::{High, Low};

use crate::bench::{Bench, HERTZ};

const CFG: u32 = 0x00;
const TAMR: u32 = 0x04;
const TBMR: u32 = 0x08;
const CTL: u32 = 0x0c;
const IMR: u32 = 0x18;
const RIS: u32 = 0x1c;
const ICR: u32 = 0x24;
const TAILR: u32 = 0x28;
const TBILR: u32 = 0x2c;
const TAMATCHR: u32 = 0x30;
const TBPR: u32 = 0x3c;
const TAR: u32 = 0x48;
const TBR: u32 = 0x4c;

#[test]
fn a_periodic_timer_of_32_bits_reloads() {
    let mut timer = Bench::new("stellaris-timer");
    timer.write(TAMR, 2);
    timer.write(TAILR, 100_000);
    timer.write(IMR, 1);
    timer.write(CTL, 1);
    timer.assert_rises_after("irq_a", 100_000);
    timer.write(ICR, 1);
    timer.assert_rises_after("irq_a", 100_001);
}

#[test]
fn a_one_shot_of_16_bits_is_prescaled_and_clears_its_enable() {
    let mut timer = Bench::new("stellaris-timer");
    timer.write(CFG, 4);
    timer.write(TBMR, 1);
    timer.write(TBILR, 10);
    timer.write(TBPR, 2);
    timer.write(IMR, 0x101);
    timer.write(CTL, 0x100);
    timer.assert_rises_after("irq_b", 30);
    assert_eq!((timer.read(CTL), timer.read(RIS), timer.is_high("irq_a")), (0, 0x100, false));
}

#[test]
fn a_narrow_store_changes_only_its_lanes() {
    let mut timer = Bench::new("stellaris-timer");
    timer.write(TAILR, 0x1122_3344);
    timer.write_byte(TAILR + 1, 0xaa);
    timer.write_byte(CTL, 1);
    timer.write_byte(CTL + 1, 1);
    assert_eq!([timer.read(TAILR), timer.read(CTL)], [0x1122_aa44, 0x101]);
}

fn timer_with(stores: &[(u32, u32)]) -> Bench {
    let mut timer = Bench::new("stellaris-timer");
    stores.iter().for_each(|&(register, value)| timer.write(register, value));
    timer
}

/// StellarisWare sets a bit of later chips in the mode, and loads both halves with one value.
#[test]
fn what_the_chip_lacks_is_ignored() {
    let mut timer = timer_with(&[(TAMR, 0x201), (TAILR, 0x2_0000), (TBILR, 0x2_0000), (IMR, 1), (CTL, 1)]);
    assert_eq!([timer.read(TAMR), timer.read(TBILR)], [1, 2]);
    timer.assert_rises_after("irq_a", 0x2_0000);
    assert_eq!(timer.read(CTL), 0);
}

#[test]
fn each_time_out_pulses_the_trigger() {
    let mut timer = timer_with(&[(TAMR, 2), (TAILR, 99), (CTL, 0x21)]);
    timer.wait(350);
    let pulses = timer.io.drives.iter().filter(|&&drive| drive == (timer.port("trigger"), High));
    assert_eq!((pulses.count(), timer.output("trigger")), (3, Low));
}

#[test]
fn the_real_time_clock_counts_seconds_at_any_rate_of_its_clock() {
    let mut timer = timer_with(&[(CFG, 1), (TAMATCHR, 2), (IMR, 8), (CTL, 1)]);
    timer.wait(HERTZ + HERTZ / 2);
    timer.io.hertz = HERTZ / 4;
    assert_eq!(timer.read(TAR), 1);
    timer.assert_rises_after("irq_a", HERTZ / 4 + HERTZ / 8);
    assert_eq!(timer.read(TAR), 0);
}

/// The example in the data sheet.
#[test]
fn it_counts_edges_down_to_the_match_and_stops() {
    let mut timer = timer_with(&[(CFG, 4), (TAMR, 3), (TAILR, 10), (TAMATCHR, 6), (IMR, 2), (CTL, 0x0d)]);
    for (level, count) in [(High, 9), (Low, 8), (High, 7), (Low, 10), (High, 10)] {
        timer.set_input("ccp_a", level);
        assert_eq!((timer.read(TAR), timer.is_high("irq_a")), (count, count == 10));
    }
}

#[test]
fn it_captures_the_time_of_an_edge() {
    let mut timer = timer_with(&[(CFG, 4), (TBMR, 7), (IMR, 0x400), (CTL, 0x500)]);
    timer.set_input("ccp_b", High);
    timer.wait(0x1_0010);
    assert!(!timer.is_high("irq_b"));
    timer.set_input("ccp_b", Low);
    timer.wait(5);
    assert_eq!((timer.read(TBR), timer.read(RIS), timer.is_high("irq_b")), (0xffef, 0x400, true));
}

/// The example in the data sheet, with a duty cycle of 66%.
#[test]
fn the_pwm_signal_is_high_from_the_load_to_the_match() {
    let mut timer = timer_with(&[(CFG, 4), (TAMR, 0xa), (TAILR, 0xc350), (TAMATCHR, 0x411a), (CTL, 1)]);
    timer.wait(0xc350 - 0x411a - 1);
    assert_eq!(timer.output("ccp_a"), High);
    timer.wait(1);
    timer.assert_rises_after("ccp_a", 0x411a + 1);
    timer.write(CTL, 0x41);
    assert_eq!((timer.output("ccp_a"), timer.read(RIS)), (Low, 0));
}
