//! The timers, and the triggers between them.

use crate::Circuit;
use crate::stm32::Part;

pub(super) fn add(_part: &Part, _circuit: &mut Circuit) {}

pub(super) fn connect(_part: &Part, _circuit: &mut Circuit) {}
