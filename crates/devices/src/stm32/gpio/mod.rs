//! A port of sixteen general-purpose pins.
//!
//! Follows "General-purpose I/Os" in RM0008 (version 1, the F1) and in RM0090 and RM0351 (version 2). Left out: speeds,
//! the delay of the input synchroniser, and the F1's debug port keeping its pins.
//!
//! Each pin has the selector of its number. Its choice is the pin's alternate function, which on the F1 is always 0.

mod lock;
mod pins;
mod v1;
mod v2;

pub use v1::GpioV1;
pub use v2::{GpioV2, GpioV2Config};

use crate::port::{joined, numbered_ports};
use crate::{Port, PortId, PortKind};

const PADS: &[Port] = numbered_ports!([] PortKind::Pin, "P", 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
const FUNCTIONS: &[Port] = numbered_ports!([] PortKind::Input, "af", 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
const READINGS: &[Port] = numbered_ports!([] PortKind::Output, "in", 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
const SENSES: &[Port] = numbered_ports!([] PortKind::Output, "sense", 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
const PORTS: &[Port] = &joined::<64>(&joined::<32>(PADS, FUNCTIONS), &joined::<32>(READINGS, SENSES));

/// The first of the ports that are the pins themselves.
pub const PAD: PortId = 0;
/// The first of the ports that bring what a peripheral drives on a pin.
pub const FROM_PERIPHERAL: PortId = 16;
/// The first of the ports that give the level that a pin reads.
pub const READING: PortId = 32;
/// The first of the ports that give a pin's level in analogue mode too, as a wake-up input sees it.
pub const SENSE: PortId = 48;
