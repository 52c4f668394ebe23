//! From instruction words to operations and verdicts.

mod build;
mod checks;
mod tree;

use crate::{Cond, Encoding, Features, InstructionSet, ItState, Lack, Op, Reason, Verdict};

#[allow(non_snake_case, unused_variables, unused_parens, clippy::all)]
mod generated {
    use super::Handler;
    use super::build::*;
    use super::checks::*;
    use super::tree::Node;
    use crate::BlockMode::*;
    use crate::CoprocessorAction::MovePair;
    use crate::DataOp::*;
    use crate::Precision::*;
    use crate::Reg::{Lr, Pc, R0, Sp};
    use crate::Rounding::*;
    use crate::Width::*;
    use crate::*;

    include!(concat!(env!("OUT_DIR"), "/decoder.rs"));
}

/// A decoded instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Insn {
    pub op: Op,
    /// The condition under which it runs: that of the IT state, or its own.
    pub cond: Cond,
    /// 2 or 4 bytes.
    pub size: u8,
    /// A 32-bit Thumb instruction has its first halfword on top.
    pub bits: u32,
    pub verdict: Verdict,
    pub set: InstructionSet,
    /// The IT state that it was decoded in.
    pub it: ItState,
    pub(crate) row: u16,
}

/// Whether the Thumb instruction that starts with `first` has a second halfword.
#[inline]
pub const fn is_wide(first: u16) -> bool {
    first >> 11 >= 0b11101
}

/// Decodes a Thumb instruction. `second` is ignored unless [`is_wide`] holds for `first`.
#[inline]
pub fn decode_thumb(first: u16, second: u16, it: ItState, features: Features) -> Insn {
    let (bits, size, row) = if is_wide(first) {
        let bits = u32::from(first) << 16 | u32::from(second);
        (bits, 4, generated::WIDE.find_row(bits))
    } else {
        (first.into(), 2, generated::NARROW.find_row(first.into()))
    };
    let set = InstructionSet::Thumb;
    let mut insn =
        Insn { op: Op::Undefined, cond: it.cond(), size, bits, verdict: Verdict::Ok, set, it, row };
    insn.fill(features);
    insn
}

#[inline]
pub fn decode_arm(word: u32, features: Features) -> Insn {
    let row = match word >> 28 {
        0b1111 => generated::ARM_UNCONDITIONAL.find_row(word),
        _ => generated::ARM_CONDITIONAL.find_row(word),
    };
    let (cond, set, it) = (Cond::new(word >> 28), InstructionSet::Arm, ItState::NONE);
    let mut insn = Insn { op: Op::Undefined, cond, size: 4, bits: word, verdict: Verdict::Ok, set, it, row };
    insn.fill(features);
    insn
}

/// Decodes `bits`, laid out as [`Insn::bits`].
#[inline]
pub fn decode(set: InstructionSet, bits: u32, it: ItState, features: Features) -> Insn {
    match (set, bits >> 16) {
        (InstructionSet::Arm, _) => decode_arm(bits, features),
        (InstructionSet::Thumb, 0) => decode_thumb(bits as u16, 0, it, features),
        (InstructionSet::Thumb, first) => decode_thumb(first as u16, bits as u16, it, features),
    }
}

impl Insn {
    /// Its row of the table, which it has even if the CPU lacks it. Unallocated patterns have none.
    pub fn encoding(&self) -> Option<&'static Encoding> {
        Encoding::by_id(self.row)
    }

    /// The IT state of the instruction that follows.
    #[inline]
    pub fn next_it(&self) -> ItState {
        match self.op {
            Op::IfThen(state) => state,
            _ => self.it.advance(),
        }
    }

    /// The same bits in the same state, on a CPU with other `features`.
    pub fn again(&self, features: Features) -> Insn {
        decode(self.set, self.bits, self.it, features)
    }

    /// All that a CPU needs to know it by name, with these operands.
    pub fn needs(&self) -> Features {
        let Some(encoding) = self.encoding() else { return Features::empty() };
        let mut needs = encoding.needs | encoding.named_by;
        while let Verdict::Undefined(Reason::Lacks(lack)) = self.again(needs).verdict {
            needs |= lack.feature();
        }
        // Some operands are only UNPREDICTABLE without a feature, such as BASEPRI on ARMv6-M.
        let best = self.again(Features::all()).verdict;
        let choices = [Features::empty(), Features::THUMB2, Features::ARM];
        needs
            | choices
                .into_iter()
                .find(|more| self.again(needs | *more).verdict == best)
                .unwrap_or(Features::empty())
    }

    #[inline]
    fn fill(&mut self, features: Features) {
        let handler = &generated::HANDLERS[usize::from(self.row)];
        if features.contains(handler.needs) {
            (handler.decode)(self, features);
        } else {
            self.lack(features, Features::empty());
        }
    }

    /// Records that `features` falls short of what the row needs, with `more` for these operands.
    #[cold]
    fn lack(&mut self, features: Features, more: Features) {
        let needs = generated::HANDLERS[usize::from(self.row)].needs | more;
        self.verdict = Verdict::Undefined(Reason::Lacks(Lack::new(features, needs)));
    }
}

/// How to decode one row. `decode` starts from [`Op::Undefined`] and [`Verdict::Ok`].
struct Handler {
    needs: Features,
    decode: fn(&mut Insn, Features),
}

impl Handler {
    const UNALLOCATED: Handler = Handler {
        needs: Features::empty(),
        decode: |insn, _| insn.verdict = Verdict::Undefined(Reason::Unallocated),
    };
}
