//! The parts that operations are made of: registers, conditions, operands and addresses.

/// A core register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(u8)]
pub enum Reg {
    R0,
    R1,
    R2,
    R3,
    R4,
    R5,
    R6,
    R7,
    R8,
    R9,
    R10,
    R11,
    R12,
    Sp,
    Lr,
    Pc,
}

impl Reg {
    pub const ALL: [Reg; 16] = {
        use Reg::*;
        [R0, R1, R2, R3, R4, R5, R6, R7, R8, R9, R10, R11, R12, Sp, Lr, Pc]
    };

    /// The register that the low four bits of `number` name.
    #[inline]
    pub const fn new(number: u32) -> Reg {
        Self::ALL[(number & 15) as usize]
    }

    #[inline]
    pub const fn index(self) -> usize {
        self as usize
    }
}

/// A set of core registers, with bit `n` for register `n`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct RegList(pub u16);

impl RegList {
    #[inline]
    pub const fn contains(self, reg: Reg) -> bool {
        self.0 >> reg as u16 & 1 != 0
    }

    #[inline]
    pub const fn with(self, reg: Reg) -> RegList {
        RegList(self.0 | 1 << reg as u16)
    }

    #[inline]
    pub const fn len(self) -> u32 {
        self.0.count_ones()
    }

    #[inline]
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The registers, lowest first.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = Reg> {
        let mut rest = self.0;
        core::iter::from_fn(move || {
            let lowest = (rest != 0).then(|| Reg::new(rest.trailing_zeros()));
            rest &= rest.wrapping_sub(1);
            lowest
        })
    }
}

/// A condition on the N, Z, C and V flags, numbered as it is encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Cond {
    Eq,
    Ne,
    Cs,
    Cc,
    Mi,
    Pl,
    Vs,
    Vc,
    Hi,
    Ls,
    Ge,
    Lt,
    Gt,
    Le,
    Al,
}

impl Cond {
    /// The condition in the low four bits of `bits`; 15 always passes, as 14 does.
    #[inline]
    pub const fn new(bits: u32) -> Cond {
        use Cond::*;
        [Eq, Ne, Cs, Cc, Mi, Pl, Vs, Vc, Hi, Ls, Ge, Lt, Gt, Le, Al, Al][(bits & 15) as usize]
    }

    /// The opposite condition. `Al` has none and stays as it is.
    #[inline]
    pub const fn inverse(self) -> Cond {
        Cond::new(self as u32 ^ 1)
    }
}

/// The eight IT execution state bits. Zero is outside any IT block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct ItState(pub u8);

impl ItState {
    pub const NONE: ItState = ItState(0);

    #[inline]
    pub const fn in_block(self) -> bool {
        self.0 & 15 != 0
    }

    #[inline]
    pub const fn is_last(self) -> bool {
        self.0 & 15 == 8
    }

    /// The condition of the instruction that runs in this state.
    #[inline]
    pub const fn cond(self) -> Cond {
        if self.in_block() { Cond::new(self.0 as u32 >> 4) } else { Cond::Al }
    }

    /// The state after one instruction other than IT.
    #[inline]
    pub const fn advance(self) -> ItState {
        if self.0 & 7 == 0 { ItState::NONE } else { ItState(self.0 & 0xe0 | self.0 << 1 & 0x1f) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shift {
    Lsl,
    Lsr,
    Asr,
    Ror,
    /// Rotate right by one through the carry flag; its amount is always 1.
    Rrx,
}

impl Shift {
    /// The shift that the low two bits of `bits` encode.
    #[inline]
    pub(crate) const fn from_bits(bits: u32) -> Shift {
        [Shift::Lsl, Shift::Lsr, Shift::Asr, Shift::Ror][(bits & 3) as usize]
    }
}

/// The second operand of a data-processing instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// An expanded constant. If it was `rotated`, a flag-setting logical operation copies its bit 31 to C.
    Imm {
        value: u32,
        rotated: bool,
    },
    Reg(Reg),
    /// `amount` is from 1 to 32: no shift at all decodes as [`Operand::Reg`].
    Shifted {
        rm: Reg,
        shift: Shift,
        amount: u8,
    },
    /// Shifted by the low byte of `rs`.
    RegShifted {
        rm: Reg,
        shift: Shift,
        rs: Reg,
    },
}

/// The address of a load or store. With an immediate offset, a PC base is aligned down to a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    pub base: Reg,
    pub offset: Offset,
    pub indexing: Indexing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Offset {
    Imm(i16),
    /// `amount` is from 0 to 32, and 0 only with [`Shift::Lsl`].
    Reg {
        rm: Reg,
        shift: Shift,
        amount: u8,
        subtract: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Indexing {
    /// `[base, offset]`
    Offset,
    /// `[base, offset]!`
    Pre,
    /// `[base], offset`
    Post,
}

/// The size of a transfer or of an extension, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(u8)]
pub enum Width {
    Byte = 1,
    Half = 2,
    Word = 4,
}

impl Width {
    pub const fn from_bytes(bytes: u32) -> Option<Width> {
        match bytes {
            1 => Some(Width::Byte),
            2 => Some(Width::Half),
            4 => Some(Width::Word),
            _ => None,
        }
    }

    #[inline]
    pub const fn bytes(self) -> u32 {
        self as u32
    }
}

/// How a transfer of several words moves away from its base.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BlockMode {
    IncrementAfter,
    IncrementBefore,
    DecrementAfter,
    DecrementBefore,
}

impl BlockMode {
    /// For a transfer of `bytes`, the offsets from the base of its lowest word and of the written-back base.
    #[inline]
    pub const fn offsets(self, bytes: i32) -> (i32, i32) {
        match self {
            BlockMode::IncrementAfter => (0, bytes),
            BlockMode::IncrementBefore => (4, bytes),
            BlockMode::DecrementAfter => (4 - bytes, -bytes),
            BlockMode::DecrementBefore => (-bytes, -bytes),
        }
    }
}
