//! Conditional execution: by a conditional move where that is safe, and otherwise by a jump around.

use opposable_isa::Cond;

use super::{Lowering, State, select};
use crate::backend::x64::eflags::FlagLayout;
use crate::backend::x64::encoder::{Alu, Cc, Label, Size};
use crate::backend::x64::fields::FlagFields;
use crate::backend::x64::registers::T1;
use crate::flags::Units;
use crate::profile::Tier;
use crate::region::{Edge, Flow, Node};

/// A jump around the instructions that are being lowered, which all have the same condition.
pub(super) struct Guard {
    label: Label,
    /// The state of the path that skips them.
    skipping: State,
}

impl Lowering<'_, '_> {
    /// Emits `body` for the node `index` so that it takes effect only if the node's condition passes, and
    /// returns the edge to go on along.
    pub(super) fn conditionally(&mut self, index: usize, body: impl FnOnce(&mut Self)) -> Option<Edge> {
        let (node, cond) = (self.node, self.node.step.insn.cond);
        if cond == Cond::Al {
            body(self);
            return node.next.or(node.target);
        }
        self.count_skips(index);
        if self.guard.is_none() && select::destination(&node.step).is_some() {
            self.select(index, body);
            return node.next;
        }
        let mut guard = self.guard.take().unwrap_or_else(|| {
            self.load_all_registers();
            let (cc, label) = (self.condition(cond), self.asm.label());
            self.asm.jump(!cc, label);
            Guard { label, skipping: self.state }
        });
        body(self);
        if let Some(edge) = node.target.filter(|_| self.reachable) {
            self.goto(edge);
        }
        guard.skipping.pending += 1;
        if self.can_extend_guard(index) {
            self.guard = Some(guard);
        } else {
            let next = self.node.next.expect("a conditional instruction falls through");
            let live = self.region.live_along(self.source, next);
            self.merge(&[(guard.label, guard.skipping)], guard.skipping.pending, live);
            self.probe_fall_through(&node.step);
        }
        node.next
    }

    fn can_extend_guard(&self, index: usize) -> bool {
        let (step, probes) = (&self.node.step, self.source.cpu.probes.set());
        let joins_in = |next: &Node| {
            next.step.insn.cond == step.insn.cond
                && !matches!(next.step.flow, Flow::Jump(_) if self.source.tier == Tier::Profiling)
                && !next.is_label
                && !next.is_fixed()
                && !probes.instructions.contains(next.step.place.address())
        };
        let keeps_flags =
            step.flags_written().is_empty() && !step.is_system() && !self.source.is_checked(step);
        step.flow == Flow::Next
            && keeps_flags
            && !probes.tallies
            && self.node.next == Some(Edge::Inside(index + 1))
            && joins_in(&self.region.nodes[index + 1])
    }

    /// Sets EFLAGS up so that the returned condition holds if `cond` passes. T0 is left alone.
    pub(super) fn condition(&mut self, cond: Cond) -> Cc {
        // Conditions come in pairs, of which the second is the opposite of the first.
        let (first, units) = (Cond::new(cond as u32 & !1), Units::read_by(cond));
        let passes = if self.prefer_eflags(units) {
            self.test_in_eflags(first)
        } else {
            self.save_flags(units);
            self.clobber_eflags();
            self.test_in_memory(first)
        };
        if cond == first { passes } else { !passes }
    }

    fn test_in_eflags(&mut self, cond: Cond) -> Cc {
        if cond == Cond::Hi {
            self.carry_layout(FlagLayout::Subtract);
        }
        match (cond, self.state.flags.layout) {
            (Cond::Eq, _) => Cc::Equal,
            (Cond::Cs, FlagLayout::Add) | (Cond::Mi, FlagLayout::Float) => Cc::Below,
            (Cond::Cs, _) | (Cond::Ge, FlagLayout::Float) => Cc::AboveOrEqual,
            (Cond::Mi, _) => Cc::Sign,
            (Cond::Vs, _) => Cc::Overflow,
            (Cond::Hi, _) | (Cond::Gt, FlagLayout::Float) => Cc::Above,
            (Cond::Ge, _) => Cc::GreaterOrEqual,
            _ => Cc::Greater,
        }
    }

    fn test_in_memory(&mut self, cond: Cond) -> Cc {
        let FlagFields { result, c, v } = FlagFields::CORE;
        let zero_to_carry = |this: &mut Self| this.asm.alu(Alu::Cmp, result, 1);
        match cond {
            Cond::Eq => {
                zero_to_carry(self);
                return Cc::Below;
            }
            Cond::Cs | Cond::Vs => {
                self.asm.alu_sized(Size::Byte, Alu::Cmp, if cond == Cond::Cs { c } else { v }, 0);
                return Cc::NotEqual;
            }
            Cond::Hi => {
                self.asm.movzx(T1, Size::Byte, c);
                zero_to_carry(self);
                self.asm.alu(Alu::Sbb, T1, 0);
                return Cc::Greater;
            }
            _ => self.asm.alu_sized(Size::Qword, Alu::Cmp, result, i32::MAX),
        }
        if cond == Cond::Mi {
            return Cc::Above;
        }
        self.asm.set(Cc::Above, T1);
        self.asm.alu_sized(Size::Byte, Alu::Xor, T1, v);
        if cond == Cond::Gt {
            zero_to_carry(self);
            self.asm.alu_sized(Size::Byte, Alu::Adc, T1, 0);
        }
        Cc::Equal
    }

    /// Puts C in the host's carry, as `layout` has it.
    pub(super) fn load_carry(&mut self, layout: FlagLayout) {
        if !self.prefer_eflags(Units::C) {
            self.save_flags(Units::C);
            self.clobber_eflags();
            self.asm.alu_sized(Size::Byte, Alu::Cmp, FlagFields::CORE.c, 1);
            self.define_in_eflags(Units::C, FlagLayout::Subtract);
        }
        self.carry_layout(layout);
    }

    /// Turns the host's carry over if need be. A floating-point layout is kept if it serves.
    fn carry_layout(&mut self, layout: FlagLayout) {
        if (self.state.flags.layout == FlagLayout::Add) == (layout == FlagLayout::Add) {
            return;
        }
        if self.state.flags.layout == FlagLayout::Float {
            self.clobber_eflags();
            self.state.flags.in_host = Units::C;
        }
        self.asm.cmc();
        self.state.flags.layout = layout;
    }
}
