//! The floating-point instructions that only move bits.

use opposable_isa::{FloatUnary, Precision, Reg, VfpOp};

use super::float_cache::{X0, X1};
use super::memory::{Extent, Target};
use super::{Declined, Lowered, Lowering};
use crate::backend::x64::encoder::{Gpr, Size, Xm, Xmm, op};
use crate::backend::x64::fields::{FlagFields, float_slot};
use crate::backend::x64::registers::{T0, T1, home};
use crate::flags::Units;

pub(super) fn word_count(precision: Precision) -> u8 {
    if precision == Precision::Double { 2 } else { 1 }
}

fn sign_bit(precision: Precision) -> u128 {
    1 << (32 * word_count(precision) - 1)
}

impl Lowering<'_, '_> {
    pub(super) fn floating_point(&mut self, op: VfpOp) -> Lowered {
        if !self.source.mode.execution.fpu_ready {
            return Err(Declined);
        }
        match op {
            VfpOp::Unary {
                op: op @ (FloatUnary::Move | FloatUnary::Abs | FloatUnary::Neg),
                precision,
                d,
                m,
            } => {
                self.produce_float(precision, d, |this| {
                    match (op, this.float_in_register(precision, m, X0)) {
                        (FloatUnary::Abs, value) => this.magnitude(precision, X0, value),
                        (FloatUnary::Neg, value) => this.negate(precision, X0, value),
                        (_, value) => value,
                    }
                });
            }
            VfpOp::MoveImm { precision, d, imm } => {
                self.write_float_constant(precision, d, precision.expand_immediate(imm))
            }
            VfpOp::Select { cond, precision, d, n, m } => self.produce_float(precision, d, |this| {
                let (cc, chosen) = (this.condition(cond), this.asm.label());
                this.asm.load_float(precision, X0, this.float(precision, n));
                this.asm.jump(cc, chosen);
                this.asm.load_float(precision, X0, this.float(precision, m));
                this.asm.bind(chosen);
                X0
            }),
            VfpOp::MoveWord { rt: Reg::Sp, .. }
            | VfpOp::MovePair { rt: Reg::Sp, .. }
            | VfpOp::MovePair { rt2: Reg::Sp, .. } => return Err(Declined),
            VfpOp::MoveWord { to_core, rt, word } => self.move_word(to_core, rt, word),
            VfpOp::MovePair { to_core: false, rt, rt2, word } if word % 2 == 0 => {
                self.produce_float(Precision::Double, word / 2, |this| {
                    this.asm.mov_to_vector(Size::Dword, X0, home(rt));
                    this.asm.mov_to_vector(Size::Dword, X1, home(rt2));
                    this.asm.packed(op::PUNPCKLDQ, X0, X0, X1);
                    X0
                })
            }
            VfpOp::MovePair { to_core, rt, rt2, word } => {
                self.move_word(to_core, rt, word);
                self.move_word(to_core, rt2, word + 1);
            }
            VfpOp::ReadSystem { rt: Reg::Pc, register: VfpOp::FPSCR } => self.copy_float_flags(),
            VfpOp::Transfer { load, precision, d, rn, offset } => {
                self.transfer_float(load, precision, d, self.relative(rn, offset.into()))
            }
            VfpOp::TransferMultiple {
                load,
                precision,
                first,
                count,
                padded: false,
                rn,
                mode,
                write_back,
            } if rn != Reg::Pc => {
                let (target, write_back) =
                    self.block(rn, (count * word_count(precision)).into(), mode, write_back);
                self.release_base(write_back);
                match count {
                    1 => self.transfer_float(load, precision, first, target),
                    _ => self.transfer_floats(load, precision, first, count, target),
                }
                self.write_back(write_back);
            }
            _ => return self.float_arithmetic(op),
        }
        Ok(())
    }

    fn write_float_constant(&mut self, precision: Precision, d: u8, value: u64) {
        self.produce_float(precision, d, |this| {
            let constant = this.asm.constant(value.into());
            this.asm.load_float(precision, X0, constant);
            X0
        });
    }

    pub(super) fn negate(&mut self, precision: Precision, to: Xmm, value: Xmm) -> Xmm {
        self.with_constant(op::PXOR, to, value, sign_bit(precision));
        to
    }

    pub(super) fn magnitude(&mut self, precision: Precision, to: Xmm, value: Xmm) -> Xmm {
        self.with_constant(op::PAND, to, value, sign_bit(precision) - 1);
        to
    }

    pub(super) fn read_float_word(&mut self, to: Gpr, word: u8) {
        match self.float(Precision::Single, word) {
            Xm::Reg(copy) => self.asm.mov_from_vector(Size::Dword, to, copy),
            Xm::Mem(memory) => self.asm.mov(to, memory),
        }
    }

    fn move_word(&mut self, to_core: bool, rt: Reg, word: u8) {
        if to_core {
            return self.produce(rt, |this, work| this.read_float_word(work, word));
        }
        self.produce_float(Precision::Single, word, |this| {
            this.asm.mov_to_vector(Size::Dword, X0, home(rt));
            X0
        });
    }

    fn copy_float_flags(&mut self) {
        self.retire_old_flags();
        let flags = &mut self.state.flags;
        flags.set_recipe(Units::NZCV, flags.recipe(Units::FLOAT));
        if flags.in_host.contains(Units::FLOAT) {
            flags.in_host |= Units::NZCV;
        }
        if !flags.located().contains(Units::NZCV) {
            flags.in_memory |= Units::NZCV;
            let (from, to) = (FlagFields::FLOAT, FlagFields::CORE);
            for (size, from, to) in [
                (Size::Qword, from.result, to.result),
                (Size::Byte, from.c, to.c),
                (Size::Byte, from.v, to.v),
            ] {
                self.asm.mov_sized(size, T0, from);
                self.asm.mov_sized(size, to, T0);
            }
        }
    }

    fn transfer_float(&mut self, load: bool, precision: Precision, d: u8, target: Target) {
        let extent = Extent::words(word_count(precision).into(), !load);
        if !load {
            let memory = self.access(target, extent);
            let value = self.float_in_register(precision, d, X0);
            return self.asm.store_float(precision, memory, value);
        }
        if let Target::Fixed(literal) = target
            && let Some(value) = self.source.constant(literal, extent.bytes)
        {
            return self.write_float_constant(precision, d, value);
        }
        self.produce_float(precision, d, |this| {
            let memory = this.access(target, extent);
            this.asm.load_float(precision, X0, memory);
            X0
        });
    }

    /// Transfers `count` registers from `first` on.
    fn transfer_floats(&mut self, load: bool, precision: Precision, first: u8, count: u8, target: Target) {
        let (first_word, words) = (first * word_count(precision), count * word_count(precision));
        let written = if load { u64::MAX >> (64 - words) << first_word } else { 0 };
        self.release_floats(written);
        let memory = self.access(target, Extent::words(words.into(), !load));
        if load {
            // Nothing may change until both ends are known not to fault.
            self.asm.mov(T1, memory.plus(4 * i32::from(words - 1)));
        }
        self.state.floats.forget(written);
        for word in (0..words).step_by(word_count(precision).into()) {
            let (guest, own) = (memory.plus(4 * i32::from(word)), float_slot(first_word + word));
            let (from, to) = if load { (guest, own) } else { (own, guest) };
            self.asm.load_float(precision, X0, from);
            self.asm.store_float(precision, to, X0);
        }
    }
}
