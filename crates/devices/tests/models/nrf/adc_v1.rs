use crate::bench::{Bench, MILLISECOND};

const START: u32 = 0x000;
const END: u32 = 0x100;
const INTENSET: u32 = 0x304;
const BUSY: u32 = 0x400;
const ENABLE: u32 = 0x500;
const CONFIG: u32 = 0x504;
const RESULT: u32 = 0x508;

const AIN2: u32 = 4 << 8;
const AIN3: u32 = 8 << 8;

#[test]
fn a_conversion_scales_its_input_and_its_reference_and_takes_its_time() {
    let cases = [
        (AIN2 | 2, 68, 256),                   // 0.3 V of 1.2 V in 10 bits
        (AIN3, 20, 255),                       // 2 V is past the band gap
        (AIN3 | 2 << 2 | 3 << 5 | 1, 36, 341), // a third of 2 V, against a third of 3 V, in 9 bits
        (6 << 2 | 2, 68, 853),                 // a third of the supply
    ];
    for (config, microseconds, result) in cases {
        let mut adc = Bench::configured(
            "nrf/adc_v1",
            "millivolts = [0, 0, 300, 2000, 0, 0, 0, 0]\nsupply_millivolts = 3000",
        );
        [(CONFIG, config), (ENABLE, 1), (INTENSET, 1), (START, 1)]
            .into_iter()
            .for_each(|(at, value)| adc.write(at, value));
        assert_eq!(adc.read(BUSY), 1);
        adc.assert_rises_after("irq", 16 * microseconds);
        assert_eq!((adc.read(BUSY), adc.read(RESULT)), (0, result));
    }
}

#[test]
fn it_converts_nothing_while_it_is_disabled() {
    let mut adc = Bench::new("nrf/adc_v1");
    adc.write(START, 1);
    adc.wait(MILLISECOND);
    assert_eq!([END, BUSY, CONFIG].map(|offset| adc.read(offset)), [0, 0, 0x18]);
}
