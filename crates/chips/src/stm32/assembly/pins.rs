//! GPIO, AFIO or SYSCFG, and EXTI, and the ways from peripherals to pins.

use crate::Circuit;
use crate::stm32::Part;

pub(super) fn add(_part: &Part, _circuit: &mut Circuit) {}

pub(super) fn connect(_part: &Part, _circuit: &mut Circuit) {}
