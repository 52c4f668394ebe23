//! Keeps copies of floating-point registers in the host's, one value in each.
//!
//! Every write goes through to memory, so a copy can be dropped at any time and exits need not know of it.

use opposable_isa::{Op, Precision, VfpOp};

use super::Lowering;
use crate::backend::x64::encoder::{Mem, Xm, Xmm};
use crate::backend::x64::fields::float_slot;
use crate::flags::float_words;
use crate::region::{Flow, Region};

/// Scratch.
pub(super) const X0: Xmm = Xmm(0);
pub(super) const X1: Xmm = Xmm(1);
pub(super) const X2: Xmm = Xmm(2);

const SLOTS: usize = 13;
/// The most slots that a loop keeps for the values that go round it.
const MAX_HELD: usize = 9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct FloatReg {
    precision: Precision,
    number: u8,
}

impl FloatReg {
    fn words(self) -> u64 {
        float_words(self.precision, self.number)
    }

    fn memory(self) -> Mem {
        float_slot(self.words().trailing_zeros() as u8)
    }
}

fn host_register(slot: usize) -> Xmm {
    Xmm(X2.0 + 1 + slot as u8)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct FloatCache {
    slots: [Option<FloatReg>; SLOTS],
    last_filled: u8,
}

impl FloatCache {
    pub const EMPTY: FloatCache = FloatCache { slots: [None; SLOTS], last_filled: 0 };

    /// The registers that a loop from the node `head` keeps cached, if it has no call in it: those that one
    /// round computes for the next, which would otherwise wait on memory.
    pub fn for_loop(region: &Region, head: usize) -> FloatCache {
        let latch = region.nodes[head].latch.filter(|_| region.has_floats);
        let body = latch.and_then(|latch| region.nodes.get(head..=latch)).unwrap_or_default();
        let mut cache = FloatCache::EMPTY;
        let (mut read_first, mut written, mut held) = (0, 0, 0);
        for step in body.iter().map(|node| &node.step) {
            if let Flow::Call(_) = step.flow {
                return FloatCache::EMPTY;
            }
            let Op::Vfp(op) = step.insn.op else { continue };
            let facts = step.insn.facts(step.place.address());
            read_first |= facts.float_reads & !written;
            if let Some(reg) =
                result_of(op).filter(|reg| reg.words() & read_first & !written != 0 && held < MAX_HELD)
            {
                cache.slots[held] = Some(reg);
                held += 1;
            }
            written |= facts.float_writes;
        }
        cache
    }

    pub fn registers(&self) -> impl Iterator<Item = FloatReg> {
        self.slots.into_iter().flatten()
    }

    pub fn covers(&self, other: &FloatCache) -> bool {
        self.slots.iter().zip(other.slots).all(|(&ours, theirs)| theirs.is_none() || ours == theirs)
    }

    pub fn meet(&mut self, other: &FloatCache) {
        for (ours, theirs) in self.slots.iter_mut().zip(other.slots) {
            *ours = ours.filter(|_| *ours == theirs);
        }
    }

    /// Drops the copies of `words` of the register file.
    pub fn forget(&mut self, words: u64) {
        self.slots.iter_mut().for_each(|slot| *slot = slot.filter(|reg| reg.words() & words == 0));
    }

    /// A slot after the `held` ones: a free one, or else each in turn.
    fn spare_slot(&mut self, held: usize) -> usize {
        let in_turn = ((usize::from(self.last_filled) + 1) % SLOTS).max(held);
        let slot = (held..SLOTS).find(|&slot| self.slots[slot].is_none()).unwrap_or(in_turn);
        self.last_filled = slot as u8;
        slot
    }
}

impl Lowering<'_, '_> {
    /// Where to read a floating-point register.
    pub(super) fn float(&self, precision: Precision, number: u8) -> Xm {
        let reg = FloatReg { precision, number };
        let slot = self.state.floats.slots.iter().position(|&slot| slot == Some(reg));
        slot.map_or(Xm::Mem(reg.memory()), |slot| host_register(slot).into())
    }

    /// A floating-point register in a host register: its copy, or else `scratch`.
    pub(super) fn float_in_register(&mut self, precision: Precision, number: u8, scratch: Xmm) -> Xmm {
        match self.float(precision, number) {
            Xm::Reg(copy) => copy,
            memory => {
                self.asm.load_float(precision, scratch, memory);
                scratch
            }
        }
    }

    /// Gets ready for a write to `words` of the register file.
    pub(super) fn release_floats(&mut self, words: u64) {
        self.drop_recipes(self.state.flags.with_recipe(|recipe| recipe.uses_float(words)));
    }

    /// Writes to a floating-point register the host register that `compute` returns.
    pub(super) fn produce_float(
        &mut self,
        precision: Precision,
        number: u8,
        compute: impl FnOnce(&mut Self) -> Xmm,
    ) {
        let reg = FloatReg { precision, number };
        self.release_floats(reg.words());
        let value = compute(self);
        let (cache, held) = (&mut self.state.floats, &self.held_floats);
        cache.forget(reg.words());
        let slot = held.iter().position(|&held| held == reg).unwrap_or_else(|| cache.spare_slot(held.len()));
        cache.slots[slot] = Some(reg);
        self.asm.store_float(precision, reg.memory(), value);
        self.asm.load_float(precision, host_register(slot), value);
    }

    /// Loads whatever of `wanted` is not in its place.
    pub(super) fn load_floats(&mut self, wanted: FloatCache) {
        for (slot, reg) in wanted.slots.into_iter().enumerate() {
            if let Some(reg) = reg.filter(|_| self.state.floats.slots[slot] != reg) {
                self.asm.load_float(reg.precision, host_register(slot), reg.memory());
            }
        }
        self.state.floats = wanted;
    }
}

/// The register that a computation writes.
fn result_of(op: VfpOp) -> Option<FloatReg> {
    match op {
        VfpOp::Binary { precision, d, .. }
        | VfpOp::Select { precision, d, .. }
        | VfpOp::MultiplyAdd { precision, d, .. }
        | VfpOp::Unary { precision, d, .. }
        | VfpOp::Transfer { load: true, precision, d, .. } => Some(FloatReg { precision, number: d }),
        _ => None,
    }
}
