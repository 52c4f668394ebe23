//! ELF files for 32-bit Arm: their headers, segments and sections.

mod compressed;
mod segments;
mod string_table;
mod tables;

use std::fs::File;

use object::elf::{self, FileHeader32, ProgramHeader32, SectionHeader32};
use object::read::elf::{FileHeader, ProgramHeader, SectionHeader};
use object::{Endianness, ReadCache, ReadRef};

pub(crate) use compressed::CompressedSections;
pub use string_table::StringTable;
pub use tables::Relocation;
pub(crate) use tables::{Tables, relocations, symbols, unwind_index};

use crate::attributes::Attributes;
use crate::flat::check_fit;
use crate::text::printable;
use crate::{Extent, Format, Image, Section, Segment, Storage};

pub(crate) const MAGIC: &[u8] = b"\x7fELF";

const EABI_VERSION: u32 = 0xff00_0000;
const EABI_VERSION_5: u32 = 0x0500_0000;

type Header = FileHeader32<Endianness>;

pub(crate) fn parse_bytes(bytes: Vec<u8>) -> Result<Image, String> {
    let image = parse(&bytes[..])?;
    Ok(complete(image, Storage::Memory(bytes)))
}

pub(crate) fn parse_file(file: File) -> Result<Image, String> {
    let cache = ReadCache::new(file);
    let image = parse(&cache)?;
    Ok(complete(image, Storage::File(cache.into_inner().into())))
}

/// Adds what takes more than the headers to find out.
fn complete((image, attributes): (Image, Attributes), storage: Storage) -> Image {
    let mut image = Image { storage, ..image };
    segments::mend(&mut image);
    attributes.apply(&mut image);
    if image.sections.is_empty() {
        image.sections = image.segments.iter().enumerate().map(section_for_segment).collect();
    }
    image
}

fn parse<'a>(file: impl ReadRef<'a>) -> Result<(Image, Attributes), String> {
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
    let flags = header.e_flags(endian).0;
    let mut image = Image {
        format,
        hard_float: flags & EABI_VERSION == EABI_VERSION_5 && flags & elf::EF_ARM_ABI_FLOAT_HARD != 0,
        entry: (format != Format::Object).then(|| header.e_entry(endian)),
        big_endian,
        whole_file: Some(Extent::new(0, size as u32)),
        big_endian_code: big_endian && flags & elf::EF_ARM_BE8.0 == 0,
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
    let mut names = StringTable::new(names.map(contents).unwrap_or_default(), size_of_val(headers));
    for (index, header) in headers.iter().enumerate() {
        let mut section = read_section(index, names.at(header.sh_name(endian)), header, endian);
        if section.data.size != 0 && section.data.end() > size {
            return Err(truncated(&format!("section {index}, {}", printable(&section.name))));
        }
        let is_flagged = header.sh_flags(endian).0 & elf::SHF_COMPRESSED.0 != 0;
        image.compressed.add_if_compressed(&mut section, is_flagged, file, endian);
        check_fit(section.address, section.size as usize)
            .map_err(|cause| format!("section {index}: {cause}"))?;
        image.sections.push(section);
    }
    image.warnings.extend(image.compressed.warning());
    image.tables = tables::find_tables(headers, endian, &image.sections);
    let unwind_segment = (programs.iter().filter(|program| program.p_type(endian) == elf::PT_ARM_EXIDX))
        .map(|program| read_segment(program, endian))
        .find(|segment| segment.data.size != 0 && segment.data.end() <= size);
    image.tables.unwind_index =
        image.tables.unwind_index.or(unwind_segment.map(|found| (found.address, found.data)));

    let attributes = headers.iter().find(|header| header.sh_type(endian) == elf::SHT_ARM_ATTRIBUTES);
    Ok((image, attributes.and_then(|header| Attributes::read(contents(header), endian)).unwrap_or_default()))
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
        data: Extent::new(header.p_offset(endian).into(), header.p_filesz(endian)),
        executable: has(elf::PF_X),
        writable: has(elf::PF_W),
        is_implied: false,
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
    Section {
        index,
        name,
        address: header.sh_addr(endian),
        size,
        data: Extent::new(header.sh_offset(endian).into(), if is_stored { size } else { 0 }),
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
