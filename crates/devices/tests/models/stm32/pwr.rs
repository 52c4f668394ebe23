//! Offsets and bits are those of RM0090 unless a test names another manual.

use opposable_devices::Level;

use crate::bench::{Bench, MILLISECOND};

const CR: u32 = 0x00;
const CSR: u32 = 0x04;

const PDDS: u32 = 1 << 1;
const CWUF: u32 = 1 << 2;
const CSBF: u32 = 1 << 3;
const DBP: u32 = 1 << 8;
const WUF: u32 = 1;
const SBF: u32 = 1 << 1;
const EWUP: u32 = 1 << 8;

/// Those of RM0351.
mod l4 {
    pub const CR1: u32 = 0x00;
    pub const CR3: u32 = 0x08;
    pub const CR4: u32 = 0x0c;
    pub const SR1: u32 = 0x10;
    pub const SCR: u32 = 0x18;
}

fn pwr(version: &str) -> Bench {
    Bench::configured("stm32/pwr", &format!("version = '{version}'"))
}

/// Sleeps deeply, and returns the mode that RCC is told of.
fn sleep(pwr: &mut Bench) -> Option<&'static str> {
    pwr.set_input("deep_sleep", Level::High);
    ["stop", "standby", "shutdown"].into_iter().find(|mode| pwr.is_high(mode))
}

fn restart(pwr: &mut Bench) {
    assert!(pwr.is_high("reset_request"));
    pwr.reset();
    pwr.set_input("deep_sleep", Level::Floating);
}

#[test]
fn the_first_register_has_its_reset_value() {
    for (version, value) in [
        ("c0", 0x208),
        ("f1", 0),
        ("f4", 0x4000),
        ("f401", 0x8000),
        ("f427", 0xc000),
        ("f7", 0xc000),
        ("g0", 0x208),
        ("h7", 0xf000_c000),
        ("l0", 0x1000),
        ("l4", 0x200),
    ] {
        assert_eq!(pwr(version).read(CR), value, "{version}");
    }
}

#[test]
fn dbp_opens_the_backup_domain_but_the_c0_has_none() {
    assert!(pwr("c0").is_high("backup_writable"));
    let mut pwr = pwr("f4");
    assert_eq!(pwr.output("backup_writable"), Level::Low);
    pwr.write(CR, DBP);
    assert!(pwr.is_high("backup_writable"));
}

#[test]
fn the_regulators_take_time() {
    // A store, and a flag with its values just after the store and later.
    for (name, version, store, (offset, bit), values) in [
        ("VOSRDY", "f427", (CR, 0x8000), (CSR, 14), [0, 1]),
        ("ODRDY", "f427", (CR, 0x1_c000), (CSR, 16), [0, 1]),
        ("ODSWRDY", "f7", (CR, 0x3_c000), (CSR, 17), [0, 1]),
        ("BRR", "f2", (CSR, 0x200), (CSR, 3), [0, 1]),
        ("VOSF", "l0", (CR, 0x800), (CSR, 4), [1, 0]),
        ("REGLPF", "l0", (CR, 0x5001), (CSR, 5), [0, 1]),
        ("VOSF", "l4", (CR, 0x400), (0x14, 10), [1, 0]),
        ("REGLPF", "g0", (CR, 0x4208), (0x14, 9), [0, 1]),
        ("ACTVOSRDY", "h723", (0x0c, 4), (0x04, 13), [0, 1]),
        ("VOSRDY", "h7a", (0x18, 0xc000), (0x18, 13), [0, 1]),
        ("ACTVOS", "h7", (0x18, 0xc000), (0x04, 15), [0, 1]),
        ("USB33RDY", "h7", (0x0c, 0x0100_0002), (0x0c, 26), [0, 1]),
        ("VOSRDY", "h7r", (0x14, 1), (0x14, 1), [0, 1]),
    ] {
        let mut pwr = pwr(version);
        pwr.write(store.0, store.1);
        let at_once = pwr.read(offset) >> bit & 1;
        pwr.wait(MILLISECOND);
        assert_eq!([at_once, pwr.read(offset) >> bit & 1], values, "{name} of {version}");
    }
}

#[test]
fn the_supply_of_the_h7_is_chosen_once_after_a_power_on() {
    // RM0433: SCUEN and LDOEN, and then BYPASS.
    const CR3: u32 = 0x0c;
    let mut pwr = pwr("h7");
    assert_eq!(pwr.read(CR3), 0b110);
    pwr.write(CR3, 0b110);
    pwr.reset();
    pwr.write(CR3, 0b001);
    assert_eq!(pwr.read(CR3), 0b010);
}

#[test]
fn the_registers_choose_the_mode() {
    for (version, offset, value, mode) in [
        ("f1", CR, 1, Some("stop")),
        ("f1", CR, PDDS, Some("standby")),
        ("l4", CR, 2, Some("stop")),
        ("l4", CR, 3, Some("standby")),
        ("g0", CR, 4, Some("shutdown")),
        // CPUCR: the PDDS of each domain, and RUN_D3.
        ("h7", 0x10, 0b010, Some("stop")),
        ("h7", 0x10, 0b111, Some("standby")),
        ("h7", 0x10, 1 << 11, None),
        ("h7a", 0x10, 0b101, Some("standby")),
        ("h7r", 0x10, 1, Some("standby")),
    ] {
        let mut pwr = pwr(version);
        pwr.write(offset, value);
        assert_eq!(sleep(&mut pwr), mode, "{version} with {value:#x}");
    }
}

#[test]
fn stop_ends_with_the_sleep_and_switches_over_drive_off() {
    let mut pwr = pwr("f427");
    pwr.write(CR, 0x3_c000);
    pwr.wait(MILLISECOND);
    sleep(&mut pwr);
    pwr.set_input("deep_sleep", Level::Low);
    assert_eq!((pwr.is_high("stop"), pwr.read(CR), pwr.read(CSR) >> 16), (false, 0xc000, 0));
}

#[test]
fn an_enabled_pin_or_the_rtc_ends_standby_and_leaves_flags() {
    for (source, csr) in [("wkup1", EWUP), ("rtc", 0)] {
        let mut pwr = pwr("f1");
        pwr.write(CSR, csr);
        pwr.write(CR, PDDS | DBP);
        sleep(&mut pwr);
        pwr.set_input("wkup2", Level::High);
        pwr.set_input("deep_sleep", Level::Low);
        assert!(!pwr.is_high("reset_request"));
        pwr.set_input(source, Level::High);
        restart(&mut pwr);
        assert_eq!((pwr.read(CR), pwr.read(CSR)), (0, csr | SBF | WUF));
        pwr.write(CR, CWUF);
        assert_eq!(pwr.read(CSR), csr | SBF);
        pwr.write(CR, CSBF);
        assert_eq!((pwr.read(CR), pwr.read(CSR)), (0, csr));
    }
}

#[test]
fn a_wake_up_flag_that_is_still_set_ends_standby_at_once() {
    let mut pwr = pwr("f4");
    pwr.set_input("wkup1", Level::High);
    pwr.write(CSR, EWUP);
    pwr.write(CR, PDDS);
    sleep(&mut pwr);
    assert!(pwr.is_high("reset_request"));
}

#[test]
fn the_h7_waits_for_an_edge_of_a_pin_that_is_enabled_at_its_active_level() {
    // WKUP4 on a falling edge, as in ST's example for a button that idles low.
    let mut pwr = pwr("h7");
    pwr.set_input("wkup4", Level::Low);
    pwr.write(0x28, 0x808);
    pwr.write(0x10, 0b111);
    sleep(&mut pwr);
    pwr.set_input("wkup4", Level::High);
    assert!(!pwr.is_high("reset_request"));
    pwr.set_input("wkup4", Level::Low);
    assert!(pwr.is_high("reset_request"));
}

#[test]
fn a_request_that_lasts_hides_the_others_from_a_shared_flag() {
    let mut pwr = pwr("f4");
    pwr.write(CSR, EWUP);
    pwr.set_input("rtc", Level::High);
    pwr.write(CR, PDDS | CWUF);
    sleep(&mut pwr);
    pwr.set_input("wkup1", Level::High);
    assert!(!pwr.is_high("reset_request"));
}

#[test]
fn each_pin_of_the_l4_has_a_polarity_and_a_flag() {
    use l4::*;
    let mut pwr = pwr("l4");
    pwr.set_input("wkup2", Level::High);
    pwr.write(CR4, 0b10);
    pwr.write(CR3, 0b11);
    pwr.write(CR1, 3);
    sleep(&mut pwr);
    // EIWUL is clear.
    pwr.set_input("rtc", Level::High);
    assert!(!pwr.is_high("reset_request"));
    pwr.set_input("wkup2", Level::Low);
    restart(&mut pwr);
    assert_eq!([CR1, CR3, CR4, SR1].map(|offset| pwr.read(offset)), [0x200, 0b11, 0b10, 0x102]);
    pwr.write(SCR, 0x101);
    assert_eq!(pwr.read(SR1), 0b10);
}

#[test]
fn nothing_survives_shutdown() {
    use l4::*;
    let mut pwr = pwr("l4");
    pwr.write(CR3, 0x8001);
    pwr.write(CR1, 4);
    sleep(&mut pwr);
    pwr.set_input("wkup1", Level::High);
    restart(&mut pwr);
    assert_eq!([CR3, SR1].map(|offset| pwr.read(offset)), [0x8000, 0]);
}

#[test]
fn the_h7_notes_stop_and_interrupts_for_a_pin() {
    // RM0433: STOPF and CSSF in CPUCR, and WKUPEPR, WKUPFR and WKUPCR.
    let mut pwr = pwr("h7");
    pwr.write(0x28, 1 << 3);
    sleep(&mut pwr);
    pwr.set_input("wkup4", Level::High);
    assert_eq!((pwr.is_high("irq"), pwr.is_high("reset_request")), (true, false));
    assert_eq!((pwr.read(0x10), pwr.read(0x24)), (1 << 5, 1 << 3));
    pwr.write(0x10, 1 << 9);
    pwr.write(0x20, 1 << 3);
    assert_eq!((pwr.read(0x10), pwr.is_high("irq")), (0, false));
}
