//! The analogue-to-digital converters. Two models cover all versions, and share a sequencer and their ports.
//!
//! A converter is ideal: it has no noise and no error, its reference is the supply, and an input that floats gives zero.

mod clock;
mod common;
mod sequencer;
mod v2;
mod v3;
mod wires;

pub use common::{AdcCommon, AdcCommonConfig};
pub use v2::{AdcV2, AdcV2Config, AdcV2Version};
pub use v3::{AdcV3, AdcV3Config, AdcV3Version};
pub use wires::{InternalChannel, Role};

use crate::SUPPLY_MICROVOLTS;

// The topics of warnings.
const NO_CLOCK: u8 = 0;
const NO_REGULATOR: u8 = 1;
const NOT_PRESELECTED: u8 = 2;

/// The result of `bits` bits for a voltage. The supply gives the full scale.
fn quantize(microvolts: u32, bits: u32) -> u32 {
    let supply = u64::from(SUPPLY_MICROVOLTS);
    ((u64::from(microvolts).min(supply) * ((1 << bits) - 1) + supply / 2) / supply) as u32
}

/// The `width` bits of `register` from `shift` up.
#[inline]
fn field(register: u32, shift: u32, width: u32) -> u32 {
    register >> shift & ((1 << width) - 1)
}

/// Puts a result of `bits` bits at the top of a halfword, or one of six bits at the top of a byte. One that may be
/// negative leaves room for its sign.
fn align_left(value: i32, bits: u32, is_signed: bool) -> i32 {
    value << (if bits == 6 { 8 } else { 16 } - bits - u32::from(is_signed))
}
