//! The facts of operations on core registers and memory, and of branches.

use super::{Access, AccessKind, Collector, Flags, Flow};
use crate::{Accumulate, DataOp, LaneOverflow, LongOp, Op, Operand, Product, Reg};

impl Collector {
    pub(super) fn operation(&mut self, op: Op) {
        match op {
            Op::Data { op, set_flags, rd, rn, operand } => {
                self.data_sources(op, rn, operand);
                self.data_result(op, set_flags, rd, rn, operand);
            }
            Op::DataReturn { op, rn, operand } => {
                self.data_sources(op, rn, operand);
                self.exception_return();
            }
            Op::Adr { rd, offset } => {
                self.compute([rd], [Reg::Pc]);
                self.literal(Reg::Pc, offset);
            }
            Op::MoveTop { rd, .. } => self.compute([rd], [rd]),

            Op::Multiply { set_flags, rd, rn, rm, accumulate } => {
                self.compute([rd], [rn, rm].into_iter().chain(accumulator(accumulate)));
                self.write_flags_if(set_flags, Flags::NZ);
            }
            Op::MultiplyLong { op, set_flags, lo, hi, rn, rm } => {
                self.compute([lo, hi], [rn, rm]);
                if !matches!(op, LongOp::Umull | LongOp::Smull) {
                    self.read([lo, hi]);
                }
                self.write_flags_if(set_flags, Flags::NZ);
            }
            Op::MultiplyHalves { product, rd, rn, rm, ra } => {
                self.compute([rd], [rn, rm].into_iter().chain(ra));
                let adds = ra.is_some() || matches!(product, Product::Dual { subtract: false, .. });
                self.write_flags_if(adds, Flags::Q);
            }
            Op::MultiplyHalvesLong { lo, hi, rn, rm, .. } => self.compute([lo, hi], [lo, hi, rn, rm]),
            Op::MultiplyHigh { rd, rn, rm, accumulate, .. } => {
                self.compute([rd], [rn, rm].into_iter().chain(accumulator(accumulate)));
            }
            Op::Divide { rd, rn, rm, .. } | Op::Pack { rd, rn, rm, .. } => self.compute([rd], [rn, rm]),

            Op::SaturatingAdd { rd, rm, rn, .. } => {
                self.compute([rd], [rn, rm]);
                self.facts.flags_written |= Flags::Q;
            }
            Op::Saturate { rd, rn, .. } | Op::SaturateHalves { rd, rn, .. } => {
                self.compute([rd], [rn]);
                self.facts.flags_written |= Flags::Q;
            }
            Op::Parallel { overflow, rd, rn, rm, .. } => {
                self.compute([rd], [rn, rm]);
                self.write_flags_if(overflow == LaneOverflow::Wrap, Flags::GE);
            }
            Op::SumOfDifferences { rd, rn, rm, ra } => self.compute([rd], [rn, rm].into_iter().chain(ra)),
            Op::Select { rd, rn, rm } => {
                self.compute([rd], [rn, rm]);
                self.facts.flags_read |= Flags::GE;
            }
            Op::Extend { rd, rn, rm, .. } => self.compute([rd], [rm].into_iter().chain(rn)),
            Op::Unary { rd, rm: source, .. } | Op::ExtractField { rd, rn: source, .. } => {
                self.compute([rd], [source])
            }
            Op::InsertField { rd, rn, .. } => self.compute([rd], [rd].into_iter().chain(rn)),

            Op::Load { width, rt, address, .. } => {
                self.address(address);
                self.transfer(true, width.bytes(), [rt]);
                if rt == Reg::Pc && address.base == Reg::Sp && self.facts.writes.contains(Reg::Sp) {
                    self.facts.flow = Flow::Return;
                }
            }
            Op::Store { width, rt, address, .. } => {
                self.address(address);
                self.transfer(false, width.bytes(), [rt]);
            }
            Op::LoadDual { rt, rt2, address } | Op::StoreDual { rt, rt2, address } => {
                self.address(address);
                self.transfer(matches!(op, Op::LoadDual { .. }), 4, [rt, rt2]);
            }
            Op::LoadMultiple { rn, list, write_back, caret, .. } => {
                self.base(rn, write_back);
                self.transfer(true, 4, list.iter());
                match list.contains(Reg::Pc) {
                    true if caret => self.exception_return(),
                    true if rn == Reg::Sp || rn == Reg::R11 && list.contains(Reg::Sp) => {
                        self.facts.flow = Flow::Return
                    }
                    _ => {}
                }
            }
            Op::StoreMultiple { rn, list, write_back, .. } => {
                self.base(rn, write_back);
                self.transfer(false, 4, list.iter());
            }
            Op::LoadExclusive { width, rt, rt2, rn, .. } => {
                self.read([rn]);
                self.transfer(true, width.bytes(), [rt].into_iter().chain(rt2));
            }
            Op::StoreExclusive { width, status, rt, rt2, rn, .. } => {
                self.compute([status], [rn]);
                self.transfer(false, width.bytes(), [rt].into_iter().chain(rt2));
            }
            Op::Swap { width, rt, rt2, rn } => {
                self.compute([rt], [rt2, rn]);
                self.facts.access = Some(Access { kind: AccessKind::ReadWrite, bytes: width as u16 });
            }
            Op::Preload { address } => self.address(address),

            Op::Branch { offset } => self.branch(Flow::Jump, self.pc, offset),
            Op::BranchLink { offset, exchange } => {
                // From Thumb state the PC may need aligning; from ARM state it never does.
                self.branch(Flow::Call, if exchange { self.pc & !3 } else { self.pc }, offset);
                self.write([Reg::Lr]);
            }
            Op::BranchExchange { rm, link } => {
                self.compute(link.then_some(Reg::Lr), [rm]);
                self.facts.flow = match (link, rm) {
                    (true, _) => Flow::Call,
                    (false, Reg::Lr) => Flow::Return,
                    (false, _) => Flow::Jump,
                };
                self.facts.target = (rm == Reg::Pc).then_some(self.pc & !3);
            }
            Op::CompareBranch { rn, offset, .. } => {
                self.read([rn]);
                self.branch(Flow::Jump, self.pc, offset.into());
            }
            Op::TableBranch { rn, rm, halfwords } => {
                self.compute([Reg::Pc], [rn, rm]);
                self.access(true, if halfwords { 2 } else { 1 });
            }

            Op::IfThen(_) | Op::ClearExclusive | Op::Hint(_) | Op::Barrier(_) => {}
            Op::System(op) => self.system(op),
            Op::Coprocessor(op) => self.coprocessor(op.action),
            Op::Vfp(op) => self.vfp(op),
            Op::SupervisorCall(_) | Op::Breakpoint(_) | Op::Halt(_) | Op::Undefined => {
                self.facts.flow = Flow::Trap
            }
        }
    }

    fn data_sources(&mut self, op: DataOp, rn: Reg, operand: Operand) {
        self.read(op.reads_rn().then_some(rn));
        self.operand(operand);
        if matches!(op, DataOp::Adc | DataOp::Sbc | DataOp::Rsc) {
            self.facts.flags_read |= Flags::C;
        }
    }

    fn data_result(&mut self, op: DataOp, set_flags: bool, rd: Reg, rn: Reg, operand: Operand) {
        self.write(op.writes_rd().then_some(rd));
        let flags = match operand {
            _ if !op.is_logical() => Flags::NZCV,
            Operand::Reg(_) | Operand::Imm { rotated: false, .. } => Flags::NZ,
            _ => Flags::NZ | Flags::C,
        };
        self.write_flags_if(set_flags, flags);
        match (op, rd, rn, operand) {
            (DataOp::Mov, Reg::Pc, _, Operand::Reg(Reg::Lr)) => self.facts.flow = Flow::Return,
            (DataOp::Add, Reg::Pc, Reg::Pc, Operand::Imm { value, .. }) => {
                self.branch(Flow::Jump, self.pc, value as i32)
            }
            (DataOp::Sub, Reg::Pc, Reg::Pc, Operand::Imm { value, .. }) => {
                self.branch(Flow::Jump, self.pc, value.wrapping_neg() as i32);
            }
            _ => {}
        }
    }

    fn branch(&mut self, flow: Flow, from: u32, offset: i32) {
        self.facts.flow = flow;
        self.facts.target = Some(from.wrapping_add_signed(offset) & !1);
    }
}

fn accumulator(accumulate: Accumulate) -> Option<Reg> {
    match accumulate {
        Accumulate::None => None,
        Accumulate::Add(ra) | Accumulate::Subtract(ra) => Some(ra),
    }
}
