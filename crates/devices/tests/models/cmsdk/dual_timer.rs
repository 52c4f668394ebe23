use crate::bench::Bench;

const LOAD: u32 = 0x00;
const VALUE: u32 = 0x04;
const CONTROL: u32 = 0x08;
const INTCLR: u32 = 0x0c;
const RIS: u32 = 0x10;
const MIS: u32 = 0x14;
const BGLOAD: u32 = 0x18;
const TIMER2: u32 = 0x20;

#[test]
fn it_resets_with_a_full_counter_and_its_interrupt_enabled() {
    let mut timer = Bench::new("cmsdk-dual-timer");
    assert_eq!([LOAD, VALUE, CONTROL].map(|register| timer.read(register)), [0, 0xffff_ffff, 0x20]);
}

#[test]
fn a_one_shot_of_the_second_timer_stops_at_zero() {
    let mut timer = Bench::new("cmsdk-dual-timer");
    timer.write(TIMER2 + LOAD, 10);
    timer.write(TIMER2 + CONTROL, 0xa7);
    timer.assert_rises_after("irq", 10 * 16);
    timer.write(TIMER2 + INTCLR, 0);
    timer.wait(10_000);
    assert_eq!([timer.read(TIMER2 + VALUE), timer.read(TIMER2 + RIS), timer.read(RIS)], [0; 3]);
}

#[test]
fn a_background_load_waits_for_the_next_period() {
    let mut timer = Bench::new("cmsdk-dual-timer");
    timer.write(LOAD, 10);
    timer.write(CONTROL, 0xe2);
    timer.write(BGLOAD, 50);
    timer.assert_rises_after("irq", 10);
    timer.write(INTCLR, 0);
    timer.assert_rises_after("irq", 51);
}

#[test]
fn free_running_in_16_bits_wraps_and_shows_only_the_raw_interrupt_while_masked() {
    let mut timer = Bench::new("cmsdk-dual-timer");
    timer.write(LOAD, 10);
    timer.write(CONTROL, 0x80);
    timer.wait(11);
    assert_eq!([VALUE, RIS, MIS].map(|register| timer.read(register)), [0xffff, 1, 0]);
}

#[test]
fn a_narrow_store_changes_only_its_lanes() {
    let mut timer = Bench::new("cmsdk-dual-timer");
    timer.write(LOAD, 0x1122_3344);
    timer.write_byte(LOAD + 1, 0xaa);
    assert_eq!([timer.read(LOAD), timer.read(VALUE)], [0x1122_aa44; 2]);
}

#[test]
fn the_upper_half_stands_still_while_16_bits_count() {
    let mut timer = Bench::new("cmsdk-dual-timer");
    timer.write(0x20, 0x1234_0002);
    timer.write(0x28, 0x80);
    timer.wait(4);
    assert_eq!(timer.read(0x24), 0x1234_fffe);
    timer.write(0x28, 0x82);
    timer.wait(0xffff);
    assert_eq!(timer.read(0x24), 0x1233_ffff);
}
