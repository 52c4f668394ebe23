use crate::bench::Bench;

const START: u32 = 0x000;
const INTENSET: u32 = 0x304;
const RUNSTATUS: u32 = 0x400;
const REQSTATUS: u32 = 0x404;
const CRV: u32 = 0x504;
const RREN: u32 = 0x508;
const CONFIG: u32 = 0x50c;
const RR0: u32 = 0x600;
const RELOAD: u32 = 0x6e52_4635;

fn started(stores: &[(u32, u32)]) -> Bench {
    let mut wdt = Bench::new("nrf/wdt_v1");
    stores.iter().chain(&[(CRV, 99), (START, 1)]).for_each(|&(offset, value)| wdt.write(offset, value));
    wdt
}

#[test]
fn it_resets_after_crv_plus_one_edges_and_two_more_if_it_interrupts_first() {
    started(&[]).assert_rises_after("timeout", 100);
    let mut wdt = started(&[(INTENSET, 1)]);
    wdt.assert_rises_after("irq", 100);
    wdt.write(RR0, RELOAD);
    wdt.assert_rises_after("timeout", 2);
}

#[test]
fn it_reloads_once_every_enabled_register_has_had_the_key() {
    let mut wdt = started(&[(RREN, 0b101)]);
    wdt.wait(50);
    [(RR0, RELOAD), (RR0 + 4, RELOAD), (RR0 + 8, 1)]
        .into_iter()
        .for_each(|(offset, value)| wdt.write(offset, value));
    assert_eq!(wdt.read(REQSTATUS), 0b100);
    wdt.clone().assert_rises_after("timeout", 50);
    wdt.write(RR0 + 8, RELOAD);
    assert_eq!(wdt.read(REQSTATUS), 0b101);
    wdt.assert_rises_after("timeout", 100);
}

#[test]
fn only_its_own_reset_stops_it_or_unlocks_its_settings() {
    let mut wdt = started(&[]);
    wdt.wait(30);
    [(CRV, 999), (RREN, 0), (CONFIG, 0), (START, 1)]
        .into_iter()
        .for_each(|(offset, value)| wdt.write(offset, value));
    wdt.reset();
    assert_eq!([RUNSTATUS, CRV, RREN, CONFIG].map(|offset| wdt.read(offset)), [1, 99, 1, 1]);
    wdt.assert_rises_after("timeout", 70);
    wdt.reset();
    assert_eq!([RUNSTATUS, REQSTATUS, CRV].map(|offset| wdt.read(offset)), [0, 1, u32::MAX]);
}

#[test]
fn it_can_pause_while_the_processor_sleeps() {
    for (config, edges) in [(1, 40), (0, 100)] {
        let mut wdt = started(&[(CONFIG, config)]);
        wdt.wait(60);
        wdt.io.slept = 60;
        wdt.assert_rises_after("timeout", edges);
    }
}
