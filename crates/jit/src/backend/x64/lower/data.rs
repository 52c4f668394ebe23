//! Arithmetic, logic, moves and comparisons, and what they do to the flags.

use opposable_isa::{DataOp, Operand, Reg, Shift};

use super::shifts::host_shift;
use super::{Declined, Lowered, Lowering};
use crate::backend::x64::eflags::FlagLayout;
use crate::backend::x64::encoder::{Alu, Rm, Rotate, Size, Src};
use crate::backend::x64::registers::{T0, home};
use crate::flags::{Combine, First, Recipe, Second, Units};

impl Lowering<'_, '_> {
    pub(super) fn data(
        &mut self,
        op: DataOp,
        set_flags: bool,
        rd: Reg,
        rn: Reg,
        operand: Operand,
    ) -> Lowered {
        let rd = op.writes_rd().then_some(rd);
        let adds_carry = matches!(op, DataOp::Adc | DataOp::Sbc | DataOp::Rsc);
        let rotates_carry = matches!(operand, Operand::Shifted { shift: Shift::Rrx, .. });
        let is_rare = match operand {
            Operand::Shifted { rm, .. } => rm == Reg::Pc || rotates_carry && op != DataOp::Mov,
            Operand::RegShifted { .. } => adds_carry,
            _ => false,
        };
        // A write to SP or the PC may bail out, and by then the old flags would be gone.
        let may_leave_too_late =
            (set_flags || adds_carry || rotates_carry) && matches!(rd, Some(Reg::Sp | Reg::Pc));
        if is_rare || may_leave_too_late || set_flags && op.reads_rn() && rn == Reg::Pc {
            return Err(Declined);
        }

        let stays_aligned = self.is_aligned_result(op, rn, operand);
        match (rd, operand) {
            (Some(Reg::Sp), _) if stays_aligned => self.adjust_sp(op, rn, operand),
            (Some(rd), Operand::Shifted { rm, .. }) if rotates_carry => {
                self.rotate_with_carry(set_flags, rd, rm)
            }
            (Some(rd), _) if adds_carry => self.arithmetic_with_carry(op, set_flags, rd, rn, operand),
            (Some(rd), _) if !set_flags => self.without_flags(op, rd, rn, operand),
            _ => self.with_flags(op, rd, rn, operand),
        }
        if let Some(rd) = rd.filter(|&rd| stays_aligned && !self.is_deferred(rd)) {
            self.set_aligned(rd, true);
        }
        Ok(())
    }

    fn is_aligned_result(&self, op: DataOp, rn: Reg, operand: Operand) -> bool {
        let operand_is_aligned = match operand {
            Operand::Imm { value, .. } => value.is_multiple_of(4),
            Operand::Reg(rm) => self.is_aligned(rm),
            Operand::Shifted { shift, amount, .. } => shift == Shift::Lsl && amount >= 2,
            Operand::RegShifted { .. } => false,
        };
        operand_is_aligned
            && (op == DataOp::Mov || matches!(op, DataOp::Add | DataOp::Sub) && self.is_aligned(rn))
    }

    /// An operation whose result needs no check to become SP.
    fn adjust_sp(&mut self, op: DataOp, rn: Reg, operand: Operand) {
        let Rm::Reg(sp) = home(Reg::Sp) else { unreachable!("SP is pinned") };
        self.release(Reg::Sp);
        let result = self.compute(op, sp, rn, operand);
        self.asm.mov(sp, result);
    }

    fn without_flags(&mut self, op: DataOp, rd: Reg, rn: Reg, operand: Operand) {
        let is_direct = !self.is_deferred(rd);
        if is_direct {
            self.live &= self.node.live_out;
        }
        let work = self.destination(rd);
        if is_direct
            && rd == rn
            && self.eflags_in_use().is_empty()
            && let (Rm::Mem(slot), Some((alu, b @ (Src::Imm(_) | Src::Reg(_))))) =
                (home(rd), in_place(op, operand))
        {
            self.clobber_eflags();
            self.asm.alu(alu, slot, b);
            return self.set_aligned(rd, false);
        }
        let result = self.compute(op, work, rn, operand);
        self.write(rd, result);
    }

    fn with_flags(&mut self, op: DataOp, rd: Option<Reg>, rn: Reg, operand: Operand) {
        let written = self.node.step.flags_written();
        let wanted = written & self.node.live_out;
        self.retire_old_flags();
        if let Some(rd) = rd {
            self.release(rd);
        }
        let recipe = recipe_for(op, rd, rn, operand);
        // What is only kept for a fault is left to its recipe.
        let wanted = wanted - (recipe.map_or(Units::NONE, |(units, _)| units) - self.node.used_out);
        if let (DataOp::Mov, Some(rd), Operand::Shifted { rm, shift, amount: amount @ ..32 }) =
            (op, rd, operand)
            && shift != Shift::Ror
            && !wanted.is_empty()
        {
            self.produce(rd, |this, work| {
                this.clobber_eflags();
                this.asm.mov(work, home(rm));
                this.asm.shift(Size::Dword, host_shift(shift), work, amount);
            });
            self.define_in_eflags(written, FlagLayout::Add);
        } else {
            let from_result = if op.is_logical() { Units::NZ } else { Units::NZCV };
            if op.is_logical() {
                self.carry_from_operand(operand);
            }
            match rd {
                Some(rd) if !op.reads_rn() || !wanted.intersects(from_result) => {
                    self.without_flags(op, rd, rn, operand)
                }
                // A comparison waits until something needs its flags.
                None if recipe.is_some() || !wanted.intersects(from_result) => {}
                _ => self.natively(op, rd, rn, operand, true),
            }
        }
        if let Some((units, recipe)) = recipe {
            self.state.flags.set_recipe(units, Some(recipe));
        }
    }

    /// Sets C as a logical operation with `operand` does.
    fn carry_from_operand(&mut self, operand: Operand) {
        let is_wanted = self.node.live_out.contains(Units::C);
        match operand {
            Operand::Imm { value, rotated: true } => {
                self.state.flags.set_recipe(Units::C, Some(Recipe::Constant(value >> 31)))
            }
            Operand::Shifted { rm, shift, amount } if is_wanted => {
                self.clobber_eflags();
                self.save_shifted_carry(home(rm), shift, amount);
            }
            Operand::RegShifted { rm, shift, rs } => {
                if is_wanted {
                    self.clobber_eflags();
                    self.save_register_shifted_carry(rm, shift, rs);
                }
                self.state.flags.forget(Units::C);
                self.state.flags.in_memory |= Units::C;
            }
            _ => {}
        }
    }

    /// Uses the host's own instruction, and takes its flags.
    fn natively(&mut self, op: DataOp, rd: Option<Reg>, rn: Reg, operand: Operand, may_clobber: bool) {
        let work = rd.map_or(T0, |rd| self.destination(rd));
        self.clobber_eflags();
        let b = self.second_operand(operand, may_clobber);
        let result = self.combine(op, work, self.read(rn), b);
        if let Some(rd) = rd {
            self.write(rd, result);
        }
        let written = self.node.step.flags_written();
        match op {
            _ if written.is_empty() => {}
            _ if op.is_logical() => self.define_in_eflags(Units::NZ, FlagLayout::Subtract),
            DataOp::Add | DataOp::Adc | DataOp::Cmn => self.define_in_eflags(written, FlagLayout::Add),
            _ => self.define_in_eflags(written, FlagLayout::Subtract),
        }
    }

    fn arithmetic_with_carry(&mut self, op: DataOp, set_flags: bool, rd: Reg, rn: Reg, operand: Operand) {
        self.take_carry(rd, if op == DataOp::Adc { FlagLayout::Add } else { FlagLayout::Subtract });
        self.natively(op, Some(rd), rn, operand, false);
        if set_flags {
            self.state.flags.set_recipe(Units::NZ, Some(Recipe::Result(rd)));
        }
    }

    fn rotate_with_carry(&mut self, set_flags: bool, rd: Reg, rm: Reg) {
        self.take_carry(rd, FlagLayout::Add);
        self.produce(rd, |this, work| {
            this.asm.mov(work, home(rm));
            this.asm.shift(Size::Dword, Rotate::Rcr, work, 1);
        });
        if set_flags {
            self.define_in_eflags(Units::C, FlagLayout::Add);
            self.state.flags.set_recipe(Units::NZ, Some(Recipe::Result(rd)));
        }
    }

    /// Leaves C in the host's carry, for an instruction that writes `rd` and destroys EFLAGS.
    fn take_carry(&mut self, rd: Reg, layout: FlagLayout) {
        // A conditional move still needs its condition afterwards.
        let kept = self.predicate.map_or(Units::NONE, Units::read_by);
        self.live = (self.node.live_out - self.node.step.flags_written()) | Units::C | kept;
        self.destination(rd);
        self.load_carry(layout);
        self.retire_old_flags();
        self.live |= kept;
        self.clobber_eflags();
    }
}

/// An operand that a recipe can name.
fn plain(operand: Operand) -> Option<Second> {
    match operand {
        Operand::Imm { value, .. } => Some(Second::Imm(value)),
        Operand::Reg(reg) if reg != Reg::Pc => Some(Second::Reg(reg)),
        _ => None,
    }
}

/// The host instruction and operand that apply `op` to a register in memory.
fn in_place(op: DataOp, operand: Operand) -> Option<(Alu, Src)> {
    let alu = match op {
        DataOp::Add => Alu::Add,
        DataOp::Sub => Alu::Sub,
        DataOp::And => Alu::And,
        DataOp::Orr => Alu::Or,
        DataOp::Eor => Alu::Xor,
        _ => return None,
    };
    Some((alu, plain(operand)?.into()))
}

/// How the flags that come from an instruction's result can be worked out afterwards, and which they are.
fn recipe_for(op: DataOp, rd: Option<Reg>, rn: Reg, operand: Operand) -> Option<(Units, Recipe)> {
    let compare = |units, op| plain(operand).map(|b| (units, Recipe::Compare { op, a: First::Reg(rn), b }));
    let undo =
        |subtract, result, b| Some((Units::NZCV, Recipe::Undo { subtract, result: First::Reg(result), b }));
    let Some(rd) = rd else {
        return match op {
            DataOp::Cmp => compare(Units::NZCV, Combine::Subtract),
            DataOp::Cmn => compare(Units::NZCV, Combine::Add),
            DataOp::Tst => compare(Units::NZ, Combine::And),
            _ => compare(Units::NZ, Combine::Xor),
        };
    };
    match (op, plain(operand)) {
        (DataOp::Mov, Some(Second::Imm(value))) => Some((Units::NZ, Recipe::Constant(value))),
        (DataOp::Add | DataOp::Sub, Some(b)) if b != Second::Reg(rd) => undo(op == DataOp::Sub, rd, b),
        (DataOp::Add, Some(_)) if rn != rd => undo(false, rd, Second::Reg(rn)),
        _ => Some((Units::NZ, Recipe::Result(rd))),
    }
}
