use opposable_devices::Device;
use proptest::prelude::*;

use crate::bench::{Bench, seeded};

const START: u32 = 0x000;
const STOP: u32 = 0x004;
const CLEAR: u32 = 0x008;
const TRIGOVRFLW: u32 = 0x00c;
const TICK: u32 = 0x100;
const OVRFLW: u32 = 0x104;
const COMPARE0: u32 = 0x140;
const INTENSET: u32 = 0x304;
const EVTENSET: u32 = 0x344;
const COUNTER: u32 = 0x504;
const PRESCALER: u32 = 0x508;
const CC0: u32 = 0x540;

fn started(stores: &[(u32, u32)]) -> Bench {
    let mut rtc = Bench::new("nrf/rtc_v1");
    stores.iter().chain(&[(START, 1)]).for_each(|&(offset, value)| rtc.write(offset, value));
    rtc
}

#[test]
fn it_counts_once_in_prescaler_plus_one_edges_until_it_is_stopped() {
    let mut rtc = started(&[(PRESCALER, 327)]);
    rtc.write(PRESCALER, 0);
    rtc.wait(328 * 100 - 1);
    assert_eq!((rtc.read(COUNTER), rtc.read(PRESCALER)), (99, 327));
    rtc.write(STOP, 1);
    rtc.wait(100_000);
    assert_eq!(rtc.read(COUNTER), 99);
    rtc.write(CLEAR, 1);
    assert_eq!(rtc.read(COUNTER), 0);
}

#[test]
fn a_match_interrupts_when_the_counter_reaches_it_and_not_when_it_starts_there() {
    for channel in 0..4 {
        started(&[(CC0 + 4 * channel, 100), (INTENSET, 1 << (16 + channel))]).assert_rises_after("irq", 100);
        started(&[(INTENSET, 1 << (16 + channel))]).assert_rises_after("irq", 1 << 24);
    }
}

#[test]
fn it_overflows_sixteen_counts_after_the_task_for_that() {
    let mut rtc = started(&[(TRIGOVRFLW, 1), (INTENSET, 2)]);
    assert_eq!(rtc.read(COUNTER), 0xff_fff0);
    rtc.assert_rises_after("irq", 16);
    assert_eq!((rtc.read(OVRFLW), rtc.read(COUNTER)), (1, 0));
}

#[test]
fn an_event_happens_only_if_it_is_enabled_and_reaches_the_ppi_only_by_evten() {
    for (stores, event, published) in [(&[][..], 0, 0), (&[(INTENSET, 1)], 1, 0), (&[(EVTENSET, 1)], 1, 3)] {
        let mut rtc = started(stores);
        rtc.model.set_subscribed(TICK, true);
        rtc.wait(3);
        assert_eq!((rtc.read(TICK), rtc.io.published.len()), (event, published));
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn one_long_wait_equals_many_short_ones(prescaler in 0..4u32, compare in 0..64u32, edges in 0..300u64) {
        let stores = [(PRESCALER, prescaler), (CC0, compare), (EVTENSET, u32::MAX), (TRIGOVRFLW, 1)];
        let (mut long, mut short) = (started(&stores), started(&stores));
        long.wait(edges);
        for _ in 0..edges {
            short.wait(1);
            short.advance();
        }
        for register in [COUNTER, TICK, OVRFLW, COMPARE0] {
            prop_assert_eq!(long.read(register), short.read(register));
        }
    }
}
