use opposable_devices::Device;
use opposable_devices::Level::{Floating, High, Low};

use crate::bench::{Bench, MILLISECOND, assert_refused};

const STATUS: u8 = 0x00;
const OUT_X_MSB: u8 = 0x01;
const OUT_Y_MSB: u8 = 0x03;
const SYSMOD: u8 = 0x0b;
const INT_SOURCE: u8 = 0x0c;
const WHO_AM_I: u8 = 0x0d;
const XYZ_DATA_CFG: u8 = 0x0e;
const PL_CFG: u8 = 0x11;
const CTRL_REG1: u8 = 0x2a;
const CTRL_REG2: u8 = 0x2b;
const CTRL_REG3: u8 = 0x2c;
const CTRL_REG4: u8 = 0x2d;
const CTRL_REG5: u8 = 0x2e;
const OFF_X: u8 = 0x2f;

const ACTIVE_AT_50_HZ: [u8; 2] = [CTRL_REG1, 0x21];
const PERIOD: u64 = 20 * MILLISECOND;

/// Writes `settings`, and waits for one sample.
fn sampled(config: &str, settings: &[[u8; 2]]) -> Bench {
    let mut sensor = Bench::configured("mma8653", config);
    for setting in settings {
        sensor.i2c_write(setting);
    }
    sensor.wait(PERIOD);
    sensor
}

#[test]
fn it_starts_in_standby_and_measures_nothing() {
    let mut sensor = sampled("", &[[CTRL_REG4, 1]]);
    assert_eq!(sensor.model.part().unwrap().address(), Some(0x1d));
    assert_eq!(sensor.i2c_read(SYSMOD), [0, 0, 0x5a]);
    assert_eq!(sensor.i2c_read(PL_CFG), [0x80, 0, 0x44, 0x84]);
    assert_eq!(sensor.i2c_read(STATUS), [0; 7]);
    assert_eq!(sensor.model.next_event(), None);
}

#[test]
fn set_up_as_by_microbit_dal_int1_is_low_until_the_sample_is_read() {
    let settings = [
        [CTRL_REG1, 0],
        [CTRL_REG2, 0x10],
        [CTRL_REG4, 1],
        [CTRL_REG5, 1],
        [XYZ_DATA_CFG, 0],
        ACTIVE_AT_50_HZ,
    ];
    let mut sensor = sampled("", &settings);
    assert_eq!([sensor.output("int1"), sensor.output("int2")], [Low, High]);
    assert_eq!((sensor.i2c_read(INT_SOURCE), sensor.model.next_event()), ([1], None));
    assert_eq!(sensor.i2c_read(OUT_X_MSB), [0, 0, 0, 0, 0xc0, 0]);
    sensor.wait(PERIOD - 1);
    assert_eq!(sensor.output("int1"), High);
    sensor.wait(1);
    assert_eq!(sensor.output("int1"), Low);
}

#[test]
fn samples_come_at_the_chosen_rate() {
    for (rate, millihertz) in (0..).zip([800_000, 400_000, 200_000, 100_000, 50_000, 12_500, 6250]) {
        let mut sensor = Bench::new("mma8653");
        sensor.i2c_write(&[CTRL_REG3, 2, 1]);
        sensor.i2c_write(&[CTRL_REG1, rate << 3 | 1]);
        sensor.assert_rises_after("int2", 1_000_000 * MILLISECOND / millihertz);
    }
}

#[test]
fn open_drain_pins_float_unless_they_are_low() {
    let sensor = sampled("", &[[CTRL_REG3, 1], [CTRL_REG4, 1], ACTIVE_AT_50_HZ]);
    assert_eq!([sensor.output("int1"), sensor.output("int2")], [Floating, Low]);
}

#[test]
fn status_shows_new_and_overwritten_axes_with_no_events() {
    let mut sensor = sampled("", &[ACTIVE_AT_50_HZ]);
    assert_eq!((sensor.i2c_read(STATUS), sensor.model.next_event()), ([0x0f], None));
    sensor.wait(PERIOD);
    assert_eq!(sensor.i2c_read(STATUS), [0xff, 0]);
    assert_eq!(sensor.i2c_read(STATUS), [0xee]);
    assert_eq!(sensor.i2c_read(OUT_Y_MSB), [0, 0, 0xc0, 0, 0x00]);
}

#[test]
fn ranges_scale_and_clip_ten_bits() {
    let expected = [[0x20, 0x00, 0xff, 0xc0, 0x7f, 0xc0], [0x10, 0, 0, 0, 0x60, 0], [0x08, 0, 0, 0, 0x30, 0]];
    for (range, expected) in (0..).zip(expected) {
        let mut sensor =
            sampled("acceleration = [0.5, -0.003, 3]", &[[XYZ_DATA_CFG, range], ACTIVE_AT_50_HZ]);
        assert_eq!(sensor.i2c_read(OUT_X_MSB), expected);
    }
}

#[test]
fn an_offset_adds_two_thousandths_of_g_for_each_count() {
    let mut sensor = sampled("", &[[OFF_X, -8i8 as u8], ACTIVE_AT_50_HZ]);
    assert_eq!(i16::from_be_bytes(sensor.i2c_read(OUT_X_MSB)) >> 6, -4);
}

#[test]
fn a_fast_read_skips_the_low_bytes() {
    let mut sensor = sampled("acceleration = [0.25, 0.5, 1]", &[[CTRL_REG1, 0x23]]);
    assert_eq!(sensor.i2c_read(STATUS), [0x0f, 0x10, 0x20, 0x40, 0x00]);
}

#[test]
fn settings_change_only_in_standby() {
    let mut sensor = sampled("", &[ACTIVE_AT_50_HZ, [XYZ_DATA_CFG, 2], [CTRL_REG1, 0x01], [WHO_AM_I, 0]]);
    assert_eq!((sensor.i2c_read(SYSMOD), sensor.i2c_read(CTRL_REG1)), ([1, 0, 0x5a, 0], [0x21]));
}

#[test]
fn a_software_reset_keeps_only_what_it_measures() {
    let mut sensor = sampled("acceleration = [1, 0, 0]", &[[CTRL_REG4, 1], ACTIVE_AT_50_HZ]);
    sensor.i2c_write(&[CTRL_REG2, 0x40]);
    assert_eq!((sensor.i2c_read(CTRL_REG1), sensor.output("int2")), ([0; 5], High));
    sensor.i2c_write(&ACTIVE_AT_50_HZ);
    sensor.wait(PERIOD);
    assert_eq!(sensor.i2c_read(OUT_X_MSB), [0x40]);
}

#[test]
fn a_stop_clears_the_index() {
    let mut sensor = sampled("", &[ACTIVE_AT_50_HZ]);
    sensor.i2c_write(&[WHO_AM_I]);
    assert_eq!(sensor.i2c_read_on(), [0x0f]);
}

#[test]
fn an_acceleration_is_three_finite_numbers() {
    assert_refused("mma8653", "acceleration = [0, 1]", "expected three numbers");
    assert_refused("mma8653", "acceleration = [0, 0, 0, 0]", "expected three numbers");
    assert_refused("mma8653", "acceleration = [0, inf, 0]", "cannot measure inf");
}
