//! Each way in which LLVM 19 differs from us. docs/instruction-set.md settles them under the same titles.

use opposable_isa::{
    Arch, Core, Features, Indexing, Insn, InstructionSet, Op, Operand, Reason, Reg, Rule, Verdict,
};

use super::spelling::{normalise, ours};
use super::witness::Opinion;

pub struct Kind {
    pub title: &'static str,
    applies: fn(&Case) -> bool,
}

pub struct Case<'a> {
    pub core: Core,
    pub insn: &'a Insn,
    pub opinion: &'a Opinion,
}

impl Case<'_> {
    pub fn agrees(&self) -> bool {
        match (self.insn.verdict, self.opinion) {
            (Verdict::Ok | Verdict::Undefined(Reason::Permanent), Opinion::Valid(_)) => self.has_same_text(),
            (Verdict::Unpredictable(_), Opinion::Doubtful(_) | Opinion::Invalid) => true,
            (Verdict::Undefined(reason), Opinion::Invalid) => reason != Reason::Permanent,
            _ => false,
        }
    }

    pub fn kind(&self) -> Option<&'static Kind> {
        KINDS.iter().find(|kind| (kind.applies)(self))
    }

    fn text(&self) -> &str {
        match self.opinion {
            Opinion::Valid(text) | Opinion::Doubtful(text) => text,
            Opinion::Invalid => "",
        }
    }

    fn has_same_text(&self) -> bool {
        ours(self.insn) == normalise(self.text())
    }

    fn mnemonic(&self) -> &'static str {
        self.insn.form().map_or("", |form| form.mnemonic)
    }

    fn is_ok(&self) -> bool {
        self.insn.verdict == Verdict::Ok
    }

    /// We find it fine, and LLVM reads it as we do but has doubts.
    fn is_doubted(&self) -> bool {
        self.is_ok() && matches!(self.opinion, Opinion::Doubtful(_)) && self.has_same_text()
    }

    fn lacks(&self, features: Features) -> bool {
        let Verdict::Undefined(Reason::Lacks(lack)) = self.insn.verdict else { return false };
        features.contains(lack.feature())
    }
}

pub const KINDS: &[Kind] = &[
    Kind {
        title: "Rules that LLVM does not check",
        applies: |case| match case.insn.verdict {
            // With these, no one text stands for the bits.
            Verdict::Unpredictable(
                Rule::CopiesDiffer
                | Rule::NoStatusField
                | Rule::SpecialRegister
                | Rule::ShortList
                | Rule::ItCondition
                | Rule::InItBlock
                | Rule::UnusedField,
            ) => true,
            // LLVM garbles the base of an RFE that has the wrong should-be bits, and an MSR with no field.
            Verdict::Unpredictable(_) => {
                case.has_same_text() || case.mnemonic().starts_with("rfe") || case.text().contains("SPSR,")
            }
            _ => false,
        },
    },
    Kind {
        title: "Unallocated hints",
        applies: |case| {
            let is_unallocated = case.insn.encoding().is_some_and(|encoding| {
                encoding.name == "Unallocated hint"
                    || encoding.name == "DBG" && !case.core.has(encoding.named_by)
            });
            case.is_ok() && is_unallocated && *case.opinion != Opinion::Invalid
        },
    },
    Kind {
        title: "Memory hints without a name",
        applies: |case| {
            let is_named = |encoding: &opposable_isa::Encoding| case.core.has(encoding.named_by);
            let is_unnamed = case.mnemonic() == "hint" || !case.insn.encoding().is_some_and(is_named);
            case.is_ok() && is_unnamed && *case.opinion == Opinion::Invalid
        },
    },
    Kind {
        title: "Other names for the same bits",
        applies: |case| {
            let without_fields = case.insn.display(0).to_string().replace("_nzcvq", "");
            ["ssbb", "pssbb", "trap", "__brkdiv0"].iter().any(|name| case.text().starts_with(name))
                || case.core.arch == Arch::V6M && case.is_ok() && case.text() == without_fields
        },
    },
    Kind {
        title: "BKPT in an IT block",
        applies: |case| case.is_doubted() && case.mnemonic() == "bkpt" && case.insn.it.in_block(),
    },
    Kind { title: "LEAVEX", applies: |case| case.is_ok() && case.mnemonic() == "leavex" },
    Kind {
        title: "LDC2 and STC2 for coprocessors 10 and 11",
        applies: |case| {
            let words = normalise(case.text());
            let names_fpu = words.get(1).is_some_and(|unit| unit == "p10" || unit == "p11");
            case.insn.verdict == Verdict::Undefined(Reason::Unallocated)
                && names_fpu
                && words[0].contains("c2")
        },
    },
    Kind {
        title: "LDRD and STRD that write SP back",
        applies: |case| match case.insn.op {
            Op::LoadDual { address, .. } | Op::StoreDual { address, .. } => {
                let writes_sp = address.base == Reg::Sp && address.indexing != Indexing::Offset;
                case.is_doubted() && writes_sp && case.insn.set == InstructionSet::Thumb
            }
            _ => false,
        },
    },
    Kind {
        title: "A shifted SP or PC in ARM state",
        applies: |case| match case.insn.op {
            Op::Data { operand: Operand::Shifted { rm: Reg::Sp | Reg::Pc, .. }, .. }
            | Op::DataReturn { operand: Operand::Shifted { rm: Reg::Sp | Reg::Pc, .. }, .. } => {
                case.is_doubted()
            }
            _ => false,
        },
    },
    Kind {
        title: "ARM STRD with an offset that ends in 15",
        applies: |case| case.is_doubted() && case.mnemonic() == "strd" && case.insn.bits & 15 == 15,
    },
    Kind {
        title: "MCRR2 from one register twice",
        applies: |case| {
            case.is_doubted()
                && case.mnemonic() == "mcrr2"
                && (case.insn.bits >> 12 ^ case.insn.bits >> 16) & 15 == 0
        },
    },
    Kind {
        title: "System registers of another profile",
        applies: |case| {
            let is_move = matches!(case.mnemonic(), "mrs" | "msr" | "vmrs" | "vmsr");
            is_move && case.lacks(Features::ARM | Features::M_PROFILE | Features::DSP)
        },
    },
    Kind {
        title: "What ARMv6T2 has",
        applies: |case| {
            case.core.arch == Arch::V6T2 && case.lacks(Features::V7 | Features::BARRIERS | Features::VFP3)
        },
    },
];
