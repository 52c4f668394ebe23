//! Keeps the flags from being lost when a register that a recipe names is overwritten.
//!
//! Everything here may destroy T1 and X0, and leaves T0 alone.

use opposable_cpu::Alignment;
use opposable_isa::{Cond, DataOp, Op, Operand, Reg, Width};

use super::Lowering;
use crate::backend::x64::fields::frame_field;
use crate::backend::x64::registers::{T1, home};
use crate::flags::{First, Second, Units};
use crate::profile::Tier;
use crate::region::{Edge, Flow, Step};

/// How many instructions are looked at to see whether EFLAGS will keep the flags for as long as they are live.
const EFLAGS_LOOKAHEAD: usize = 16;

impl Lowering<'_, '_> {
    /// Gets ready for a write to `reg`.
    pub(super) fn release(&mut self, reg: Reg) {
        let mut units = self.state.flags.with_recipe(|recipe| recipe.uses(reg));
        if units.is_empty() {
            return;
        }
        if self.node.step.accesses_memory() {
            // A transfer faults before it writes a register, so recipes serve for its own faults as they are.
            self.overwritten = self.overwritten.with(reg);
            units &= self.node.live_out;
        }
        let at_risk = (units & self.live) - self.state.flags.in_memory;
        if !self.spill(reg, at_risk) {
            self.drop_recipes(units);
        }
    }

    /// Drops the recipes that [`Self::release`] has left in place for a transfer, which is now complete.
    pub(super) fn finish_release(&mut self) {
        for reg in std::mem::take(&mut self.overwritten).iter() {
            let flags = &mut self.state.flags;
            flags.set_recipe(flags.with_recipe(|recipe| recipe.uses(reg)), None);
        }
    }

    /// Drops the recipes of `units`, after making sure that no live flag is lost with them.
    pub(super) fn drop_recipes(&mut self, units: Units) {
        loop {
            let flags = &mut self.state.flags;
            let at_risk = (units & self.live) - flags.in_memory - flags.in_host;
            flags.set_recipe(units - at_risk, None);
            let Some(unit) = at_risk.each().next() else { return };
            if at_risk != Units::NZ || !self.save_cheaply(unit) {
                self.evaluate(unit, false);
            }
        }
    }

    /// Copies `reg` to the frame for the recipe that gives the C or V in `at_risk`, unless EFLAGS will serve.
    /// Returns whether no recipe names the register any more.
    fn spill(&mut self, reg: Reg, at_risk: Units) -> bool {
        let flags = self.state.flags;
        let Some(old) = flags.recipe(Units::V).filter(|_| at_risk.intersects(Units::C | Units::V)) else {
            return false;
        };
        let (units, mut new) = (flags.with_recipe(|recipe| recipe == old), old);
        let gets_to_eflags = flags.in_host.contains(at_risk) || self.node.used_in.intersects(at_risk);
        let Some((first, second)) = new.spillable().filter(|_| old.uses(reg)) else { return false };
        if gets_to_eflags && self.eflags_will_keep(at_risk & units) {
            return false;
        }
        let value = self.in_register(home(reg).into(), T1);
        if *first == First::Reg(reg) {
            self.asm.mov(frame_field!(spills.first), value);
            *first = First::Spilled;
        }
        if *second == Second::Reg(reg) {
            self.asm.mov(frame_field!(spills.second), value);
            *second = Second::Spilled;
        }
        self.state.flags.set_recipe(units, Some(new));
        self.release(reg);
        true
    }

    /// Whether the likely path from the current instruction leaves EFLAGS alone while `units` are live.
    fn eflags_will_keep(&self, mut units: Units) -> bool {
        let mut node = self.node;
        for _ in 0..EFLAGS_LOOKAHEAD {
            if !self.leaves_eflags_alone(&node.step) {
                return false;
            }
            let Some(Edge::Inside(next)) = node.likely_edge() else { return true };
            node = &self.region.nodes[next];
            units &= node.live_in;
            if (units - node.step.flags_killed()).is_empty() || node.is_fixed() {
                return true;
            }
        }
        false
    }

    /// A guess, on which only speed depends.
    fn leaves_eflags_alone(&self, step: &Step) -> bool {
        let is_relaxed = self.source.mode.execution.alignment == Alignment::Relaxed;
        match step.insn.op {
            _ if self.source.is_checked(step) => false,
            Op::Load { width, address, .. } | Op::Store { width, address, .. } => {
                is_relaxed || width == Width::Byte || self.is_aligned(address.base)
            }
            Op::LoadDual { address, .. } | Op::StoreDual { address, .. } => self.is_aligned(address.base),
            Op::LoadMultiple { rn, .. } | Op::StoreMultiple { rn, .. } => self.is_aligned(rn),
            Op::Data { op: DataOp::Mov, operand: Operand::Imm { .. } | Operand::Reg(_), .. } => true,
            Op::Data { operand: Operand::RegShifted { .. }, .. } => false,
            Op::Data { op: DataOp::Mov | DataOp::Add | DataOp::Sub, set_flags, .. } => !set_flags,
            Op::Branch { .. } => step.insn.cond == Cond::Al || self.source.tier == Tier::Optimised,
            Op::IfThen(_) | Op::Extend { .. } | Op::MoveTop { .. } | Op::Adr { .. } => true,
            _ => matches!(step.flow, Flow::Call(_)),
        }
    }
}
