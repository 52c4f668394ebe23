use opposable_devices::Level;

use crate::bench::{Bench, assert_refused};

#[test]
fn it_sets_its_voltage_and_the_level_that_an_input_reads() {
    for (volts, microvolts, level) in [("1.2", 1_200_000, Level::Low), ("3", 3_000_000, Level::High)] {
        let source = Bench::configured("voltage", &format!("volts = {volts}"));
        assert_eq!((source.io.voltages[&source.port("out")], source.output("out")), (microvolts, level));
    }
}

#[test]
fn a_voltage_that_no_pin_takes_is_refused() {
    for volts in ["-1", "12", "nan"] {
        assert_refused("voltage", &format!("volts = {volts}"), "write 0 to 5.5");
    }
}
