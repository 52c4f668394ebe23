//! Multiplication and division.

use opposable_isa::{Accumulate, LongOp, Product, Reg};

use super::execution::Execution;
use crate::{Flags, Trap, Undefined};

/// The 64-bit result of `op`, where `lo` and `hi` are what the destinations held.
#[inline(always)]
pub(super) fn long_product(op: LongOp, a: u32, b: u32, [lo, hi]: [u32; 2]) -> u64 {
    let unsigned = u64::from(a) * u64::from(b);
    let signed = (i64::from(a as i32) * i64::from(b as i32)) as u64;
    match op {
        LongOp::Umull => unsigned,
        LongOp::Smull => signed,
        LongOp::Umlal => unsigned.wrapping_add(join_words([lo, hi])),
        LongOp::Smlal => signed.wrapping_add(join_words([lo, hi])),
        LongOp::Umaal => unsigned + u64::from(lo) + u64::from(hi),
    }
}

#[inline(always)]
pub(super) fn join_words([lo, hi]: [u32; 2]) -> u64 {
    u64::from(hi) << 32 | u64::from(lo)
}

#[inline(always)]
pub(super) fn split_words(value: u64) -> [u32; 2] {
    [value as u32, (value >> 32) as u32]
}

#[inline(always)]
pub(super) fn halves_product(product: Product, a: u32, b: u32) -> i64 {
    let half = |word: u32, top: bool| i64::from((if top { word >> 16 } else { word }) as i16);
    match product {
        Product::Halves { n_top, m_top } => half(a, n_top) * half(b, m_top),
        Product::WordByHalf { m_top } => (i64::from(a as i32) * half(b, m_top)) >> 16,
        Product::Dual { subtract, exchange } => {
            let (bottom, top) = (half(a, false) * half(b, exchange), half(a, true) * half(b, !exchange));
            if subtract { bottom - top } else { bottom + top }
        }
    }
}

/// The low word of `product` plus `addend`. Sets `q` if the sum does not fit.
#[inline(always)]
pub(super) fn accumulate_halves(product: i64, addend: u32, q: &mut bool) -> u32 {
    let sum = product + i64::from(addend as i32);
    *q |= i32::try_from(sum).is_err();
    sum as u32
}

/// Rounds toward zero; `None` if the divisor is zero.
#[inline(always)]
pub(super) fn quotient(signed: bool, dividend: u32, divisor: u32) -> Option<u32> {
    if signed {
        (divisor != 0).then(|| (dividend as i32).wrapping_div(divisor as i32) as u32)
    } else {
        dividend.checked_div(divisor)
    }
}

impl Execution<'_> {
    pub fn multiply(&mut self, set_flags: bool, rd: Reg, rn: Reg, rm: Reg, accumulate: Accumulate) {
        let product = self.reg(rn).wrapping_mul(self.reg(rm));
        let result = match accumulate {
            Accumulate::None => product,
            Accumulate::Add(ra) => self.reg(ra).wrapping_add(product),
            Accumulate::Subtract(ra) => self.reg(ra).wrapping_sub(product),
        };
        if set_flags {
            self.cpu.regs.flags.set_nz(result);
        }
        self.set_reg(rd, result);
    }

    pub fn multiply_long(&mut self, op: LongOp, set_flags: bool, pair: [Reg; 2], rn: Reg, rm: Reg) {
        let result = long_product(op, self.reg(rn), self.reg(rm), pair.map(|reg| self.reg(reg)));
        if set_flags {
            let nzcv = u32::from((result as i64) < 0) << 3 | u32::from(result == 0) << 2;
            self.cpu.regs.flags.result = Flags::from_nzcv(nzcv).result;
        }
        self.set_pair(pair, result);
    }

    pub fn multiply_halves(&mut self, product: Product, rd: Reg, rn: Reg, rm: Reg, ra: Option<Reg>) {
        let product = halves_product(product, self.reg(rn), self.reg(rm));
        let result = accumulate_halves(product, self.reg_or_zero(ra), &mut self.cpu.regs.q);
        self.set_reg(rd, result);
    }

    pub fn multiply_halves_long(&mut self, product: Product, pair: [Reg; 2], rn: Reg, rm: Reg) {
        let product = halves_product(product, self.reg(rn), self.reg(rm));
        self.set_pair(pair, join_words(pair.map(|reg| self.reg(reg))).wrapping_add_signed(product));
    }

    /// Accumulates and rounds in 64 bits, and only then takes the top word.
    pub fn multiply_high(&mut self, round: bool, rd: Reg, rn: Reg, rm: Reg, accumulate: Accumulate) {
        let product = long_product(LongOp::Smull, self.reg(rn), self.reg(rm), [0, 0]);
        let sum = match accumulate {
            Accumulate::None => product,
            Accumulate::Add(ra) => join_words([0, self.reg(ra)]).wrapping_add(product),
            Accumulate::Subtract(ra) => join_words([0, self.reg(ra)]).wrapping_sub(product),
        };
        let [_, top] = split_words(sum.wrapping_add(u64::from(round) << 31));
        self.set_reg(rd, top);
    }

    pub fn divide(&mut self, signed: bool, rd: Reg, rn: Reg, rm: Reg) -> Result<(), Trap> {
        let result = quotient(signed, self.reg(rn), self.reg(rm));
        if result.is_none() && self.cpu.mode().trap_division_by_zero {
            return Err(Trap::Undefined(Undefined::DivisionByZero));
        }
        self.set_reg(rd, result.unwrap_or(0));
        Ok(())
    }

    fn set_pair(&mut self, [lo, hi]: [Reg; 2], value: u64) {
        let [low, high] = split_words(value);
        self.set_reg(lo, low);
        self.set_reg(hi, high);
    }
}
