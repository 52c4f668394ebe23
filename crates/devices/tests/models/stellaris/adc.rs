use std::collections::BTreeSet;

use opposable_devices::Level::{High, Low};

use crate::bench::{Bench, assert_refused};

const ACTSS: u32 = 0x00;
const RIS: u32 = 0x04;
const IM: u32 = 0x08;
const OSTAT: u32 = 0x10;
const EMUX: u32 = 0x14;
const USTAT: u32 = 0x18;
const SSPRI: u32 = 0x20;
const PSSI: u32 = 0x28;
const SAC: u32 = 0x30;
const SSMUX0: u32 = 0x40;
const SSCTL0: u32 = 0x44;
const SSFIFO0: u32 = 0x48;
const SSFSTAT0: u32 = 0x4c;
const SSCTL3: u32 = 0xa4;
const SSFIFO3: u32 = 0xa8;
const TMLB: u32 = 0x100;

fn adc(config: &str, stores: &[(u32, u32)]) -> Bench {
    let mut adc = Bench::configured("stellaris/adc", config);
    stores.iter().for_each(|&(register, value)| adc.write(register, value));
    adc
}

#[test]
fn a_sequence_samples_channels_a_pair_and_the_temperature() {
    let stores = [(SSMUX0, 0x0_1230), (SSCTL0, 0xe_1000), (IM, 1), (SAC, 2), (ACTSS, 1), (PSSI, 1)];
    let mut adc = adc("volts = [3, 0, 1, 0.25]\ntemperature = 35", &stores);
    adc.assert_rises_after("irq0", 5 * 4);
    assert_eq!(adc.read(SSFSTAT0), 0x050);
    // The pair differs by a quarter of the range, and the sensor gives 1.5 V.
    assert_eq!([(); 5].map(|()| adc.read(SSFIFO0)), [0x3ff, 0x055, 0x155, 0x2ff, 0x200]);
    assert_eq!([adc.read(SSFSTAT0), adc.read(USTAT), adc.read(SSFIFO0), adc.read(USTAT)], [0x155, 0, 0, 1]);
}

#[test]
fn only_its_own_trigger_starts_an_active_sequencer() {
    let mut adc = adc("", &[(EMUX, 0x0545), (ACTSS, 3), (PSSI, 8)]);
    adc.set_input("timer", High);
    adc.set_input("timer", Low);
    adc.wait(9);
    assert_eq!(adc.read(RIS), 1);
    adc.set_input("external", High);
    adc.wait(9);
    assert_eq!(adc.read(RIS), 3);
}

#[test]
fn sequencers_take_turns_by_priority() {
    let mut adc = adc("", &[(SSPRI, 0x0123), (SSCTL0, 0x60), (SSCTL3, 6), (IM, 9), (ACTSS, 9), (PSSI, 9)]);
    adc.assert_rises_after("irq3", 1);
    adc.assert_rises_after("irq0", 2);
}

#[test]
fn a_sequence_that_always_runs_overflows_its_fifo() {
    let mut adc = adc("", &[(TMLB, 1), (SSMUX0, 0x321), (SSCTL0, 0x280), (EMUX, 0xf), (ACTSS, 1)]);
    adc.wait(48 << 30);
    assert_eq!([adc.read(SSFSTAT0), adc.read(OSTAT)], [0x1000, 1]);
    // In test mode, a result has a count, whether it goes on from another, and what was sampled.
    assert_eq!([(); 8].map(|()| adc.read(SSFIFO0))[..4], [0x001, 0x06a, 0x0a3, 0x0c1]);
    adc.wait(1);
    assert_eq!(adc.read(SSFIFO0), 0x001);
}

#[test]
fn noise_stays_in_its_range_and_a_program_need_not_wait() {
    let mut adc = adc("noise = 7", &[(ACTSS, 8)]);
    let mut sample = |_| {
        adc.wait(1000);
        adc.write(PSSI, 8);
        adc.read(SSFIFO3)
    };
    assert_eq!((0..100).map(&mut sample).collect::<BTreeSet<_>>(), (0x200..0x208).collect());
}

#[test]
fn a_voltage_outside_the_range_is_refused() {
    assert_refused("stellaris/adc", "volts = [0, 0, 3.3, 0]", "cannot measure 3.3");
    assert_refused("stellaris/adc", "volts = [nan, 0, 0, 0]", "cannot measure NaN");
}
