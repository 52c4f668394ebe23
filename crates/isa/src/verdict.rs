//! What the architecture says about a bit pattern, and why.

use core::fmt;

use crate::{Core, Features};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Verdict {
    Ok,
    Unpredictable(Rule),
    Undefined(Reason),
}

/// The part that a register plays in an instruction, by the letter of its field in the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    D,
    N,
    M,
    S,
    A,
    T,
    U,
    L,
    H,
}

impl Role {
    pub const ALL: [Role; 9] =
        [Role::D, Role::N, Role::M, Role::S, Role::A, Role::T, Role::U, Role::L, Role::H];

    pub const fn letter(self) -> char {
        ['d', 'n', 'm', 's', 'a', 't', 'u', 'l', 'h'][self as usize]
    }

    /// The architecture's name for it.
    pub const fn name(self) -> &'static str {
        ["Rd", "Rn", "Rm", "Rs", "Ra", "Rt", "Rt2", "RdLo", "RdHi"][self as usize]
    }
}

/// A rule that an UNPREDICTABLE instruction breaks. It prints as the rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rule {
    Sp(Role),
    Pc(Role),
    BothSp,
    BothPc,
    BothLow,
    SpShift,
    ShouldBe,
    CopiesDiffer,
    ZeroConstant,
    BitField,
    SameDestination,

    InItBlock,
    NotLastInIt,
    ItCondition,

    WriteBackOverlap,
    PcWriteBack,
    UnalignedPcLoad,
    StatusOverlap,
    IndexOverlap,
    SwapOverlap,
    RegisterPair,
    UnprivilegedPair,

    EmptyList,
    ShortList,
    SpInList,
    PcInList,
    LrAndPc,
    BaseInList,
    UserWriteBack,

    NoInterruptMask,
    MissingInterruptMask,
    UnusedField,
    NoStatusField,
    SpecialRegister,
    SpecialFields,

    RegisterRange,
    FractionBits,
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Rule::Sp(role) => return write!(f, "{} must not be SP", role.name()),
            Rule::Pc(role) => return write!(f, "{} must not be PC", role.name()),
            Rule::BothSp => "the registers must not both be SP",
            Rule::BothPc => "the registers must not both be PC",
            Rule::BothLow => "this encoding needs at least one register above r7",
            Rule::SpShift => "a result in SP allows no shift but LSL #0 to #3",
            Rule::ShouldBe => "a should-be-zero or should-be-one bit has the other value",
            Rule::CopiesDiffer => "the two copies of Rm must be the same register",
            Rule::ZeroConstant => "the byte of a repeating constant must not be zero",
            Rule::BitField => "the bit field must have at least one bit and end by bit 31",
            Rule::SameDestination => "the two destinations must not be the same register",
            Rule::InItBlock => "it must not be inside an IT block",
            Rule::NotLastInIt => "a branch must be the last instruction of its IT block",
            Rule::ItCondition => "an IT block must not use condition 1111, which is also the else of AL",
            Rule::WriteBackOverlap => "with write-back, the base must not be a register that is transferred",
            Rule::PcWriteBack => "with write-back, the base must not be PC",
            Rule::UnalignedPcLoad => "a load into PC must be from a word-aligned address",
            Rule::StatusOverlap => "the status register must differ from the base and from what is stored",
            Rule::IndexOverlap => "the index must not be a register that is loaded",
            Rule::SwapOverlap => "the base must differ from both other registers",
            Rule::RegisterPair => "the pair must start at an even register below LR",
            Rule::UnprivilegedPair => "a post-indexed doubleword transfer must not set the write-back bit",
            Rule::EmptyList => "the register list must not be empty",
            Rule::ShortList => "this encoding needs at least two registers in its list",
            Rule::SpInList => "the register list must not hold SP",
            Rule::PcInList => "the register list must not hold PC",
            Rule::LrAndPc => "the register list must not hold both LR and PC",
            Rule::BaseInList => "with write-back, the base must not be in the register list",
            Rule::UserWriteBack => "a transfer of User registers must not have write-back",
            Rule::NoInterruptMask => "CPS must name at least one mask, or only change the mode",
            Rule::MissingInterruptMask => "CPS must name only masks that the CPU has",
            Rule::UnusedField => "a field that this form of CPS does not use must be zero",
            Rule::NoStatusField => "MSR must write at least one field",
            Rule::SpecialRegister => {
                "the special register must be one that the CPU lets this instruction reach"
            }
            Rule::SpecialFields => "only the forms of APSR have fields to choose from",
            Rule::RegisterRange => "the registers must exist, and number from 1 to 32 singles or 16 doubles",
            Rule::FractionBits => "the number of fraction bits must not be negative",
        })
    }
}

/// Why a pattern is UNDEFINED.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reason {
    Unallocated,
    /// UDF.
    Permanent,
    /// HLT, which semihosting uses as a trap.
    Halt,
    AdvancedSimd,
    Virtualization,
    ThumbEe,
    /// Another CPU has the instruction.
    Lacks(Lack),
}

impl Reason {
    /// Whether the CPU has no floating-point unit, or one without this instruction.
    pub fn needs_fpu(self) -> bool {
        matches!(self, Reason::Lacks(lack) if Features::FPU.contains(lack.feature()))
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Reason::Unallocated => "no instruction has this encoding",
            Reason::Permanent => "UDF is permanently undefined, so that it always traps",
            Reason::Halt => "HLT is undefined before ARMv8, though semihosting uses it as a trap",
            Reason::AdvancedSimd => "the encoding belongs to Advanced SIMD (NEON), which is not supported",
            Reason::Virtualization => {
                "the encoding belongs to the virtualization extension, which is not supported"
            }
            Reason::ThumbEe => "ThumbEE state is not supported",
            Reason::Lacks(lack) => return lack.fmt(f),
        })
    }
}

/// A feature that an instruction needs and the CPU does not have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Lack {
    /// The feature's bit number.
    feature: u8,
    /// An index into [`Core::ALL`], past its end if no one CPU has the instruction.
    core: u8,
}

impl Lack {
    /// What a CPU that `has` some features lacks most, of those that an instruction `needs`.
    pub(crate) fn new(has: Features, needs: Features) -> Lack {
        let missing = needs - has;
        let fundamental =
            [Features::ARM, Features::VFP2].into_iter().find(|feature| missing.contains(*feature));
        let feature = fundamental.unwrap_or(missing).bits().ilog2() as u8;
        // The nearest suggestion is a CPU of the same profile.
        let find = |wanted| Core::ALL.iter().position(|core| core.has(wanted));
        let core = find(needs | has & (Features::ARM | Features::M_PROFILE)).or_else(|| find(needs));
        Lack { feature, core: core.map_or(u8::MAX, |index| index as u8) }
    }

    pub fn feature(self) -> Features {
        Features::from_bits_retain(1 << self.feature)
    }

    /// A CPU that has the instruction.
    pub fn core(self) -> Option<Core> {
        Core::ALL.get(usize::from(self.core)).copied()
    }
}

impl fmt::Display for Lack {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "needs {}", self.feature().description())?;
        self.core().map_or(Ok(()), |core| write!(f, ", which {} has", core.name))
    }
}
