//! The code buffer, labels, and the prefixes and operand bytes that all instructions share.

use super::{Gpr, Mem, Rm, Size, Xm};

/// A place in the code, which may be used before it is bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(u32);

const UNBOUND: u32 = u32::MAX;

/// Code that will be copied to a known offset of the code cache. Positions are such offsets.
#[derive(Default)]
pub struct Assembler {
    bytes: Vec<u8>,
    origin: u32,
    labels: Vec<u32>,
    /// Each 32-bit displacement, by the position of its end.
    fixups: Vec<(u32, Label)>,
    constants: Vec<(u128, Label)>,
}

/// What the r/m field names.
#[derive(Clone, Copy)]
pub(super) enum Operand {
    Reg(u8),
    Mem(Mem),
}

impl From<Rm> for Operand {
    fn from(rm: Rm) -> Operand {
        match rm {
            Rm::Reg(reg) => Operand::Reg(reg as u8),
            Rm::Mem(mem) => Operand::Mem(mem),
        }
    }
}

impl From<Xm> for Operand {
    fn from(xm: Xm) -> Operand {
        match xm {
            Xm::Reg(reg) => Operand::Reg(reg.0),
            Xm::Mem(mem) => Operand::Mem(mem),
        }
    }
}

/// The fixed part of a VEX instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Vex {
    /// 0 to 3 for none, 66, F3 and F2.
    pub prefix: u8,
    /// 1 to 3 for 0F, 0F38 and 0F3A.
    pub map: u8,
    pub opcode: u8,
    pub wide: bool,
}

impl Assembler {
    /// Starts afresh, keeping the allocations.
    pub fn restart(&mut self, origin: u32) {
        self.origin = origin;
        self.bytes.clear();
        self.labels.clear();
        self.fixups.clear();
        self.constants.clear();
    }

    pub fn position(&self) -> u32 {
        self.origin + self.bytes.len() as u32
    }

    pub fn label(&mut self) -> Label {
        self.label_at(UNBOUND)
    }

    /// A label for a position that is already known, in this code or earlier in the cache.
    pub fn label_at(&mut self, position: u32) -> Label {
        self.labels.push(position);
        Label(self.labels.len() as u32 - 1)
    }

    pub fn bind(&mut self, label: Label) {
        self.labels[label.0 as usize] = self.position();
    }

    pub fn here(&mut self) -> Label {
        self.label_at(self.position())
    }

    /// A read-only value of up to 16 bytes, placed after the code.
    pub fn constant(&mut self, value: u128) -> Mem {
        if let Some(&(_, label)) = self.constants.iter().find(|(known, _)| *known == value) {
            return Mem::Label(label);
        }
        let label = self.label();
        self.constants.push((value, label));
        Mem::Label(label)
    }

    /// Pads with no-operations up to a multiple of `alignment`.
    pub fn align(&mut self, alignment: u32) {
        const NOPS: [&[u8]; 8] = [
            &[0x90],
            &[0x66, 0x90],
            &[0x0f, 0x1f, 0x00],
            &[0x0f, 0x1f, 0x40, 0x00],
            &[0x0f, 0x1f, 0x44, 0x00, 0x00],
            &[0x66, 0x0f, 0x1f, 0x44, 0x00, 0x00],
            &[0x0f, 0x1f, 0x80, 0x00, 0x00, 0x00, 0x00],
            &[0x0f, 0x1f, 0x84, 0x00, 0x00, 0x00, 0x00, 0x00],
        ];
        while !self.position().is_multiple_of(alignment) {
            let missing = (alignment - self.position() % alignment) as usize;
            self.bytes.extend_from_slice(NOPS[missing.min(NOPS.len()) - 1]);
        }
    }

    /// Appends the constants, resolves every label and returns the code.
    pub fn finish(&mut self) -> &[u8] {
        while let Some((value, label)) = self.constants.pop() {
            self.align(16);
            self.bind(label);
            self.bytes.extend_from_slice(&value.to_le_bytes());
        }
        for (end, label) in self.fixups.drain(..) {
            let target = self.labels[label.0 as usize];
            assert_ne!(target, UNBOUND, "a label was used but never bound");
            let end_index = (end - self.origin) as usize;
            self.bytes[end_index - 4..end_index].copy_from_slice(&target.wrapping_sub(end).to_le_bytes());
        }
        &self.bytes
    }

    pub(super) fn byte(&mut self, byte: u8) {
        self.bytes.push(byte);
    }

    pub(super) fn immediate(&mut self, size: Size, value: i32) {
        match size {
            Size::Byte => self.byte(value as u8),
            Size::Word => self.bytes.extend_from_slice(&(value as u16).to_le_bytes()),
            Size::Dword | Size::Qword => self.bytes.extend_from_slice(&value.to_le_bytes()),
        }
    }

    pub(super) fn displacement(&mut self, label: Label) {
        self.immediate(Size::Dword, 0);
        self.fixups.push((self.position(), label));
    }

    /// The one-byte displacement of a two-byte jump to `label`, if that is bound and near.
    pub(super) fn short_displacement(&self, label: Label) -> Option<u8> {
        let target = self.labels[label.0 as usize];
        let distance = i64::from(target) - i64::from(self.position() + 2);
        i8::try_from(distance).ok().filter(|_| target >= self.origin).map(|distance| distance as u8)
    }

    /// A legacy instruction. `byte_registers` says whether `reg` and `rm` name byte registers, since
    /// SPL, BPL, SIL and DIL need a REX prefix.
    pub(super) fn legacy(
        &mut self,
        size: Size,
        opcode: &[u8],
        reg: u8,
        rm: Operand,
        byte_registers: (bool, bool),
    ) {
        if size == Size::Word {
            self.byte(0x66);
        }
        let rex = u8::from(size == Size::Qword) << 3 | extensions(reg, rm);
        let needs_rex = byte_registers.0 && reg >= 4 || byte_registers.1 && matches!(rm, Operand::Reg(4..));
        if rex != 0 || needs_rex {
            self.byte(0x40 | rex);
        }
        opcode.iter().for_each(|&byte| self.byte(byte));
        self.operands(reg, rm);
    }

    /// A 128-bit or scalar VEX instruction, whose extra register is `other`.
    pub(super) fn vex(&mut self, vex: Vex, reg: u8, other: u8, rm: Operand) {
        let inverted = !extensions(reg, rm) & 7;
        let tail = (!other & 15) << 3 | vex.prefix;
        if vex.map == 1 && !vex.wide && inverted & 3 == 3 {
            self.bytes.extend_from_slice(&[0xc5, inverted >> 2 << 7 | tail, vex.opcode]);
        } else {
            self.bytes.extend_from_slice(&[
                0xc4,
                inverted << 5 | vex.map,
                u8::from(vex.wide) << 7 | tail,
                vex.opcode,
            ]);
        }
        self.operands(reg, rm);
    }

    /// The ModRM byte, and any SIB byte and displacement.
    fn operands(&mut self, reg: u8, rm: Operand) {
        const SIB: u8 = 4;
        const NO_INDEX: u8 = 4;
        const NO_BASE: u8 = 5;
        let reg = (reg & 7) << 3;
        let (base, index, scale, offset) = match rm {
            Operand::Reg(number) => return self.byte(0xc0 | reg | number & 7),
            Operand::Mem(Mem::Label(label)) => {
                self.byte(reg | NO_BASE);
                return self.displacement(label);
            }
            Operand::Mem(Mem::Sum { base, index, scale, offset }) => (base, index, scale, offset),
        };
        debug_assert!(index != Some(Gpr::Rsp) && scale < 4);
        let base_bits = base.map_or(NO_BASE, |base| base as u8 & 7);
        let (mode, offset_size) = match base {
            None => (0x00, Some(Size::Dword)),
            Some(_) if offset == 0 && base_bits != NO_BASE => (0x00, None),
            Some(_) if i8::try_from(offset).is_ok() => (0x40, Some(Size::Byte)),
            Some(_) => (0x80, Some(Size::Dword)),
        };
        if index.is_some() || base.is_none() || base_bits == SIB {
            self.byte(mode | reg | SIB);
            self.byte(scale << 6 | index.map_or(NO_INDEX, |index| index as u8 & 7) << 3 | base_bits);
        } else {
            self.byte(mode | reg | base_bits);
        }
        if let Some(size) = offset_size {
            self.immediate(size, offset);
        }
    }
}

/// The R, X and B bits: the fourth bit of each register's number.
fn extensions(reg: u8, rm: Operand) -> u8 {
    let high = |reg: Option<Gpr>| reg.map_or(0, |reg| reg as u8 >> 3);
    reg >> 3 << 2
        | match rm {
            Operand::Reg(number) => number >> 3,
            Operand::Mem(Mem::Sum { base, index, .. }) => high(index) << 1 | high(base),
            Operand::Mem(Mem::Label(_)) => 0,
        }
}
