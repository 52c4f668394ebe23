use crate::bench::{Bench, MILLISECOND};

const START: u32 = 0x000;
const STOP: u32 = 0x004;
const DATARDY: u32 = 0x100;
const INTENSET: u32 = 0x304;
const TEMP: u32 = 0x508;

#[test]
fn a_measurement_takes_35_microseconds_and_gives_quarter_degrees() {
    for (config, quarters) in [("", 80), ("celsius = 36.75", 147), ("celsius = -5", -20)] {
        let mut temp = Bench::configured("nrf/temp_v1", config);
        temp.write(INTENSET, 1);
        temp.write(START, 1);
        assert_eq!(temp.read(TEMP), 0);
        temp.assert_rises_after("irq", 35 * 16);
        assert_eq!(temp.read(TEMP) as i32, quarters);
    }
}

#[test]
fn a_measurement_that_is_stopped_never_ends() {
    let mut temp = Bench::new("nrf/temp_v1");
    temp.write(START, 1);
    temp.write(STOP, 1);
    temp.wait(MILLISECOND);
    assert_eq!(temp.read(DATARDY), 0);
}
