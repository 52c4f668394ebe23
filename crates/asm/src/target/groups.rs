//! The groups of instructions that tell the architectures before ARMv7 apart.
//!
//! The table's [`Features`](opposable_isa::Features) describe the processors that Opposable runs, the oldest of which
//! is an ARMv6T2. The assembler also writes code for older ones, so it needs to know when each instruction came.

use opposable_isa::{Insn, InstructionSet, Reason, Verdict};

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(crate) struct Groups: u32 {
        const ARM = 1 << 0;
        const THUMB = 1 << 1;
        const LONG_MULTIPLY = 1 << 2;
        const V4 = 1 << 3;
        /// BX, which ARMv5 has even without Thumb state.
        const EXCHANGE = 1 << 4;
        const V5 = 1 << 5;
        /// The arithmetic of ARMv5TE. The first cores had it without the transfers of `V5E`.
        const V5E_ARITHMETIC = 1 << 6;
        const V5E = 1 << 7;
        const V5J = 1 << 8;
        const V6 = 1 << 9;
        /// WFI and its kin, which both ARMv6K and ARMv6T2 brought.
        const HINTS = 1 << 10;
        const V6K = 1 << 11;
        const V6T2 = 1 << 12;
        const V7 = 1 << 13;
        /// MRS and MSR in Thumb state, which ARMv6-M has without the rest of Thumb-2.
        const THUMB_STATUS = 1 << 14;
        /// SVC, which is optional in ARMv6-M.
        const OS = 1 << 15;
        const VIRTUALIZATION = 1 << 16;
    }
}

impl Groups {
    /// What a processor needs for the instructions with this name in the table.
    pub fn of_mnemonic(set: InstructionSet, name: &str) -> Groups {
        match set {
            InstructionSet::Arm => Groups::ARM | Groups::of_arm(name),
            InstructionSet::Thumb => Groups::THUMB | Groups::of_thumb(name),
        }
    }

    /// What an instruction needs beyond what its name does. Before ARMv6, the narrow MOV and ADD that keep the flags
    /// must have a high register.
    #[inline]
    pub fn of_operands(insn: &Insn) -> Groups {
        const LOW_ADD_OR_MOV: (u32, u32) = (0xfdc0, 0x4400);
        let is_low = insn.size == 2 && insn.bits & LOW_ADD_OR_MOV.0 == LOW_ADD_OR_MOV.1;
        match insn.verdict {
            Verdict::Undefined(Reason::Virtualization) => Groups::VIRTUALIZATION,
            _ if is_low => Groups::V6,
            _ => Groups::empty(),
        }
    }

    /// Only the narrow encodings matter here, since the table knows that the wide ones need Thumb-2.
    fn of_thumb(name: &str) -> Groups {
        match name {
            "svc" => Groups::OS,
            "mrs" | "msr" => Groups::THUMB_STATUS,
            "blx" | "bkpt" => Groups::V5,
            "cpsie" | "cpsid" | "setend" | "rev" | "rev16" | "revsh" | "sxtb" | "sxth" | "uxtb" | "uxth" => {
                Groups::V6
            }
            "yield" | "wfe" | "wfi" | "sev" => Groups::HINTS,
            "pli" | "pldw" | "dbg" | "sdiv" | "udiv" => Groups::V7,
            _ => Groups::empty(),
        }
    }

    fn of_arm(name: &str) -> Groups {
        let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| name.starts_with(prefix));
        let ends = |suffixes: &[&str]| suffixes.iter().any(|suffix| name.ends_with(suffix));
        match name {
            "umull" | "umlal" | "smull" | "smlal" => Groups::LONG_MULTIPLY,
            "ldrh" | "strh" | "ldrsb" | "ldrsh" => Groups::V4,
            "bx" => Groups::EXCHANGE,
            "blx" | "clz" | "bkpt" | "cdp2" | "mcr2" | "mrc2" | "ldc2" | "ldc2l" | "stc2" | "stc2l" => {
                Groups::V5
            }
            "qadd" | "qsub" | "qdadd" | "qdsub" => Groups::V5E_ARITHMETIC,
            "ldrd" | "strd" | "pld" | "mcrr" | "mrrc" => Groups::V5E,
            "bxj" => Groups::V5J,
            "ldrex" | "strex" | "mcrr2" | "mrrc2" | "sel" | "setend" | "umaal" => Groups::V6,
            "yield" | "wfe" | "wfi" | "sev" => Groups::HINTS,
            "clrex" => Groups::V6K,
            "movw" | "movt" | "bfc" | "bfi" | "sbfx" | "ubfx" | "rbit" | "mls" => Groups::V6T2,
            "ldrht" | "strht" | "ldrsbt" | "ldrsht" => Groups::V6T2,
            "pli" | "pldw" | "dbg" | "sdiv" | "udiv" => Groups::V7,
            _ if starts(&["ldrex", "strex"]) => Groups::V6K,
            // Those that name halves, as `smlabt` and `smulwb` do.
            _ if starts(&["smla", "smul"]) && ends(&["b", "t"]) => Groups::V5E_ARITHMETIC,
            "smc" => Groups::empty(),
            _ if starts(&["cps", "rfe", "srs", "rev", "pkh", "sm", "ssat", "usat", "usad", "sxt", "uxt"]) => {
                Groups::V6
            }
            _ if ends(&["add8", "add16", "sub8", "sub16", "asx", "sax"]) => Groups::V6,
            _ => Groups::empty(),
        }
    }

    /// What users call the latest of these groups, worded to follow "needs".
    pub fn description(self) -> &'static str {
        match self.iter().last().unwrap_or_default() {
            Groups::ARM => "ARM state",
            Groups::THUMB => "Thumb state",
            Groups::LONG_MULTIPLY => "the long multiplications",
            Groups::V4 => "ARMv4",
            Groups::EXCHANGE => "ARMv4T",
            Groups::V5 => "ARMv5",
            Groups::V5E_ARITHMETIC | Groups::V5E => "ARMv5TE",
            Groups::V5J => "ARMv5TEJ",
            Groups::V6 => "ARMv6",
            Groups::HINTS | Groups::V6K => "ARMv6K",
            Groups::VIRTUALIZATION => "the virtualization extension",
            Groups::V6T2 | Groups::THUMB_STATUS => "ARMv6T2",
            Groups::V7 => "ARMv7",
            _ => "the operating system extension of ARMv6S-M",
        }
    }
}
