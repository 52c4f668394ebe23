//! Writes an ELF object, or an executable if the sections have been placed.

use object::write::elf::{Encoder, FileHeader, FileHeaderLayout, ProgramHeader, Rel, SectionHeader};
use object::{Endian, Endianness, elf};
use opposable_isa::{Core, Features};
use rustc_hash::FxHashMap;

use super::symbol_table::{Names, SymbolTable};
use crate::Target;
use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result};
use crate::relocation::{Against, Contents};
use crate::sections::{Group, Link, SectionId, SectionKey};
use crate::target::Usage;

const WORD: u64 = 4;
/// The processor for a placed program that names none but is plainly for the M profile. It has everything.
const DEFAULT_MICROCONTROLLER: &str = "cortex-m7";

/// A file being written: the headers of its sections so far, and everything before their table.
struct File {
    encoder: Encoder<Endianness>,
    bytes: Vec<u8>,
    headers: Vec<SectionHeader>,
    names: Names,
}

impl File {
    /// Adds a section whose contents `write` appends.
    fn add(
        &mut self,
        name: &[u8],
        header: SectionHeader,
        write: impl FnOnce(Encoder<Endianness>, &mut Vec<u8>),
    ) {
        self.align();
        let sh_offset = self.bytes.len() as u64;
        write(self.encoder, &mut self.bytes);
        let sh_size = header.sh_size.max(self.bytes.len() as u64 - sh_offset);
        self.headers.push(SectionHeader { sh_name: self.names.add(name), sh_offset, sh_size, ..header });
    }

    fn add_words(&mut self, name: &[u8], header: SectionHeader, words: impl IntoIterator<Item = u32>) {
        self.add(name, header, |encoder, bytes| {
            bytes.extend(words.into_iter().flat_map(|word| encoder.endian().write_u32(word)));
        });
    }

    fn align(&mut self) {
        self.bytes.resize(self.bytes.len().next_multiple_of(WORD as usize), 0);
    }

    fn next_index(&self) -> u32 {
        self.headers.len() as u32 + 1
    }

    fn add_symbols(&mut self, table: &SymbolTable) {
        let index = self.next_index();
        let mut extended = vec![0];
        self.add(
            b".symtab",
            self.encoder.symtab_section_header(index + 1, table.first_global),
            |encoder, bytes| {
                encoder.null_symbol(bytes);
                extended.extend(table.entries.iter().map(|entry| encoder.symbol(bytes, entry).unwrap_or(0)));
            },
        );
        self.add(b".strtab", self.encoder.strtab_section_header(), |_, bytes| bytes.extend(&table.names.0));
        if extended.iter().any(|&index| index != 0) {
            self.add_words(b".symtab_shndx", self.encoder.symtab_shndx_section_header(index), extended);
        }
    }

    /// Adds the table of sections, and fills in the room that was left for the headers at the start.
    fn close(mut self, header: &FileHeader, segments: &[ProgramHeader]) -> object::write::Result<Vec<u8>> {
        let (shstrtab_index, sh_name) = (self.next_index(), self.names.add(b".shstrtab"));
        let (sh_offset, sh_size) = (self.bytes.len() as u64, self.names.0.len() as u64);
        self.headers.push(SectionHeader {
            sh_name,
            sh_offset,
            sh_size,
            ..self.encoder.strtab_section_header()
        });
        self.bytes.extend(&self.names.0);
        self.align();
        let layout = FileHeaderLayout {
            e_phoff: if segments.is_empty() { 0 } else { self.encoder.file_header_size() },
            segment_num: segments.len() as u32,
            e_shoff: self.bytes.len() as u64,
            section_num: self.next_index(),
            shstrtab_index,
        };
        self.encoder.null_section_header(&mut self.bytes, &layout);
        self.headers.iter().for_each(|section| self.encoder.section_header(&mut self.bytes, section));
        let mut start = Vec::new();
        self.encoder.file_header(&mut start, header, &layout)?;
        segments.iter().for_each(|segment| self.encoder.program_header(&mut start, segment));
        self.bytes[..start.len()].copy_from_slice(&start);
        Ok(self.bytes)
    }
}

/// The index of each section in the file: groups first, then each section and its relocations.
struct Numbering {
    groups: Vec<(Group, Vec<u32>)>,
    sections: Vec<u32>,
    symbol_table: u32,
}

impl Assembler<'_> {
    pub(super) fn elf(&self, contents: Vec<Contents>) -> Result<Vec<u8>> {
        let numbering = self.number_sections(&contents);
        let signatures: Vec<_> =
            numbering.groups.iter().zip(1..).map(|(group, index)| (group.0.signature, index)).collect();
        let symbols = self.symbol_table(&numbering.sections, &signatures);
        let loaded = if self.is_relocatable() { Vec::new() } else { self.loaded_sections() };

        let encoder = Encoder::new(self.sections.endian, false, elf::EM_ARM);
        let headers_size = encoder.file_header_size() + encoder.program_header_size() * loaded.len() as u64;
        let mut file =
            File { encoder, bytes: vec![0; headers_size as usize], headers: Vec::new(), names: Names::new() };
        for (group, members) in &numbering.groups {
            let sh_info = symbols.index(Against::Symbol(group.signature));
            let header =
                SectionHeader { sh_link: numbering.symbol_table, sh_info, ..encoder.comdat_section_header() };
            let flags = if group.comdat { elf::GRP_COMDAT.0 } else { 0 };
            file.add_words(b".group", header, [flags].iter().chain(members).copied());
        }
        for (id, contents) in self.sections.ids().zip(contents) {
            self.add_section(&mut file, id, contents, &numbering, &symbols)?;
        }
        file.add_symbols(&symbols);
        if let Some(attributes) = self.build_attributes() {
            let header = SectionHeader {
                sh_type: elf::SHT_ARM_ATTRIBUTES,
                sh_addralign: 1,
                ..SectionHeader::default()
            };
            file.add(b".ARM.attributes", header, |_, bytes| bytes.extend(attributes));
        }
        let header_of = |id: &SectionId| &file.headers[numbering.sections[id.index()] as usize - 1];
        let segments: Vec<ProgramHeader> = loaded.iter().map(header_of).map(segment).collect();
        let failure =
            |error| Problem::new(self.statement, format!("the ELF file cannot be written: {error}"));
        file.close(&self.file_header(&symbols), &segments).map_err(failure)
    }

    fn number_sections(&self, contents: &[Contents]) -> Numbering {
        let group_of = |id: SectionId| self.sections[id].key.group.filter(|_| self.is_relocatable());
        let mut groups = Vec::new();
        let mut group_indices = FxHashMap::default();
        for group in self.sections.ids().filter_map(group_of) {
            group_indices.entry(group.signature).or_insert_with(|| {
                groups.push((group, Vec::new()));
                groups.len() - 1
            });
        }
        let mut next = 1 + groups.len() as u32;
        let mut sections = Vec::new();
        for (id, contents) in self.sections.ids().zip(contents) {
            let indices = next..next + 1 + u32::from(!contents.relocations.is_empty());
            sections.push(next);
            next = indices.end;
            if let Some(group) = group_of(id) {
                groups[group_indices[&group.signature]].1.extend(indices);
            }
        }
        Numbering { groups, sections, symbol_table: next }
    }

    fn add_section(
        &self,
        file: &mut File,
        id: SectionId,
        mut contents: Contents,
        numbering: &Numbering,
        symbols: &SymbolTable,
    ) -> Result<()> {
        let section = &self.sections[id];
        let linked = match section.key.link {
            None => None,
            Some(Link::Section(linked)) => Some(linked),
            Some(Link::SectionOf(symbol)) => {
                let label = self.evaluator().location(symbol);
                Some(
                    self.sections
                        .section_of(label.ok_or_else(|| self.evaluator().undefined(symbol, section.span))?),
                )
            }
        };
        let is_member = section.key.group.is_some() && self.is_relocatable();
        let membership = if is_member { elf::SHF_GROUP } else { elf::SectionFlags(0) };
        let header = SectionHeader {
            sh_type: section.kind,
            sh_flags: section.flags.without(elf::SHF_GROUP) | membership,
            sh_addr: section.address.into(),
            sh_size: section.size.into(),
            sh_link: linked.map_or(0, |linked| numbering.sections[linked.index()]),
            sh_addralign: section.align.min(1 << section.address.trailing_zeros().min(u32::BITS - 1)).into(),
            sh_entsize: section.entry_size.into(),
            ..SectionHeader::default()
        };
        file.add(&section.key.name, header, |_, bytes| bytes.extend(contents.bytes));
        if contents.relocations.is_empty() {
            return Ok(());
        }
        contents.relocations.sort_by_key(|relocation| relocation.offset);
        let header = SectionHeader {
            sh_flags: elf::SHF_INFO_LINK | membership,
            sh_link: numbering.symbol_table,
            sh_info: numbering.sections[id.index()],
            ..file.encoder.relocation_section_header(false)
        };
        file.add(&[b".rel", &section.key.name[..]].concat(), header, |encoder, bytes| {
            for relocation in contents.relocations {
                let (r_offset, r_sym) = (relocation.offset.into(), symbols.index(relocation.against));
                encoder.relocation(
                    bytes,
                    false,
                    &Rel { r_offset, r_sym, r_type: relocation.kind, r_addend: 0 },
                );
            }
        });
        Ok(())
    }

    /// The contents of `.ARM.attributes`, unless the source has its own or an executable is for any processor.
    fn build_attributes(&self) -> Option<Vec<u8>> {
        if self.sections.find(&SectionKey::named(b".ARM.attributes")).is_some() {
            return None;
        }
        let usage = self.code.usage;
        if self.is_relocatable() || self.target.is_named() {
            return Some(self.attributes.encode(&self.target, usage, self.sections.endian));
        }
        let is_microcontroller = self.has_vector_table || usage.features.contains(Features::M_PROFILE);
        let core = Core::by_name(DEFAULT_MICROCONTROLLER)
            .filter(|core| is_microcontroller && core.has(usage.features))?;
        let usage = Usage { features: core.features, ..usage };
        Some(self.attributes.encode(&Target::from(core), usage, self.sections.endian))
    }

    fn file_header(&self, symbols: &SymbolTable) -> FileHeader {
        let uses_gnu_extensions = self.sections.ids().any(|id| self.sections[id].has(elf::SHF_GNU_RETAIN))
            || (symbols.entries.iter().map(|entry| entry.st_info))
                .any(|info| info.st_bind() == elf::STB_GNU_UNIQUE || info.st_type() == elf::STT_GNU_IFUNC);
        FileHeader {
            os_abi: if uses_gnu_extensions { elf::ELFOSABI_GNU } else { elf::ELFOSABI_NONE },
            abi_version: 0,
            e_type: if self.is_relocatable() { elf::ET_REL } else { elf::ET_EXEC },
            e_machine: elf::EM_ARM,
            e_entry: if self.is_relocatable() { 0 } else { self.entry_point().into() },
            e_flags: if self.options.eabi_4 { elf::EF_ARM_EABI_VER4 } else { elf::EF_ARM_EABI_VER5 },
        }
    }
}

fn segment(section: &SectionHeader) -> ProgramHeader {
    let rights = [(elf::SHF_WRITE, elf::PF_W), (elf::SHF_EXECINSTR, elf::PF_X)];
    let granted = rights.into_iter().filter(|&(flag, _)| section.sh_flags.contains(flag));
    ProgramHeader {
        p_type: elf::PT_LOAD,
        p_flags: granted.fold(elf::PF_R, |flags, (_, right)| flags | right),
        p_offset: section.sh_offset,
        p_vaddr: section.sh_addr,
        p_paddr: section.sh_addr,
        p_filesz: if section.sh_type == elf::SHT_NOBITS { 0 } else { section.sh_size },
        p_memsz: section.sh_size,
        p_align: 1,
    }
}
