//! AVX instructions on 128-bit registers. Only the comparisons touch the flags.

use opposable_isa::Precision;

use super::assembler::{Operand, Vex};
use super::{Assembler, Gpr, Mem, Rm, Size, Xm, Xmm};

/// An instruction of the form `op to, a, b`, or `op to, from`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VectorOp(Vex);

/// Floating-point instructions that exist in both precisions, numbered as they are encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    Sqrt = 0x51,
    Add = 0x58,
    Mul = 0x59,
    /// To the other precision.
    Convert = 0x5a,
    Sub = 0x5c,
    Min = 0x5d,
    Div = 0x5e,
    Max = 0x5f,
}

/// The packed instructions, by their names without the leading V.
pub mod op {
    use super::{VectorOp, Vex};

    macro_rules! ops {
        ($($name:ident = $map:literal $opcode:literal,)*) => {
            $(pub const $name: VectorOp = VectorOp(Vex { prefix: 1, map: $map, opcode: $opcode, wide: false });)*
            #[cfg(test)]
            pub const ALL: &[(&str, VectorOp)] = &[$((stringify!($name), $name)),*];
        };
    }

    ops! {
        PAND = 1 0xdb,
        PUNPCKLDQ = 1 0x62,
        POR = 1 0xeb,
        PXOR = 1 0xef,
        PADDW = 1 0xfd,
        PADDD = 1 0xfe,
        PADDSB = 1 0xec,
        PADDSW = 1 0xed,
        PADDUSB = 1 0xdc,
        PADDUSW = 1 0xdd,
        PSUBD = 1 0xfa,
        PSUBSB = 1 0xe8,
        PSUBSW = 1 0xe9,
        PSUBUSB = 1 0xd8,
        PSUBUSW = 1 0xd9,
        PMADDWD = 1 0xf5,
        PSADBW = 1 0xf6,
        PCMPGTD = 1 0x66,
        PACKSSDW = 1 0x6b,
        PSHUFB = 2 0x00,
        PHSUBD = 2 0x06,
        PSIGND = 2 0x0a,
        PACKUSDW = 2 0x2b,
        PMINSW = 1 0xea,
        PMAXSW = 1 0xee,
        PMULLD = 2 0x40,
        PMOVSXBD = 2 0x21,
        PMOVSXWD = 2 0x23,
        PMOVZXBD = 2 0x31,
        PMOVZXWD = 2 0x33,
    }
}

const fn scalar(precision: Precision, opcode: u8) -> Vex {
    Vex { prefix: if matches!(precision, Precision::Double) { 3 } else { 2 }, map: 1, opcode, wide: false }
}

impl Assembler {
    pub fn packed(&mut self, op: VectorOp, to: Xmm, a: Xmm, b: impl Into<Xm>) {
        self.vex(op.0, to.0, a.0, b.into().into());
    }

    /// One of the `PMOV` instructions.
    pub fn widen(&mut self, op: VectorOp, to: Xmm, from: Xmm) {
        self.packed(op, to, Xmm(0), from);
    }

    /// Shifts each doubleword right, keeping its sign.
    pub fn psrad(&mut self, to: Xmm, from: Xmm, amount: u8) {
        self.vex(Vex { prefix: 1, map: 1, opcode: 0x72, wide: false }, 4, to.0, Operand::Reg(from.0));
        self.byte(amount);
    }

    /// `Sqrt` and `Convert` work on `b`, and take only the upper lanes from `a`.
    pub fn scalar(&mut self, op: Scalar, precision: Precision, to: Xmm, a: Xmm, b: impl Into<Xm>) {
        self.vex(scalar(precision, op as u8), to.0, a.0, b.into().into());
    }

    /// `to` = ±`to` ± `a` × `b`, rounded once.
    pub fn fused(
        &mut self,
        precision: Precision,
        negate_addend: bool,
        negate_product: bool,
        to: Xmm,
        a: Xmm,
        b: Xm,
    ) {
        let opcode = 0xb9 + 2 * u8::from(negate_addend) + 4 * u8::from(negate_product);
        self.vex(
            Vex { prefix: 1, map: 2, opcode, wide: precision == Precision::Double },
            to.0,
            a.0,
            b.into(),
        );
    }

    /// Rounds to a whole number. `control` is the instruction's immediate.
    pub fn round(&mut self, precision: Precision, to: Xmm, from: Xmm, control: u8) {
        let opcode = 0x0a + u8::from(precision == Precision::Double);
        self.vex(Vex { prefix: 1, map: 3, opcode, wide: false }, to.0, from.0, Operand::Reg(from.0));
        self.byte(control);
    }

    pub fn ldmxcsr(&mut self, from: Mem) {
        self.vex(Vex { prefix: 0, map: 1, opcode: 0xae, wide: false }, 2, 0, Xm::Mem(from).into());
    }

    pub fn stmxcsr(&mut self, to: Mem) {
        self.vex(Vex { prefix: 0, map: 1, opcode: 0xae, wide: false }, 3, 0, Xm::Mem(to).into());
    }

    /// Compares, and signals only for a signalling NaN.
    pub fn ucomis(&mut self, precision: Precision, a: Xmm, b: impl Into<Xm>) {
        let vex = Vex { prefix: u8::from(precision == Precision::Double), map: 1, opcode: 0x2e, wide: false };
        self.vex(vex, a.0, 0, b.into().into());
    }

    /// Loads a value or copies a whole register; emits nothing for a move to the same place.
    pub fn load_float(&mut self, precision: Precision, to: Xmm, from: impl Into<Xm>) {
        match from.into() {
            Xm::Reg(from) if from == to => {}
            Xm::Reg(from) => {
                self.vex(Vex { prefix: 0, map: 1, opcode: 0x28, wide: false }, to.0, 0, Operand::Reg(from.0))
            }
            Xm::Mem(from) => self.vex(scalar(precision, 0x10), to.0, 0, Operand::Mem(from)),
        }
    }

    pub fn store_float(&mut self, precision: Precision, to: Mem, from: Xmm) {
        self.vex(scalar(precision, 0x11), from.0, 0, Operand::Mem(to));
    }

    /// MOVD or MOVQ into a vector register.
    pub fn mov_to_vector(&mut self, size: Size, to: Xmm, from: impl Into<Rm>) {
        self.vex(
            Vex { prefix: 1, map: 1, opcode: 0x6e, wide: size == Size::Qword },
            to.0,
            0,
            from.into().into(),
        );
    }

    /// MOVD or MOVQ out of a vector register.
    pub fn mov_from_vector(&mut self, size: Size, to: impl Into<Rm>, from: Xmm) {
        self.vex(
            Vex { prefix: 1, map: 1, opcode: 0x7e, wide: size == Size::Qword },
            from.0,
            0,
            to.into().into(),
        );
    }

    /// Converts a signed integer; the upper lanes come from `to` itself.
    pub fn integer_to_float(&mut self, precision: Precision, to: Xmm, size: Size, from: impl Into<Rm>) {
        self.vex(
            Vex { wide: size == Size::Qword, ..scalar(precision, 0x2a) },
            to.0,
            to.0,
            from.into().into(),
        );
    }

    /// Converts to a signed integer, toward zero if `truncate` and else in the current rounding mode.
    pub fn float_to_integer(&mut self, precision: Precision, truncate: bool, size: Size, to: Gpr, from: Xmm) {
        let vex = Vex { wide: size == Size::Qword, ..scalar(precision, if truncate { 0x2c } else { 0x2d }) };
        self.vex(vex, to as u8, 0, Operand::Reg(from.0));
    }
}
