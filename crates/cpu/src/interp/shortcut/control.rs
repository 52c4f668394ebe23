//! Shortcuts for conditions and branches.

use opposable_isa::{Cond, DataOp, Hint, Op, Operand, Reg, Width};

use super::{Exit, Handler, Outcome, Plan, go_on};
use crate::Cpu;
use crate::interp::branch::{call_target, exchange, link, table_entry};

#[inline(always)]
fn branch(cpu: &mut Cpu, target: u32) -> Outcome {
    cpu.regs.set_pc(target);
    Outcome::Branched
}

#[inline(always)]
fn branch_if(is_taken: bool, cpu: &mut Cpu, target: u32) -> Outcome {
    if is_taken { branch(cpu, target) } else { Outcome::Done }
}

#[inline(always)]
pub(super) fn branch_exchanging(cpu: &mut Cpu, target: u32) -> Outcome {
    let target = exchange(cpu, target);
    branch(cpu, target)
}

/// The handler that tests `cond` before `op`, unless it always passes.
pub(super) fn guard(cond: Cond, op: &Op) -> Option<Handler> {
    specialise! {
        const COND: Cond = cond => [Eq Ne Cs Cc Mi Pl Vs Vc Hi Ls Ge Lt Gt Le];
        match op {
            Op::Branch { .. } => handler!(|cpu, at| branch_if(cpu.regs.flags.passes(COND), cpu, at.imm)),
            _ => Some::<Handler>(|cpu, step, rest| {
                if cpu.regs.flags.passes(COND) { (step.guarded)(cpu, step, rest) } else { go_on(cpu, rest) }
            }),
        }
    }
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
                (self.operands.n, self.operands.imm) = (rn, pc.wrapping_add(offset.into()));
                specialise! {
                    const IF_ZERO: bool = if_zero;
                    handler!(|cpu, at| branch_if((cpu.plain(at.n) == 0) == IF_ZERO, cpu, at.imm))
                }
            }
            Op::BranchLink { offset, exchange } => {
                self.operands.imm = call_target(pc, thumb, offset, exchange);
                Some(|cpu, step, rest| {
                    link(cpu, step.next_address());
                    Exit::new(branch_exchanging(cpu, step.operands.imm), rest)
                })
            }
            Op::BranchExchange { rm, link: with_link } => {
                self.operands.m = self.source(rm)?;
                specialise! {
                    const LINK: bool = with_link;
                    Some::<Handler>(|cpu, step, rest| {
                        let target = cpu.plain(step.operands.m);
                        if LINK {
                            link(cpu, step.next_address());
                        }
                        Exit::new(branch_exchanging(cpu, target), rest)
                    })
                }
            }
            Op::Data { op: DataOp::Mov, rd: Reg::Pc, operand: Operand::Reg(rm), .. } if thumb => {
                self.operands.m = self.source(rm)?;
                handler!(|cpu, at| branch(cpu, cpu.plain(at.m) & !1))
            }
            Op::TableBranch { rn: Reg::Pc, rm, halfwords } => {
                (self.operands.m, self.operands.imm) = (self.source(rm)?, pc);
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
