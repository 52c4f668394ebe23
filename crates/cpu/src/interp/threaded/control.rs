//! Handlers for conditions and branches.

use opposable_isa::{Cond, DataOp, Hint, Op, Operand, Reg, Width, call_target};

use super::{Chain, Exit, Handler, Outcome, Plan, Step, proceed};
use crate::Cpu;
use crate::interp::branch::{exchange, link, table_entry};
use crate::system::FIRST_EXC_RETURN;

#[inline(always)]
fn branch(cpu: &mut Cpu, target: u32) -> Outcome {
    cpu.regs.set_pc(target);
    Outcome::Branched
}

#[inline(always)]
pub(super) fn branch_exchanging(cpu: &mut Cpu, target: u32) -> Outcome {
    let target = exchange(cpu, target);
    branch(cpu, target)
}

/// `target`, unless the system model must be told that it is not `EXC_RETURN`.
#[inline(always)]
fn plain_target(target: u32) -> Option<u32> {
    (target < FIRST_EXC_RETURN).then_some(target)
}

/// Runs `step`, which is a direct branch, on a condition.
#[inline(always)]
pub(super) fn branch_on(cond: Cond, cpu: &mut Cpu, step: &Step, rest: &[Step], chain: &Chain) -> Exit {
    if cpu.regs.flags.passes(cond) {
        proceed(branch(cpu, step.operands.imm), cpu, step, rest, chain)
    } else {
        proceed(Outcome::Done, cpu, step, rest, chain)
    }
}

/// Runs any `step` on a condition.
#[inline(always)]
pub(super) fn run_on(cond: Cond, cpu: &mut Cpu, step: &Step, rest: &[Step], chain: &Chain) -> Exit {
    if cpu.regs.flags.passes(cond) {
        (step.unconditional)(cpu, step, rest, chain)
    } else {
        proceed(Outcome::Done, cpu, step, rest, chain)
    }
}

/// The handler that tests `cond` before `op`, unless it always passes.
pub(super) fn guard(cond: Cond, op: &Op) -> Option<Handler> {
    with_condition!(cond, COND => Some::<Handler>(match op {
        Op::Branch { .. } => |cpu, step, rest, chain| branch_on(COND, cpu, step, rest, chain),
        _ => |cpu, step, rest, chain| run_on(COND, cpu, step, rest, chain),
    }))
}

impl Plan {
    pub(super) fn control(&mut self, op: Op) -> Option<Handler> {
        let (pc, thumb) = (self.site.visible_pc(), self.site.thumb);
        match op {
            Op::IfThen(_) | Op::Hint(Hint::Nop | Hint::Yield) | Op::Barrier(_) | Op::Preload { .. } => {
                handler!(|_, _| ())
            }
            Op::Branch { offset } => {
                self.operands.imm = pc.wrapping_add_signed(offset);
                handler!(|cpu, at| branch(cpu, at.imm))
            }
            Op::CompareBranch { rn, if_zero, offset } => {
                self.operands.n = rn;
                self.operands.imm = pc.wrapping_add(offset.into());
                specialise! {
                    const IF_ZERO: bool = if_zero;
                    handler!(|cpu, at| {
                        if (cpu.plain(at.n) == 0) == IF_ZERO { branch(cpu, at.imm) } else { Outcome::Done }
                    })
                }
            }
            Op::BranchLink { offset, exchange } => {
                self.operands.imm = call_target(pc, thumb, offset, exchange);
                handler!(|cpu, at| {
                    link(cpu, at.next_address);
                    branch_exchanging(cpu, at.imm)
                })
            }
            Op::BranchExchange { rm, link: with_link } => {
                self.operands.m = self.source(rm)?;
                specialise! {
                    const LINK: bool = with_link;
                    handler!(|cpu, at| {
                        let target = cpu.plain(at.m);
                        if LINK {
                            plain_target(target)?;
                            link(cpu, at.next_address);
                        }
                        Some(branch_exchanging(cpu, target))
                    })
                }
            }
            Op::Data { op: DataOp::Mov, rd: Reg::Pc, operand: Operand::Reg(rm), .. } if thumb => {
                self.operands.m = self.source(rm)?;
                handler!(|cpu, at| Some(branch(cpu, plain_target(cpu.plain(at.m))? & !1)))
            }
            Op::TableBranch { rn: Reg::Pc, rm, halfwords } => {
                self.operands.m = self.source(rm)?;
                self.operands.imm = pc;
                specialise! {
                    const WIDTH: Width = if halfwords { Width::Half } else { Width::Byte } => [Byte Half];
                    handler!(|cpu, at| {
                        let entry = cpu.load_cached(table_entry(at.imm, cpu.plain(at.m), WIDTH), WIDTH)?;
                        Some(branch(cpu, at.imm.wrapping_add(2 * entry)))
                    })
                }
            }
            _ => None,
        }
    }
}
