//! Encodes the x86-64 instructions that translations use, straight to bytes.

mod assembler;
mod integer;
#[cfg(test)]
mod tests;
mod vector;

pub use assembler::{Assembler, Label};
pub use integer::{Alu, Rotate, Unary};
pub use vector::{Scalar, VectorOp, op};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Gpr {
    Rax,
    Rcx,
    Rdx,
    Rbx,
    Rsp,
    Rbp,
    Rsi,
    Rdi,
    R8,
    R9,
    R10,
    R11,
    R12,
    R13,
    R14,
    R15,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Xmm(pub u8);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Byte,
    Word,
    Dword,
    Qword,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mem {
    /// `base + (index << scale) + offset`
    Sum { base: Option<Gpr>, index: Option<Gpr>, scale: u8, offset: i32 },
    /// Relative to the instruction, which must not end in an immediate.
    Label(Label),
}

impl Mem {
    pub const fn at(base: Gpr, offset: i32) -> Mem {
        Mem::Sum { base: Some(base), index: None, scale: 0, offset }
    }

    pub const fn indexed(base: Gpr, index: Gpr, scale: u8, offset: i32) -> Mem {
        Mem::Sum { base: Some(base), index: Some(index), scale, offset }
    }

    pub const fn scaled(index: Gpr, scale: u8, offset: i32) -> Mem {
        Mem::Sum { base: None, index: Some(index), scale, offset }
    }

    pub fn plus(mut self, bytes: i32) -> Mem {
        match &mut self {
            Mem::Sum { offset, .. } => *offset += bytes,
            Mem::Label(_) => unreachable!("constants are used whole"),
        }
        self
    }

    pub fn with_index(self, index: Gpr, scale: u8) -> Mem {
        let Mem::Sum { base, offset, .. } = self else { unreachable!("constants are used whole") };
        Mem::Sum { base, index: Some(index), scale, offset }
    }

    pub fn uses(self, reg: Gpr) -> bool {
        matches!(self, Mem::Sum { base, index, .. } if base == Some(reg) || index == Some(reg))
    }
}

/// A general register or memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rm {
    Reg(Gpr),
    Mem(Mem),
}

/// A vector register or memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Xm {
    Reg(Xmm),
    Mem(Mem),
}

/// A source operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Src {
    Reg(Gpr),
    Mem(Mem),
    Imm(i32),
}

macro_rules! conversions {
    ($($from:ty => $to:ty: $convert:expr;)*) => {$(
        impl From<$from> for $to {
            fn from(value: $from) -> $to {
                $convert(value)
            }
        }
    )*};
}

conversions! {
    Gpr => Rm: Rm::Reg;
    Mem => Rm: Rm::Mem;
    Xmm => Xm: Xm::Reg;
    Mem => Xm: Xm::Mem;
    Gpr => Src: Src::Reg;
    Mem => Src: Src::Mem;
    i32 => Src: Src::Imm;
    u32 => Src: |value| Src::Imm(value as i32);
    Rm => Src: |rm| match rm { Rm::Reg(reg) => Src::Reg(reg), Rm::Mem(mem) => Src::Mem(mem) };
}

/// A condition, numbered as it is encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Cc {
    Overflow,
    NoOverflow,
    Below,
    AboveOrEqual,
    Equal,
    NotEqual,
    BelowOrEqual,
    Above,
    Sign,
    NoSign,
    Parity,
    NoParity,
    Less,
    GreaterOrEqual,
    LessOrEqual,
    Greater,
}

impl std::ops::Not for Cc {
    type Output = Cc;

    fn not(self) -> Cc {
        use Cc::*;
        const INVERSES: [Cc; 16] = [
            NoOverflow,
            Overflow,
            AboveOrEqual,
            Below,
            NotEqual,
            Equal,
            Above,
            BelowOrEqual,
            NoSign,
            Sign,
            NoParity,
            Parity,
            GreaterOrEqual,
            Less,
            Greater,
            LessOrEqual,
        ];
        INVERSES[self as usize]
    }
}
