//! Names the stubs through which a program calls shared libraries.

use std::collections::HashMap;

use object::Endianness;
use object::elf::{Rel32, Sym32};
use opposable_image::{Image, StringTable, Symbol, SymbolKind};
use opposable_isa::{Address, DataOp, Offset, Op, Operand, Reg};

use crate::disasm::{Disassembler, InstructionExt};

/// `bx pc`, with which a stub starts if Thumb code jumps to it.
const THUMB_ENTRY: [u8; 2] = [0x78, 0x47];

/// A symbol such as `puts@plt` for each stub of `.plt`, in order of address.
pub fn stubs(image: &Image) -> Option<Vec<Symbol>> {
    let plt = image.section(".plt")?;
    let contents = |name| image.bytes(image.section(name)?.data).ok();
    let (code, symbols, strings) = (contents(".plt")?, contents(".dynsym")?, contents(".dynstr")?);
    let mut slots = name_offsets(image, &contents(".rel.plt")?, &symbols)?;
    let mut names = StringTable::new(&strings, symbols.len());
    let mut stubs = Vec::new();
    // A stub forms the address of its slot in r12, starting from the PC, and loads the PC from there.
    let mut r12 = 0_u32;
    let mut start = plt.address;
    let mut starts_in_thumb = false;
    let mut thumb_entry = None;
    for instruction in Disassembler::new().arm(true).instructions(&code, plt.address) {
        let address = instruction.address();
        match instruction.insn.op {
            Op::Adr { rd: Reg::R12, offset } => {
                start = thumb_entry.unwrap_or(address);
                starts_in_thumb = thumb_entry.is_some();
                r12 = instruction.insn.set.pc(address).wrapping_add_signed(offset);
            }
            Op::Data { op: DataOp::Add, rd: Reg::R12, operand: Operand::Imm { value, .. }, .. } => {
                r12 = r12.wrapping_add(value);
            }
            Op::Load {
                rt: Reg::Pc,
                address: Address { base: Reg::R12, offset: Offset::Imm(offset), .. },
                ..
            } => {
                let name = slots.remove(&r12.wrapping_add_signed(offset.into())).map(|at| names.at(at));
                stubs.extend(name.filter(|name| !name.is_empty()).map(|name| Symbol {
                    name: name + "@plt",
                    address: start,
                    size: instruction.end().wrapping_sub(start),
                    kind: SymbolKind::Function,
                    thumb: starts_in_thumb,
                    indirect: false,
                    global: false,
                    weak: false,
                    section: Some(plt.index),
                }));
            }
            _ => {}
        }
        thumb_entry = instruction.bytes().starts_with(&THUMB_ENTRY).then_some(address);
    }
    Some(stubs)
}

/// Maps the address of each GOT slot to the offset in `.dynstr` of the name of its function.
fn name_offsets(image: &Image, relocations: &[u8], symbols: &[u8]) -> Option<HashMap<u32, u32>> {
    let endian = if image.big_endian { Endianness::Big } else { Endianness::Little };
    let relocations: &[Rel32<Endianness>] = object::slice_from_all_bytes(relocations).ok()?;
    let symbols: &[Sym32<Endianness>] = object::slice_from_all_bytes(symbols).ok()?;
    let slot = |relocation: &Rel32<Endianness>| {
        let symbol = symbols.get(relocation.r_sym(endian) as usize)?;
        Some((relocation.r_offset.get(endian), symbol.st_name.get(endian)))
    };
    Some(relocations.iter().filter_map(slot).collect())
}
