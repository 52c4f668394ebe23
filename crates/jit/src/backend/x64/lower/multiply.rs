//! Multiplication and division.

use opposable_isa::{Accumulate, LongOp, Op, Product, Reg};

use super::float_cache::{X0, X1};
use super::{Declined, Lowered, Lowering};
use crate::backend::x64::encoder::{Alu, Cc, Gpr, Rotate, Size, Src, Unary, op};
use crate::backend::x64::registers::{T0, T1, home};
use crate::flags::{Recipe, Units};
use crate::records::Reason;

impl Lowering<'_, '_> {
    pub(super) fn multiplication(&mut self, op: Op) -> Lowered {
        match op {
            Op::Multiply { rd: Reg::Sp, .. }
            | Op::MultiplyHalves { rd: Reg::Sp, .. }
            | Op::MultiplyLong { set_flags: true, .. }
            | Op::MultiplyLong { lo: Reg::Sp, .. }
            | Op::MultiplyLong { hi: Reg::Sp, .. }
            | Op::MultiplyHalvesLong { lo: Reg::Sp, .. }
            | Op::MultiplyHalvesLong { hi: Reg::Sp, .. } => return Err(Declined),
            Op::Multiply { set_flags, rd, rn, rm, accumulate } => {
                self.multiply(set_flags, rd, rn, rm, accumulate)
            }
            Op::MultiplyLong { op, lo, hi, rn, rm, .. } => {
                self.produce_pair(lo, hi, matches!(op, LongOp::Umlal | LongOp::Smlal), |this| {
                    this.long_product(matches!(op, LongOp::Smull | LongOp::Smlal), rn, rm);
                    for addend in [lo, hi].into_iter().filter(|_| op == LongOp::Umaal) {
                        let addend = this.in_register(home(addend).into(), T1);
                        this.asm.alu_sized(Size::Qword, Alu::Add, T0, addend);
                    }
                })
            }
            Op::MultiplyHalvesLong { product, lo, hi, rn, rm } => {
                self.produce_pair(lo, hi, true, |this| this.halves_product(product, rn, rm))
            }
            Op::MultiplyHalves { product, rd, rn, rm, ra } => {
                self.produce_in_scratch(rd, |this| this.multiply_halves(product, rn, rm, ra))
            }
            Op::MultiplyHigh { round, rd, rn, rm, accumulate } => {
                self.produce_in_scratch(rd, |this| this.multiply_high(round, rn, rm, accumulate))
            }
            Op::Divide { signed, rd, rn, rm } => {
                self.produce_in_scratch(rd, |this| this.divide(signed, rn, rm))
            }
            _ => return Err(Declined),
        }
        Ok(())
    }

    fn multiply(&mut self, set_flags: bool, rd: Reg, rn: Reg, rm: Reg, accumulate: Accumulate) {
        if set_flags {
            self.retire_old_flags();
        }
        self.produce(rd, |this, work| {
            this.clobber_eflags();
            let (a, b) = if home(rm) == work.into() { (rm, rn) } else { (rn, rm) };
            let product = if accumulate == Accumulate::None { work } else { T1 };
            this.asm.mov(product, home(a));
            this.asm.imul(Size::Dword, product, home(b));
            if let Accumulate::Add(ra) | Accumulate::Subtract(ra) = accumulate {
                this.asm.mov(work, home(ra));
                this.asm.alu(if accumulate == Accumulate::Add(ra) { Alu::Add } else { Alu::Sub }, work, T1);
            }
        });
        if set_flags {
            self.state.flags.set_recipe(Units::NZ, Some(Recipe::Result(rd)));
        }
    }

    /// Writes or adds to a pair of registers the 64 bits that `compute` leaves in T0.
    fn produce_pair(&mut self, lo: Reg, hi: Reg, accumulate: bool, compute: impl FnOnce(&mut Self)) {
        self.release(lo);
        self.release(hi);
        self.clobber_eflags();
        compute(self);
        self.asm.rorx(Size::Qword, T1, T0, 32);
        for (reg, half, alu) in [(lo, T0, Alu::Add), (hi, T1, Alu::Adc)] {
            if accumulate {
                self.asm.alu(alu, home(reg), half)
            } else {
                self.asm.mov(home(reg), half)
            }
            self.set_aligned(reg, false);
        }
    }

    /// Leaves the whole product in T0.
    fn long_product(&mut self, signed: bool, rn: Reg, rm: Reg) {
        let factor = if signed {
            self.asm.movsx(Size::Qword, T0, Size::Dword, home(rn));
            self.asm.movsx(Size::Qword, T1, Size::Dword, home(rm));
            T1
        } else {
            self.asm.mov(T0, home(rn));
            self.in_register(home(rm).into(), T1)
        };
        self.asm.imul(Size::Qword, T0, factor);
    }

    fn signed_half(&mut self, to: Gpr, reg: Reg, top: bool) {
        self.asm.movsx(Size::Qword, to, if top { Size::Dword } else { Size::Word }, home(reg));
        if top {
            self.asm.shift(Size::Qword, Rotate::Sar, to, 16);
        }
    }

    /// Leaves the exact value of `product` in all of T0.
    fn halves_product(&mut self, product: Product, rn: Reg, rm: Reg) {
        match product {
            Product::Halves { n_top, m_top } => {
                self.signed_half(T0, rn, n_top);
                self.signed_half(T1, rm, m_top);
                self.asm.imul(Size::Qword, T0, T1);
            }
            Product::WordByHalf { m_top } => {
                self.asm.movsx(Size::Qword, T0, Size::Dword, home(rn));
                self.signed_half(T1, rm, m_top);
                self.asm.imul(Size::Qword, T0, T1);
                self.asm.shift(Size::Qword, Rotate::Sar, T0, 16);
            }
            Product::Dual { subtract, exchange } => {
                let mut second = home(rm);
                if exchange {
                    self.asm.rorx(Size::Dword, T1, second, 16);
                    second = T1.into();
                }
                self.asm.mov_to_vector(Size::Dword, X0, home(rn));
                self.asm.mov_to_vector(Size::Dword, X1, second);
                if subtract {
                    self.asm.widen(op::PMOVSXWD, X0, X0);
                    self.asm.widen(op::PMOVSXWD, X1, X1);
                    self.asm.packed(op::PMULLD, X0, X0, X1);
                    self.asm.packed(op::PHSUBD, X0, X0, X0);
                } else {
                    self.asm.packed(op::PMADDWD, X0, X0, X1);
                }
                // The sum can be 2^31 and is never -2^31, so one less than it always fits.
                self.asm.mov_from_vector(Size::Dword, T0, X0);
                self.asm.alu(Alu::Sub, T0, 1);
                self.asm.movsx(Size::Qword, T0, Size::Dword, T0);
                self.asm.alu_sized(Size::Qword, Alu::Add, T0, 1);
            }
        }
    }

    fn multiply_halves(&mut self, product: Product, rn: Reg, rm: Reg, ra: Option<Reg>) {
        self.halves_product(product, rn, rm);
        if let Product::Dual { subtract: false, .. } = product {
            if let Some(ra) = ra {
                self.asm.movsx(Size::Qword, T1, Size::Dword, home(ra));
                self.asm.alu_sized(Size::Qword, Alu::Add, T0, T1);
            }
            self.asm.movsx(Size::Qword, T1, Size::Dword, T0);
            self.asm.alu_sized(Size::Qword, Alu::Cmp, T0, T1);
            self.saturated_if(Cc::NotEqual, |_| {});
        } else if let Some(ra) = ra {
            self.asm.alu(Alu::Add, T0, home(ra));
            self.saturated_if(Cc::Overflow, |_| {});
        }
    }

    fn multiply_high(&mut self, round: bool, rn: Reg, rm: Reg, accumulate: Accumulate) {
        self.long_product(true, rn, rm);
        if let Accumulate::Subtract(_) = accumulate {
            self.asm.mov(T1, 0);
            self.asm.alu_sized(Size::Qword, Alu::Sub, T1, T0);
            self.asm.mov_sized(Size::Qword, T0, T1);
        }
        if round {
            self.asm.alu_sized(Size::Qword, Alu::Sub, T0, i32::MIN);
        }
        self.asm.shift(Size::Qword, Rotate::Shr, T0, 32);
        if let Accumulate::Add(ra) | Accumulate::Subtract(ra) = accumulate {
            self.asm.alu(Alu::Add, T0, home(ra));
        }
    }

    fn divide(&mut self, signed: bool, rn: Reg, rm: Reg) {
        if self.source.mode.execution.trap_division_by_zero {
            self.compare(home(rm), Src::Imm(0));
            self.leave_if(Cc::Equal, Reason::Bailout);
        }
        // The host traps on dividing by 0, and can on dividing by -1. For both, the product is the quotient.
        let done = self.asm.label();
        let multiply = self.cold(move |this| {
            this.asm.imul(Size::Dword, T0, home(rm));
            this.asm.jmp(done);
        });
        self.asm.mov(T0, home(rn));
        if signed {
            self.add(T1, home(rm).into(), Src::Imm(1));
            self.asm.alu(Alu::Cmp, T1, 1);
            self.asm.jump(Cc::BelowOrEqual, multiply);
            self.asm.cdq();
        } else {
            self.compare(home(rm), Src::Imm(0));
            self.asm.jump(Cc::Equal, multiply);
            self.asm.alu(Alu::Xor, T1, T1);
        }
        self.asm.unary(if signed { Unary::Idiv } else { Unary::Div }, home(rm));
        self.asm.bind(done);
    }
}
