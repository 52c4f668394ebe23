//! Picks host instructions for the result of a data-processing operation.

use opposable_isa::{DataOp, Operand, Reg, Shift};

use super::Lowering;
use crate::backend::x64::encoder::{Alu, Gpr, Mem, Size, Src, Unary};
use crate::backend::x64::registers::{T0, T1, home};

impl Lowering<'_, '_> {
    /// Computes a result whose flags nobody wants, in `work` if that is possible, and says where it is.
    pub(super) fn compute(&mut self, op: DataOp, work: Gpr, rn: Reg, operand: Operand) -> Src {
        let (a, keep_eflags) = (self.read(rn), self.should_keep_eflags(op, operand));
        if !keep_eflags {
            self.clobber_eflags();
        }
        match (op, operand) {
            (DataOp::Mvn, Operand::Imm { value, .. }) => return (!value).into(),
            (DataOp::Mov, Operand::Imm { .. } | Operand::Reg(_)) => {
                return self.second_operand(operand, false);
            }
            (DataOp::Mov | DataOp::Mvn, Operand::Shifted { rm, shift, amount }) => {
                self.shift_into(work, home(rm), shift, amount, !keep_eflags)
            }
            (DataOp::Mov | DataOp::Mvn, _) => {
                let b = self.second_operand(operand, !keep_eflags);
                self.asm.mov(work, b);
            }
            (DataOp::Add, Operand::Shifted { rm, shift: Shift::Lsl, amount: scale @ 1..=3 }) => {
                let (a, b) = (self.in_register(a, T0), self.in_register(home(rm).into(), T1));
                self.asm.lea(work, Mem::indexed(a, b, scale, 0));
            }
            (DataOp::Sub, Operand::Imm { value, .. }) => self.add(work, a, value.wrapping_neg().into()),
            (DataOp::And, Operand::Imm { value: mask @ (0xff | 0xffff), .. }) => {
                let a = self.not_immediate(a, T0);
                self.asm.movzx(work, if mask == 0xff { Size::Byte } else { Size::Word }, a);
            }
            _ => match (op, self.second_operand(operand, !keep_eflags)) {
                (DataOp::Add, b) if keep_eflags || !matches!(b, Src::Mem(_)) => self.add(work, a, b),
                (DataOp::Sub, b) if keep_eflags => self.subtract_keeping_eflags(work, a, b),
                (DataOp::Rsb, b) if keep_eflags => self.subtract_keeping_eflags(work, b, a),
                (_, b) => return self.combine(op, work, a, b).into(),
            },
        }
        if op == DataOp::Mvn {
            self.asm.unary(Unary::Not, work);
        }
        work.into()
    }

    /// Whether `op` can be done without touching EFLAGS, at no cost or at less than that of losing it.
    fn should_keep_eflags(&self, op: DataOp, operand: Operand) -> bool {
        let in_use = !self.eflags_in_use().is_empty();
        match (op, operand) {
            (_, Operand::RegShifted { .. }) => false,
            (DataOp::And, Operand::Imm { value: 0xff | 0xffff, .. })
            | (DataOp::Add | DataOp::Sub, Operand::Imm { .. })
            | (DataOp::Mov | DataOp::Mvn, Operand::Imm { .. } | Operand::Reg(_)) => true,
            (DataOp::Mov | DataOp::Mvn | DataOp::Add, _) => in_use,
            (DataOp::Sub | DataOp::Rsb, _) => !self.only_in_eflags().is_empty(),
            _ => false,
        }
    }

    /// The value of `operand`, in T1 if it has to be computed. Only a shift by a register destroys T0.
    pub(super) fn second_operand(&mut self, operand: Operand, may_clobber: bool) -> Src {
        match operand {
            Operand::Imm { value, .. } => return value.into(),
            Operand::Reg(rm) => return self.read(rm),
            Operand::Shifted { rm, shift, amount } => {
                self.shift_into(T1, home(rm), shift, amount, may_clobber)
            }
            Operand::RegShifted { rm, shift, rs } => self.shift_by_register(rm, shift, rs),
        }
        T1.into()
    }

    /// Adds without touching EFLAGS. `a` is not in T1.
    pub(super) fn add(&mut self, to: Gpr, a: Src, b: Src) {
        match (a, b) {
            (Src::Imm(a), Src::Imm(b)) => self.asm.mov(to, a.wrapping_add(b)),
            (Src::Imm(0), value) | (value, Src::Imm(0)) => self.asm.mov(to, value),
            (Src::Imm(offset), value) | (value, Src::Imm(offset)) => {
                let base = self.in_register(value, to);
                self.asm.lea(to, Mem::at(base, offset));
            }
            _ => {
                let (a, b) = (self.in_register(a, T0), self.in_register(b, T1));
                self.asm.lea(to, Mem::indexed(a, b, 0, 0));
            }
        }
    }

    /// `a - b` is `a + !b + 1`. Either may be in T1.
    fn subtract_keeping_eflags(&mut self, to: Gpr, a: Src, b: Src) {
        let (inverse, spare) = if a == Src::Reg(T1) { (T0, T1) } else { (T1, T0) };
        self.asm.mov(inverse, b);
        self.asm.unary(Unary::Not, inverse);
        let sum = match a {
            Src::Imm(a) => Mem::at(inverse, a.wrapping_add(1)),
            _ => Mem::indexed(self.in_register(a, spare), inverse, 0, 1),
        };
        self.asm.lea(to, sum);
    }

    /// Emits the host's own instruction for `op`, which sets EFLAGS, and says where the result is: in
    /// `work` or T0. `b` may be in T1.
    pub(super) fn combine(&mut self, op: DataOp, work: Gpr, a: Src, b: Src) -> Gpr {
        let (alu, a, b) = match (op, b) {
            (DataOp::Add | DataOp::Cmn, _) => (Alu::Add, a, b),
            (DataOp::Adc, _) => (Alu::Adc, a, b),
            (DataOp::Sub | DataOp::Cmp, _) => (Alu::Sub, a, b),
            (DataOp::Sbc, _) => (Alu::Sbb, a, b),
            (DataOp::Rsb, _) => (Alu::Sub, b, a),
            (DataOp::Rsc, _) => (Alu::Sbb, b, a),
            (DataOp::And | DataOp::Tst, _) => (Alu::And, a, b),
            (DataOp::Eor | DataOp::Teq, _) => (Alu::Xor, a, b),
            (DataOp::Orr, _) => (Alu::Or, a, b),
            (DataOp::Bic, Src::Imm(value)) => (Alu::And, a, (!value).into()),
            (DataOp::Orn, Src::Imm(value)) => (Alu::Or, a, (!value).into()),
            (DataOp::Bic, _) => {
                let (b, a) = (self.in_register(b, T1), self.not_immediate(a, T0));
                self.asm.andn(work, b, a);
                return work;
            }
            (DataOp::Orn, _) => {
                self.asm.mov(T1, b);
                self.asm.unary(Unary::Not, T1);
                (Alu::Or, a, T1.into())
            }
            (DataOp::Mov | DataOp::Mvn, _) => unreachable!("moves combine nothing"),
        };
        let commutes = !matches!(alu, Alu::Sub | Alu::Sbb);
        let (work, a, b) = match b == Src::Reg(work) && a != b {
            true if commutes => (work, b, a),
            true => (T0, a, b),
            false => (work, a, b),
        };
        self.asm.mov(work, a);
        self.asm.alu(alu, work, b);
        work
    }
}
