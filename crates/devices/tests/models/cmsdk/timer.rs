use opposable_devices::Device;

use crate::bench::Bench;

const CTRL: u32 = 0x0;
const VALUE: u32 = 0x4;
const RELOAD: u32 = 0x8;
const INTSTATUS: u32 = 0xc;

#[test]
fn it_interrupts_at_zero_and_then_every_reload_plus_one() {
    let mut timer = Bench::new("cmsdk-timer");
    timer.write(RELOAD, 100);
    timer.write(CTRL, 0b1001);
    timer.assert_rises_after("irq", 100);
    assert_eq!(timer.read(INTSTATUS), 1);
    timer.write(INTSTATUS, 1);
    timer.assert_rises_after("irq", 101);
}

#[test]
fn it_needs_no_events_to_count_and_holds_while_disabled() {
    let mut timer = Bench::new("cmsdk-timer");
    timer.write(RELOAD, 9);
    timer.write(CTRL, 1);
    assert_eq!(timer.model.next_event(), None);
    timer.wait(1003);
    timer.write(CTRL, 0);
    timer.wait(5);
    assert_eq!([timer.read(VALUE), timer.read(INTSTATUS)], [6, 0]);
}

#[test]
fn a_narrow_store_changes_only_its_lanes() {
    let mut timer = Bench::new("cmsdk-timer");
    for register in [VALUE, RELOAD] {
        timer.write(register, 0x1122_3344);
        timer.write_byte(register + 1, 0xaa);
        assert_eq!(timer.read(register), 0x1122_aa44);
        timer.store(register + 2, 2, 0xbbcc);
        assert_eq!(timer.read(register), 0xbbcc_aa44);
    }
}
