//! What instructions and data refer to: branch targets and literals, with their symbols and relocations.

use std::fmt;

use opposable_image::{Format, Relocation, Symbol, SymbolKind};
use opposable_isa::{Op, Precision, VfpOp};

use super::Listing;
use crate::disasm::Instruction;

/// An address, a symbol with an offset, or both.
#[derive(Clone, Copy)]
pub struct Location<'a> {
    /// Unknown if it is outside its section of an object.
    pub address: Option<u32>,
    pub symbol: Option<(&'a Symbol, i32)>,
}

impl<'a> Location<'a> {
    /// `name` or `name+0x12`.
    pub fn name(&self) -> Option<impl fmt::Display + use<'a>> {
        self.symbol.map(|(symbol, offset)| Name(symbol, offset))
    }
}

struct Name<'a>(&'a Symbol, i32);

impl fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0.display_name())?;
        match self.1 {
            0 => Ok(()),
            offset @ 1.. => write!(f, "+{offset:#x}"),
            offset => write!(f, "-{:#x}", offset.unsigned_abs()),
        }
    }
}

/// A constant that an instruction loads from near the PC.
pub struct Literal<'a> {
    pub value: u64,
    pub size: usize,
    /// Its value as a number, if it goes to a floating-point register.
    pub float: Option<String>,
    /// What it points to, if it seems to be a pointer.
    pub pointee: Option<Location<'a>>,
}

impl Listing<'_> {
    /// `address`, with the symbol that holds it.
    pub fn locate(&self, address: u32) -> Location<'_> {
        let stub = self.stubs[..self.stubs.partition_point(|stub| stub.address <= address)].last();
        let symbol = match self.offset_of(address) {
            _ if stub.is_some_and(|stub| address - stub.address < stub.size) => stub,
            Some(_) => self.own_symbol_at(address),
            None if self.image.format == Format::Object => None,
            None => self.image.symbol_at(address),
        };
        let symbol = symbol.map(|symbol| (symbol, address.wrapping_sub(symbol.address) as i32));
        Location { address: Some(address), symbol }
    }

    fn own_symbol_at(&self, address: u32) -> Option<&Symbol> {
        match &self.own_symbols[..self.symbol_addresses.partition_point(|start| *start <= address)] {
            // Nearly always the last symbol spans the address and has no alias.
            [.., other, last] if other.address != last.address && address - last.address < last.size => {
                Some(last)
            }
            _ => self.image.symbols().containing_in(self.section.index, address),
        }
    }

    pub fn relocation_at(&self, address: u32) -> Option<&Relocation> {
        let offset = address.wrapping_sub(self.section.address);
        let first = self.relocations.partition_point(|relocation| relocation.offset < offset);
        // Markers such as R_ARM_V4BX have no symbol.
        let mut here = self.relocations[first..].iter().take_while(|relocation| relocation.offset == offset);
        here.find(|relocation| !relocation.symbol.name.is_empty())
    }

    fn relocated<'s>(&'s self, symbol: &'s Symbol, addend: i32) -> Location<'s> {
        let is_here = symbol.section == Some(self.section.index);
        let address = is_here.then(|| symbol.address.wrapping_add_signed(addend));
        match address {
            Some(address) if symbol.kind == SymbolKind::Section => self.locate(address),
            _ => Location { address, symbol: Some((symbol, addend)) },
        }
    }

    /// Where a direct branch goes once it is linked.
    pub fn branch_target(&self, instruction: &Instruction) -> Option<Location<'_>> {
        let insn = &instruction.insn;
        match (insn.op, self.relocation_at(instruction.address())) {
            (Op::Branch { offset } | Op::BranchLink { offset, .. }, Some(relocation)) => {
                Some(self.relocated(&relocation.symbol, insn.set.pc(offset as u32) as i32))
            }
            _ => instruction.target().map(|target| self.locate(target)),
        }
    }

    /// The address that a direct branch goes to, with the Thumb state there in bit 0.
    pub(super) fn entry_of_target(&self, instruction: &Instruction) -> Option<u32> {
        let address = match self.relocation_at(instruction.address()) {
            Some(_) => self.branch_target(instruction)?.address?,
            None => instruction.target()?,
        };
        let is_thumb = match instruction.insn.op {
            Op::BranchExchange { .. } => false,
            Op::BranchLink { exchange: true, .. } => instruction.is_arm(),
            _ => !instruction.is_arm(),
        };
        Some(address & !1 | u32::from(is_thumb))
    }

    /// What the word of data at `address` points to, if it seems to be a pointer.
    pub fn pointee(&self, address: u32, word: u32) -> Option<Location<'_>> {
        if self.image.format == Format::Object {
            return self
                .relocation_at(address)
                .map(|relocation| self.relocated(&relocation.symbol, word as i32));
        }
        // Small numbers are seldom pointers, even where code starts at zero.
        const SMALLEST_POINTER: u32 = 0x400;
        let (symbol, offset) = self.locate(word).symbol.filter(|_| word >= SMALLEST_POINTER)?;
        let offset = if symbol.thumb { offset & !1 } else { offset };
        (offset == 0 || symbol.kind == SymbolKind::Data)
            .then_some(Location { address: Some(word), symbol: Some((symbol, offset)) })
    }

    /// The literal that `instruction` loads from `address`, if that is in this section.
    pub fn literal(&self, instruction: &Instruction, address: u32) -> Option<Literal<'_>> {
        let (size, precision) = match instruction.insn.op {
            Op::Load { width, .. } => (width.bytes() as usize, None),
            Op::LoadDual { .. } => (8, None),
            Op::Vfp(VfpOp::Transfer { load: true, precision, .. }) => {
                (if precision == Precision::Single { 4 } else { 8 }, Some(precision))
            }
            _ => return None,
        };
        let value = self.value_of(self.bytes[self.offset_of(address)?..].get(..size)?);
        let float = precision.map(|precision| match precision {
            Precision::Single => format!("{:?}", f32::from_bits(value as u32)),
            Precision::Double => format!("{:?}", f64::from_bits(value)),
        });
        let pointee = (size == 4 && float.is_none()).then(|| self.pointee(address, value as u32)).flatten();
        Some(Literal { value, size, float, pointee })
    }
}
