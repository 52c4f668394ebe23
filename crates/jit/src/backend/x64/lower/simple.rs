//! Instructions that rearrange the bits of one or two registers.

use opposable_isa::{ExtendFrom, Op, Reg, Shift, UnaryOp};

use super::float_cache::{X0, X1};
use super::packed::LOW_HALVES;
use super::{Declined, Lowered, Lowering};
use crate::backend::x64::encoder::{Alu, Gpr, Mem, Rm, Rotate, Size, op};
use crate::backend::x64::registers::{T1, home};

fn low_bits(count: u8) -> u32 {
    u32::MAX >> (32 - count)
}

impl Lowering<'_, '_> {
    pub(super) fn simple(&mut self, op: Op) -> Lowered {
        match op {
            Op::Adr { rd, offset } => {
                self.write_constant(rd, self.literal_base().wrapping_add_signed(offset))
            }
            Op::MoveTop { rd, imm } => self.produce(rd, |this, work| {
                this.asm.movzx(work, Size::Word, home(rd));
                this.asm.lea(work, Mem::at(work, i32::from(imm) << 16));
            }),
            Op::Extend { signed, from: ExtendFrom::TwoBytes, rd, rn, rm, rotation } => {
                self.produce(rd, |this, work| this.extend_two_bytes(work, signed, rn, rm, rotation));
            }
            Op::Extend { signed, from, rd, rn, rm, rotation } => self.produce(rd, |this, work| {
                let size = if from == ExtendFrom::Byte { Size::Byte } else { Size::Word };
                this.extend(if rn.is_some() { T1 } else { work }, signed, size, rm, rotation);
                if let Some(rn) = rn {
                    this.add(work, home(rn).into(), T1.into());
                }
            }),
            Op::Unary { op, rd, rm } => self.produce(rd, |this, work| this.unary(op, work, home(rm))),
            Op::ExtractField { signed, rd, rn, lsb, width } => {
                self.produce(rd, |this, work| this.extract_field(work, signed, rn, lsb, width))
            }
            Op::InsertField { rd, rn, lsb, width } => self.produce(rd, |this, work| {
                this.clobber_eflags();
                if let Some(rn) = rn {
                    this.shift_into(T1, home(rn), Shift::Ror, (32 - lsb) % 32, true);
                }
                this.blend(work, rd, low_bits(width) << lsb, rn.is_some());
            }),
            Op::Pack { top_from_rn, rd, rn, rm, amount } => self.produce(rd, |this, work| {
                this.clobber_eflags();
                this.shift_into(
                    T1,
                    home(rm),
                    if top_from_rn { Shift::Asr } else { Shift::Lsl },
                    amount,
                    true,
                );
                this.blend(work, rn, if top_from_rn { 0xffff } else { 0xffff_0000 }, true);
            }),
            _ => return Err(Declined),
        }
        Ok(())
    }

    /// Puts `kept` in `to`, with the bits of `mask` cleared, or if `insert` taken from T1.
    fn blend(&mut self, to: Gpr, kept: Reg, mask: u32, insert: bool) {
        self.asm.mov(to, home(kept));
        self.asm.alu(Alu::And, to, !mask);
        if insert {
            self.asm.alu(Alu::And, T1, mask);
            self.asm.alu(Alu::Or, to, T1);
        }
    }

    /// Extends the low `size` of `rm` rotated right, and leaves EFLAGS alone.
    fn extend(&mut self, to: Gpr, signed: bool, size: Size, rm: Reg, rotation: u8) {
        let mut from = home(rm);
        if rotation != 0 {
            self.asm.rorx(Size::Dword, to, from, rotation);
            from = to.into();
        }
        self.asm.extend(to, signed, size, from);
    }

    fn extend_two_bytes(&mut self, to: Gpr, signed: bool, rn: Option<Reg>, rm: Reg, rotation: u8) {
        // Gather the two bytes, widen them to words, and put the low half of each back together.
        let first = u128::from(rotation / 8);
        self.asm.mov_to_vector(Size::Dword, X0, home(rm));
        self.with_constant(op::PSHUFB, X0, X0, first | ((first + 2) % 4) << 8);
        self.asm.widen(if signed { op::PMOVSXBD } else { op::PMOVZXBD }, X0, X0);
        self.with_constant(op::PSHUFB, X0, X0, LOW_HALVES);
        if let Some(rn) = rn {
            self.asm.mov_to_vector(Size::Dword, X1, home(rn));
            self.asm.packed(op::PADDW, X0, X0, X1);
        }
        self.asm.mov_from_vector(Size::Dword, to, X0);
    }

    fn extract_field(&mut self, to: Gpr, signed: bool, rn: Reg, lsb: u8, width: u8) {
        if width == 8 || width == 16 {
            return self.extend(to, signed, if width == 8 { Size::Byte } else { Size::Word }, rn, lsb);
        }
        let may_clobber = self.eflags_in_use().is_empty();
        if may_clobber {
            self.clobber_eflags();
        }
        if may_clobber && !signed {
            self.shift_into(to, home(rn), Shift::Ror, lsb, true);
            self.asm.alu(Alu::And, to, low_bits(width));
        } else {
            // Rotate the field to the top, and shift it back down.
            self.shift_into(to, home(rn), Shift::Ror, (lsb + width) % 32, may_clobber);
            self.shift_into(
                to,
                to.into(),
                if signed { Shift::Asr } else { Shift::Lsr },
                32 - width,
                may_clobber,
            );
        }
    }

    fn unary(&mut self, op: UnaryOp, to: Gpr, value: Rm) {
        if matches!(op, UnaryOp::Clz | UnaryOp::Rbit) {
            self.clobber_eflags();
        }
        if op == UnaryOp::Clz {
            return self.asm.lzcnt(to, value);
        }
        self.asm.mov(to, value);
        self.asm.bswap(to);
        if matches!(op, UnaryOp::Rev16 | UnaryOp::Revsh) {
            self.asm.rorx(Size::Dword, to, to, 16);
        }
        if op == UnaryOp::Revsh {
            self.asm.extend(to, true, Size::Word, to);
        }
        if op == UnaryOp::Rbit {
            for (distance, mask) in [(4, 0x0f0f_0f0f_u32), (2, 0x3333_3333), (1, 0x5555_5555)] {
                self.shift_into(T1, to.into(), Shift::Lsr, distance, true);
                self.asm.alu(Alu::And, T1, mask);
                self.asm.alu(Alu::And, to, mask);
                self.asm.shift(Size::Dword, Rotate::Shl, to, distance);
                self.asm.alu(Alu::Or, to, T1);
            }
        }
    }
}
