//! Arithmetic, logic, shifts, extensions and bit fields.

use opposable_isa::{DataOp, ExtendFrom, Operand, Reg, Shift, UnaryOp};

use super::execution::Execution;
use super::packed::join_halves;
use crate::{Flags, Trap};

/// A second operand, and the carry that its shift leaves.
#[derive(Clone, Copy)]
pub(super) struct Shifted {
    pub value: u32,
    pub carry: bool,
}

/// Shifts by any amount. An amount of zero keeps both the value and the carry.
#[inline(always)]
pub(super) fn shift(value: u32, shift: Shift, amount: u8, carry: bool) -> Shifted {
    // With one spare bit for the carry, shifts by more than 33 are all alike.
    let limited = amount.min(33);
    let with_carry_below = |wide: u64| Shifted { value: (wide >> 1) as u32, carry: wide & 1 != 0 };
    match shift {
        Shift::Lsl => {
            let wide = (u64::from(carry) << 32 | u64::from(value)) << limited;
            Shifted { value: wide as u32, carry: wide >> 32 & 1 != 0 }
        }
        Shift::Lsr => with_carry_below((u64::from(value) << 1 | u64::from(carry)) >> limited),
        Shift::Asr => with_carry_below(((i64::from(value as i32) << 1 | i64::from(carry)) >> limited) as u64),
        Shift::Ror => {
            let value = value.rotate_right(amount.into());
            Shifted { value, carry: if amount == 0 { carry } else { value >> 31 != 0 } }
        }
        Shift::Rrx => with_carry_below(u64::from(carry) << 32 | u64::from(value)),
    }
}

/// A constant as a second operand.
#[inline(always)]
pub(super) fn constant(value: u32, rotated: bool, carry: bool) -> Shifted {
    Shifted { value, carry: if rotated { value >> 31 != 0 } else { carry } }
}

/// The result of `op`, and the flags that it would leave.
#[inline(always)]
pub(super) fn compute(op: DataOp, a: u32, operand: Shifted, flags: Flags) -> (u32, Flags) {
    let b = operand.value;
    let logical = |result: u32| (result, Flags { result: result.into(), c: operand.carry, v: flags.v });
    match op {
        DataOp::And | DataOp::Tst => logical(a & b),
        DataOp::Eor | DataOp::Teq => logical(a ^ b),
        DataOp::Orr => logical(a | b),
        DataOp::Orn => logical(a | !b),
        DataOp::Bic => logical(a & !b),
        DataOp::Mov => logical(b),
        DataOp::Mvn => logical(!b),
        DataOp::Add | DataOp::Cmn => add_with_carry(a, b, false),
        DataOp::Adc => add_with_carry(a, b, flags.c),
        DataOp::Sub | DataOp::Cmp => subtract_with_borrow(a, b, false),
        DataOp::Sbc => subtract_with_borrow(a, b, !flags.c),
        DataOp::Rsb => subtract_with_borrow(b, a, false),
        DataOp::Rsc => subtract_with_borrow(b, a, !flags.c),
    }
}

#[inline(always)]
fn add_with_carry(a: u32, b: u32, carry: bool) -> (u32, Flags) {
    let (partial, first_carry) = a.overflowing_add(b);
    let (sum, second_carry) = partial.overflowing_add(carry.into());
    let v = (a as i32).overflowing_add(b as i32).1 != (partial as i32).overflowing_add(carry.into()).1;
    (sum, Flags { result: sum.into(), c: first_carry | second_carry, v })
}

/// C is set if nothing had to be borrowed.
#[inline(always)]
fn subtract_with_borrow(a: u32, b: u32, borrow: bool) -> (u32, Flags) {
    let (partial, first_borrow) = a.overflowing_sub(b);
    let (difference, second_borrow) = partial.overflowing_sub(borrow.into());
    let v = (a as i32).overflowing_sub(b as i32).1 != (partial as i32).overflowing_sub(borrow.into()).1;
    (difference, Flags { result: difference.into(), c: !(first_borrow | second_borrow), v })
}

#[inline(always)]
pub(super) fn move_top(old: u32, top: u16) -> u32 {
    join_halves(old, top.into())
}

/// The SXT and UXT families: `addend` plus the extension of the rotated `value`.
#[inline(always)]
pub(super) fn extend(signed: bool, from: ExtendFrom, addend: u32, value: u32, rotation: u8) -> u32 {
    let value = value.rotate_right(rotation.into());
    let sum_at = |lsb: u8, width: u8| (addend >> lsb).wrapping_add(extract_field(signed, value, lsb, width));
    match from {
        ExtendFrom::Byte => sum_at(0, 8),
        ExtendFrom::Half => sum_at(0, 16),
        ExtendFrom::TwoBytes => join_halves(sum_at(0, 8), sum_at(16, 8)),
    }
}

#[inline(always)]
pub(super) fn unary(op: UnaryOp, value: u32) -> u32 {
    match op {
        UnaryOp::Clz => value.leading_zeros(),
        UnaryOp::Rbit => value.reverse_bits(),
        UnaryOp::Rev => value.swap_bytes(),
        UnaryOp::Rev16 => value.swap_bytes().rotate_right(16),
        UnaryOp::Revsh => (value as i16).swap_bytes() as u32,
    }
}

/// `old`, with `width` bits from `lsb` up replaced by the low bits of `field`.
#[inline(always)]
pub(super) fn insert_field(old: u32, field: u32, lsb: u8, width: u8) -> u32 {
    let mask = u32::MAX >> (32 - width) << lsb;
    old & !mask | field << lsb & mask
}

#[inline(always)]
pub(super) fn extract_field(signed: bool, value: u32, lsb: u8, width: u8) -> u32 {
    let at_top = value << (32 - width - lsb);
    if signed { (at_top as i32 >> (32 - width)) as u32 } else { at_top >> (32 - width) }
}

impl Execution<'_> {
    pub fn data(&mut self, op: DataOp, set_flags: bool, rd: Reg, rn: Reg, operand: Operand) {
        let (result, flags) = compute(op, self.reg(rn), self.operand(operand), self.cpu.regs.flags);
        if set_flags {
            self.cpu.regs.flags = flags;
        }
        if op.writes_rd() {
            self.set_reg(rd, result);
        }
    }

    pub fn data_return(&mut self, op: DataOp, rn: Reg, operand: Operand) -> Result<(), Trap> {
        let (target, _) = compute(op, self.reg(rn), self.operand(operand), self.cpu.regs.flags);
        self.cpu.return_from_exception(target)?;
        self.adopt_return();
        Ok(())
    }

    #[inline]
    fn operand(&self, operand: Operand) -> Shifted {
        let carry = self.cpu.regs.flags.c;
        match operand {
            Operand::Imm { value, rotated } => constant(value, rotated, carry),
            Operand::Reg(rm) => Shifted { value: self.reg(rm), carry },
            Operand::Shifted { rm, shift: kind, amount } => shift(self.reg(rm), kind, amount, carry),
            Operand::RegShifted { rm, shift: kind, rs } => {
                shift(self.reg(rm), kind, self.reg(rs) as u8, carry)
            }
        }
    }
}
