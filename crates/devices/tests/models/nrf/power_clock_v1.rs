use opposable_devices::{Level, Ratio};

use crate::bench::{Bench, HERTZ, MILLISECOND};

const HFCLKSTART: u32 = 0x000;
const HFCLKSTOP: u32 = 0x004;
const LFCLKSTART: u32 = 0x008;
const LFCLKSTOP: u32 = 0x00c;
const CAL: u32 = 0x010;
const CTSTART: u32 = 0x014;
const HFCLKSTARTED: u32 = 0x100;
const INTENSET: u32 = 0x304;
const RESETREAS: u32 = 0x400;
const HFCLKRUN: u32 = 0x408;
const HFCLKSTAT: u32 = 0x40c;
const LFCLKRUN: u32 = 0x414;
const LFCLKSTAT: u32 = 0x418;
const LFCLKSRCCOPY: u32 = 0x41c;
const RAMSTATUS: u32 = 0x428;
const SYSTEMOFF: u32 = 0x500;
const LFCLKSRC: u32 = 0x518;
const GPREGRET: u32 = 0x51c;
const RAMONB: u32 = 0x554;
const CTIV: u32 = 0x538;

fn after(stores: &[(u32, u32)]) -> Bench {
    let mut chip = Bench::new("nrf/power_clock_v1");
    stores.iter().for_each(|&(offset, value)| chip.write(offset, value));
    chip
}

fn hertz(chip: &Bench, port: &str) -> u64 {
    Ratio::times(chip.io.rates[&chip.port(port)], HERTZ)
}

#[test]
fn the_crystal_takes_800_microseconds_and_answers_at_once_if_it_runs() {
    let mut chip = after(&[(INTENSET, 1), (HFCLKSTART, 1)]);
    assert_eq!([HFCLKRUN, HFCLKSTAT].map(|offset| chip.read(offset)), [1, 0x1_0000]);
    chip.assert_rises_after("irq", 800 * 16);
    assert_eq!(chip.read(HFCLKSTAT), 0x1_0001);
    chip.write(HFCLKSTARTED, 0);
    chip.write(HFCLKSTART, 1);
    chip.assert_rises_after("irq", 1);
    chip.write(HFCLKSTOP, 1);
    assert_eq!([HFCLKRUN, HFCLKSTAT].map(|offset| chip.read(offset)), [0, 0x1_0000]);
}

#[test]
fn the_slow_clock_runs_from_its_start_to_its_stop() {
    let mut chip = after(&[(LFCLKSRC, 1), (INTENSET, 2), (LFCLKSTART, 1), (LFCLKSRC, 0)]);
    assert_eq!([LFCLKRUN, LFCLKSTAT, LFCLKSRCCOPY].map(|offset| chip.read(offset)), [1, 0, 1]);
    assert_eq!(["cpu", "lfclk", "wdt"].map(|port| hertz(&chip, port)), [HERTZ, 0, 32_768]);
    chip.wait(MILLISECOND);
    assert!(chip.is_high("irq") && hertz(&chip, "lfclk") == 32_768 && chip.read(LFCLKSTAT) == 0x1_0001);
    chip.write(LFCLKSTOP, 1);
    assert_eq!((hertz(&chip, "lfclk"), chip.read(LFCLKSTAT)), (0, 0));
}

#[test]
fn calibration_ends_and_its_timer_counts_quarter_seconds() {
    after(&[(INTENSET, 1 << 3), (CAL, 1)]).assert_rises_after("irq", 17 * MILLISECOND);
    after(&[(INTENSET, 1 << 4), (CTIV, 3), (CTSTART, 1)]).assert_rises_after("irq", 750 * MILLISECOND);
}

#[test]
fn reasons_for_resets_add_up_until_cleared_and_only_the_watchdog_clears_gpregret() {
    let mut chip = after(&[(GPREGRET, 0x1b1), (RAMONB, 0)]);
    assert_eq!([RESETREAS, RAMSTATUS].map(|offset| chip.read(offset)), [0, 3]);
    chip.wait(1);
    chip.reset();
    assert_eq!([RESETREAS, GPREGRET].map(|offset| chip.read(offset)), [4, 0xb1]);
    chip.set_input("watchdog", Level::High);
    assert!(chip.is_high("reset_request"));
    chip.reset();
    chip.set_input("watchdog", Level::Low);
    assert_eq!([RESETREAS, GPREGRET, RAMSTATUS].map(|offset| chip.read(offset)), [6, 0, 15]);
    chip.write(RESETREAS, 4);
    assert_eq!(chip.read(RESETREAS), 2);
}

#[test]
fn system_off_stops_every_clock_until_a_pin_wakes_the_chip_by_a_reset() {
    let mut chip = after(&[(GPREGRET, 7), (LFCLKSTART, 1)]);
    chip.wait(MILLISECOND);
    chip.write(SYSTEMOFF, 1);
    assert!(["cpu", "lfclk", "wdt"].map(|port| hertz(&chip, port)) == [0; 3] && chip.is_high("off"));
    assert!(!chip.is_high("reset_request"));
    chip.set_input("wake", Level::High);
    assert!(chip.is_high("reset_request"));
    chip.reset();
    assert_eq!((chip.read(RESETREAS), chip.read(GPREGRET), hertz(&chip, "cpu")), (1 << 16, 7, HERTZ));
}
