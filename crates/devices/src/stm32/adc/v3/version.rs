//! How the versions differ.

use serde::{Deserialize, Serialize};

use AdcV3Version::*;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AdcV3Version {
    F0,
    L0,
    /// Also the C0's.
    G0,
    F3,
    #[default]
    L4,
    /// Also the H7R/S's, and ADC3 of the H72x and H73x.
    G4,
    /// The one with 16 bits.
    H7,
}

/// An index counts from 0, whatever the names do.
#[derive(Clone, Copy, PartialEq)]
pub enum Register {
    Isr,
    Ier,
    Cr,
    Cfgr,
    Cfgr2,
    Smpr(usize),
    Pcsel,
    /// Both thresholds of a watchdog. The H7 has a register for each.
    Tr(usize),
    Ltr(usize),
    Htr(usize),
    /// CHSELR is the first.
    Sqr(usize),
    Dr,
    Jsqr,
    Ofr(usize),
    Jdr(usize),
    Awdcr(usize),
    Difsel,
    Calfact,
    /// The G4's GCOMP, or the H7's CALFACT2.
    Extra,
    Ccr,
    Reserved,
}

impl AdcV3Version {
    /// Whether it has only a regular sequence, chosen in CHSELR, and has CCR itself.
    #[inline]
    pub(super) fn is_small(self) -> bool {
        matches!(self, F0 | L0 | G0)
    }

    #[inline]
    pub(super) fn register(self, offset: u32) -> Option<Register> {
        let index = |first: u32| (offset - first) as usize / 4;
        Some(match (offset, self) {
            (0x00, _) => Register::Isr,
            (0x04, _) => Register::Ier,
            (0x08, _) => Register::Cr,
            (0x0c, _) => Register::Cfgr,
            (0x10, _) => Register::Cfgr2,
            (0x14, _) | (0x18, F3 | L4 | G4 | H7) => Register::Smpr(index(0x14)),
            (0x40, _) => Register::Dr,
            (0x1c, H7) => Register::Pcsel,
            (0x20, H7) => Register::Ltr(0),
            (0x24, H7) => Register::Htr(0),
            (0xb0 | 0xb8, H7) => Register::Ltr(1 + index(0xb0) / 2),
            (0xb4 | 0xbc, H7) => Register::Htr(1 + index(0xb0) / 2),
            (0x20, _) | (0x24, G0) | (0x24 | 0x28, F3 | L4 | G4) => Register::Tr(index(0x20)),
            (0x2c, G0) => Register::Tr(2),
            (0x28, F0 | L0 | G0) => Register::Sqr(0),
            (0x308, F0 | L0 | G0) => Register::Ccr,
            // Drivers built on stm32-metapac look for the C0's CCR here.
            (0x310, G0) => Register::Reserved,
            (0xa0 | 0xa4, G0 | F3 | L4 | G4 | H7) => Register::Awdcr(index(0xa0)),
            (0xb4, L0 | G0 | F3 | L4 | G4) | (0xc4, H7) => Register::Calfact,
            (..0x100, F0 | L0 | G0) => Register::Reserved,
            (0x30..0x40, _) => Register::Sqr(index(0x30)),
            (0x4c, _) => Register::Jsqr,
            (0x60..0x70, _) => Register::Ofr(index(0x60)),
            (0x80..0x90, _) => Register::Jdr(index(0x80)),
            (0xb0, _) | (0xc0, H7) => Register::Difsel,
            (0xc0, G4) | (0xc8, H7) => Register::Extra,
            // The H7R/S has an option register at 0xc8.
            (..0xc8, _) => Register::Reserved,
            _ => return None,
        })
    }

    /// The bits that a store can change in a register that only stores.
    pub(super) fn writable(self, register: Register) -> u32 {
        match (register, self) {
            (Register::Ier, F0) => 0x009f,
            (Register::Ier, L0) => 0x089f,
            (Register::Ier, G0) => 0x2b9f,
            (Register::Ier, _) => 0x07ff,
            (Register::Cfgr, F0 | L0) => 0x7cc1_fdff,
            (Register::Cfgr, G0) => 0x7ce1_fdff,
            (Register::Cfgr, F3) => 0x7fff_7ffb,
            (Register::Cfgr2, F0) => 0xc000_0000,
            (Register::Cfgr2, L0 | G0) => 0xe000_03fd,
            (Register::Cfgr2, F3) => 0,
            (Register::Cfgr2, L4) => 0x0000_07ff,
            (Register::Cfgr2, G4) => 0x0e01_07ff,
            (Register::Cfgr2, H7) => 0xf3ff_7fe3,
            (Register::Smpr(_), F0 | L0) => 7,
            (Register::Tr(0), G4) => 0x0fff_7fff,
            (Register::Tr(0), _) | (Register::Tr(_), G0) => 0x0fff_0fff,
            (Register::Tr(_), _) => 0x00ff_00ff,
            (Register::Ltr(_) | Register::Htr(_), _) => 0x03ff_ffff,
            (Register::Sqr(_), F0 | L0) => 0x0007_ffff,
            (Register::Ofr(_), F3 | L4) => 0xfc00_0fff,
            (Register::Ofr(_), G4) => 0xff00_0fff,
            (Register::Pcsel | Register::Difsel, _) => 0x000f_ffff,
            (Register::Calfact, L0 | G0) => 0x7f,
            (Register::Calfact, H7) => 0x07ff_07ff,
            (Register::Calfact, _) => 0x007f_007f,
            (Register::Extra, G4) => 0x3fff,
            (Register::Ccr, F0) => 0x01c0_0000,
            (Register::Ccr, _) => 0x03fc_0000,
            _ => u32::MAX,
        }
    }

    /// The sampling time for each value of SMP, in half cycles.
    pub(super) fn sampling_times(self) -> &'static [u32; 8] {
        match self {
            F0 => &[3, 15, 27, 57, 83, 111, 143, 479],
            L0 | G0 => &[3, 7, 15, 25, 39, 79, 159, 321],
            F3 => &[3, 5, 9, 15, 39, 123, 363, 1203],
            L4 | G4 => &[5, 13, 25, 49, 95, 185, 495, 1281],
            H7 => &[3, 5, 17, 33, 65, 129, 775, 1621],
        }
    }

    /// The half cycles that the successive approximation takes.
    pub(super) fn conversion_time(self, bits: u32) -> u32 {
        match self {
            F0 | L0 => 2 * (bits + 1).min(12) + 1,
            H7 => bits + 1,
            _ => 2 * bits + 1,
        }
    }

    pub(super) fn calibration_cycles(self, is_linear: bool) -> u32 {
        match self {
            F0 | L0 => 83,
            G0 => 82,
            F3 => 112,
            L4 | G4 => 116,
            H7 if is_linear => 165_010,
            H7 => 1280,
        }
    }

    /// The width of EXTSEL and JEXTSEL.
    pub(super) fn trigger_bits(self) -> u32 {
        match self {
            F0 | L0 | G0 => 3,
            F3 | L4 => 4,
            G4 | H7 => 5,
        }
    }
}
