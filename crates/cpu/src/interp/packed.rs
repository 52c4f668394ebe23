//! Saturation, and arithmetic on the bytes and halfwords of a register.

use opposable_isa::{LaneOp, LaneOverflow, Reg, Shift};

use super::data::{extract_field, insert_field, shift};
use super::execution::Execution;

/// The low halves of `bottom` and `top`, side by side.
#[inline(always)]
pub(super) fn join_halves(bottom: u32, top: u32) -> u32 {
    top << 16 | bottom & 0xffff
}

/// The nearest value that a number of `bits` bits can hold.
#[inline(always)]
fn clamp(value: i64, signed: bool, bits: u8) -> i64 {
    let (lowest, end) = if signed { (-1 << (bits - 1), 1 << (bits - 1)) } else { (0, 1 << bits) };
    value.max(lowest).min(end - 1)
}

/// Clamps `value`, and sets `q` if that changes it.
#[inline(always)]
fn saturate(value: i64, signed: bool, bits: u8, q: &mut bool) -> i64 {
    let clamped = clamp(value, signed, bits);
    *q |= clamped != value;
    clamped
}

#[inline(always)]
pub(super) fn saturate_word(value: u32, signed: bool, bits: u8, q: &mut bool) -> u32 {
    saturate((value as i32).into(), signed, bits, q) as u32
}

pub(super) fn saturate_halves(value: u32, signed: bool, bits: u8, q: &mut bool) -> u32 {
    let mut half = |lsb| saturate_word(extract_field(true, value, lsb, 16), signed, bits, q);
    join_halves(half(0), half(16))
}

/// Adds or subtracts lane by lane. Only wrapping arithmetic changes `ge_mask`.
#[inline(always)]
pub(super) fn parallel(
    op: LaneOp,
    signed: bool,
    overflow: LaneOverflow,
    a: u32,
    b: u32,
    ge_mask: &mut u32,
) -> u32 {
    let width = if matches!(op, LaneOp::Add8 | LaneOp::Sub8) { 8 } else { 16 };
    let b = if matches!(op, LaneOp::Asx | LaneOp::Sax) { b.rotate_right(16) } else { b };
    let mut result = 0;
    for lsb in (0..32 / width).map(|lane| lane * width) {
        let subtract = match op {
            LaneOp::Add16 | LaneOp::Add8 => false,
            LaneOp::Sub16 | LaneOp::Sub8 => true,
            LaneOp::Asx => lsb == 0,
            LaneOp::Sax => lsb != 0,
        };
        let lane = |word| i64::from(extract_field(signed, word, lsb, width) as i32);
        let exact = if subtract { lane(a) - lane(b) } else { lane(a) + lane(b) };
        let fitted = match overflow {
            LaneOverflow::Wrap => {
                let ge = if signed || subtract { exact >= 0 } else { exact >> width != 0 };
                *ge_mask = insert_field(*ge_mask, if ge { u32::MAX } else { 0 }, lsb, width);
                exact
            }
            LaneOverflow::Saturate => clamp(exact, signed, width),
            LaneOverflow::Halve => exact >> 1,
        };
        result = insert_field(result, fitted as u32, lsb, width);
    }
    result
}

pub(super) fn sum_of_differences(a: u32, b: u32) -> u32 {
    a.to_le_bytes().into_iter().zip(b.to_le_bytes()).map(|(a, b)| u32::from(a.abs_diff(b))).sum()
}

/// The bytes of `a` whose GE flag is set, and the other bytes of `b`.
#[inline(always)]
pub(super) fn select(ge_mask: u32, a: u32, b: u32) -> u32 {
    a & ge_mask | b & !ge_mask
}

#[inline(always)]
pub(super) fn pack(top_from_a: bool, a: u32, b: u32, amount: u8) -> u32 {
    if top_from_a {
        join_halves(shift(b, Shift::Asr, amount, false).value, a >> 16)
    } else {
        join_halves(a, shift(b, Shift::Lsl, amount, false).value >> 16)
    }
}

impl Execution<'_> {
    pub fn saturating_add(&mut self, subtract: bool, double: bool, rd: Reg, rm: Reg, rn: Reg) {
        let (a, b) = (i64::from(self.reg(rm) as i32), i64::from(self.reg(rn) as i32));
        let q = &mut self.cpu.regs.q;
        let b = if double { saturate(2 * b, true, 32, q) } else { b };
        let result = saturate(if subtract { a - b } else { a + b }, true, 32, q);
        self.set_reg(rd, result as u32);
    }
}
