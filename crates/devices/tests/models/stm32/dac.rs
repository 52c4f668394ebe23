//! Offsets, bits and waves are those of the chapters on the DAC in RM0090 and RM0440.

use opposable_devices::{Access, Device, Master};

use crate::bench::Bench;

const CR: u32 = 0x00;
const SWTRIGR: u32 = 0x04;
const DHR12R1: u32 = 0x08;
const DOR1: u32 = 0x2c;
const DOR2: u32 = 0x30;
const SR: u32 = 0x34;
const CCR: u32 = 0x38;
const MCR: u32 = 0x3c;

const EN: u32 = 1;
const TEN: u32 = 1 << 2;
const BY_SOFTWARE: u32 = 0x3c;
const DMAEN: u32 = 1 << 12;
const DMAUDR: u32 = 1 << 13;

fn dac(version: &str, stores: &[(u32, u32)]) -> Bench {
    let mut dac = Bench::configured("stm32/dac", &format!("version = '{version}'"));
    dac.write_all(stores);
    dac
}

fn microvolts(dac: &Bench, name: &str) -> Option<u32> {
    dac.io.voltages.get(&dac.port(name)).copied()
}

fn serve(dac: &mut Bench, value: u32) {
    let at = Access::new(DHR12R1, 4, Master::Dma { remaining: 9 }, true);
    dac.model.write(at, value, &mut dac.io).unwrap();
}

fn after_software_triggers<const N: usize>(dac: &mut Bench, swtrigr: u32) -> [u32; N] {
    std::array::from_fn(|_| {
        dac.write(SWTRIGR, swtrigr);
        dac.read(DOR1)
    })
}

#[test]
fn every_format_reaches_the_output_and_reads_back() {
    for (offset, value, outputs) in [
        (0x08, 0xabc, [0xabc, 0]),
        (0x0c, 0xabc0, [0xabc, 0]),
        (0x10, 0xab, [0xab0, 0]),
        (0x14, 0xabc, [0, 0xabc]),
        (0x18, 0xabc0, [0, 0xabc]),
        (0x1c, 0xab, [0, 0xab0]),
        (0x20, 0x0123_0abc, [0xabc, 0x123]),
        (0x24, 0x1230_abc0, [0xabc, 0x123]),
        (0x28, 0x12ab, [0xab0, 0x120]),
    ] {
        let mut dac = dac("v2", &[(CR, EN | EN << 16), (offset, value)]);
        assert_eq!([dac.read(DOR1), dac.read(DOR2)], outputs);
        assert_eq!([dac.read(offset), dac.read(DHR12R1)], [value, outputs[0]]);
    }
}

#[test]
fn an_enabled_channel_puts_its_voltage_where_its_mode_says() {
    assert_eq!(microvolts(&dac("v2", &[(DHR12R1, 0xfff)]), "out1"), None);
    for (mode, voltages) in
        [(0, [Some(1_100_000), None]), (1, [Some(1_100_000); 2]), (3, [None, Some(1_100_000)])]
    {
        let mut dac = dac("v3", &[(MCR, mode), (CR, EN), (DHR12R1, 0x555), (MCR, 2)]);
        assert_eq!(["out1", "internal1"].map(|name| microvolts(&dac, name)), voltages);
        dac.reset();
        assert!(dac.io.voltages.is_empty());
    }
}

#[test]
fn data_waits_for_the_selected_trigger() {
    for (version, cr) in [("v2", TEN | 5 << 3), ("v4", 2 | 5 << 2)] {
        let mut dac = dac(version, &[(CR, EN | cr), (DHR12R1, 9), (SWTRIGR, 1)]);
        assert_eq!((dac.read(DOR1), dac.io.selectors[&0]), (0, 5));
        dac.pulse_input("trigger1", 1, 1, 1);
        assert_eq!(dac.read(DOR1), 9);
    }
    for (version, cr) in [("v2", BY_SOFTWARE), ("v4", 2)] {
        let mut dac = dac(version, &[(CR, EN | cr | DMAEN), (DHR12R1, 9)]);
        assert_eq!([dac.read(DOR1), after_software_triggers::<1>(&mut dac, 1)[0]], [0, 9]);
        assert!(!dac.is_high("ch1_request"));
    }
}

#[test]
fn a_request_that_is_not_served_by_the_next_trigger_is_an_underrun() {
    let mut dac = dac("v2", &[(CR, EN | TEN | DMAEN | DMAUDR)]);
    dac.pulse_input("trigger1", 1, 1, 1);
    assert!(dac.is_high("ch1_request"));
    serve(&mut dac, 7);
    assert!(!dac.is_high("ch1_request"));
    dac.pulse_input("trigger1", 1, 1, 1);
    assert_eq!([dac.read(DOR1), dac.read(SR)], [7, 0]);
    dac.pulse_input("trigger1", 2, 1, 1);
    assert!(dac.is_high("irq") && !dac.is_high("ch1_request"));
    dac.write(SR, DMAUDR);
    dac.pulse_input("trigger1", 1, 1, 1);
    assert!(!dac.is_high("irq") && dac.is_high("ch1_request"));
}

#[test]
fn the_first_version_has_no_underrun() {
    let mut dac = dac("v1", &[(CR, EN | TEN | DMAEN)]);
    dac.pulse_input("trigger1", 3, 1, 1);
    assert!(dac.read(SR) == 0 && dac.is_high("ch1_request"));
}

#[test]
fn noise_begins_as_in_the_manuals_figure_and_takes_every_value() {
    let mut dac = dac("v2", &[(CR, EN | BY_SOFTWARE | 0xb40)]);
    let mut values: [u32; 4095] = after_software_triggers(&mut dac, 1);
    assert_eq!(values[..2], [0xaaa, 0xd55]);
    values.sort_unstable();
    assert!(values.into_iter().eq(1..=4095));
}

#[test]
fn a_triangle_is_added_to_the_data_without_overflow() {
    let triangle =
        |base| after_software_triggers(&mut dac("v2", &[(CR, EN | BY_SOFTWARE | 0x180), (DHR12R1, base)]), 1);
    assert_eq!(triangle(0xabe), [0xabe, 0xabf, 0xac0, 0xac1, 0xac0, 0xabf, 0xabe, 0xabf]);
    assert_eq!(triangle(0xffe), [0xffe, 0xfff, 0xfff, 0xfff, 0xfff, 0xfff, 0xffe, 0xfff]);
}

#[test]
fn a_sawtooth_steps_until_it_saturates_and_is_reset_by_its_trigger() {
    let mut dac = dac("v7", &[(0x58, 0x6000_1100), (0x60, 7), (CR, EN | 0xc0)]);
    assert_eq!(after_software_triggers(&mut dac, 1 << 16), [0x700, 0xd00, 0xfff]);
    dac.pulse_input("trigger1", 1, 1, 1);
    assert_eq!((dac.read(DOR1), dac.io.selectors[&0]), (0x100, 7));
}

#[test]
fn double_signed_data_takes_one_request_for_two_triggers() {
    let mut dac = dac("v7", &[(MCR, 0x300), (CR, EN | 6 | DMAEN), (DHR12R1, 0x0800_07ff)]);
    dac.pulse_input("trigger1", 1, 1, 1);
    assert_eq!((microvolts(&dac, "out1"), dac.is_high("ch1_request")), (Some(3_300_000), true));
    serve(&mut dac, 0);
    dac.pulse_input("trigger1", 1, 1, 1);
    assert_eq!((microvolts(&dac, "out1"), dac.is_high("ch1_request")), (Some(0), false));
    assert_eq!(dac.read(SR), 1 << 12);
}

#[test]
fn the_ready_and_busy_flags_take_their_time() {
    let mut dac = dac("v7", &[(CR, EN << 16), (0x40, 5)]);
    assert_eq!(dac.read(SR), 1 << 15);
    dac.wait(16 * 5);
    assert_eq!(dac.read(SR), 1 << 27 | 1 << 15);
    dac.wait(16 * 100);
    assert_eq!(dac.read(SR), 1 << 27);
}

#[test]
fn calibration_finds_the_factorys_trimming_value() {
    let mut dac = dac("v3", &[(CR, 1 << 14)]);
    let factory = dac.read(CCR) & 0x1f;
    let found = (0..32).find(|&trim| {
        dac.write(CCR, trim);
        dac.read(SR) == 1 << 14
    });
    assert_eq!(found, Some(factory));
    assert!(factory > 0);
}

#[test]
fn a_single_channel_has_no_second_half() {
    let mut dac = Bench::configured("stm32/dac", "channels = 1");
    dac.write_all(&[(CR, EN | EN << 16), (0x20, 0x0123_0abc)]);
    assert_eq!([dac.read(CR), dac.read(DOR2)], [EN, 0]);
}
