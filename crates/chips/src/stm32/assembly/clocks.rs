//! RCC and PWR, and the clock of every other device.

use crate::Circuit;
use crate::stm32::Part;

pub(super) fn add(_part: &Part, _circuit: &mut Circuit, _crystal_hz: u32) {}

pub(super) fn connect(_part: &Part, _circuit: &mut Circuit) {}
