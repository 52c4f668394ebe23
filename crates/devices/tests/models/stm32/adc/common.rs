//! From RM0090, "Multi ADC mode", and RM0440, "Dual ADC modes". The bench's RAM stands in for the ADCs' registers.

use super::*;
use crate::bench::RAM;

/// Three ADCs whose status is their number, and whose result is `0x111` times that.
fn common(is_v2: bool) -> Bench {
    let mut common = Bench::configured("stm32/adccommon", &format!("first_adc = {RAM}\nis_v2 = {is_v2}"));
    for number in 1..=3 {
        let base = 0x100 * usize::from(number - 1);
        common.io.ram[base] = number;
        common.io.ram[base + if is_v2 { 0x4c } else { 0x40 }..][..2]
            .copy_from_slice(&[0x11 * number, number]);
        common.set_input(&format!("on{number}"), Level::High);
    }
    common
}

#[test]
fn csr_shows_the_flags_of_the_adcs_that_are_on() {
    assert_eq!(common(false).read(0), 0x0002_0001);
    let mut common = common(true);
    common.set_input("on2", Level::Low);
    assert_eq!(common.read(0), 0x03_0001);
}

#[test]
fn the_bits_of_ccr_go_to_the_adcs() {
    let mut common = common(false);
    common.write(8, 1 << 22 | 6);
    assert_eq!(["ccr0", "ccr1", "ccr2", "ccr22"].map(|bit| common.is_high(bit)), [false, true, true, true]);
}

#[test]
fn each_dma_mode_packs_the_results_in_its_own_order() {
    let cases = [
        (0x4016, [0x111, 0x222, 0x333]),
        (0x8006, [0x0222_0111; 3]),
        (0x8017, [0x0222_0111, 0x0111_0333, 0x0333_0222]),
        (0xc017, [0x2211, 0x1133, 0x3322]),
    ];
    for (ccr, expected) in cases {
        let mut common = common(true);
        common.write(4, ccr);
        assert_eq!([(); 3].map(|_| common.read(8)), expected, "{ccr:#x}");
    }
}

#[test]
fn a_request_waits_for_both_results() {
    let mut common = common(false);
    common.write(8, 0x8006);
    common.set_input("multi_request1", Level::High);
    assert!(!common.is_high("request"));
    common.set_input("multi_request2", Level::High);
    assert!(common.is_high("request"));
    assert_eq!(common.read(0xc), 0x0222_0111);
}
