//! Operands as they are written.

use crate::{Indexing, ItState, Precision, Reg, RegList, Shift};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Arg<'a> {
    Reg(Reg),
    /// `r0!`
    WriteBack(Reg),
    Imm(i64),
    Float(f64),
    /// A label, by its absolute address.
    Target(u32),
    /// `lsl #2`. The amount of `rrx` is 1.
    Shift(Shift, i64),
    ShiftByReg(Shift, Reg),
    List {
        list: RegList,
        caret: bool,
    },
    Memory {
        base: Reg,
        offset: MemoryOffset,
        indexing: Indexing,
    },
    Single(u8),
    Double(u8),
    /// `d0[1]`
    Scalar {
        d: u8,
        index: u8,
    },
    VfpList {
        precision: Precision,
        first: u8,
        count: u8,
    },
    /// `p15`
    Coprocessor(u8),
    /// `c7`
    CoprocessorReg(u8),
    /// `{5}`
    Option(i64),
    /// A word such as `ish` or `primask`, in any letter case.
    Name(&'a str),
    /// The letters after `it` and its condition, as the state that they set up.
    IfThen(ItState),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemoryOffset {
    /// `[r0]` adds zero, and `#-0` subtracts it.
    Imm {
        magnitude: u32,
        subtract: bool,
    },
    Reg {
        rm: Reg,
        subtract: bool,
        shift: Option<(Shift, i64)>,
    },
    /// `[r0], {5}`, which counts as [`Indexing::Post`].
    Option(i64),
}
