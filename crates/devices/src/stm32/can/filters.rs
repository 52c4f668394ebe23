//! The filter banks.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::registers::*;
use crate::access::flag;

/// Those of a controller alone, and those that a pair shares.
const OWN_BANKS: u32 = 14;
const SHARED_BANKS: u32 = 28;

/// Which banks a controller uses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CanFilters {
    /// It has 14 of its own.
    #[default]
    Own,
    /// It has the registers of 28, and uses those below CAN2SB.
    Shared,
    /// It uses those from CAN2SB on, of the controller at this address.
    Of(u32),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Filters {
    fmr: u32,
    fm1r: u32,
    fs1r: u32,
    ffa1r: u32,
    fa1r: u32,
    banks: [[u32; 2]; SHARED_BANKS as usize],
}

impl Default for Filters {
    fn default() -> Filters {
        Filters { fmr: 0x2a1c_0e01, fm1r: 0, fs1r: 0, ffa1r: 0, fa1r: 0, banks: Default::default() }
    }
}

/// The filter that lets a message in. The lowest counts: by scale, then by mode, then by number.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Match {
    is_narrow: bool,
    is_mask: bool,
    bank: u32,
    /// FMI, which counts the filters of one FIFO.
    pub index: u32,
    pub fifo: usize,
}

impl CanFilters {
    /// How many banks it has the registers of.
    fn count(self) -> u32 {
        match self {
            CanFilters::Own => OWN_BANKS,
            CanFilters::Shared => SHARED_BANKS,
            CanFilters::Of(_) => 0,
        }
    }

    fn used(self, fmr: u32) -> Range<u32> {
        let split = ((fmr & CAN2SB) >> CAN2SB_SHIFT).min(SHARED_BANKS);
        match self {
            CanFilters::Own => 0..OWN_BANKS,
            CanFilters::Shared => 0..split,
            CanFilters::Of(_) => split..SHARED_BANKS,
        }
    }

    /// Tries the identifier register `ir` against the filters whose registers `read` gives.
    pub(super) fn find(self, ir: u32, mut read: impl FnMut(u32) -> u32) -> Option<Match> {
        let [fmr, fm1r, fs1r, ffa1r, fa1r] = [FMR, FM1R, FS1R, FFA1R, FA1R].map(&mut read);
        if fmr & FINIT != 0 {
            return None;
        }
        // STID, RTR, IDE and the highest three bits of EXID.
        let narrow = ir >> 16 & 0xffe0 | flag(0x10, ir & RTR != 0) | flag(8, ir & IDE != 0) | ir >> 18 & 7;
        let mut counts = [0; 2];
        let matches = self.used(fmr).filter_map(|bank| {
            let has = |register: u32| register >> bank & 1 != 0;
            let (is_narrow, is_mask, fifo) = (!has(fs1r), !has(fm1r), usize::from(has(ffa1r)));
            // Banks that are not active have numbers too.
            let first = counts[fifo];
            counts[fifo] += 1 << (u32::from(is_narrow) + u32::from(!is_mask));
            if !has(fa1r) {
                return None;
            }
            let [r1, r2] = [0, 4].map(|offset| read(F0R1 + 8 * bank + offset));
            let position = match (is_narrow, is_mask) {
                (false, true) => ((ir ^ r1) & r2 & !TXRQ == 0).then_some(0),
                (false, false) => [r1, r2].iter().position(|&listed| listed & !TXRQ == ir),
                (true, true) => [r1, r2].iter().position(|&pair| (narrow ^ pair) & pair >> 16 == 0),
                (true, false) => {
                    [r1, r1 >> 16, r2, r2 >> 16].iter().position(|&listed| listed & 0xffff == narrow)
                }
            }?;
            Some(Match { is_narrow, is_mask, bank, index: first + position as u32, fifo })
        });
        matches.min()
    }
}

impl Filters {
    /// `offset` is from FMR to F27R2. Those that are reserved are zero.
    pub fn read(&self, offset: u32) -> u32 {
        match offset {
            FMR => self.fmr,
            FM1R => self.fm1r,
            FS1R => self.fs1r,
            FFA1R => self.ffa1r,
            FA1R => self.fa1r,
            F0R1..=F27R2 => self.banks.as_flattened()[(offset - F0R1) as usize / 4],
            _ => 0,
        }
    }

    pub fn write(&mut self, offset: u32, value: u32, kind: CanFilters) {
        let is_initializing = self.fmr & FINIT != 0;
        let banks = (1 << kind.count()) - 1;
        match offset {
            FMR => {
                let writable = FINIT | flag(CAN2SB, kind == CanFilters::Shared);
                self.fmr = self.fmr & !writable | value & writable;
            }
            FM1R if is_initializing => self.fm1r = value & banks,
            FS1R if is_initializing => self.fs1r = value & banks,
            FFA1R if is_initializing => self.ffa1r = value & banks,
            FA1R => self.fa1r = value & banks,
            F0R1..=F27R2 => {
                let index = (offset - F0R1) as usize / 4;
                let writable = banks & !flag(self.fa1r, !is_initializing);
                if writable >> (index / 2) & 1 != 0 {
                    self.banks.as_flattened_mut()[index] = value;
                }
            }
            _ => {}
        }
    }
}
