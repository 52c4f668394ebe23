//! GPIO, AFIO or SYSCFG, and EXTI, and the ways from peripherals to pins.

mod exti;
mod gpio;
mod syscfg;

pub(super) use syscfg::remap_switch;

use crate::Circuit;
use crate::stm32::Part;

pub(super) fn add(part: &Part, circuit: &mut Circuit) {
    gpio::add(part, circuit);
    syscfg::add(part, circuit);
    exti::add(part, circuit);
}

pub(super) fn connect(part: &Part, circuit: &mut Circuit) {
    let ports = gpio::devices(circuit);
    gpio::connect(part, circuit, &ports);
    exti::connect(part, circuit, &ports);
    syscfg::connect(part, circuit);
}
