//! Handlers for floating-point instructions, while the unit is ready.

use opposable_isa::{BlockMode, FloatBinary, FloatUnary, Precision, Reg, Rounding, VfpOp};

use super::memory::{self, readable, writable};
use super::{Handler, Plan, pack};
use crate::Cpu;
use crate::float::{self, Float};
use crate::interp::transfer::block;
use crate::interp::vfp::{self, Combination, FloatRegister, with_precision};

/// The rounding of a conversion in C.
const TRUNCATE: Option<Rounding> = Some(Rounding::TowardZero);

/// The handler for an operation on floating-point registers alone, whose numbers are packed in `imm`.
macro_rules! float_handler {
    (|$regs:ident, $numbers:pat_param| $body:expr) => {
        handler!(|cpu, at| {
            let (is_ready, $regs, $numbers) = (cpu.mode().fpu_ready, &mut cpu.regs, at.bytes());
            is_ready.then(
                #[inline(always)]
                || $body,
            )
        })
    };
}

#[inline(always)]
fn move_word(cpu: &mut Cpu, to_core: bool, rt: Reg, word: u8) -> Option<()> {
    cpu.mode().fpu_ready.then(|| match to_core {
        true => cpu.set_plain(rt, u32::read(&cpu.regs, word)),
        false => cpu.plain(rt).write(&mut cpu.regs, word),
    })
}

/// Moves `count` words between memory and the register file from word `first` on.
#[inline(always)]
fn transfer(cpu: &mut Cpu, load: bool, address: u32, first: u8, count: u8) -> Option<()> {
    let is_ready = cpu.mode().fpu_ready;
    let registers = cpu.regs.s.get_mut(first.into()..)?.get_mut(..count.into()).filter(|_| is_ready)?;
    if load {
        let words = readable(&cpu.memory, address, count.into())?;
        registers.iter_mut().zip(words).for_each(|(register, word)| *register = u32::from_le_bytes(*word));
    } else {
        let words = writable(&mut cpu.memory, address, count.into())?;
        registers.iter().zip(words).for_each(|(register, word)| *word = register.to_le_bytes());
    }
    Some(())
}

impl Plan {
    pub(super) fn floating(&mut self, op: VfpOp) -> Option<Handler> {
        match op {
            VfpOp::Binary { op, precision, d, n, m } => {
                self.operands.imm = pack([d, n, m, 0]);
                with_precision!(precision, F => specialise! {
                    const OP: FloatBinary = op => [Add Sub Mul NegatedMul Div];
                    float_handler!(|regs, [d, n, m, _]| vfp::binary::<F>(regs, OP, d, n, m))
                })
            }
            VfpOp::MultiplyAdd { fused, negate_addend, negate_product, precision, d, n, m } => {
                self.operands.imm = pack([d, n, m, 0]);
                with_precision!(precision, F => specialise! {
                    const FUSED: bool = fused;
                    const ADDEND: bool = negate_addend;
                    const PRODUCT: bool = negate_product;
                    float_handler!(|regs, [d, n, m, _]| {
                        let how =
                            Combination { fused: FUSED, negate_addend: ADDEND, negate_product: PRODUCT };
                        vfp::multiply_add::<F>(regs, how, d, n, m)
                    })
                })
            }
            VfpOp::Unary { op, precision, d, m } => {
                self.operands.imm = pack([d, m, 0, 0]);
                with_precision!(precision, F => specialise! {
                    const OP: FloatUnary = op => [Move Abs Neg Sqrt];
                    float_handler!(|regs, [d, m, ..]| vfp::unary::<F>(regs, OP, d, m))
                })
            }
            VfpOp::MoveImm { precision, d, imm } => {
                self.operands.imm = pack([d, imm, 0, 0]);
                specialise! {
                    const PRECISION: Precision = precision => [Single Double];
                    with_precision!(PRECISION, F => float_handler!(|regs, [d, imm, ..]| {
                        F::from_u64(PRECISION.expand_immediate(imm)).write(regs, d)
                    }))
                }
            }
            VfpOp::Compare { signal_quiet_nan, precision, d, m } => {
                self.operands.imm = pack([d, m.unwrap_or(0), m.is_some().into(), signal_quiet_nan.into()]);
                with_precision!(precision, F => float_handler!(|regs, [d, m, has_m, signals]| {
                    vfp::compare::<F>(regs, signals != 0, d, (has_m != 0).then_some(m))
                }))
            }
            VfpOp::Convert { to, d, m } => {
                self.operands.imm = pack([d, m, 0, 0]);
                specialise! {
                    const TO: Precision = to => [Single Double];
                    float_handler!(|regs, [d, m, ..]| vfp::convert(regs, TO, d, m))
                }
            }
            VfpOp::ToInteger { signed, rounding: TRUNCATE, from, d, m } => {
                self.operands.imm = pack([d, m, signed.into(), 0]);
                with_precision!(from, F => float_handler!(|regs, [d, m, signed, _]| {
                    vfp::map(regs, d, m, |a: F, fpscr| float::to_integer(a, signed != 0, TRUNCATE, fpscr))
                }))
            }
            VfpOp::FromInteger { signed, to, d, m } => {
                self.operands.imm = pack([d, m, signed.into(), 0]);
                with_precision!(to, F => float_handler!(|regs, [d, m, signed, _]| {
                    vfp::map(regs, d, m, |a, fpscr| float::from_integer::<F>(a, signed != 0, fpscr))
                }))
            }
            VfpOp::ReadSystem { rt: Reg::Pc, register: VfpOp::FPSCR } => {
                float_handler!(|regs, _| regs.flags = regs.float_flags)
            }
            _ => self.float_transfer(op),
        }
    }

    fn float_transfer(&mut self, op: VfpOp) -> Option<Handler> {
        match op {
            VfpOp::MoveWord { to_core, rt, word } => {
                self.operands.d = self.destination(rt)?;
                self.operands.imm = word.into();
                specialise! {
                    const TO_CORE: bool = to_core;
                    handler!(|cpu, at| move_word(cpu, TO_CORE, at.d, at.imm as u8))
                }
            }
            VfpOp::MovePair { to_core, rt, rt2, word } => {
                self.operands.d = self.destination(rt)?;
                self.operands.a = self.destination(rt2)?;
                self.operands.imm = word.into();
                specialise! {
                    const TO_CORE: bool = to_core;
                    handler!(|cpu, at| {
                        move_word(cpu, TO_CORE, at.d, at.imm as u8)?;
                        move_word(cpu, TO_CORE, at.a, at.imm as u8 + 1)
                    })
                }
            }
            VfpOp::Transfer { load, precision, d, rn, offset } => {
                let words = vfp::words_of(precision, d, 1);
                self.operands.word = words.start as u8;
                self.operands.n = rn;
                self.operands.imm =
                    if rn == Reg::Pc { self.site.literal(offset.into()) } else { offset as u32 };
                specialise! {
                    const LOAD: bool = load;
                    const LITERAL: bool = rn == Reg::Pc;
                    const DOUBLE: bool = precision == Precision::Double;
                    handler!(|cpu, at| {
                        let address = if LITERAL { at.imm } else { cpu.plain(at.n).wrapping_add(at.imm) };
                        transfer(cpu, LOAD, address, at.word, if DOUBLE { 2 } else { 1 })
                    })
                }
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
            } => {
                let words = vfp::words_of(precision, first, count);
                self.operands.n = self.source(rn)?;
                self.operands.word = words.start as u8;
                self.operands.imm = words.len() as u32;
                specialise! {
                    const LOAD: bool = load;
                    const MODE: BlockMode = mode => [IncrementAfter DecrementBefore];
                    const WRITE_BACK: bool = write_back;
                    handler!(|cpu, at| {
                        let target = block(MODE, cpu.plain(at.n), at.imm, WRITE_BACK);
                        let moved = transfer(cpu, LOAD, target.address, at.word, at.imm as u8);
                        moved.map(|()| memory::write_back(cpu, at, target))
                    })
                }
            }
            _ => None,
        }
    }
}
