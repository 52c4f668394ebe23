//! Conditional instructions that always compute their result, and keep it by a conditional move.

use opposable_isa::{Cond, DataOp, Op, Operand, Reg};

use super::Lowering;
use crate::backend::x64::encoder::{Rm, Src};
use crate::backend::x64::registers::{T0, home};
use crate::region::{Edge, Flow, Step};

/// The one register that `step` writes, if it is short, cannot fail and has no other effect.
pub(super) fn destination(step: &Step) -> Option<Reg> {
    match step.insn.op {
        _ if step.flow != Flow::Next => None,
        Op::Data { set_flags: false, rd, .. }
        | Op::Adr { rd, .. }
        | Op::MoveTop { rd, .. }
        | Op::Multiply { set_flags: false, rd, .. }
        | Op::Extend { rd, .. }
        | Op::Unary { rd, .. }
        | Op::ExtractField { rd, .. } => Some(rd).filter(|&rd| rd != Reg::Sp),
        _ => None,
    }
}

/// Whether `op` is lowered with no use of T0 or of EFLAGS, given that its destination is pinned.
fn preserves_t0_and_eflags(op: Op) -> bool {
    let is_pinned = |reg| reg != Reg::Pc && matches!(home(reg), Rm::Reg(_));
    match op {
        Op::Data {
            op: DataOp::Mov | DataOp::Mvn | DataOp::Add | DataOp::Sub,
            operand: Operand::Imm { .. },
            ..
        }
        | Op::Data { op: DataOp::Mov | DataOp::Mvn, operand: Operand::Reg(_), .. }
        | Op::Extend { rn: None, .. } => true,
        Op::Data { op: DataOp::Add, rn, operand: Operand::Reg(rm), .. } => is_pinned(rn) && is_pinned(rm),
        _ => false,
    }
}

impl Lowering<'_, '_> {
    /// Emits `body` for the node `index`, which has a [`destination`].
    pub(super) fn select(&mut self, index: usize, body: impl FnOnce(&mut Self)) {
        let step = &self.node.step;
        let (Some(cond), Some(rd)) = (self.alternative.take(), destination(step)) else {
            self.predicate = Some(step.insn.cond);
            self.leaves_alternative = self.has_else(index);
            body(self);
            self.predicate = None;
            return;
        };
        // One of the two instructions writes the register, so this one may do so whatever its condition.
        self.release(rd);
        let cc = self.condition(cond);
        body(self);
        if let Rm::Reg(host) = home(rd) {
            self.asm.cmov(cc, host, T0);
        }
        self.set_aligned(rd, false);
    }

    /// Whether the next instruction writes the same register under the opposite condition, and can follow
    /// with nothing in between.
    fn has_else(&self, index: usize) -> bool {
        let step = &self.node.step;
        let Some(next) =
            self.region.nodes.get(index + 1).filter(|_| self.node.next == Some(Edge::Inside(index + 1)))
        else {
            return false;
        };
        next.step.insn.cond == step.insn.cond.inverse()
            && !(next.is_label || next.is_fixed() || self.source.is_observed(&next.step))
            && preserves_t0_and_eflags(next.step.insn.op)
            && destination(&next.step) == destination(step)
            && destination(step).is_some_and(|rd| matches!(home(rd), Rm::Reg(_)))
    }

    /// Writes `value`, which is not in T1, to `rd` if `cond` passes.
    pub(super) fn write_if(&mut self, cond: Cond, rd: Reg, value: Src) {
        if self.leaves_alternative {
            self.asm.mov(T0, value);
            self.alternative = Some(cond);
            return;
        }
        let value = if let Rm::Reg(_) = home(rd) {
            self.not_immediate(value, T0)
        } else {
            self.asm.mov(T0, value);
            T0.into()
        };
        self.release(rd);
        let cc = self.condition(cond);
        match home(rd) {
            Rm::Reg(reg) => self.asm.cmov(cc, reg, value),
            Rm::Mem(slot) => {
                self.asm.cmov(!cc, T0, slot);
                self.asm.mov(slot, T0);
            }
        }
    }
}
