//! What the run time has observed of the guest, which guides later translations.

use opposable_cpu::memory::Span;
use rustc_hash::{FxHashMap, FxHashSet};

/// After this many bailouts, an instruction is retranslated with a slow path. A host fault costs a few
/// microseconds, and translating a region again some tens.
const BAILOUTS_BEFORE_SLOW_PATH: u8 = 4;
/// Denormal traps this many instructions apart count as rare. One costs as much as running that many.
const RARE_TRAP_INTERVAL: u64 = 1 << 13;
/// Execution resumes at all sorts of places after an interrupt, so one is translated only on this visit.
const VISITS_BEFORE_TRANSLATION: u8 = 16;
/// Larger writes replace code rather than update a variable.
const LARGEST_VARIABLE: u64 = 8;
/// Past this many addresses, a table starts again.
const MAX_ENTRIES: usize = 1 << 17;

#[derive(Default)]
pub struct Feedback {
    bailouts: FxHashMap<u32, u8>,
    /// The instruction count at which each address last trapped on a denormal.
    traps: FxHashMap<u32, u64>,
    visits: FxHashMap<u32, u8>,
    /// The words that were written after a translation had read them.
    rewritten: FxHashSet<u64>,
}

/// Counts one more for `address`, and returns the total.
fn count(table: &mut FxHashMap<u32, u8>, address: u32) -> u8 {
    if table.len() >= MAX_ENTRIES {
        table.clear();
    }
    let total = table.entry(address).or_default();
    *total = total.saturating_add(1);
    *total
}

fn words(span: Span) -> std::ops::Range<u64> {
    span.start / 4..span.end.div_ceil(4)
}

impl Feedback {
    /// Whether the instruction at `address` keeps leaving its fast path: it reaches a device, say, or meets NaNs.
    pub fn needs_slow_path(&self, address: u32) -> bool {
        self.bailouts.get(&address).is_some_and(|&bailouts| bailouts >= BAILOUTS_BEFORE_SLOW_PATH)
    }

    /// Notes that the instruction at `address` left its fast path, and returns whether it now needs a slow
    /// path.
    pub fn note_bailout(&mut self, address: u32) -> bool {
        count(&mut self.bailouts, address) == BAILOUTS_BEFORE_SLOW_PATH
    }

    /// Notes that the instruction at `address` trapped on a denormal, and returns whether it seldom does.
    pub fn note_trap(&mut self, address: u32, count: u64) -> bool {
        if self.traps.len() >= MAX_ENTRIES {
            self.traps.clear();
        }
        self.traps.insert(address, count).is_none_or(|last| count.wrapping_sub(last) > RARE_TRAP_INTERVAL)
    }

    /// Notes that execution resumed at `address`, and returns whether that is worth translating.
    pub fn note_visit(&mut self, address: u32) -> bool {
        count(&mut self.visits, address) >= VISITS_BEFORE_TRANSLATION
    }

    pub fn note_write(&mut self, span: Span) {
        if span.size() <= LARGEST_VARIABLE && self.rewritten.len() < MAX_ENTRIES {
            self.rewritten.extend(words(span));
        }
    }

    pub fn was_rewritten(&self, span: Span) -> bool {
        words(span).any(|word| self.rewritten.contains(&word))
    }
}
