//! ADC and DAC, with their pins and triggers.

use crate::Circuit;
use crate::stm32::Part;

pub(super) fn add(_part: &Part, _circuit: &mut Circuit) {}

pub(super) fn connect(_part: &Part, _circuit: &mut Circuit) {}
