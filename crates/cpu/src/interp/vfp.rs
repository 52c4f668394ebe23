//! Floating-point instructions. The arithmetic itself is in [`crate::float`].

use opposable_isa::{FloatBinary, FloatUnary, Precision, Reg, VfpOp};

use super::data::{extract_field, insert_field};
use super::execution::Execution;
use super::transfer::block;
use crate::float::{self, Fixed, Float, fpscr};
use crate::{Flags, Registers, Trap};

/// The contents of an S register (`u32`) or of a D register (`u64`).
pub(super) trait FloatRegister: Float {
    fn read(regs: &Registers, number: u8) -> Self;
    fn write(self, regs: &mut Registers, number: u8);
}

impl FloatRegister for u32 {
    #[inline(always)]
    fn read(regs: &Registers, number: u8) -> u32 {
        regs.s[usize::from(number) % regs.s.len()]
    }

    #[inline(always)]
    fn write(self, regs: &mut Registers, number: u8) {
        regs.s[usize::from(number) % regs.s.len()] = self;
    }
}

impl FloatRegister for u64 {
    #[inline(always)]
    fn read(regs: &Registers, number: u8) -> u64 {
        regs.d(number)
    }

    #[inline(always)]
    fn write(self, regs: &mut Registers, number: u8) {
        regs.set_d(number, self);
    }
}

/// Evaluates `$body` with `$float` as the [`FloatRegister`] of a precision.
macro_rules! with_precision {
    ($precision:expr, $float:ident => $body:expr) => {
        match $precision {
            Precision::Single => {
                type $float = u32;
                $body
            }
            Precision::Double => {
                type $float = u64;
                $body
            }
        }
    };
}
pub(super) use with_precision;

#[inline(always)]
pub(super) fn binary<F: FloatRegister>(regs: &mut Registers, op: FloatBinary, d: u8, n: u8, m: u8) {
    let (a, b, status) = (F::read(regs, n), F::read(regs, m), &mut regs.float_status);
    let result = match op {
        FloatBinary::Add => float::add(a, b, status),
        FloatBinary::Sub => float::sub(a, b, status),
        FloatBinary::Mul => float::mul(a, b, status),
        FloatBinary::NegatedMul => float::neg(float::mul(a, b, status)),
        FloatBinary::Div => float::div(a, b, status),
        FloatBinary::MaxNum => float::max_num(a, b, status),
        FloatBinary::MinNum => float::min_num(a, b, status),
    };
    result.write(regs, d);
}

/// How a multiply-add combines its operands.
#[derive(Clone, Copy)]
pub(super) struct Combination {
    pub fused: bool,
    pub negate_addend: bool,
    pub negate_product: bool,
}

#[inline(always)]
pub(super) fn multiply_add<F: FloatRegister>(regs: &mut Registers, how: Combination, d: u8, n: u8, m: u8) {
    let negated = |value: F, negate: bool| if negate { float::neg(value) } else { value };
    let addend = negated(F::read(regs, d), how.negate_addend);
    let (a, b, status) = (F::read(regs, n), F::read(regs, m), &mut regs.float_status);
    // Negation flips the sign of a NaN too, so it matters which value it is applied to.
    let result = if how.fused {
        float::mul_add(addend, negated(a, how.negate_product), b, status)
    } else {
        float::add(addend, negated(float::mul(a, b, status), how.negate_product), status)
    };
    result.write(regs, d);
}

#[inline(always)]
pub(super) fn unary<F: FloatRegister>(regs: &mut Registers, op: FloatUnary, d: u8, m: u8) {
    map(regs, d, m, |value: F, status| match op {
        FloatUnary::Move => value,
        FloatUnary::Abs => float::abs(value),
        FloatUnary::Neg => float::neg(value),
        FloatUnary::Sqrt => float::sqrt(value, status),
    });
}

/// Compares with register `m`, or with zero.
#[inline(always)]
pub(super) fn compare<F: FloatRegister>(regs: &mut Registers, signal_quiet_nan: bool, d: u8, m: Option<u8>) {
    let mut status = regs.float_status;
    float::compare(F::read(regs, d), m.map_or(F::ZERO, |m| F::read(regs, m)), signal_quiet_nan, &mut status);
    regs.set_fpscr(status);
}

#[inline(always)]
pub(super) fn convert(regs: &mut Registers, to: Precision, d: u8, m: u8) {
    match to {
        Precision::Single => map(regs, d, m, float::convert::<u64, u32>),
        Precision::Double => map(regs, d, m, float::convert::<u32, u64>),
    }
}

/// Sets register `d` to a function of register `m` and the FPSCR.
#[inline(always)]
pub(super) fn map<From: FloatRegister, To: FloatRegister>(
    regs: &mut Registers,
    d: u8,
    m: u8,
    function: impl FnOnce(From, &mut u32) -> To,
) {
    function(From::read(regs, m), &mut regs.float_status).write(regs, d);
}

fn half_position(top: bool) -> u8 {
    if top { 16 } else { 0 }
}

/// The words of the register file that `count` registers from `first` on occupy.
#[inline(always)]
pub(super) fn words_of(precision: Precision, first: u8, count: u8) -> std::ops::Range<usize> {
    let size = if precision == Precision::Double { 2 } else { 1 };
    size * usize::from(first)..size * usize::from(first + count)
}

impl Execution<'_> {
    pub fn vfp(&mut self, op: VfpOp) -> Result<(), Trap> {
        // Some system registers can be reached while the unit is off.
        let checks_itself = matches!(op, VfpOp::ReadSystem { .. } | VfpOp::WriteSystem { .. });
        if !checks_itself && !self.cpu.mode().fpu_ready {
            self.cpu.prepare_fpu(self.host)?;
        }
        let regs = &mut self.cpu.regs;
        match op {
            VfpOp::Binary { op, precision, d, n, m } => {
                with_precision!(precision, F => binary::<F>(regs, op, d, n, m))
            }
            VfpOp::MultiplyAdd { fused, negate_addend, negate_product, precision, d, n, m } => {
                let how = Combination { fused, negate_addend, negate_product };
                with_precision!(precision, F => multiply_add::<F>(regs, how, d, n, m));
            }
            VfpOp::Unary { op, precision, d, m } => {
                with_precision!(precision, F => unary::<F>(regs, op, d, m))
            }
            VfpOp::MoveImm { precision, d, imm } => {
                with_precision!(precision, F => F::from_u64(precision.expand_immediate(imm)).write(regs, d));
            }
            VfpOp::Compare { signal_quiet_nan, precision, d, m } => {
                with_precision!(precision, F => compare::<F>(regs, signal_quiet_nan, d, m));
            }
            VfpOp::Select { cond, precision, d, n, m } => {
                let chosen = if regs.flags.passes(cond) { n } else { m };
                with_precision!(precision, F => F::read(regs, chosen).write(regs, d));
            }
            VfpOp::Round { rounding, exact, precision, d, m } => with_precision!(precision, F => {
                map(regs, d, m, |value: F, status| float::round_to_integral(value, rounding, exact, status));
            }),

            VfpOp::Convert { to, d, m } => convert(regs, to, d, m),
            VfpOp::ToHalf { top, from, d, m } => {
                let half =
                    with_precision!(from, F => float::to_half(F::read(regs, m), &mut regs.float_status));
                insert_field(u32::read(regs, d), half.into(), half_position(top), 16).write(regs, d);
            }
            VfpOp::FromHalf { top, to, d, m } => {
                let half = extract_field(false, u32::read(regs, m), half_position(top), 16) as u16;
                with_precision!(to, F => float::from_half::<F>(half, &mut regs.float_status).write(regs, d));
            }
            VfpOp::ToInteger { signed, rounding, from, d, m } => with_precision!(from, F => {
                map(regs, d, m, |value: F, status| float::to_integer(value, signed, rounding, status));
            }),
            VfpOp::FromInteger { signed, to, d, m } => with_precision!(to, F => {
                map(regs, d, m, |value, status| float::from_integer::<F>(value, signed, status));
            }),
            VfpOp::ConvertFixed { to_fixed, signed, bits, fraction_bits, precision, d } => {
                let fixed = Fixed { signed, bits, fraction_bits };
                with_precision!(precision, F => {
                    let convert = if to_fixed { float::to_fixed::<F> } else { float::from_fixed::<F> };
                    map(regs, d, d, |value, status| convert(value, fixed, status));
                });
            }

            VfpOp::MoveWord { to_core, rt, word } => self.move_word(to_core, rt, word),
            VfpOp::MovePair { to_core, rt, rt2, word } => {
                self.move_word(to_core, rt, word);
                self.move_word(to_core, rt2, word + 1);
            }
            VfpOp::ReadSystem { rt, register } => {
                match (rt, self.cpu.read_float_system(self.host, register)?) {
                    (Reg::Pc, value) => self.cpu.regs.flags = Flags::from_nzcv(value >> fpscr::NZCV_SHIFT),
                    (_, value) => self.set_reg(rt, value),
                }
            }
            VfpOp::WriteSystem { rt, register } => {
                let value = self.reg(rt);
                self.cpu.write_float_system(self.host, register, value)?;
            }

            VfpOp::Transfer { load, precision, d, rn, offset } => {
                self.transfer_floats(
                    load,
                    precision,
                    d,
                    1,
                    self.base(rn).wrapping_add_signed(offset.into()),
                )?;
            }
            VfpOp::TransferMultiple { load, precision, first, count, padded, rn, mode, write_back } => {
                let words = words_of(precision, first, count).len() as u32 + u32::from(padded);
                let target = block(mode, self.reg(rn), words, write_back);
                self.transfer_floats(load, precision, first, count, target.address)?;
                self.write_back(rn, target);
            }
        }
        Ok(())
    }

    fn move_word(&mut self, to_core: bool, rt: Reg, word: u8) {
        if to_core {
            self.set_reg(rt, u32::read(&self.cpu.regs, word));
        } else {
            self.reg(rt).write(&mut self.cpu.regs, word);
        }
    }

    fn transfer_floats(
        &mut self,
        load: bool,
        precision: Precision,
        first: u8,
        count: u8,
        address: u32,
    ) -> Result<(), Trap> {
        let registers = words_of(precision, first, count);
        // A big-endian double has its high word first.
        let is_swapped = precision == Precision::Double && self.cpu.mode().big_endian;
        let reorder = |words: &mut [u32]| {
            if is_swapped {
                words.chunks_mut(2).for_each(<[u32]>::reverse);
            }
        };
        let mut copy = self.cpu.regs.s;
        let words = &mut copy[registers.clone()];
        if load {
            self.load_words(address, words)?;
            reorder(words);
            self.cpu.regs.s[registers].copy_from_slice(words);
            Ok(())
        } else {
            reorder(words);
            self.store_words(address, words)
        }
    }
}
