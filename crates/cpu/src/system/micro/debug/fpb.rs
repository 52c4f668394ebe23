//! The breakpoints of the Flash Patch and Breakpoint unit (ARMv7-M Architecture Reference Manual, C1.11).
//!
//! Remapping is left out, as the architecture allows: `FP_REMAP` says so, and there are no literal comparators.

use opposable_isa::Core;
use serde::{Deserialize, Serialize};

use crate::system::flag;
use crate::system::micro::bus::Write;

const FP_CTRL: u32 = 0xe000_2000;
const FIRST_COMPARATOR: u32 = 0xe000_2008;
const MAX_COMPARATORS: usize = 8;
pub(in crate::system::micro) const FIRST_REGISTER: u32 = FP_CTRL;
pub(in crate::system::micro) const LAST_REGISTER: u32 = FIRST_COMPARATOR + 4 * (MAX_COMPARATORS as u32 - 1);

/// In `FP_CTRL` and in each comparator.
const ENABLE: u32 = 1 << 0;
const KEY: u32 = 1 << 1;
const NUM_CODE_SHIFT: u32 = 4;
const REVISION_2: u32 = 1 << 28;
/// A comparator of the first revision holds a word's address in the code region, and has a bit for each halfword.
const WORD_ADDRESS: u32 = 0x1fff_fffc;
const LOWER_HALF: u32 = 1 << 30;
const UPPER_HALF: u32 = 1 << 31;

/// The Cortex-M7, the one core with caches, has the second revision, whose comparators hold any address.
fn has_revision_2(core: Core) -> bool {
    core.has_cache_enables
}

fn comparators(core: Core) -> usize {
    if has_revision_2(core) { MAX_COMPARATORS } else { 6 }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Fpb {
    enabled: bool,
    comparators: [u32; MAX_COMPARATORS],
}

/// The number of the comparator at `address`, if the processor has it.
fn comparator_at(core: Core, address: u32) -> Option<usize> {
    Some(address.checked_sub(FIRST_COMPARATOR)? as usize / 4).filter(|&number| number < comparators(core))
}

impl Fpb {
    pub fn read(&self, core: Core, address: u32) -> u32 {
        if address == FP_CTRL {
            let features =
                flag(has_revision_2(core), REVISION_2) | (comparators(core) as u32) << NUM_CODE_SHIFT;
            return features | flag(self.enabled, ENABLE);
        }
        comparator_at(core, address).map_or(0, |number| self.comparators[number])
    }

    pub fn write(&mut self, core: Core, address: u32, write: Write) {
        if address == FP_CTRL && write.value & KEY != 0 {
            self.enabled = write.value & ENABLE != 0;
        } else if let Some(number) = comparator_at(core, address) {
            let bits =
                if has_revision_2(core) { !0 } else { UPPER_HALF | LOWER_HALF | WORD_ADDRESS | ENABLE };
            self.comparators[number] = write.onto(self.comparators[number]) & bits;
        }
    }

    /// The addresses of the instructions that act as BKPT.
    pub fn breakpoints(&self, core: Core) -> impl Iterator<Item = u32> {
        let enabled =
            self.comparators.into_iter().filter(|comparator| self.enabled && comparator & ENABLE != 0);
        let addresses = enabled.flat_map(move |comparator| match has_revision_2(core) {
            true => [Some(comparator & !ENABLE), None],
            false => [(LOWER_HALF, 0), (UPPER_HALF, 2)]
                .map(|(half, offset)| (comparator & half != 0).then_some(comparator & WORD_ADDRESS | offset)),
        });
        addresses.flatten()
    }
}
