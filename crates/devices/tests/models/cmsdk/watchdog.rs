use crate::bench::Bench;

const LOAD: u32 = 0x000;
const VALUE: u32 = 0x004;
const CONTROL: u32 = 0x008;
const INTCLR: u32 = 0x00c;
const LOCK: u32 = 0xc00;

fn started(control: u32) -> Bench {
    let mut watchdog = Bench::new("cmsdk-watchdog");
    watchdog.write(LOAD, 100);
    watchdog.write(CONTROL, control);
    watchdog
}

#[test]
fn it_interrupts_first_and_asks_for_a_reset_the_second_time() {
    let mut watchdog = started(3);
    watchdog.assert_rises_after("irq", 100);
    watchdog.assert_rises_after("reset_request", 101);
    watchdog.reset();
    assert!(!watchdog.is_high("reset_request"));
    assert_eq!(watchdog.read(VALUE), 0xffff_ffff);
}

#[test]
fn clearing_the_interrupt_reloads_it() {
    let mut watchdog = started(3);
    watchdog.wait(150);
    watchdog.write(INTCLR, 0);
    watchdog.assert_rises_after("irq", 100);
    assert!(!watchdog.is_high("reset_request"));
}

#[test]
fn it_never_resets_without_resen() {
    let mut watchdog = started(1);
    watchdog.wait(1000);
    assert!(watchdog.is_high("irq") && !watchdog.is_high("reset_request"));
}

#[test]
fn the_lock_holds_until_the_key_is_written() {
    let mut watchdog = started(1);
    watchdog.write(LOCK, 0);
    watchdog.write(LOAD, 5);
    assert_eq!([watchdog.read(LOCK), watchdog.read(LOAD)], [1, 100]);
    watchdog.write(LOCK, 0x1acc_e551);
    watchdog.write_byte(LOAD + 1, 1);
    assert_eq!([watchdog.read(LOCK), watchdog.read(LOAD)], [0, 356]);
}

#[test]
fn the_integration_test_sets_both_outputs() {
    let mut watchdog = Bench::new("cmsdk-watchdog");
    let outputs = |watchdog: &Bench| ["irq", "reset_request"].map(|name| watchdog.is_high(name));
    watchdog.write(0xf04, 2);
    assert_eq!(outputs(&watchdog), [false, false]);
    watchdog.write(0xf00, 1);
    assert_eq!(outputs(&watchdog), [true, false]);
    watchdog.write(0xf04, 1);
    assert_eq!(outputs(&watchdog), [false, true]);
}
