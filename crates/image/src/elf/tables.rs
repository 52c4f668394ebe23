//! The symbol table and the relocations of an ELF file.

use std::borrow::Cow;
use std::sync::Arc;

use object::elf::{self, Rel32, SectionHeader32, Sym32};
use object::read::elf::{Rel, SectionHeader, Sym};
use object::{Endianness, Pod};
use rustc_hash::FxHashMap;

use super::StringTable;
use crate::{Extent, Format, Image, Section, Symbol, SymbolKind};

/// Where the tables are in the file. They are read only when they are needed.
#[derive(Default)]
pub(crate) struct Tables {
    symbols: Extent,
    symbol_names: Extent,
    /// With the index of the section that they apply to, and in that order.
    relocations: Vec<(usize, Extent)>,
}

/// A place in an object that the linker will fill in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Relocation {
    /// From the start of the section.
    pub offset: u32,
    /// An `R_ARM_*` number.
    pub kind: u32,
    /// A section's own symbol has the name of the section.
    pub symbol: Arc<Symbol>,
}

pub(super) fn find_tables(
    headers: &[SectionHeader32<Endianness>],
    endian: Endianness,
    sections: &[Section],
) -> Tables {
    let of_type =
        |kind| headers.iter().zip(sections).filter(move |(header, _)| header.sh_type(endian) == kind);
    let mut tables = Tables::default();
    if let Some((header, section)) = of_type(elf::SHT_SYMTAB).chain(of_type(elf::SHT_DYNSYM)).next() {
        tables.symbols = section.data;
        tables.symbol_names =
            sections.get(header.sh_link(endian) as usize).map(|names| names.data).unwrap_or_default();
    }
    tables.relocations = of_type(elf::SHT_REL)
        .map(|(header, section)| (header.sh_info(endian) as usize, section.data))
        .collect();
    tables.relocations.sort_by_key(|(target, _)| *target);
    tables
}

fn endian_of(image: &Image) -> Endianness {
    if image.big_endian { Endianness::Big } else { Endianness::Little }
}

fn table(image: &Image, extent: Extent) -> Cow<'_, [u8]> {
    image.bytes(extent).unwrap_or_default()
}

fn entries<T: Pod>(bytes: &[u8]) -> &[T] {
    object::slice_from_bytes(bytes, bytes.len() / size_of::<T>()).map_or(&[], |(entries, _)| entries)
}

fn read_symbol(image: &Image, entry: &Sym32<Endianness>, names: &mut StringTable) -> Symbol {
    let endian = endian_of(image);
    let kind = match entry.st_type() {
        elf::STT_FUNC | elf::STT_GNU_IFUNC => SymbolKind::Function,
        elf::STT_OBJECT | elf::STT_TLS | elf::STT_COMMON => SymbolKind::Data,
        elf::STT_SECTION => SymbolKind::Section,
        _ => SymbolKind::Label,
    };
    let index = entry.st_shndx(endian).0;
    let section = image.sections.get(usize::from(index)).filter(|_| (1..elf::SHN_LORESERVE).contains(&index));
    let value = entry.st_value(endian);
    let thumb = kind == SymbolKind::Function && value & 1 != 0;
    Symbol {
        name: match section {
            Some(section) if kind == SymbolKind::Section => names.take(section.name.as_bytes()),
            _ => names.at(entry.st_name(endian)),
        },
        address: value - u32::from(thumb),
        size: entry.st_size(endian),
        kind,
        thumb,
        indirect: entry.st_type() == elf::STT_GNU_IFUNC,
        global: entry.st_bind() != elf::STB_LOCAL,
        weak: entry.st_bind() == elf::STB_WEAK,
        section: section.map(|section| section.index),
    }
}

/// The symbols that the file defines, mapping symbols included.
pub(crate) fn symbols(image: &Image) -> Vec<Symbol> {
    let (bytes, names) = (table(image, image.tables.symbols), table(image, image.tables.symbol_names));
    let mut names = StringTable::new(&names, bytes.len());
    let is_defined = |entry: &&Sym32<Endianness>| {
        !entry.is_undefined(endian_of(image)) && ![elf::STT_FILE, elf::STT_SECTION].contains(&entry.st_type())
    };
    entries(&bytes).iter().filter(is_defined).map(|entry| read_symbol(image, entry, &mut names)).collect()
}

pub(crate) fn relocations(image: &Image, section: &Section) -> Vec<Relocation> {
    let tables = &image.tables;
    let found = tables.relocations.binary_search_by_key(&section.index, |(target, _)| *target);
    let (Ok(index), Format::Object) = (found, image.format) else { return Vec::new() };
    let (bytes, endian) = (table(image, tables.relocations[index].1), endian_of(image));
    let (symbols, names) = (table(image, tables.symbols), table(image, tables.symbol_names));
    let (mut names, mut shared) = (StringTable::new(&names, symbols.len()), FxHashMap::default());
    let read = |entry: &Rel32<Endianness>| {
        let number = entry.r_sym(endian) as usize;
        let symbol = entries(&symbols).get(number)?;
        let symbol =
            Arc::clone(shared.entry(number).or_insert_with(|| read_symbol(image, symbol, &mut names).into()));
        Some(Relocation { offset: entry.r_offset(endian), kind: entry.r_type(endian).0, symbol })
    };
    let mut relocations: Vec<_> = entries(&bytes).iter().filter_map(read).collect();
    relocations.sort_by_key(|relocation| relocation.offset);
    relocations
}
