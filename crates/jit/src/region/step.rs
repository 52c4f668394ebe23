//! One decoded instruction: where it leads, and what it does to the flags.

use opposable_isa::{
    Address, BlockMode, Cond, DataOp, Hint, Insn, ItState, Offset, Op, Operand, Reg, Shift, Verdict, VfpOp,
    call_target,
};

use crate::flags::Units;
use crate::place::Place;

/// Where an instruction leads when its condition passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Next,
    Jump(Place),
    /// Without a place, through a register.
    Call(Option<Place>),
    Indirect,
    /// Out of translated code, by way of the interpreter.
    Stop,
}

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub place: Place,
    pub insn: Insn,
    pub flow: Flow,
}

impl Step {
    pub fn new(place: Place, insn: Insn) -> Step {
        let (pc, thumb) = (place.visible_pc(), place.thumb());
        let at = |offset: i32| Place::new(pc.wrapping_add_signed(offset), thumb, ItState::NONE);
        let flow = match insn.op {
            _ if insn.verdict != Verdict::Ok => Flow::Stop,
            Op::Branch { offset } => Flow::Jump(at(offset)),
            Op::CompareBranch { offset, .. } => Flow::Jump(at(offset.into())),
            Op::BranchLink { offset, exchange } => {
                let target = call_target(pc, thumb, offset, exchange);
                Flow::Call(Some(Place::new(target & !1, target & 1 != 0, ItState::NONE)))
            }
            Op::BranchExchange { link: true, .. } => Flow::Call(None),
            Op::SupervisorCall(_) | Op::Breakpoint(_) | Op::Halt(_) | Op::Undefined => Flow::Stop,
            op if op.may_branch() => Flow::Indirect,
            _ => Flow::Next,
        };
        Step { place, insn, flow }
    }

    /// The place after this one in memory. Translated code gets there from a [`Flow::Stop`] only by skipping it.
    pub fn following(&self) -> Place {
        let after = self.place.after(&self.insn);
        match self.flow {
            Flow::Stop => Place::new(after.address(), after.thumb(), self.place.it().advance()),
            _ => after,
        }
    }

    pub fn is_conditional(&self) -> bool {
        self.insn.cond != Cond::Al
            || matches!(self.insn.op, Op::CompareBranch { .. }) && self.flow != Flow::Stop
    }

    /// Whether the following instruction can be the very next to run.
    pub fn falls_through(&self) -> bool {
        self.flow == Flow::Next || self.is_conditional()
    }

    /// Whether the instruction that runs after it is always the same one.
    pub fn leads_one_way(&self) -> bool {
        self.flow == Flow::Next || matches!(self.flow, Flow::Jump(_)) && !self.is_conditional()
    }

    /// Whether the following instruction can run at all, if only after a call.
    pub fn goes_on(&self) -> bool {
        self.falls_through() || matches!(self.flow, Flow::Call(_))
    }

    /// Whether it is one of the usual ways to give stack space back.
    pub fn pops(&self) -> bool {
        matches!(
            self.insn.op,
            Op::LoadMultiple { rn: Reg::Sp, mode: BlockMode::IncrementAfter, write_back: true, .. }
                | Op::Data {
                    op: DataOp::Add,
                    rd: Reg::Sp,
                    rn: Reg::Sp,
                    operand: Operand::Imm { value: ..0x400, .. },
                    ..
                }
        )
    }

    /// Whether it is one of the usual ways to return from a function.
    pub fn is_return(&self) -> bool {
        self.flow == Flow::Indirect && self.insn.op.is_return()
    }

    /// The flags that it needs, its condition's included, apart from any that go on to other code.
    pub fn flags_read(&self) -> Units {
        let reads = match self.insn.op {
            _ if self.flow == Flow::Stop => Units::ALL,
            Op::Data { op: DataOp::Adc | DataOp::Sbc | DataOp::Rsc, .. }
            | Op::Data { operand: Operand::Shifted { shift: Shift::Rrx, .. }, .. } => Units::C,
            Op::Load { address, .. } | Op::Store { address, .. } if rotates_through_carry(address) => {
                Units::C
            }
            Op::Vfp(VfpOp::Select { cond, .. }) => Units::read_by(cond),
            Op::Vfp(VfpOp::ReadSystem { rt: Reg::Pc, .. }) => Units::FLOAT,
            _ if self.is_system() => Units::ALL,
            _ => Units::NONE,
        };
        reads | Units::read_by(self.insn.cond)
    }

    /// Whether it belongs to the system model, which may do anything with the flags.
    pub fn is_system(&self) -> bool {
        matches!(
            self.insn.op,
            Op::Vfp(VfpOp::ReadSystem { .. } | VfpOp::WriteSystem { .. })
                | Op::Hint(Hint::WaitForEvent | Hint::WaitForInterrupt | Hint::SendEvent)
                | Op::System(_)
                | Op::Coprocessor(_)
        )
    }

    /// The flags that it replaces whenever its condition passes.
    pub fn flags_written(&self) -> Units {
        match self.insn.op {
            _ if self.flow == Flow::Stop => Units::NONE,
            Op::Data { op, set_flags: true, .. } if !op.is_logical() => Units::NZCV,
            Op::Data {
                set_flags: true,
                operand: Operand::Imm { rotated: true, .. } | Operand::Shifted { .. },
                ..
            } => Units::NZ | Units::C,
            Op::Data { set_flags: true, .. }
            | Op::Multiply { set_flags: true, .. }
            | Op::MultiplyLong { set_flags: true, .. } => Units::NZ,
            Op::Vfp(VfpOp::Compare { .. }) => Units::FLOAT,
            Op::Vfp(VfpOp::ReadSystem { rt: Reg::Pc, .. }) => Units::NZCV,
            _ => Units::NONE,
        }
    }

    /// The flags whose old values nothing after it can see.
    pub fn flags_killed(&self) -> Units {
        if self.insn.cond == Cond::Al { self.flags_written() } else { Units::NONE }
    }

    pub fn accesses_memory(&self) -> bool {
        matches!(
            self.insn.op,
            Op::Load { .. }
                | Op::Store { .. }
                | Op::LoadDual { .. }
                | Op::StoreDual { .. }
                | Op::LoadMultiple { .. }
                | Op::StoreMultiple { .. }
                | Op::LoadExclusive { .. }
                | Op::StoreExclusive { .. }
                | Op::Swap { .. }
                | Op::TableBranch { .. }
                | Op::Vfp(VfpOp::Transfer { .. } | VfpOp::TransferMultiple { .. })
        )
    }
}

fn rotates_through_carry(address: Address) -> bool {
    matches!(address.offset, Offset::Reg { shift: Shift::Rrx, .. })
}
