use opposable_devices::Ratio;

use crate::bench::{Bench, assert_refused};

const NAME: &str = "generic/clock_divider";
const MULTIPLY: u32 = 0;
const DIVIDE: u32 = 4;

#[test]
fn the_rate_follows_the_registers_and_zero_gates_it() {
    let mut divider = Bench::new(NAME);
    assert_eq!(divider.io.rate, Some(Ratio::ONE));
    divider.write(MULTIPLY, 6);
    divider.write_byte(DIVIDE + 1, 1);
    assert_eq!(divider.io.rate, Some(Ratio::new(6, 257)));
    for register in [MULTIPLY, DIVIDE] {
        divider.reset();
        divider.write(register, 0);
        assert_eq!(divider.io.rate, Some(Ratio::ZERO));
    }
}

#[test]
fn a_reset_goes_back_to_the_parameters() {
    let mut divider = Bench::configured(NAME, "multiply = 3\ndivide = 4");
    divider.write(DIVIDE, 1);
    divider.reset();
    assert_eq!((divider.read(DIVIDE), divider.io.rate), (4, Some(Ratio::new(3, 4))));
}

#[test]
fn a_parameter_must_fit_its_register() {
    assert_refused(NAME, "divide = -1", "-1");
}
