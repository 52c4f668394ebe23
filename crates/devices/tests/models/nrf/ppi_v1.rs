use opposable_devices::Device;

use crate::bench::{Bench, RAM};

const CHG1_EN: u32 = 0x008;
const CHG1_DIS: u32 = 0x00c;
const CHEN: u32 = 0x500;
const CHENSET: u32 = 0x504;
const CHENCLR: u32 = 0x508;
const CHG1: u32 = 0x804;

const TIMER1_COMPARE0: u32 = 0x4000_9140;
const GPIOTE_OUT0: u32 = 0x4000_6000;
const TIMER2_COUNT: u32 = 0x4000_a008;
const NONE: [u32; 0] = [];

/// Channels 14 and 15 lead from one event to the `tasks`.
fn with_tasks(tasks: [u32; 2]) -> Bench {
    let mut ppi = Bench::new("nrf/ppi_v1");
    for (eep, task) in [0x580, 0x588].into_iter().zip(tasks) {
        ppi.write(eep, TIMER1_COMPARE0);
        ppi.write(eep + 4, task);
    }
    ppi
}

/// The tasks that `event` starts, which must come one edge after it.
fn tasks_of(ppi: &mut Bench, event: u32) -> Vec<u32> {
    ppi.model.hear_event(event, &mut ppi.io);
    ppi.advance();
    assert_eq!(ppi.io.stray_stores, NONE);
    ppi.wait(1);
    std::mem::take(&mut ppi.io.stray_stores)
}

#[test]
fn an_event_starts_the_tasks_of_its_enabled_channels() {
    let mut ppi = with_tasks([GPIOTE_OUT0, TIMER2_COUNT]);
    assert_eq!(tasks_of(&mut ppi, TIMER1_COMPARE0), NONE);
    ppi.write(CHENSET, 3 << 14);
    assert_eq!(tasks_of(&mut ppi, TIMER1_COMPARE0), [GPIOTE_OUT0, TIMER2_COUNT]);
    assert_eq!(tasks_of(&mut ppi, TIMER1_COMPARE0 + 4), NONE);
    ppi.write(CHENCLR, 1 << 14);
    assert_eq!(tasks_of(&mut ppi, TIMER1_COMPARE0), [TIMER2_COUNT]);
    assert_eq!(ppi.io.subscriptions, [TIMER1_COMPARE0]);
    ppi.reset();
    assert_eq!(ppi.io.subscriptions, NONE);
}

#[test]
fn a_group_enables_and_disables_its_channels_together() {
    let mut ppi = with_tasks([GPIOTE_OUT0, TIMER2_COUNT]);
    [(CHG1, 3 << 14), (CHEN, 1), (CHG1_EN, 1)]
        .into_iter()
        .for_each(|(offset, value)| ppi.write(offset, value));
    assert_eq!(ppi.read(CHEN), 3 << 14 | 1);
    ppi.write(CHG1_DIS, 1);
    assert_eq!(ppi.read(CHEN), 1);
}

#[test]
fn fixed_channels_let_the_rtc_clear_and_start_the_timer() {
    let mut ppi = Bench::new("nrf/ppi_v1");
    ppi.write(CHENSET, 3 << 30 | 0xf << 16);
    assert_eq!(ppi.read(CHEN), 3 << 30);
    assert_eq!(tasks_of(&mut ppi, 0x4000_b140), [0x4000_800c, 0x4000_8000]);
}

#[test]
fn it_writes_to_nothing_but_tasks() {
    let mut ppi = with_tasks([RAM, 0x4000_0500]);
    ppi.write(CHENSET, 3 << 14);
    assert!(tasks_of(&mut ppi, TIMER1_COMPARE0).is_empty() && ppi.io.stores.is_empty());
}
