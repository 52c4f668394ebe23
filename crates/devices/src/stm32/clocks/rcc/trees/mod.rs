//! The clock tree of each family. Registers and fields have the names in ST's CMSIS headers.

mod f1;
mod f4;
mod g0;
mod h7;
mod l0;
mod l1;
mod l4;

use serde::{Deserialize, Serialize};

use super::tree::Tree;

/// What every tree is written with.
mod prelude {
    pub(super) use super::super::super::registers::{Bits, Register, RegisterMap, Registers};
    pub(super) use super::super::clock::Clock::{self, *};
    pub(super) use super::super::clock::Source;
    pub(super) use super::super::tree::{BackupDomain, Buses, Interrupts, Oscillator, ResetFlags, Tree};
}

/// Each is named after a family, or after the first of the lines that differ from the rest of theirs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RccVersion {
    C0,
    /// F03x and F05x, whose PLL takes HSI only by halves.
    F0,
    /// F04x, F07x, F09x and F030xC.
    F04,
    F1,
    F100,
    /// The connectivity line.
    F105,
    F2,
    F3,
    /// F302xD/E, F303xD/E and F398.
    F303E,
    F37,
    /// F405, F407, F415 and F417.
    #[default]
    F4,
    F401,
    /// F410 and F411.
    F410,
    /// F412, F413 and F423.
    F412,
    /// F427, F429, F437 and F439.
    F427,
    F446,
    F469,
    F7,
    G0,
    G4,
    H7,
    /// The lines with two cores.
    H745,
    /// H7A3, H7B0 and H7B3.
    H7A,
    /// H7R and H7S.
    H7R,
    L0,
    L1,
    L4,
    /// L47x and L48x.
    L47,
    L4Plus,
}

impl RccVersion {
    #[inline]
    pub(super) fn tree(self) -> &'static Tree {
        match self {
            RccVersion::C0 => &g0::C0,
            RccVersion::F0 => &f1::F0,
            RccVersion::F04 => &f1::F04,
            RccVersion::F1 => &f1::F1,
            RccVersion::F100 => &f1::F100,
            RccVersion::F105 => &f1::F105,
            RccVersion::F2 => &f4::F2,
            RccVersion::F3 => &f1::F3,
            RccVersion::F303E => &f1::F303E,
            RccVersion::F37 => &f1::F37,
            RccVersion::F4 => &f4::F4,
            RccVersion::F401 => &f4::F401,
            RccVersion::F410 => &f4::F410,
            RccVersion::F412 => &f4::F412,
            RccVersion::F427 => &f4::F427,
            RccVersion::F446 => &f4::F446,
            RccVersion::F469 => &f4::F469,
            RccVersion::F7 => &f4::F7,
            RccVersion::G0 => &g0::G0,
            RccVersion::G4 => &l4::G4,
            RccVersion::H7 => &h7::H7,
            RccVersion::H745 => &h7::H745,
            RccVersion::H7A => &h7::H7A,
            RccVersion::H7R => &h7::H7R,
            RccVersion::L0 => &l0::L0,
            RccVersion::L1 => &l1::L1,
            RccVersion::L4 => &l4::L4,
            RccVersion::L47 => &l4::L47,
            RccVersion::L4Plus => &l4::L4_PLUS,
        }
    }
}
