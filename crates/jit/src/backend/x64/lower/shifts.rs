//! Shifts and rotations, and the carry that they leave.

use opposable_isa::{Reg, Shift};

use super::Lowering;
use crate::backend::x64::encoder::{Alu, Cc, Gpr, Mem, Rm, Rotate, Size, Src, Unary};
use crate::backend::x64::fields::{FlagFields, frame_field};
use crate::backend::x64::registers::{T0, T1, home};
use crate::flags::Units;

pub(super) fn host_shift(shift: Shift) -> Rotate {
    match shift {
        Shift::Lsl => Rotate::Shl,
        Shift::Lsr => Rotate::Shr,
        Shift::Asr => Rotate::Sar,
        Shift::Ror => Rotate::Ror,
        Shift::Rrx => Rotate::Rcr,
    }
}

impl Lowering<'_, '_> {
    /// Puts `value`, shifted by a constant, in `to`. EFLAGS is destroyed only if `may_clobber`, and T1 only
    /// if not. Not for RRX.
    pub(super) fn shift_into(&mut self, to: Gpr, value: Rm, shift: Shift, amount: u8, may_clobber: bool) {
        match (shift, amount, value) {
            (_, 0, _) => self.asm.mov(to, value),
            (Shift::Lsl | Shift::Lsr, 32, _) => self.asm.mov(to, 0),
            (Shift::Ror, ..) => self.asm.rorx(Size::Dword, to, value, amount),
            (Shift::Lsl, 1, Rm::Reg(reg)) => self.asm.lea(to, Mem::indexed(reg, reg, 0, 0)),
            _ if may_clobber => {
                self.asm.mov(to, value);
                self.asm.shift(Size::Dword, host_shift(shift), to, amount.min(31));
            }
            (Shift::Lsl, 2 | 3, Rm::Reg(reg)) => self.asm.lea(to, Mem::scaled(reg, amount, 0)),
            _ => {
                self.asm.mov(T1, u32::from(amount.min(31)));
                self.asm.shift_by(Size::Dword, host_shift(shift), to, value, T1);
            }
        }
    }

    /// Saves as C the last bit that a constant shift of `value` moves out. EFLAGS must be free.
    pub(super) fn save_shifted_carry(&mut self, value: Rm, shift: Shift, amount: u8) {
        self.asm.bt(Size::Dword, value, if shift == Shift::Lsl { 32 - amount } else { amount - 1 });
        self.asm.set(Cc::Below, FlagFields::CORE.c);
        self.state.flags.in_memory |= Units::C;
    }

    /// Puts `rm`, shifted by the low byte of `rs`, in T1. T0 is destroyed, and EFLAGS must be free.
    pub(super) fn shift_by_register(&mut self, rm: Reg, shift: Shift, rs: Reg) {
        match shift {
            Shift::Lsl | Shift::Lsr => {
                let amount = self.in_register(home(rs).into(), T0);
                self.asm.shift_by(Size::Dword, host_shift(shift), T1, home(rm), amount);
                self.asm.test(Size::Byte, amount, !31);
                self.asm.cmov(Cc::NotEqual, T1, frame_field!(constants.zero));
            }
            Shift::Asr => {
                self.limit_amount(rs, 31);
                self.asm.shift_by(Size::Dword, Rotate::Sar, T1, home(rm), T1);
            }
            Shift::Ror | Shift::Rrx => {
                self.asm.mov(T1, home(rs));
                self.asm.shift_by(Size::Dword, Rotate::Shr, T0, home(rm), T1);
                self.asm.unary(Unary::Neg, T1);
                self.asm.shift_by(Size::Dword, Rotate::Shl, T1, home(rm), T1);
                self.asm.alu(Alu::Or, T1, T0);
            }
        }
    }

    /// Saves C as a shift of `rm` by the low byte of `rs` leaves it. T0 and T1 are destroyed, and EFLAGS must
    /// be free.
    pub(super) fn save_register_shifted_carry(&mut self, rm: Reg, shift: Shift, rs: Reg) {
        let done = self.asm.label();
        let unusual = self.cold(move |this| {
            this.live = Units::C;
            this.save_flags(Units::C);
            this.update_carry_for_any_amount(rm, shift, rs);
            this.asm.jmp(done);
        });
        // For amounts from 1 to 32, a shift by one less brings the carry to the end of the word.
        self.add(T1, home(rs).into(), Src::Imm(-1));
        self.asm.alu(Alu::Cmp, T1, 31);
        self.asm.jump(Cc::Above, unusual);
        let (rotate, end) = if shift == Shift::Lsl { (Rotate::Shl, 31) } else { (Rotate::Shr, 0) };
        self.asm.shift_by(Size::Dword, rotate, T0, home(rm), T1);
        self.asm.bt(Size::Dword, T0, end);
        self.asm.set(Cc::Below, FlagFields::CORE.c);
        self.asm.bind(done);
    }

    /// As [`Self::save_register_shifted_carry`], with the old C in memory.
    fn update_carry_for_any_amount(&mut self, rm: Reg, shift: Shift, rs: Reg) {
        let unchanged = self.asm.label();
        self.asm.test(Size::Byte, home(rs), 0xff);
        self.asm.jump(Cc::Equal, unchanged);
        if shift == Shift::Ror {
            self.asm.mov(T1, home(rs));
            self.asm.alu(Alu::Sub, T1, 1);
            self.asm.shift_by(Size::Dword, Rotate::Shr, T0, home(rm), T1);
        } else {
            // In 64 bits, with the carry just outside the value, all amounts from 33 up are alike.
            self.limit_amount(rs, 33);
            match shift {
                Shift::Asr => self.asm.movsx(Size::Qword, T0, Size::Dword, home(rm)),
                _ => self.asm.mov(T0, home(rm)),
            }
            if shift != Shift::Lsl {
                self.asm.alu_sized(Size::Qword, Alu::Add, T0, T0);
            }
            self.asm.shift_by(Size::Qword, host_shift(shift), T0, T0, T1);
        }
        self.asm.bt(Size::Qword, T0, if shift == Shift::Lsl { 32 } else { 0 });
        self.asm.set(Cc::Below, FlagFields::CORE.c);
        self.asm.bind(unchanged);
    }

    /// Puts the low byte of `rs`, or `limit` if that is less, in T1. T0 is destroyed.
    fn limit_amount(&mut self, rs: Reg, limit: u32) {
        self.asm.movzx(T1, Size::Byte, home(rs));
        self.asm.mov(T0, limit);
        self.asm.alu(Alu::Cmp, T1, T0);
        self.asm.cmov(Cc::Above, T1, T0);
    }
}
