use crate::bench::Bench;

const CFG: u32 = 0x00;
const TAMR: u32 = 0x04;
const TBMR: u32 = 0x08;
const CTL: u32 = 0x0c;
const IMR: u32 = 0x18;
const RIS: u32 = 0x1c;
const ICR: u32 = 0x24;
const TAILR: u32 = 0x28;
const TBILR: u32 = 0x2c;
const TBPR: u32 = 0x3c;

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
