//! The comparators of the Data Watchpoint and Trace unit (ARMv7-M Architecture Reference Manual, C1.8).
//!
//! As on the Cortex-M3, M4 and M7, only comparator 0 can match the cycle counter, and only comparator 1 a data value.
//! The functions that emit trace packets or trigger an ETM only set `MATCHED`.

use opposable_isa::Width;
use serde::{Deserialize, Serialize};

use crate::Access;
use crate::memory::Span;
use crate::system::flag;
use crate::system::micro::bus::Write;

pub(in crate::system::micro) const COMPARATORS: usize = 4;
pub(in crate::system::micro) const FIRST_REGISTER: u32 = 0xe000_1020;
pub(in crate::system::micro) const LAST_REGISTER: u32 = FIRST_REGISTER + STRIDE * COMPARATORS as u32 - 4;

/// The offsets of a comparator's registers, and the distance to the next one's.
const COMP: u32 = 0;
const MASK: u32 = 4;
const FUNCTION: u32 = 8;
const STRIDE: u32 = 16;

const MASK_BITS: u32 = 0x1f;
const CYCLE_COMPARATOR: usize = 0;
const VALUE_COMPARATOR: usize = 1;

/// The fields of `DWT_FUNCTION`.
mod function {
    pub const ACTION: u32 = 0xf;
    pub const EMITRANGE: u32 = 1 << 5;
    pub const CYCMATCH: u32 = 1 << 7;
    pub const DATAVMATCH: u32 = 1 << 8;
    pub const LNK1ENA: u32 = 1 << 9;
    pub const DATAVSIZE_SHIFT: u32 = 10;
    pub const DATAVADDR_SHIFTS: [u32; 2] = [12, 16];
    /// DATAVMATCH, DATAVSIZE, DATAVADDR0 and DATAVADDR1.
    pub const VALUE_FIELDS: u32 = 0xf_fd00;
    pub const MATCHED: u32 = 1 << 24;
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
struct Comparator {
    comp: u32,
    mask: u32,
    function: u32,
}

impl Comparator {
    fn action(&self) -> u32 {
        self.function & function::ACTION
    }

    fn has(&self, field: u32) -> bool {
        self.function & field != 0
    }

    /// Whether a match is a debug event.
    fn is_watchpoint(&self) -> bool {
        (4..=7).contains(&self.action())
    }

    fn sees(&self, access: Access) -> bool {
        match self.action() {
            _ if self.has(function::CYCMATCH) => false,
            0 => false,
            4 | 8 => access == Access::Fetch && !self.has(function::DATAVMATCH),
            5 | 9 | 12 | 14 => access == Access::Read,
            6 | 10 | 13 | 15 => access == Access::Write,
            _ => access != Access::Fetch,
        }
    }

    fn addresses(&self) -> Span {
        let ignored = self.mask & MASK_BITS;
        Span::new(self.comp >> ignored << ignored, 1 << ignored)
    }

    /// Whether an aligned part of `value`, of the size that DATAVSIZE gives, is what `DWT_COMP` holds.
    fn matches_value(&self, value: u32, width: Width) -> bool {
        let size = 1 << (self.function >> function::DATAVSIZE_SHIFT & 3);
        let wanted = self.comp.to_le_bytes();
        let accessed = &value.to_le_bytes()[..width.bytes() as usize];
        accessed.chunks_exact(size).any(|part| *part == wanted[..size])
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Dwt {
    comparators: [Comparator; COMPARATORS],
}

/// The number of the comparator that has a register at `address`, and the offset of that register.
fn locate(address: u32) -> (usize, u32) {
    (((address - FIRST_REGISTER) / STRIDE) as usize, address % STRIDE)
}

impl Dwt {
    pub fn read(&self, address: u32) -> u32 {
        let (number, offset) = locate(address);
        let comparator = &self.comparators[number];
        match offset {
            COMP => comparator.comp,
            MASK => comparator.mask,
            FUNCTION => comparator.function | flag(number == VALUE_COMPARATOR, function::LNK1ENA),
            _ => 0,
        }
    }

    /// The side effect of a program's read.
    pub fn after_read(&mut self, address: u32) {
        if let (number, FUNCTION) = locate(address) {
            self.comparators[number].function &= !function::MATCHED;
        }
    }

    pub fn write(&mut self, address: u32, write: Write) {
        let (number, offset) = locate(address);
        let comparator = &mut self.comparators[number];
        match offset {
            COMP => comparator.comp = write.onto(comparator.comp),
            MASK => comparator.mask = write.onto(comparator.mask) & MASK_BITS,
            FUNCTION => {
                let writable = function::ACTION
                    | function::EMITRANGE
                    | flag(number == CYCLE_COMPARATOR, function::CYCMATCH)
                    | flag(number == VALUE_COMPARATOR, function::VALUE_FIELDS);
                comparator.function =
                    comparator.function & function::MATCHED | write.onto(comparator.function) & writable;
            }
            _ => {}
        }
    }

    /// The addresses at which comparator `number` looks at accesses of this kind.
    fn addresses(&self, number: usize, access: Access) -> [Option<Span>; 2] {
        let comparator = &self.comparators[number];
        if !comparator.sees(access) {
            return [None; 2];
        }
        if !comparator.has(function::DATAVMATCH) {
            return [Some(comparator.addresses()), None];
        }
        // A comparator that is linked only to itself matches its value at any address.
        let links =
            function::DATAVADDR_SHIFTS.map(|shift| (comparator.function >> shift) as usize % COMPARATORS);
        if links == [number; 2] {
            return [Some(Span::ALL), None];
        }
        links.map(|link| (link != number).then(|| self.comparators[link].addresses()))
    }

    /// The addresses at which any comparator looks at accesses of this kind.
    pub fn watched(&self, access: Access) -> impl Iterator<Item = Span> {
        (0..COMPARATORS).flat_map(move |number| self.addresses(number, access)).flatten()
    }

    /// Notes the comparators that match an access, and returns whether one is a watchpoint. The `value` is `None` if
    /// it is not known.
    pub fn compare(&mut self, access: Access, address: u32, width: Width, value: Option<u32>) -> bool {
        let (accessed, mut is_event) = (Span::new(address, width.bytes().into()), false);
        for number in 0..COMPARATORS {
            let is_there =
                self.addresses(number, access).iter().flatten().any(|span| span.overlaps(accessed));
            let comparator = &mut self.comparators[number];
            let has_value = !comparator.has(function::DATAVMATCH)
                || value.is_some_and(|value| comparator.matches_value(value, width));
            if is_there && has_value {
                comparator.function |= function::MATCHED;
                is_event |= comparator.is_watchpoint();
            }
        }
        is_event
    }

    /// The value of the cycle counter that is watched for.
    pub fn cycle_count(&self) -> Option<u32> {
        let comparator = &self.comparators[CYCLE_COMPARATOR];
        (comparator.has(function::CYCMATCH) && comparator.action() != 0).then_some(comparator.comp)
    }

    /// Notes that the cycle counter has that value, and returns whether this is a debug event.
    pub fn match_cycle_count(&mut self) -> bool {
        let comparator = &mut self.comparators[CYCLE_COMPARATOR];
        comparator.function |= function::MATCHED;
        comparator.is_watchpoint()
    }
}
