//! The facts of floating-point operations.

use super::{Collector, Flags};
use crate::Precision::{Double, Single};
use crate::{FloatUnary, Precision, Reg, VfpOp};

impl Collector {
    pub(super) fn vfp(&mut self, op: VfpOp) {
        match op {
            VfpOp::Binary { precision, d, n, m, .. } => {
                self.arithmetic(one(precision, d), one(precision, n) | one(precision, m));
            }
            VfpOp::MultiplyAdd { precision, d, n, m, .. } => {
                self.arithmetic(one(precision, d), one(precision, d) | one(precision, n) | one(precision, m));
            }
            VfpOp::Unary { op: FloatUnary::Sqrt, precision, d, m } | VfpOp::Round { precision, d, m, .. } => {
                self.arithmetic(one(precision, d), one(precision, m));
            }
            VfpOp::Unary { precision, d, m, .. } => self.copy(one(precision, d), one(precision, m)),
            VfpOp::MoveImm { precision, d, .. } => self.copy(one(precision, d), 0),
            VfpOp::Compare { precision, d, m, .. } => {
                self.arithmetic(0, one(precision, d) | one(precision, m.unwrap_or(d)));
            }
            VfpOp::Select { cond, precision, d, n, m } => {
                self.copy(one(precision, d), one(precision, n) | one(precision, m));
                self.facts.flags_read |= Flags::tested_by(cond);
            }
            VfpOp::Convert { to, d, m } => {
                self.arithmetic(one(to, d), one(if to == Single { Double } else { Single }, m));
            }
            VfpOp::ToHalf { from, d, m, .. } => {
                self.arithmetic(one(Single, d), one(Single, d) | one(from, m))
            }
            VfpOp::ToInteger { from, d, m, .. } => self.arithmetic(one(Single, d), one(from, m)),
            VfpOp::FromHalf { to, d, m, .. } | VfpOp::FromInteger { to, d, m, .. } => {
                self.arithmetic(one(to, d), one(Single, m));
            }
            VfpOp::ConvertFixed { precision, d, .. } => self.arithmetic(one(precision, d), one(precision, d)),

            VfpOp::MoveWord { to_core, rt, word } => self.exchange(to_core, &[rt], word),
            VfpOp::MovePair { to_core, rt, rt2, word } => self.exchange(to_core, &[rt, rt2], word),
            VfpOp::ReadSystem { rt, register } => {
                self.write_register_or_flags(rt);
                self.facts.flags_read.set(Flags::FPSCR, register == VfpOp::FPSCR);
            }
            VfpOp::WriteSystem { rt, register } => {
                self.read([rt]);
                self.write_flags_if(register == VfpOp::FPSCR, Flags::FPSCR);
            }

            VfpOp::Transfer { load, precision, d, rn, offset } => {
                self.read([rn]);
                self.literal(rn, offset.into());
                self.float_transfer(load, one(precision, d));
            }
            VfpOp::TransferMultiple { load, precision, first, count, rn, write_back, .. } => {
                self.base(rn, write_back);
                self.float_transfer(load, words(precision, first, count));
            }
        }
    }

    fn copy(&mut self, results: u64, sources: u64) {
        self.facts.float_writes = results;
        self.facts.float_reads = sources;
    }

    /// An operation that obeys the FPSCR and may raise its exception flags.
    fn arithmetic(&mut self, results: u64, sources: u64) {
        self.copy(results, sources);
        self.facts.flags_read |= Flags::FPSCR;
        self.facts.flags_written |= Flags::FPSCR;
    }

    fn exchange(&mut self, to_core: bool, core: &[Reg], first_word: u8) {
        let float = words(Single, first_word, core.len() as u8);
        if to_core {
            self.write(core.iter().copied());
            self.copy(0, float);
        } else {
            self.read(core.iter().copied());
            self.copy(float, 0);
        }
    }

    fn float_transfer(&mut self, load: bool, words: u64) {
        if load {
            self.copy(words, 0)
        } else {
            self.copy(0, words)
        }
        self.access(load, words.count_ones() * 4);
    }
}

fn one(precision: Precision, number: u8) -> u64 {
    words(precision, number, 1)
}

/// The words of `count` registers from `first` on.
fn words(precision: Precision, first: u8, count: u8) -> u64 {
    let each = if precision == Single { 1 } else { 2 };
    ((1 << (count * each)) - 1) << (first * each)
}
