//! The registers of the RTCs that have a calendar. Versions 2 and 3 have much the same ones, in different places.

pub trait Version {
    const IS_V3: bool;
}

#[derive(Clone, Debug, PartialEq)]
pub struct V2;

#[derive(Clone, Debug, PartialEq)]
pub struct V3;

impl Version for V2 {
    const IS_V3: bool = false;
}

impl Version for V3 {
    const IS_V3: bool = true;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Register {
    Tr,
    Dr,
    Ssr,
    Cr,
    /// Version 3 calls it ICSR, and has the flags of events in SR.
    Isr,
    Prer,
    Wutr,
    Wpr,
    Calr,
    Shiftr,
    /// TSTR, TSDR and TSSSR.
    Timestamp(usize),
    Alrmr(usize),
    Alrmssr(usize),
    Alrbinr(usize),
    Sr,
    Misr,
    Scr,
    /// Also called TAFCR.
    Tampcr,
    /// CALIBR, and OR or PRIVCFGR, which only hold their values.
    Inert(usize),
    Backup(u32),
}

impl Register {
    #[inline]
    pub fn at(offset: u32, is_v3: bool) -> Option<Register> {
        use Register::*;
        Some(match (offset, is_v3) {
            (0x00, _) => Tr,
            (0x04, _) => Dr,
            (0x08, false) | (0x18, true) => Cr,
            (0x0c, _) => Isr,
            (0x10, _) => Prer,
            (0x14, _) => Wutr,
            (0x18, false) => Inert(0),
            (0x1c, false) | (0x40, true) => Alrmr(0),
            (0x20, false) | (0x48, true) => Alrmr(1),
            (0x24, _) => Wpr,
            (0x28, false) | (0x08, true) => Ssr,
            (0x2c, _) => Shiftr,
            (0x30..=0x38, _) => Timestamp((offset as usize - 0x30) / 4),
            (0x3c, false) | (0x28, true) => Calr,
            (0x40, false) => Tampcr,
            (0x44, _) => Alrmssr(0),
            (0x48, false) | (0x4c, true) => Alrmssr(1),
            (0x4c, false) | (0x1c | 0x60, true) => Inert(1),
            (0x50..0xd0, false) => Backup((offset - 0x50) / 4),
            (0x50, true) => Sr,
            (0x54, true) => Misr,
            (0x5c, true) => Scr,
            (0x70 | 0x74, true) => Alrbinr((offset as usize - 0x70) / 4),
            _ => return None,
        })
    }
}

// CR.
pub(super) const WUCKSEL: u32 = 7;
pub(super) const TSEDGE: u32 = 1 << 3;
pub(super) const BYPSHAD: u32 = 1 << 5;
pub(super) const FMT: u32 = 1 << 6;
pub(super) const SSRUIE: u32 = 1 << 7;
/// From these bits on, CR enables the events of the first four flags below, and their interrupts.
pub(super) const ENABLES: u32 = 8;
pub(super) const INTERRUPT_ENABLES: u32 = 12;
pub(super) const ADD1H: u32 = 1 << 16;
pub(super) const SUB1H: u32 = 1 << 17;

// The flags of events, as in SR. Version 2 has them in the second byte of ISR.
pub(super) const ALRAF: u32 = 1 << 0;
pub(super) const ALRBF: u32 = 1 << 1;
pub(super) const WUTF: u32 = 1 << 2;
pub(super) const TSF: u32 = 1 << 3;
pub(super) const TSOVF: u32 = 1 << 4;
/// Only in version 2.
pub(super) const TAMP1F: u32 = 1 << 5;
/// Only in version 3.
pub(super) const SSRUF: u32 = 1 << 6;

// ISR. Its first three bits say which of the alarms and the wake-up timer can be written.
pub(super) const SHPF: u32 = 1 << 3;
pub(super) const INITS: u32 = 1 << 4;
pub(super) const RSF: u32 = 1 << 5;
pub(super) const INITF: u32 = 1 << 6;
pub(super) const INIT: u32 = 1 << 7;
pub(super) const BIN: u32 = 3 << 8;
pub(super) const BINARY_ONLY: u32 = 1 << 8;
pub(super) const BCDU: u32 = 7 << 10;
pub(super) const RECALPF: u32 = 1 << 16;

// SHIFTR.
pub(super) const SUBFS: u32 = 0x7fff;
pub(super) const ADD1S: u32 = 1 << 31;

// TAMPCR.
pub(super) const TAMP1E: u32 = 1 << 0;
pub(super) const TAMP1TRG: u32 = 1 << 1;
pub(super) const TAMPIE: u32 = 1 << 2;
pub(super) const TAMPTS: u32 = 1 << 7;
pub(super) const TAMPFLT: u32 = 3 << 11;
pub(super) const TAMP1IE: u32 = 1 << 16;
pub(super) const TAMP1NOERASE: u32 = 1 << 17;
