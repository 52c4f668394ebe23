//! Instructions on general registers, and jumps. Those that take no size work on 32 bits.

use super::assembler::{Operand, Vex};
use super::{Assembler, Cc, Gpr, Label, Mem, Rm, Size, Src};

/// Numbered as they are encoded, as are the next two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alu {
    Add,
    Or,
    Adc,
    Sbb,
    And,
    Sub,
    Xor,
    Cmp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rotate {
    Ror = 1,
    Rcr = 3,
    Shl = 4,
    Shr = 5,
    Sar = 7,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Not = 2,
    Neg = 3,
    Div = 6,
    Idiv = 7,
}

impl Assembler {
    /// An instruction whose opcode is even for bytes and odd for larger operands.
    fn sized(&mut self, size: Size, opcode: u8, reg: Gpr, rm: Rm) {
        let bytes = size == Size::Byte;
        self.legacy(size, &[opcode | u8::from(!bytes)], reg as u8, rm.into(), (bytes, bytes));
    }

    /// As `sized`, with part of the opcode in the place of the register.
    fn grouped(&mut self, size: Size, opcode: u8, member: u8, rm: Rm) {
        let bytes = size == Size::Byte;
        self.legacy(size, &[opcode | u8::from(!bytes)], member, rm.into(), (false, bytes));
    }

    fn plain(&mut self, size: Size, opcode: &[u8], reg: u8, rm: Rm) {
        self.legacy(size, opcode, reg, rm.into(), (false, false));
    }

    fn with_register_in_opcode(&mut self, opcode: &[u8], reg: Gpr) {
        if reg as u8 >= 8 {
            self.byte(0x41);
        }
        for (index, &byte) in opcode.iter().enumerate() {
            self.byte(if index == opcode.len() - 1 { byte | reg as u8 & 7 } else { byte });
        }
    }

    /// Emits nothing for a move to the same place.
    pub fn mov(&mut self, to: impl Into<Rm>, from: impl Into<Src>) {
        self.mov_sized(Size::Dword, to, from);
    }

    pub fn mov_sized(&mut self, size: Size, to: impl Into<Rm>, from: impl Into<Src>) {
        match (to.into(), from.into()) {
            (to, from) if Src::from(to) == from => {}
            (Rm::Reg(to), Src::Imm(value)) if size == Size::Dword => {
                self.with_register_in_opcode(&[0xb8], to);
                self.immediate(size, value);
            }
            (to, Src::Imm(value)) => {
                self.grouped(size, 0xc6, 0, to);
                self.immediate(size, value);
            }
            (to, Src::Reg(from)) => self.sized(size, 0x88, from, to),
            (Rm::Reg(to), Src::Mem(from)) => self.sized(size, 0x8a, to, from.into()),
            (Rm::Mem(_), Src::Mem(_)) => unreachable!("two memory operands"),
        }
    }

    /// Zero-extends `size` of `from` to all of `to`.
    pub fn movzx(&mut self, to: Gpr, size: Size, from: impl Into<Rm>) {
        let opcode: &[u8] = match size {
            Size::Byte => &[0x0f, 0xb6],
            Size::Word => &[0x0f, 0xb7],
            Size::Dword | Size::Qword => &[0x8b],
        };
        self.legacy(Size::Dword, opcode, to as u8, from.into().into(), (false, size == Size::Byte));
    }

    /// Sign-extends `size` of `from` to `wide` of `to`.
    pub fn movsx(&mut self, wide: Size, to: Gpr, size: Size, from: impl Into<Rm>) {
        let opcode: &[u8] = match size {
            Size::Byte => &[0x0f, 0xbe],
            Size::Word => &[0x0f, 0xbf],
            Size::Dword | Size::Qword => &[0x63],
        };
        self.legacy(wide, opcode, to as u8, from.into().into(), (false, size == Size::Byte));
    }

    pub fn extend(&mut self, to: Gpr, signed: bool, size: Size, from: impl Into<Rm>) {
        if signed { self.movsx(Size::Dword, to, size, from) } else { self.movzx(to, size, from) }
    }

    pub fn lea(&mut self, to: Gpr, address: Mem) {
        self.lea_sized(Size::Dword, to, address);
    }

    pub fn lea_sized(&mut self, size: Size, to: Gpr, address: Mem) {
        self.plain(size, &[0x8d], to as u8, address.into());
    }

    pub fn alu(&mut self, op: Alu, to: impl Into<Rm>, from: impl Into<Src>) {
        self.alu_sized(Size::Dword, op, to, from);
    }

    pub fn alu_sized(&mut self, size: Size, op: Alu, to: impl Into<Rm>, from: impl Into<Src>) {
        match (to.into(), from.into()) {
            (to, Src::Imm(value)) => {
                let short = size != Size::Byte && i8::try_from(value).is_ok();
                self.grouped(size, if short { 0x82 } else { 0x80 }, op as u8, to);
                self.immediate(if short { Size::Byte } else { size }, value);
            }
            (to, Src::Reg(from)) => self.sized(size, (op as u8) << 3, from, to),
            (Rm::Reg(to), Src::Mem(from)) => self.sized(size, (op as u8) << 3 | 2, to, from.into()),
            (Rm::Mem(_), Src::Mem(_)) => unreachable!("two memory operands"),
        }
    }

    pub fn test(&mut self, size: Size, a: impl Into<Rm>, b: impl Into<Src>) {
        match (a.into(), b.into()) {
            (a, Src::Imm(value)) => {
                self.grouped(size, 0xf6, 0, a);
                self.immediate(size, value);
            }
            (a, Src::Reg(b)) => self.sized(size, 0x84, b, a),
            (Rm::Reg(a), Src::Mem(b)) => self.sized(size, 0x84, a, b.into()),
            (Rm::Mem(_), Src::Mem(_)) => unreachable!("two memory operands"),
        }
    }

    pub fn unary(&mut self, op: Unary, operand: impl Into<Rm>) {
        self.grouped(Size::Dword, 0xf6, op as u8, operand.into());
    }

    pub fn shift(&mut self, size: Size, op: Rotate, operand: impl Into<Rm>, amount: u8) {
        self.grouped(size, if amount == 1 { 0xd0 } else { 0xc0 }, op as u8, operand.into());
        if amount != 1 {
            self.byte(amount);
        }
    }

    /// SHLX, SHRX or SARX, which leave the flags alone.
    pub fn shift_by(&mut self, size: Size, op: Rotate, to: Gpr, from: impl Into<Rm>, amount: Gpr) {
        let prefix = match op {
            Rotate::Shl => 1,
            Rotate::Sar => 2,
            Rotate::Shr => 3,
            Rotate::Ror | Rotate::Rcr => unreachable!("only shifts have this form"),
        };
        let vex = Vex { prefix, map: 2, opcode: 0xf7, wide: size == Size::Qword };
        self.vex(vex, to as u8, amount as u8, from.into().into());
    }

    /// Rotates right, and leaves the flags alone.
    pub fn rorx(&mut self, size: Size, to: Gpr, from: impl Into<Rm>, amount: u8) {
        self.vex(
            Vex { prefix: 3, map: 3, opcode: 0xf0, wide: size == Size::Qword },
            to as u8,
            0,
            from.into().into(),
        );
        self.byte(amount);
    }

    /// `to` = not `inverted` and `other`.
    pub fn andn(&mut self, to: Gpr, inverted: Gpr, other: impl Into<Rm>) {
        self.vex(
            Vex { prefix: 0, map: 2, opcode: 0xf2, wide: false },
            to as u8,
            inverted as u8,
            other.into().into(),
        );
    }

    pub fn imul(&mut self, size: Size, to: Gpr, by: impl Into<Rm>) {
        self.plain(size, &[0x0f, 0xaf], to as u8, by.into());
    }

    pub fn lzcnt(&mut self, to: Gpr, from: impl Into<Rm>) {
        self.byte(0xf3);
        self.plain(Size::Dword, &[0x0f, 0xbd], to as u8, from.into());
    }

    pub fn bswap(&mut self, reg: Gpr) {
        self.with_register_in_opcode(&[0x0f, 0xc8], reg);
    }

    /// Copies a bit to the carry flag.
    pub fn bt(&mut self, size: Size, operand: impl Into<Rm>, bit: u8) {
        self.plain(size, &[0x0f, 0xba], 4, operand.into());
        self.byte(bit);
    }

    pub fn cmov(&mut self, cc: Cc, to: Gpr, from: impl Into<Rm>) {
        self.plain(Size::Dword, &[0x0f, 0x40 | cc as u8], to as u8, from.into());
    }

    pub fn set(&mut self, cc: Cc, to: impl Into<Rm>) {
        self.legacy(Size::Dword, &[0x0f, 0x90 | cc as u8], 0, to.into().into(), (false, true));
    }

    pub fn cmc(&mut self) {
        self.byte(0xf5);
    }

    pub fn cdq(&mut self) {
        self.byte(0x99);
    }

    pub fn push(&mut self, reg: Gpr) {
        self.with_register_in_opcode(&[0x50], reg);
    }

    pub fn pop(&mut self, reg: Gpr) {
        self.with_register_in_opcode(&[0x58], reg);
    }

    pub fn pushf(&mut self) {
        self.byte(0x9c);
    }

    pub fn ret(&mut self) {
        self.byte(0xc3);
    }

    pub fn call(&mut self, target: Label) {
        self.byte(0xe8);
        self.displacement(target);
    }

    pub fn call_indirect(&mut self, target: impl Into<Rm>) {
        self.legacy(Size::Dword, &[0xff], 2, Operand::from(target.into()), (false, false));
    }

    pub fn jmp_indirect(&mut self, target: impl Into<Rm>) {
        self.legacy(Size::Dword, &[0xff], 4, Operand::from(target.into()), (false, false));
    }

    /// Jumps if `cc`, or always without one. Unless `target` is bound in this very code, the instruction
    /// ends in a 32-bit displacement that can be patched.
    pub fn jump(&mut self, cc: impl Into<Option<Cc>>, target: Label) {
        match (cc.into(), self.short_displacement(target)) {
            (cc, Some(displacement)) => {
                self.byte(cc.map_or(0xeb, |cc| 0x70 | cc as u8));
                self.byte(displacement);
            }
            (Some(cc), None) => {
                self.byte(0x0f);
                self.byte(0x80 | cc as u8);
                self.displacement(target);
            }
            (None, None) => {
                self.byte(0xe9);
                self.displacement(target);
            }
        }
    }

    pub fn jmp(&mut self, target: Label) {
        self.jump(None, target);
    }
}
