//! What a floating-point instruction does.
//!
//! A register number `d`, `n` or `m` counts S registers for [`Precision::Single`] and D registers for
//! [`Precision::Double`]. It is below 32, and so is the end of every range, whatever the verdict.

use crate::{BlockMode, Cond, Reg};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum VfpOp {
    Binary {
        op: FloatBinary,
        precision: Precision,
        d: u8,
        n: u8,
        m: u8,
    },
    /// `d` = ±`d` ± `n` × `m`: VMLA, VMLS, VNMLA and VNMLS, or if `fused` VFMA, VFMS, VFNMA and VFNMS.
    MultiplyAdd {
        fused: bool,
        negate_addend: bool,
        negate_product: bool,
        precision: Precision,
        d: u8,
        n: u8,
        m: u8,
    },
    Unary {
        op: FloatUnary,
        precision: Precision,
        d: u8,
        m: u8,
    },
    /// `imm` is the 8-bit form that [`Precision::expand_immediate`] takes.
    MoveImm {
        precision: Precision,
        d: u8,
        imm: u8,
    },
    /// VCMP, or VCMPE if `signal_quiet_nan`; with zero if there is no `m`.
    Compare {
        signal_quiet_nan: bool,
        precision: Precision,
        d: u8,
        m: Option<u8>,
    },
    /// VSEL: `n` if `cond` passes, else `m`.
    Select {
        cond: Cond,
        precision: Precision,
        d: u8,
        n: u8,
        m: u8,
    },
    /// VRINT. Without a `rounding` the FPSCR's applies; only VRINTX is `exact`.
    Round {
        rounding: Option<Rounding>,
        exact: bool,
        precision: Precision,
        d: u8,
        m: u8,
    },

    /// Between single and double: `d` has precision `to`, and `m` the other.
    Convert {
        to: Precision,
        d: u8,
        m: u8,
    },
    /// VCVTB and VCVTT, into a half of S register `d`.
    ToHalf {
        top: bool,
        from: Precision,
        d: u8,
        m: u8,
    },
    /// VCVTB and VCVTT, from a half of S register `m`.
    FromHalf {
        top: bool,
        to: Precision,
        d: u8,
        m: u8,
    },
    /// Into S register `d`. Without a `rounding` the FPSCR's applies.
    ToInteger {
        signed: bool,
        rounding: Option<Rounding>,
        from: Precision,
        d: u8,
        m: u8,
    },
    /// From S register `m`.
    FromInteger {
        signed: bool,
        to: Precision,
        d: u8,
        m: u8,
    },
    /// In place, to or from a fixed-point number of `bits` bits (16 or 32).
    ConvertFixed {
        to_fixed: bool,
        signed: bool,
        bits: u8,
        fraction_bits: u8,
        precision: Precision,
        d: u8,
    },

    /// Between `rt` and a word of the register file: S register `word`, or half of D register `word / 2`.
    MoveWord {
        to_core: bool,
        rt: Reg,
        word: u8,
    },
    /// Between `rt`, `rt2` and two words of the register file from `word` on.
    MovePair {
        to_core: bool,
        rt: Reg,
        rt2: Reg,
        word: u8,
    },
    /// VMRS; `rt` as the PC stands for the flags. `register` is 0 for FPSID, 1 for FPSCR, 8 for FPEXC.
    ReadSystem {
        rt: Reg,
        register: u8,
    },
    WriteSystem {
        rt: Reg,
        register: u8,
    },

    /// VLDR and VSTR. A PC base is aligned down to a word.
    Transfer {
        load: bool,
        precision: Precision,
        d: u8,
        rn: Reg,
        offset: i16,
    },
    /// VLDM, VSTM, VPUSH and VPOP, of `count` registers. `padded` is the spare word of FLDMX and FSTMX.
    TransferMultiple {
        load: bool,
        precision: Precision,
        first: u8,
        count: u8,
        padded: bool,
        rn: Reg,
        mode: BlockMode,
        write_back: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Precision {
    Single,
    Double,
}

impl Precision {
    /// The bits of the constant that VMOV's 8-bit immediate stands for.
    pub const fn expand_immediate(self, imm: u8) -> u64 {
        let (sign, small, rest) = ((imm >> 7) as u64, imm & 0x40 != 0, (imm & 0x3f) as u64);
        match self {
            Precision::Single => sign << 31 | if small { 0x1f << 25 } else { 1 << 30 } | rest << 19,
            Precision::Double => sign << 63 | if small { 0xff << 54 } else { 1 << 62 } | rest << 48,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatBinary {
    Add,
    Sub,
    Mul,
    NegatedMul,
    Div,
    MaxNum,
    MinNum,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatUnary {
    Move,
    Abs,
    Neg,
    Sqrt,
}

/// The first four are numbered as in the FPSCR.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Rounding {
    NearestEven,
    TowardPositive,
    TowardNegative,
    TowardZero,
    NearestAway,
}

impl VfpOp {
    /// The number that VMRS and VMSR give the FPSCR.
    pub const FPSCR: u8 = 1;
}
