//! The registers of each version of PWR, with the names in ST's CMSIS headers.

mod f1;
mod h7;
mod l4;

use serde::{Deserialize, Serialize};

use super::super::registers::{Bits, Register, RegisterMap, Registers};

/// Each is named after a family, or after the first of the lines that differ from the rest of theirs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PwrVersion {
    C0,
    /// F0 and F3.
    F0,
    F1,
    F2,
    /// F405, F407, F415 and F417.
    #[default]
    F4,
    /// F401, and F410 to F423.
    F401,
    /// The F4s with over-drive.
    F427,
    F7,
    G0,
    H7,
    /// H72x, H73x, and the lines with two cores.
    H723,
    /// H7A3, H7B0 and H7B3.
    H7A,
    /// H7R and H7S.
    H7R,
    /// L0 and L1.
    L0,
    /// L4 and G4.
    L4,
}

impl PwrVersion {
    #[inline]
    pub(super) fn layout(self) -> &'static Layout {
        match self {
            PwrVersion::C0 => &l4::C0,
            PwrVersion::F0 => &f1::F0,
            PwrVersion::F1 => &f1::F1,
            PwrVersion::F2 => &f1::F2,
            PwrVersion::F4 => &f1::F4,
            PwrVersion::F401 => &f1::F401,
            PwrVersion::F427 => &f1::F427,
            PwrVersion::F7 => &f1::F7,
            PwrVersion::G0 => &l4::G0,
            PwrVersion::H7 => &h7::H7,
            PwrVersion::H723 => &h7::H723,
            PwrVersion::H7A => &h7::H7A,
            PwrVersion::H7R => &h7::H7R,
            PwrVersion::L0 => &f1::L0,
            PwrVersion::L4 => &l4::L4,
        }
    }
}

/// What a deep sleep leads to.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum LowPower {
    Stop,
    Standby,
    Shutdown,
}

pub(super) struct Layout {
    pub registers: RegisterMap,
    /// Without one, the backup domain can always be written.
    pub dbp: Bits,
    /// `None` if the clocks go on.
    pub low_power: fn(&Registers) -> Option<LowPower>,
    pub stop_flags: Bits,
    pub standby_flags: Bits,
    /// The settings that go back to their reset values in Stop.
    pub reset_by_stop: Bits,
    /// Each bit of the first field clears the same bit of the second when it is written. If the first is a single
    /// bit, it clears the whole of the second.
    pub clears: &'static [(Bits, Bits)],
    pub statuses: &'static [Status],
    pub wake_up: WakeUp,
    pub supply: Supply,
}

/// A flag that takes time to answer a setting.
pub(super) enum Status {
    /// It takes the setting's value.
    Follows { flag: Bits, setting: Bits },
    /// It is clear from a change of the setting until the regulator has settled.
    Ready { flag: Bits, setting: Bits },
    /// It is set from a change of the setting until the regulator has settled.
    Busy { flag: Bits, setting: Bits },
}

pub(super) struct WakeUp {
    /// The enable of each pin, from WKUP1.
    pub enables: &'static [Bits],
    /// A bit for each pin, set if it wakes on a falling edge.
    pub polarities: Bits,
    /// Whether enabling a pin that is at its active level sets its flag.
    pub enabling_is_edge: bool,
    /// A bit for each pin. Without them, the pins and the RTC share `shared_flag`.
    pub pin_flags: Bits,
    pub shared_flag: Bits,
    /// It is set while the RTC asks.
    pub rtc_flag: Bits,
    /// Without one, the RTC always can.
    pub rtc_enable: Bits,
}

/// The H7's choice of regulators, which can be written once after a power-on.
pub(super) struct Supply {
    pub choice: Bits,
    /// SCUEN, which that store clears.
    pub unlocked: Bits,
}

const FIXED_SUPPLY: Supply = Supply { choice: Bits::NONE, unlocked: Bits::NONE };

/// The enables of six pins, from bit `first` up.
const fn six_pins(register: Register, first: u32) -> [Bits; 6] {
    let mut enables = [Bits::NONE; 6];
    let mut pin = 0;
    while pin < enables.len() {
        enables[pin] = register.bit(first + pin as u32);
        pin += 1;
    }
    enables
}
