use crate::bench::Bench;

const LOAD: u32 = 0x000;
const CTL: u32 = 0x008;

#[test]
fn only_a_reset_stops_it() {
    let mut watchdog = Bench::new("stellaris/watchdog");
    watchdog.write(LOAD, 100);
    watchdog.write(CTL, 2);
    watchdog.write(CTL, 3);
    watchdog.write(CTL, 0);
    watchdog.assert_rises_after("irq", 100);
    watchdog.assert_rises_after("reset_request", 101);
    watchdog.reset();
    assert_eq!(watchdog.read(CTL), 0);
}

#[test]
fn it_has_its_own_identity_and_no_integration_test() {
    let mut watchdog = Bench::new("stellaris/watchdog");
    assert_eq!(watchdog.identity(), [0x05, 0x18, 0x18, 0x01, 0x0d, 0xf0, 0x05, 0xb1]);
    assert_eq!(watchdog.store(0xf00, 4, 1), None);
}
