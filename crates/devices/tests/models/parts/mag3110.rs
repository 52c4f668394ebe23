use opposable_devices::Device;

use crate::bench::{Bench, MILLISECOND};

const DR_STATUS: u8 = 0x00;
const OUT_X_MSB: u8 = 0x01;
const WHO_AM_I: u8 = 0x07;
const SYSMOD: u8 = 0x08;
const OFF_X_MSB: u8 = 0x09;
const DIE_TEMP: u8 = 0x0f;
const CTRL_REG1: u8 = 0x10;
const CTRL_REG2: u8 = 0x11;

/// At 80 Hz.
const PERIOD: u64 = 25 * MILLISECOND / 2;

fn sensor() -> Bench {
    Bench::configured("mag3110", "field = [25.6, -0.1, 5000]\ntemperature = -5")
}

#[test]
fn it_starts_in_standby_and_measures_nothing() {
    let mut sensor = sensor();
    sensor.wait(10 * PERIOD);
    assert_eq!(sensor.model.part().unwrap().address(), Some(0x0e));
    assert_eq!(sensor.i2c_read(DR_STATUS), [0, 0, 0, 0, 0, 0, 0, 0xc4, 0]);
    assert_eq!(sensor.model.next_event(), None);
}

#[test]
fn set_up_as_by_microbit_dal_int1_is_high_until_the_sample_is_read() {
    for (setting, milliseconds) in [(0x20, 25), (0x60, 100), (0x88, 400), (0xf8, 12_800)] {
        let mut sensor = sensor();
        sensor.i2c_write(&[CTRL_REG2, 0xa0]);
        sensor.i2c_write(&[CTRL_REG1, setting | 1]);
        for _ in 0..2 {
            sensor.assert_rises_after("int1", milliseconds * MILLISECOND);
            assert_eq!(sensor.model.next_event(), None);
            assert_eq!(sensor.i2c_read(OUT_X_MSB), [0x01, 0x00, 0xff, 0xff, 0x27, 0x10]);
        }
        assert_eq!((sensor.i2c_read(SYSMOD), sensor.i2c_read(DIE_TEMP)), ([1], [0xfb]));
    }
}

#[test]
fn offsets_are_subtracted_unless_the_output_is_raw() {
    for (ctrl_reg2, mode, expected) in [(0x00, 2, 250), (0x20, 1, 256)] {
        let mut sensor = sensor();
        sensor.i2c_write(&[OFF_X_MSB, 0, 6 << 1]);
        sensor.i2c_write(&[CTRL_REG1, 1, ctrl_reg2]);
        sensor.wait(PERIOD);
        assert_eq!(
            (sensor.i2c_read(SYSMOD), i16::from_be_bytes(sensor.i2c_read(OUT_X_MSB))),
            ([mode], expected)
        );
    }
}

#[test]
fn a_trigger_in_standby_takes_one_sample() {
    let mut sensor = sensor();
    sensor.i2c_write(&[CTRL_REG1, 2]);
    sensor.wait(10 * PERIOD);
    assert_eq!([DR_STATUS, SYSMOD, CTRL_REG1].map(|index| sensor.i2c_read(index)), [[0x0f], [0], [0]]);
}

#[test]
fn an_unread_sample_is_overwritten_and_a_fast_read_skips_the_low_bytes() {
    let mut sensor = sensor();
    sensor.i2c_write(&[CTRL_REG1, 5]);
    sensor.wait(2 * PERIOD);
    assert_eq!(sensor.i2c_read(DR_STATUS), [0xff, 0x01, 0xff, 0x27, 0xc4]);
    assert_eq!(sensor.i2c_read(DR_STATUS), [0]);
}

#[test]
fn the_rate_changes_only_in_standby() {
    let mut sensor = sensor();
    sensor.i2c_write(&[CTRL_REG1, 0x01]);
    sensor.i2c_write(&[CTRL_REG1, 0x61]);
    assert_eq!(sensor.i2c_read(CTRL_REG1), [0x01]);
    sensor.i2c_write(&[CTRL_REG1, 0x00]);
    assert_eq!((sensor.i2c_read(WHO_AM_I), sensor.model.next_event()), ([0xc4, 0], None));
}
