//! Handlers that run on into the next steps without an indirect jump, which is most of what a step costs.
//!
//! The later steps keep their own handlers, because a run may start or end between them.

use opposable_isa::{Cond, DataOp, Insn, Op, Operand};

use super::arithmetic::process;
use super::chain::with_next;
use super::control::{branch_on, run_on};
use super::{Handler, Step};
use crate::interp::data::constant;

/// Gives `step` a fused handler, if there is one. `insns` are the instructions from its own up to the first
/// that has no handler.
pub fn fuse(step: &mut Step, insns: &[Insn]) {
    let fused = match insns {
        [first, ..] if first.cond != Cond::Al => None,
        [Insn { op: Op::IfThen(_), .. }, guarded, ..] => if_then(guarded.cond),
        [first, Insn { op: Op::IfThen(_), .. }, guarded, ..] => comparison(first.op, guarded.cond, false),
        [first, Insn { op: Op::Branch { .. }, cond, .. }, ..] => comparison(first.op, *cond, true),
        _ => None,
    };
    step.handler = fused.unwrap_or(step.handler);
}

/// IT, and the test of the first condition.
fn if_then(cond: Cond) -> Option<Handler> {
    with_condition!(cond, COND => Some::<Handler>(|cpu, step, rest, chain| {
        with_next(step, rest, |guarded, rest| run_on(COND, cpu, guarded, rest, chain))
    }))
}

/// CMP or SUBS, and then a conditional branch, or else as [`if_then`].
fn comparison(op: Op, cond: Cond, branches: bool) -> Option<Handler> {
    let Op::Data { op, set_flags: true, operand: operand @ (Operand::Imm { .. } | Operand::Reg(_)), .. } = op
    else {
        return None;
    };
    with_condition!(cond, COND => specialise! {
        const OP: DataOp = op => [Cmp Sub];
        const IMMEDIATE: bool = matches!(operand, Operand::Imm { .. });
        const BRANCHES: bool = branches;
        Some::<Handler>(|cpu, step, rest, chain| {
            let at = &step.operands;
            let operand = if IMMEDIATE { at.imm } else { cpu.plain(at.m) };
            process(cpu, at, OP, true, constant(operand, false, false));
            with_next(step, rest, |next, rest| match BRANCHES {
                true => branch_on(COND, cpu, next, rest, chain),
                false => with_next(next, rest, |guarded, rest| run_on(COND, cpu, guarded, rest, chain)),
            })
        })
    })
}
