//! ELF files for 32-bit Arm.

use std::borrow::Cow;
use std::fs::File;
use std::sync::Arc;

use object::elf::{self, FileHeader32, ProgramHeader32, Rel32, SectionHeader32, Sym32};
use object::read::elf::{FileHeader, ProgramHeader, Rel, SectionHeader, Sym};
use object::{Endianness, Pod, ReadCache, ReadRef};
use rustc_hash::FxHashMap;

use crate::flat::check_fit;
use crate::text::printable;
use crate::{Extent, Format, Image, Section, Segment, Source, Symbol, SymbolKind, attributes};

pub(crate) const MAGIC: &[u8] = b"\x7fELF";

/// Longer names are cut, so that a table whose names all overlap cannot take quadratic memory.
const MAX_NAME_SIZE: usize = 4096;
/// The names in a table may together be this many times as large as the file's string table and the table.
const MAX_NAME_SHARING: usize = 16;

type Header = FileHeader32<Endianness>;

/// The tables that are read only when they are needed.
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

pub(crate) fn parse_bytes(bytes: Vec<u8>) -> Result<Image, String> {
    let image = parse(&bytes[..])?;
    Ok(Image { source: Source::Memory(bytes), ..image })
}

pub(crate) fn parse_file(file: File) -> Result<Image, String> {
    let cache = ReadCache::new(file);
    let image = parse(&cache)?;
    Ok(Image { source: Source::File(cache.into_inner().into()), ..image })
}

fn parse<'a>(file: impl ReadRef<'a>) -> Result<Image, String> {
    let size = file.len().map_err(|()| "the file cannot be read")?;
    let (header, endian) = read_header(file)?;
    let truncated =
        |part: &str| format!("the ELF file is truncated or damaged: its {size} bytes do not hold {part}");
    let format = match header.e_type(endian) {
        elf::ET_EXEC => Format::Executable,
        elf::ET_DYN => Format::Library,
        elf::ET_REL => Format::Object,
        _ => return Err("the ELF file is not an executable, a library or an object".into()),
    };
    let big_endian = header.is_big_endian();
    let mut image = Image {
        format,
        entry: (format != Format::Object).then(|| header.e_entry(endian)),
        big_endian,
        whole_file: Some(Extent { offset: 0, size: size as u32 }),
        big_endian_code: big_endian && header.e_flags(endian).0 & elf::EF_ARM_BE8.0 == 0,
        ..Image::default()
    };

    let programs = header.program_headers(endian, file).map_err(|_| truncated("its program headers"))?;
    image.needs_interpreter = programs.iter().any(|program| program.p_type(endian) == elf::PT_INTERP);
    for (index, program) in programs.iter().enumerate() {
        let segment = read_segment(program, endian);
        if program.p_type(endian) != elf::PT_LOAD || segment.size == 0 {
            continue;
        }
        if segment.data.size != 0 && segment.data.end() > size {
            return Err(truncated(&format!("segment {index}")));
        }
        check_fit(segment.address, segment.size as usize)
            .and(check_fit(segment.load_address, segment.data.size as usize))
            .map_err(|cause| format!("segment {index}: {cause}"))?;
        image.segments.push(segment);
    }

    let headers = header.section_headers(endian, file).map_err(|_| truncated("its section headers"))?;
    let contents = |header: &SectionHeader32<Endianness>| header.data(endian, file).unwrap_or_default();
    let names = header.shstrndx(endian, file).ok().and_then(|index| headers.get(index as usize));
    let mut names = Names::new(names.map(contents).unwrap_or_default(), size_of_val(headers));
    for (index, header) in headers.iter().enumerate() {
        let section = read_section(index, names.at(header.sh_name(endian)), header, endian);
        if section.data.size != 0 && section.data.end() > size {
            return Err(truncated(&format!("section {index}, {}", printable(&section.name))));
        }
        check_fit(section.address, section.size as usize)
            .map_err(|cause| format!("section {index}: {cause}"))?;
        image.sections.push(section);
    }
    if let Some(header) = headers.iter().find(|header| header.sh_type(endian) == elf::SHT_ARM_ATTRIBUTES) {
        attributes::apply(contents(header), endian, &mut image);
    }
    image.tables = find_tables(headers, endian, &image.sections);
    if image.sections.is_empty() {
        image.sections = image.segments.iter().enumerate().map(section_for_segment).collect();
    }
    Ok(image)
}

fn read_header<'a>(file: impl ReadRef<'a>) -> Result<(&'a Header, Endianness), String> {
    let header: &Header = file.read_at(0).map_err(|()| "the ELF file is truncated in its header")?;
    let damaged = "the ELF header is damaged";
    let endian = header.endian().map_err(|_| damaged)?;
    // The machine is at the same offset in both classes.
    let machine = match header.e_machine(endian) {
        elf::EM_ARM => "Arm".into(),
        elf::EM_AARCH64 => "AArch64".into(),
        elf::EM_X86_64 => "x86-64".into(),
        elf::EM_386 => "x86".into(),
        elf::EM_RISCV => "RISC-V".into(),
        elf::EM_XTENSA => "Xtensa".into(),
        elf::EM_AVR => "AVR".into(),
        elf::EM_MIPS => "MIPS".into(),
        other => format!("machine {}", other.0),
    };
    if header.is_class_64() {
        Err(format!("it is a 64-bit ELF file for {machine}; only 32-bit Arm is supported"))
    } else if header.e_machine(endian) != elf::EM_ARM {
        Err(format!("it is an ELF file for {machine}, not for Arm"))
    } else if !header.is_supported() {
        Err(damaged.into())
    } else {
        Ok((header, endian))
    }
}

fn read_segment(header: &ProgramHeader32<Endianness>, endian: Endianness) -> Segment {
    let has = |flag: elf::ProgramFlags| header.p_flags(endian).0 & flag.0 != 0;
    Segment {
        address: header.p_vaddr(endian),
        load_address: header.p_paddr(endian),
        size: header.p_memsz(endian).max(header.p_filesz(endian)),
        data: Extent { offset: header.p_offset(endian).into(), size: header.p_filesz(endian) },
        executable: has(elf::PF_X),
        writable: has(elf::PF_W),
    }
}

fn read_section(
    index: usize,
    name: String,
    header: &SectionHeader32<Endianness>,
    endian: Endianness,
) -> Section {
    let has = |flag: elf::SectionFlags| header.sh_flags(endian).0 & flag.0 != 0;
    let is_stored = ![elf::SHT_NOBITS, elf::SHT_NULL].contains(&header.sh_type(endian));
    let size = header.sh_size(endian);
    let stored = if is_stored && !has(elf::SHF_COMPRESSED) { size } else { 0 };
    Section {
        index,
        name,
        address: header.sh_addr(endian),
        size,
        data: Extent { offset: header.sh_offset(endian).into(), size: stored },
        allocated: has(elf::SHF_ALLOC),
        executable: has(elf::SHF_EXECINSTR),
        writable: has(elf::SHF_WRITE),
    }
}

fn section_for_segment((index, segment): (usize, &Segment)) -> Section {
    let Segment { address, size, data, executable, writable, .. } = *segment;
    Section {
        index,
        name: format!(".load{index}"),
        address,
        size,
        data,
        allocated: true,
        executable,
        writable,
    }
}

fn find_tables(headers: &[SectionHeader32<Endianness>], endian: Endianness, sections: &[Section]) -> Tables {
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

/// A string table.
pub struct Names<'a> {
    bytes: &'a [u8],
    budget: usize,
}

impl<'a> Names<'a> {
    pub fn new(bytes: &'a [u8], table_size: usize) -> Names<'a> {
        Names { bytes, budget: (bytes.len() + table_size) * MAX_NAME_SHARING }
    }

    pub fn at(&mut self, offset: u32) -> String {
        self.take(self.bytes.get(offset as usize..).unwrap_or_default())
    }

    /// The name that `rest` starts with, as far as the limits allow.
    fn take(&mut self, rest: &[u8]) -> String {
        let size = rest.iter().take(MAX_NAME_SIZE.min(self.budget)).take_while(|&&byte| byte != 0).count();
        self.budget -= size;
        String::from_utf8_lossy(&rest[..size]).into_owned()
    }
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

fn read_symbol(image: &Image, entry: &Sym32<Endianness>, names: &mut Names) -> Symbol {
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
        global: entry.st_bind() != elf::STB_LOCAL,
        weak: entry.st_bind() == elf::STB_WEAK,
        section: section.map(|section| section.index),
    }
}

/// The symbols that the file defines, mapping symbols included.
pub(crate) fn symbols(image: &Image) -> Vec<Symbol> {
    let (bytes, names) = (table(image, image.tables.symbols), table(image, image.tables.symbol_names));
    let mut names = Names::new(&names, bytes.len());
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
    let (mut names, mut shared) = (Names::new(&names, symbols.len()), FxHashMap::default());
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
