//! Saturating arithmetic, and arithmetic on the bytes or halfwords of a register.

use opposable_isa::{LaneOp, LaneOverflow, Op, Reg, Shift};

use super::float_cache::{X0, X1};
use super::{Declined, Lowered, Lowering};
use crate::backend::x64::encoder::{Alu, Assembler, Cc, Gpr, Mem, Rotate, Size, VectorOp, Xmm, op};
use crate::backend::x64::fields::cpu_field;
use crate::backend::x64::registers::{T0, T1, home};

/// Shuffles that gather the low halves of two doublewords or the low bytes of four, and that swap halves.
pub(super) const LOW_HALVES: u128 = 0x0504_0100;
const LOW_BYTES: u128 = 0x0c08_0400;
const SWAPPED_HALVES: u128 = 0x0100_0302;

/// A vector of four doublewords.
fn doublewords(lanes: [i32; 4]) -> u128 {
    lanes.into_iter().rev().fold(0, |vector, lane| vector << 32 | u128::from(lane as u32))
}

/// The least and greatest numbers of `bits` bits.
fn bounds(signed: bool, bits: u8) -> (i32, i32) {
    let greatest = ((1i64 << (bits - u8::from(signed))) - 1) as i32;
    (if signed { !greatest } else { 0 }, greatest)
}

impl Lowering<'_, '_> {
    pub(super) fn packed(&mut self, op: Op) -> Lowered {
        match op {
            Op::SaturatingAdd { rd: Reg::Sp, .. }
            | Op::Saturate { rd: Reg::Sp, .. }
            | Op::SaturateHalves { rd: Reg::Sp, .. }
            | Op::Parallel { rd: Reg::Sp, .. } => return Err(Declined),
            Op::SaturatingAdd { subtract, double, rd, rm, rn } => self.produce_in_scratch(rd, |this| {
                this.asm.mov(T1, home(rn));
                if double {
                    this.add_saturating(Alu::Add, T1, T1);
                }
                this.asm.mov(T0, home(rm));
                this.add_saturating(if subtract { Alu::Sub } else { Alu::Add }, T0, T1);
            }),
            Op::Saturate { signed, bits, rd, rn, shift, amount } => {
                self.produce_in_scratch(rd, |this| this.saturate(bounds(signed, bits), rn, shift, amount))
            }
            Op::SaturateHalves { signed, bits, rd, rn } => {
                self.produce_in_scratch(rd, |this| this.saturate_halves(bounds(signed, bits), rn))
            }
            Op::Parallel { op, signed, overflow, rd, rn, rm } => self.produce(rd, |this, work| {
                this.load_vectors(rn, rm);
                this.parallel(op, signed, overflow);
                this.asm.mov_from_vector(Size::Dword, work, X0);
            }),
            Op::SumOfDifferences { rd, rn, rm, ra } => self.produce(rd, |this, work| {
                this.load_vectors(rn, rm);
                this.asm.packed(op::PSADBW, X0, X0, X1);
                this.asm.mov_from_vector(Size::Dword, T1, X0);
                this.add(work, ra.map_or(0.into(), |ra| home(ra).into()), T1.into());
            }),
            Op::Select { rd, rn, rm } => self.produce_in_scratch(rd, |this| {
                this.asm.mov(T0, home(rn));
                this.asm.alu(Alu::Xor, T0, home(rm));
                this.asm.alu(Alu::And, T0, cpu_field!(regs.ge_mask));
                this.asm.alu(Alu::Xor, T0, home(rm));
            }),
            _ => return Err(Declined),
        }
        Ok(())
    }

    /// Sets Q and runs `clamp`, out of line, if `cc`.
    pub(super) fn saturated_if(&mut self, cc: Cc, clamp: impl FnOnce(&mut Assembler) + 'static) {
        let done = self.asm.label();
        let saturate = self.cold(move |this| {
            this.asm.mov_sized(Size::Byte, cpu_field!(regs.q), 1);
            clamp(this.asm);
            this.asm.jmp(done);
        });
        self.asm.jump(cc, saturate);
        self.asm.bind(done);
    }

    fn add_saturating(&mut self, alu: Alu, to: Gpr, other: Gpr) {
        self.asm.alu(alu, to, other);
        // An overflowed result has the wrong sign.
        self.saturated_if(Cc::Overflow, move |asm| {
            asm.shift(Size::Dword, Rotate::Sar, to, 31);
            asm.alu(Alu::Xor, to, i32::MIN);
        });
    }

    fn saturate(&mut self, (least, greatest): (i32, i32), rn: Reg, shift: Shift, amount: u8) {
        self.shift_into(T0, home(rn), shift, amount, true);
        self.asm.lea(T1, Mem::at(T0, least.wrapping_neg()));
        self.asm.alu(Alu::Cmp, T1, greatest.wrapping_sub(least));
        self.saturated_if(Cc::Above, move |asm| {
            asm.shift(Size::Dword, Rotate::Sar, T0, 31);
            asm.alu(Alu::And, T0, least ^ greatest);
            asm.alu(Alu::Xor, T0, greatest);
        });
    }

    fn saturate_halves(&mut self, (least, greatest): (i32, i32), rn: Reg) {
        self.asm.mov_to_vector(Size::Dword, X0, home(rn));
        for (limit, bound) in [(op::PMAXSW, least), (op::PMINSW, greatest)] {
            self.with_constant(limit, X0, X0, u128::from(bound as u16) * 0x1_0001);
        }
        self.asm.mov_from_vector(Size::Dword, T0, X0);
        self.asm.alu(Alu::Cmp, T0, home(rn));
        self.saturated_if(Cc::NotEqual, |_| {});
    }

    fn load_vectors(&mut self, first: Reg, second: Reg) {
        self.asm.mov_to_vector(Size::Dword, X0, home(first));
        self.asm.mov_to_vector(Size::Dword, X1, home(second));
    }

    pub(super) fn with_constant(&mut self, op: VectorOp, to: Xmm, from: Xmm, constant: u128) {
        let constant = self.asm.constant(constant);
        self.asm.packed(op, to, from, constant);
    }

    /// Combines the lanes of X0 and X1 into X0.
    fn parallel(&mut self, lanes: LaneOp, signed: bool, overflow: LaneOverflow) {
        let (saturating, signs) = match lanes {
            LaneOp::Add8 => (Some([op::PADDUSB, op::PADDSB]), [1; 4]),
            LaneOp::Sub8 => (Some([op::PSUBUSB, op::PSUBSB]), [-1; 4]),
            LaneOp::Add16 => (Some([op::PADDUSW, op::PADDSW]), [1; 4]),
            LaneOp::Sub16 => (Some([op::PSUBUSW, op::PSUBSW]), [-1; 4]),
            LaneOp::Asx => (None, [-1, 1, 0, 0]),
            LaneOp::Sax => (None, [1, -1, 0, 0]),
        };
        if let Some(ops) = saturating.filter(|_| overflow == LaneOverflow::Saturate) {
            return self.asm.packed(ops[usize::from(signed)], X0, X0, X1);
        }

        // Work out the exact result of each lane in a doubleword.
        let (bytes, exchanges) = (matches!(lanes, LaneOp::Add8 | LaneOp::Sub8), saturating.is_none());
        let widen = [[op::PMOVZXWD, op::PMOVSXWD], [op::PMOVZXBD, op::PMOVSXBD]][usize::from(bytes)]
            [usize::from(signed)];
        if exchanges {
            self.with_constant(op::PSHUFB, X1, X1, SWAPPED_HALVES);
        }
        self.asm.widen(widen, X0, X0);
        self.asm.widen(widen, X1, X1);
        if exchanges {
            self.with_constant(op::PSIGND, X1, X1, doublewords(signs));
        }
        self.asm.packed(if signs == [-1; 4] { op::PSUBD } else { op::PADDD }, X0, X0, X1);

        let narrow = if bytes { LOW_BYTES } else { LOW_HALVES };
        match overflow {
            LaneOverflow::Saturate => {
                return self.asm.packed(if signed { op::PACKSSDW } else { op::PACKUSDW }, X0, X0, X0);
            }
            LaneOverflow::Halve => self.asm.psrad(X0, X0, 1),
            LaneOverflow::Wrap => {
                // GE marks an unsigned sum that carried, and any other result that is not negative.
                let greatest = if bytes { 0xff } else { 0xffff };
                let threshold = signs.map(|sign| if sign > 0 && !signed { greatest } else { -1 });
                self.with_constant(op::PCMPGTD, X1, X0, doublewords(threshold));
                self.with_constant(op::PSHUFB, X1, X1, narrow);
                self.asm.mov_from_vector(Size::Dword, cpu_field!(regs.ge_mask), X1);
            }
        }
        self.with_constant(op::PSHUFB, X0, X0, narrow);
    }
}
