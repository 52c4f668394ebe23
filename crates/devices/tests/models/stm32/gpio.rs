//! Offsets and bits are those of RM0008 and RM0090.

use opposable_devices::Level::{Floating, High, Low};
use opposable_devices::{Device, PortSet};

use crate::bench::Bench;

const MODER: u32 = 0x00;
const OTYPER: u32 = 0x04;
const PUPDR: u32 = 0x0c;
const IDR: u32 = 0x10;
const ODR: u32 = 0x14;
const BSRR: u32 = 0x18;
const LCKR: u32 = 0x1c;
const AFRH: u32 = 0x24;
const BRR: u32 = 0x28;

fn port() -> Bench {
    Bench::configured("stm32/gpio_v2", "has_brr = true")
}

#[test]
fn an_output_drives_its_pad_and_reads_itself() {
    let mut gpio = port();
    gpio.write(ODR, 0xffff_0021);
    assert_eq!((gpio.output("P5"), gpio.read(IDR), gpio.read(ODR)), (Floating, 0, 0x21));
    gpio.write(MODER, 1 << 10);
    assert_eq!((gpio.output("P5"), gpio.output("in5"), gpio.read(IDR)), (High, High, 0x20));
    gpio.write(BRR, 0x20);
    assert_eq!([gpio.output("P5"), gpio.output("in5")], [Low, Low]);
}

#[test]
fn setting_wins_in_bsrr_and_each_half_can_be_stored_alone() {
    let mut gpio = port();
    gpio.write(BSRR, 0x0003_0105);
    assert_eq!([gpio.read(ODR), gpio.read(BSRR)], [0x105, 0]);
    gpio.store(BSRR + 2, 2, 4);
    gpio.write_byte(BSRR + 1, 0x80);
    gpio.write_byte(ODR, 2);
    assert_eq!(gpio.read(ODR), 0x8102);
}

#[test]
fn a_port_with_no_brr_ignores_it() {
    let mut gpio = Bench::new("stm32/gpio_v2");
    gpio.write(ODR, 1);
    gpio.write(BRR, 1);
    assert_eq!(gpio.read(ODR), 1);
}

#[test]
fn an_input_reads_the_board_or_else_its_pull_and_an_analogue_pin_reads_low() {
    let mut gpio = port();
    gpio.write(PUPDR, 0b10_01);
    assert_eq!(gpio.read(IDR), 0b01);
    gpio.set_input("P0", Low);
    gpio.set_input("P1", High);
    assert_eq!(gpio.read(IDR), 0b10);
    gpio.write(MODER, 0b11_00);
    assert_eq!((gpio.read(IDR), gpio.output("in1")), (0, Low));
}

#[test]
fn a_released_open_drain_reads_high_unless_something_holds_it_low() {
    let mut gpio = port();
    gpio.write(OTYPER, 1);
    gpio.write(ODR, 1);
    gpio.write(MODER, 1);
    assert_eq!((gpio.output("P0"), gpio.read(IDR)), (Floating, 1));
    gpio.set_input("P0", Low);
    assert_eq!(gpio.read(IDR), 0);
    gpio.set_input("P0", Floating);
    gpio.write(ODR, 0);
    assert_eq!((gpio.output("P0"), gpio.read(IDR)), (Low, 0));
    gpio.write(MODER, 0);
    assert_eq!(gpio.read(IDR), 1);
}

#[test]
fn a_resistor_on_the_board_is_stronger_than_a_pins_own_pull() {
    let mut gpio = port();
    gpio.io.voltages.insert(gpio.port("P13"), 3_300_000);
    assert_eq!(gpio.read(IDR), 1 << 13);
    gpio.write(PUPDR, 2 << 26);
    assert_eq!(gpio.read(IDR), 1 << 13);
    gpio.io.voltages.insert(gpio.port("P13"), 0);
    gpio.write(PUPDR, 1 << 26);
    assert_eq!(gpio.read(IDR), 0);
    gpio.io.voltages.clear();
    gpio.write(PUPDR, 1 << 26);
    assert_eq!(gpio.read(IDR), 1 << 13);
}

#[test]
fn a_peripheral_has_a_pin_only_in_the_alternate_mode() {
    let mut gpio = port();
    gpio.write(AFRH, 7 << 4);
    gpio.set_input("af9", High);
    assert_eq!((gpio.io.selectors.get(&9), gpio.output("P9")), (None, Floating));
    gpio.write(MODER, 2 << 18);
    assert_eq!((gpio.io.selectors.get(&9), gpio.output("P9")), (Some(&7), High));
}

#[test]
fn a_peripheral_may_be_lazy_unless_its_pin_is_followed_and_idr_samples_it() {
    let mut gpio = port();
    gpio.write(MODER, 0b10_10_10);
    gpio.follow(&["P0", "in1"]);
    assert_eq!(gpio.io.unfollowed_inputs, PortSet::starting_at(gpio.port("af0"), 0xfffc));
    let af2 = gpio.port("af2");
    gpio.io.inputs[usize::from(af2)] = High;
    assert_eq!((gpio.read(IDR), gpio.model.forecast(IDR)), (4, None));
}

#[test]
fn the_lock_sequence_freezes_the_configuration_of_its_pins_until_a_reset() {
    let mut gpio = port();
    for value in [0x1_0100, 0x100, 0x1_0100] {
        gpio.write(LCKR, value);
    }
    assert_eq!([gpio.read(LCKR), gpio.read(LCKR)], [0x100, 0x1_0100]);
    for offset in [MODER, OTYPER, AFRH, ODR, LCKR] {
        gpio.write(offset, u32::MAX);
    }
    let values = [MODER, OTYPER, AFRH, ODR, LCKR].map(|offset| gpio.read(offset));
    assert_eq!(values, [0xfffc_ffff, 0xfeff, 0xffff_fff0, 0xffff, 0x1_0100]);
    gpio.reset();
    assert_eq!(gpio.read(LCKR), 0);
}

#[test]
fn a_lock_sequence_whose_pins_change_fails() {
    let mut gpio = port();
    for value in [0x1_0001, 3, 0x1_0003] {
        gpio.write(LCKR, value);
    }
    assert_eq!([gpio.read(LCKR), gpio.read(LCKR)], [3, 3]);
}

#[test]
fn the_f1_has_four_bits_for_each_pin_and_pulls_by_odr() {
    let [crl, crh, idr, odr, bsrr, brr] = [0x00, 0x04, 0x08, 0x0c, 0x10, 0x14];
    let mut gpio = Bench::new("stm32/gpio_v1");
    assert_eq!([gpio.read(crl), gpio.read(crh)], [0x4444_4444; 2]);
    // From pin 8: pulled input, alternate push-pull, push-pull, open drain, analogue.
    gpio.write(crh, 0x4440_62b8);
    gpio.set_input("P12", High);
    gpio.write(bsrr, 0x0f00);
    assert_eq!(["P8", "P9", "P10", "P11"].map(|pin| gpio.output(pin)), [Floating, Floating, High, Floating]);
    assert_eq!((gpio.read(idr), gpio.io.selectors.clone()), (0x0d00, [(9, 0)].into()));
    gpio.write(brr, 0x0f00);
    gpio.set_input("af9", High);
    assert_eq!([gpio.read(idr), gpio.read(odr)], [0x0200, 0]);
}
