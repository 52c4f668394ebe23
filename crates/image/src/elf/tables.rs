//! The tables of an ELF file: symbols, relocations and the index for unwinding.

use std::borrow::Cow;
use std::sync::Arc;

use object::elf::{self, Rel32, SectionHeader32, Sym32};
use object::read::elf::{Rel, SectionHeader, Sym};
use object::{Endianness, Pod, U32};
use rustc_hash::FxHashMap;

use super::StringTable;
use crate::{Extent, Format, Image, Section, Symbol, SymbolKind};

/// Where the tables are in the file. They are read only when they are needed.
#[derive(Default)]
pub(crate) struct Tables {
    symbols: Extent,
    symbol_names: Extent,
    /// A word for each symbol, with the number of its section if that is too large for its entry.
    symbol_sections: Extent,
    /// With the index of the section that they apply to, and in that order.
    relocations: Vec<(usize, Extent)>,
    /// With its address.
    pub(super) unwind_index: Option<(u32, Extent)>,
    /// The indexes of the sections of thread-local variables, in order.
    pub(super) thread_local: Vec<usize>,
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
        let mut extensions = of_type(elf::SHT_SYMTAB_SHNDX);
        let extension = extensions.find(|(header, _)| header.sh_link(endian) as usize == section.index);
        tables.symbol_sections = extension.map(|(_, extension)| extension.data).unwrap_or_default();
    }
    let unwind_sections = of_type(elf::SHT_ARM_EXIDX).map(|(_, section)| (section.address, section.data));
    tables.unwind_index =
        unwind_sections.filter(|(_, data)| data.size != 0).max_by_key(|(_, data)| data.size);
    let is_thread_local = |&index: &usize| headers[index].sh_flags(endian).0 & elf::SHF_TLS.0 != 0;
    tables.thread_local = (0..headers.len()).filter(is_thread_local).collect();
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

/// Reads the symbol with this `number`. `extension` is the table of large section numbers.
fn read_symbol(
    image: &Image,
    (number, entry): (usize, &Sym32<Endianness>),
    names: &mut StringTable,
    extension: &[u8],
) -> Symbol {
    let endian = endian_of(image);
    let kind = match entry.st_type() {
        elf::STT_FUNC | elf::STT_GNU_IFUNC => SymbolKind::Function,
        elf::STT_OBJECT | elf::STT_TLS | elf::STT_COMMON => SymbolKind::Data,
        elf::STT_SECTION => SymbolKind::Section,
        _ => SymbolKind::Label,
    };
    let index = match entry.st_shndx(endian) {
        elf::SHN_XINDEX => entries::<U32<Endianness>>(extension).get(number).map(|index| index.get(endian)),
        index => (index.0 < elf::SHN_LORESERVE).then_some(index.0.into()),
    };
    let section = index.filter(|&index| index != 0).and_then(|index| image.sections.get(index as usize));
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
    let is_defined = |(_, entry): &(usize, &Sym32<Endianness>)| {
        !entry.is_undefined(endian_of(image)) && ![elf::STT_FILE, elf::STT_SECTION].contains(&entry.st_type())
    };
    let extension = table(image, image.tables.symbol_sections);
    let defined = entries(&bytes).iter().enumerate().filter(is_defined);
    defined.map(|entry| read_symbol(image, entry, &mut names, &extension)).collect()
}

/// A linker script may merge the index into a section of another type. Then only a name or the symbols for its two
/// ends tell of it.
pub(crate) fn unwind_index(image: &Image) -> Option<(u32, Extent)> {
    const ENDS: [[&str; 2]; 2] =
        [["__exidx_start", "__exidx_end"], [".ARM.exidx$$Base", ".ARM.exidx$$Limit"]];
    let between = |names: [&str; 2]| {
        let [start, end] = names.map(|name| image.symbols().named(name).map(|symbol| symbol.address));
        let (segment, offset) = image.loaded_at(start?)?;
        Some((start?, segment.data.part(offset, end?.checked_sub(start?)?)))
    };
    // The linker scripts of ST's tools call it `.ARM`.
    let named = || image.section(".ARM.exidx").or_else(|| image.section(".ARM"));
    (image.tables.unwind_index)
        .or_else(|| named().map(|section| (section.address, section.data)))
        .or_else(|| ENDS.into_iter().find_map(between))
}

pub(crate) fn relocations(image: &Image, section: &Section) -> Vec<Relocation> {
    let tables = &image.tables;
    let found = tables.relocations.binary_search_by_key(&section.index, |(target, _)| *target);
    let (Ok(index), Format::Object) = (found, image.format) else { return Vec::new() };
    let (bytes, endian) = (table(image, tables.relocations[index].1), endian_of(image));
    let (symbols, names) = (table(image, tables.symbols), table(image, tables.symbol_names));
    let (mut names, mut shared) = (StringTable::new(&names, symbols.len()), FxHashMap::default());
    let extension = table(image, tables.symbol_sections);
    let read = |entry: &Rel32<Endianness>| {
        let number = entry.r_sym(endian) as usize;
        let symbol = (number, entries(&symbols).get(number)?);
        let symbol =
            shared.entry(number).or_insert_with(|| read_symbol(image, symbol, &mut names, &extension).into());
        let symbol = Arc::clone(symbol);
        Some(Relocation { offset: entry.r_offset(endian), kind: entry.r_type(endian).0, symbol })
    };
    let mut relocations: Vec<_> = entries(&bytes).iter().filter_map(read).collect();
    relocations.sort_by_key(|relocation| relocation.offset);
    relocations
}
