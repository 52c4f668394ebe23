//! The operands that are words: options, masks and system registers.

/// Which words an operand takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Names {
    Barrier,
    InstructionBarrier,
    Endianness,
    InterruptMasks,
    /// The condition flags, in the place of the PC.
    Flags,
    Status,
    StatusFields,
    Special,
    SpecialFields,
    FloatSystem,
    /// The registers of other modes.
    Banked,
}

/// The first name of each value is the one that is printed.
type Table = &'static [(&'static str, u32)];

#[rustfmt::skip]
const BARRIERS: Table = &[
    ("sy", 15), ("st", 14), ("ish", 11), ("ishst", 10), ("nsh", 7), ("nshst", 6), ("osh", 3), ("oshst", 2),
    ("syst", 14), ("sh", 11), ("shst", 10), ("un", 7), ("unst", 6),
];

const INTERRUPT_MASKS: Table =
    &[("none", 0), ("f", 1), ("i", 2), ("if", 3), ("a", 4), ("af", 5), ("ai", 6), ("aif", 7)];

/// Bit 4 picks the SPSR, and bits 3 to 0 are f, s, x and c.
#[rustfmt::skip]
const STATUS_FIELDS: Table = &[
    ("apsr_nzcvq", 8), ("apsr_g", 4), ("apsr_nzcvqg", 12),
    ("cpsr_", 0), ("cpsr_c", 1), ("cpsr_x", 2), ("cpsr_xc", 3), ("cpsr_sc", 5), ("cpsr_sx", 6),
    ("cpsr_sxc", 7), ("cpsr_fc", 9), ("cpsr_fx", 10), ("cpsr_fxc", 11), ("cpsr_fsc", 13), ("cpsr_fsx", 14),
    ("cpsr_fsxc", 15),
    ("spsr_", 16), ("spsr_c", 17), ("spsr_x", 18), ("spsr_xc", 19), ("spsr_s", 20), ("spsr_sc", 21),
    ("spsr_sx", 22), ("spsr_sxc", 23), ("spsr_f", 24), ("spsr_fc", 25), ("spsr_fx", 26), ("spsr_fxc", 27),
    ("spsr_fs", 28), ("spsr_fsc", 29), ("spsr_fsx", 30), ("spsr_fsxc", 31),
    ("apsr", 8), ("cpsr", 9), ("cpsr_all", 9), ("cpsr_flg", 8), ("cpsr_ctl", 1),
    ("spsr", 25), ("spsr_all", 25), ("spsr_flg", 24), ("spsr_ctl", 17),
];

#[rustfmt::skip]
const SPECIAL: Table = &[
    ("iapsr", 1), ("eapsr", 2), ("xpsr", 3), ("ipsr", 5), ("epsr", 6), ("iepsr", 7), ("msp", 8), ("psp", 9),
    ("primask", 16), ("basepri", 17), ("basepri_max", 18), ("faultmask", 19), ("control", 20), ("psr", 3),
];

/// Bit 9 writes N, Z, C, V and Q, or all of a register that has no fields. Bit 8 writes GE.
const WHOLE_REGISTER: u32 = 0x200;

#[rustfmt::skip]
const SPECIAL_FIELDS: Table = &[
    ("iapsr_nzcvq", 0x201), ("iapsr_g", 0x101), ("iapsr_nzcvqg", 0x301),
    ("eapsr_nzcvq", 0x202), ("eapsr_g", 0x102), ("eapsr_nzcvqg", 0x302),
    ("xpsr_nzcvq", 0x203), ("xpsr_g", 0x103), ("xpsr_nzcvqg", 0x303),
    ("psr_nzcvq", 0x203), ("psr_g", 0x103), ("psr_nzcvqg", 0x303),
];

const FLOAT_SYSTEM: Table =
    &[("fpsid", 0), ("fpscr", 1), ("mvfr1", 6), ("mvfr0", 7), ("fpexc", 8), ("fpinst", 9), ("fpinst2", 10)];

/// By the bits R, M and M1 of the encoding.
#[rustfmt::skip]
const BANKED: Table = &[
    ("r8_usr", 0), ("r9_usr", 1), ("r10_usr", 2), ("r11_usr", 3), ("r12_usr", 4), ("sp_usr", 5), ("lr_usr", 6),
    ("r8_fiq", 8), ("r9_fiq", 9), ("r10_fiq", 10), ("r11_fiq", 11), ("r12_fiq", 12), ("sp_fiq", 13), ("lr_fiq", 14),
    ("lr_irq", 16), ("sp_irq", 17), ("lr_svc", 18), ("sp_svc", 19), ("lr_abt", 20), ("sp_abt", 21),
    ("lr_und", 22), ("sp_und", 23), ("lr_mon", 28), ("sp_mon", 29), ("elr_hyp", 30), ("sp_hyp", 31),
    ("spsr_fiq", 46), ("spsr_irq", 48), ("spsr_svc", 50), ("spsr_abt", 52), ("spsr_und", 54), ("spsr_mon", 60),
    ("spsr_hyp", 62),
];

impl Names {
    fn table(self) -> Table {
        match self {
            Names::Barrier => BARRIERS,
            Names::InstructionBarrier => &[("sy", 15)],
            Names::Endianness => &[("le", 0), ("be", 1)],
            Names::InterruptMasks => INTERRUPT_MASKS,
            Names::Flags => &[("apsr_nzcv", 15)],
            Names::Status => &[("apsr", 0), ("spsr", 1), ("cpsr", 0), ("cpsr_all", 0), ("spsr_all", 1)],
            Names::StatusFields => STATUS_FIELDS,
            Names::Special => SPECIAL,
            Names::SpecialFields => SPECIAL_FIELDS,
            Names::FloatSystem => FLOAT_SYSTEM,
            Names::Banked => BANKED,
        }
    }

    pub fn name(self, value: u32) -> Option<&'static str> {
        let listed = self.table().iter().find(|entry| entry.1 == value).map(|entry| entry.0);
        listed.or_else(|| match self {
            Names::SpecialFields => Names::Special.name(value ^ WHOLE_REGISTER),
            _ => None,
        })
    }

    pub fn value(self, name: &str) -> Option<u32> {
        let listed =
            self.table().iter().find(|entry| entry.0.eq_ignore_ascii_case(name)).map(|entry| entry.1);
        listed.or_else(|| match self {
            Names::InterruptMasks => letter_set(name, b"fia"),
            Names::StatusFields => {
                let (register, fields) = name.split_once('_')?;
                let spsr = ["cpsr", "spsr"].iter().position(|known| known.eq_ignore_ascii_case(register))?;
                Some((spsr as u32) << 4 | letter_set(fields, b"cxsf")?)
            }
            Names::SpecialFields => Some(Names::Special.value(name)? | WHOLE_REGISTER),
            _ => None,
        })
    }

    /// Whether a number may stand for a name.
    pub(crate) fn takes_numbers(self) -> bool {
        matches!(self, Names::Barrier | Names::InstructionBarrier)
    }

    pub(crate) fn description(self) -> &'static str {
        match self {
            Names::Barrier => "a barrier option: sy, st, ish, ishst, nsh, nshst, osh or oshst",
            Names::InstructionBarrier => "the barrier option sy",
            Names::Endianness => "le or be",
            Names::InterruptMasks => "one or more of the letters a, i and f",
            Names::Flags => "apsr_nzcv",
            Names::Status => "apsr, cpsr or spsr",
            Names::StatusFields => "a status register with its fields, such as apsr_nzcvq or cpsr_fc",
            Names::Special | Names::SpecialFields => "a special register, such as primask, control or psp",
            Names::FloatSystem => "a floating-point system register, such as fpscr",
            Names::Banked => "a register of another mode, such as sp_usr or elr_hyp",
        }
    }
}

/// The bits of the letters of `text`, which may come in any order but once each. `letters` starts at bit 0.
fn letter_set(text: &str, letters: &[u8]) -> Option<u32> {
    text.bytes().try_fold(0, |set, letter| {
        let bit = 1 << letters.iter().position(|known| *known == letter.to_ascii_lowercase())?;
        (set & bit == 0).then_some(set | bit)
    })
}
