//! Offsets and bits are those of RM0090, RM0444 and RM0433.

use opposable_devices::Level::{High, Low};

use crate::bench::Bench;

const IMR: u32 = 0x00;
const EMR: u32 = 0x04;
const RTSR: u32 = 0x08;
const FTSR: u32 = 0x0c;
const SWIER: u32 = 0x10;
const PR: u32 = 0x14;

fn pulses(exti: &mut Bench, name: &str) -> usize {
    let rise = (exti.port(name), High);
    std::mem::take(&mut exti.io.drives).into_iter().filter(|&drive| drive == rise).count()
}

#[test]
fn only_a_selected_edge_of_an_unmasked_line_is_pending() {
    let mut exti = Bench::new("stm32/exti");
    exti.write(RTSR, 0b101);
    exti.write(FTSR, 0b010);
    exti.write(IMR, 0b011);
    for line in ["line0", "line1", "line2"] {
        exti.set_input(line, High);
    }
    assert_eq!((exti.read(PR), exti.is_high("exti0_irq"), exti.is_high("exti1_irq")), (1, true, false));
    exti.set_input("line1", Low);
    exti.write(PR, 1);
    assert_eq!((exti.read(PR), exti.is_high("exti0_irq"), exti.is_high("exti1_irq")), (2, false, true));
    exti.write(IMR, 0);
    assert!(!exti.is_high("exti1_irq"));
}

#[test]
fn an_event_is_a_pulse_and_leaves_nothing_pending() {
    let mut exti = Bench::new("stm32/exti");
    exti.write(FTSR, 1 << 11);
    exti.write(EMR, 1 << 11);
    exti.set_input("line11", High);
    assert_eq!(pulses(&mut exti, "event"), 0);
    exti.set_input("line11", Low);
    assert_eq!(pulses(&mut exti.clone(), "trigger11"), 1);
    assert_eq!((pulses(&mut exti, "event"), exti.is_high("event"), exti.read(PR)), (1, false, 0));
}

#[test]
fn a_software_trigger_stays_set_until_its_pending_bit_is_cleared() {
    let mut exti = Bench::new("stm32/exti");
    exti.write(IMR, 8);
    exti.write(SWIER, 8);
    assert_eq!([exti.read(SWIER), exti.read(PR)], [8, 8]);
    exti.write(PR, 8);
    assert_eq!([exti.read(SWIER), exti.read(PR)], [0, 0]);
}

#[test]
fn a_pin_is_followed_only_while_an_edge_is_selected_and_catching_up_is_no_edge() {
    let mut exti = Bench::new("stm32/exti");
    exti.follow(&[]);
    assert_eq!(exti.io.unfollowed_inputs.0, 0xffff);
    exti.write(IMR, 1);
    exti.io.inputs[0] = High;
    exti.write(RTSR, 1);
    exti.set_input("line0", High);
    assert_eq!((exti.io.unfollowed_inputs.0, exti.read(PR)), (0xfffe, 0));
}

#[test]
fn a_source_has_the_line_that_it_is_given_and_a_direct_one_only_makes_events() {
    let mut exti = Bench::configured("stm32/exti", "sources = [22, 33]\nunmasked = [0, 2, 0]");
    exti.write(IMR, 1 << 22);
    exti.write(RTSR, 1 << 22);
    exti.set_input("source0", High);
    assert_eq!((exti.read(PR), exti.is_high("source0_irq")), (1 << 22, true));
    assert_eq!((exti.read(IMR + 0x20), exti.io.selectors.get(&17)), (2, None));
    exti.write(EMR + 0x20, 2);
    exti.set_input("source1", High);
    assert_eq!((exti.io.selectors[&17], pulses(&mut exti, "event"), exti.read(PR + 0x20)), (0, 1, 0));
}

#[test]
fn the_g0_keeps_the_edges_apart_and_chooses_the_ports_itself() {
    let [rtsr, ftsr, swier, rpr, fpr, exticr4, imr] = [0x00, 0x04, 0x08, 0x0c, 0x10, 0x6c, 0x80];
    let mut exti = Bench::configured("stm32/exti", "version = 'g0'");
    exti.write(exticr4, 2 << 8);
    assert_eq!([exti.io.selectors[&12], exti.io.selectors[&13]], [0, 2]);
    for offset in [rtsr, ftsr, imr] {
        exti.write(offset, 1 << 13);
    }
    exti.set_input("line13", High);
    exti.set_input("line13", Low);
    exti.write(rpr, 1 << 13);
    assert_eq!((exti.read(rpr), exti.read(fpr), exti.is_high("exti13_irq")), (0, 1 << 13, true));
    exti.write(fpr, 1 << 13);
    assert!(!exti.is_high("exti13_irq"));
    exti.write(swier, 1 << 13);
    assert_eq!([exti.read(swier), exti.read(rpr)], [0, 1 << 13]);
}

#[test]
fn the_h7_has_three_banks() {
    let mut exti = Bench::configured("stm32/exti", "version = 'h7'\nconfigurable = [0xffff, 0, 0x400000]");
    exti.write(0xa0, 1 << 22);
    exti.write(0x48, u32::MAX);
    assert_eq!([exti.read(0x88), exti.read(0xa8)], [0, 1 << 22]);
}
