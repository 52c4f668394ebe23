//! Chooses the symbols of an ELF file, and numbers them.

use std::borrow::Cow;

use object::elf;
use object::write::elf::Sym;
use rustc_hash::FxHashMap;

use crate::assembler::Assembler;
use crate::relocation::Against;
use crate::sections::{Content, SectionId};
use crate::symbols::{Definition, SymbolId};

pub(super) struct SymbolTable {
    /// Without the null symbol.
    pub entries: Vec<Sym>,
    pub names: Names,
    pub first_global: u32,
    by_symbol: FxHashMap<SymbolId, u32>,
    first_section: u32,
}

/// An ELF string table.
pub(super) struct Names(pub Vec<u8>);

impl Names {
    pub fn new() -> Names {
        Names(vec![0])
    }

    pub fn add(&mut self, name: &[u8]) -> u32 {
        let offset = self.0.len() as u32;
        self.0.extend(name.iter().chain(&[0]));
        offset
    }
}

impl SymbolTable {
    pub fn index(&self, against: Against) -> u32 {
        match against {
            Against::Symbol(id) => self.by_symbol[&id],
            Against::Section(section) => self.first_section + section.index() as u32,
            Against::Nothing => 0,
        }
    }

    fn next_index(&self) -> u32 {
        self.entries.len() as u32 + 1
    }

    fn add_local(&mut self, st_name: u32, kind: elf::SymbolType, section: Option<u32>, value: u32) {
        self.entries.push(Sym {
            section,
            st_name,
            st_info: elf::SymbolInfo::new(elf::STB_LOCAL, kind),
            st_other: elf::STV_DEFAULT.into(),
            st_shndx: elf::SHN_ABS,
            st_value: value.into(),
            st_size: 0,
        });
    }
}

impl Assembler<'_> {
    /// `section_indices` has the ELF index of each section, and `groups` the signature and index of each group.
    pub(super) fn symbol_table(&self, section_indices: &[u32], groups: &[(SymbolId, u32)]) -> SymbolTable {
        let (entries, by_symbol) = (Vec::new(), FxHashMap::default());
        let mut table =
            SymbolTable { entries, names: Names::new(), first_global: 0, by_symbol, first_section: 0 };
        if let Some(name) = &self.file_symbol {
            let name = table.names.add(name.as_bytes());
            table.add_local(name, elf::STT_FILE, None, 0);
        }
        table.first_section = table.next_index();
        for (id, &index) in self.sections.ids().zip(section_indices) {
            table.add_local(0, elf::STT_SECTION, Some(index), self.sections[id].address);
        }
        self.add_mapping_symbols(&mut table, section_indices);

        let signatures: FxHashMap<SymbolId, u32> = groups.iter().copied().collect();
        let mut sizes: FxHashMap<SymbolId, i64> =
            self.sizes.iter().map(|&(id, size, _)| (id, size.addend)).collect();
        for &(alias, original) in &self.same_size {
            let size = sizes.get(&original).copied().unwrap_or(0);
            sizes.entry(alias).or_insert(size);
        }
        let listed = self.symbols.ids().filter(|&id| self.is_listed(id) || signatures.contains_key(&id));
        let mut symbols: Vec<(SymbolId, Sym)> = listed
            .map(|id| {
                let mut entry = self.entry(id, section_indices, signatures.get(&id).copied());
                entry.st_size = sizes.get(&id).map_or(0, |&size| (size as u32).into());
                (id, entry)
            })
            .collect();
        let is_local = |entry: &Sym| entry.st_info.st_bind() == elf::STB_LOCAL;
        symbols.sort_by_key(|(_, entry)| !is_local(entry));
        table.first_global =
            table.next_index() + symbols.partition_point(|(_, entry)| is_local(entry)) as u32;
        for (id, entry) in symbols {
            let name = match self.symbols.name(id) {
                [] => Cow::from(format!(".Lanonymous{}", id.index()).into_bytes()),
                name => name.into(),
            };
            table.by_symbol.insert(id, table.next_index());
            table.entries.push(Sym { st_name: table.names.add(&name), ..entry });
        }
        table
    }

    fn add_mapping_symbols(&self, table: &mut SymbolTable, section_indices: &[u32]) {
        let [arm, thumb, data] = [b"$a", b"$t", b"$d"].map(|name| table.names.add(name));
        for (id, &index) in self.sections.ids().zip(section_indices) {
            for (offset, content) in self.mapping_symbols(id) {
                let name = match content {
                    Content::Arm => arm,
                    Content::Thumb => thumb,
                    Content::Data => data,
                };
                table.add_local(name, elf::STT_NOTYPE, Some(index), self.sections[id].address + offset);
            }
        }
    }

    /// The offset and kind of each in a section. An object also has those that GNU as writes without need.
    fn mapping_symbols(&self, id: SectionId) -> Vec<(u32, Content)> {
        let (section, mut marks) = (&self.sections[id], self.sections.mappings(id));
        let is_plain_data =
            !section.has(elf::SHF_EXECINSTR) && marks.iter().all(|run| run.1 == Content::Data);
        if is_plain_data {
            let is_marked = self.is_relocatable()
                && !section.has(elf::SHF_EXCLUDE)
                && !section.key.name.starts_with(b".debug");
            let filler = section.first_filler.filter(|_| is_marked).map(|at| self.sections.offset(at));
            marks = filler
                .filter(|&offset| offset < section.size)
                .map(|offset| (offset, Content::Data))
                .into_iter()
                .collect();
        } else if self.is_relocatable() {
            let repeated = self.sections.repeated_data_marks(id).filter(|&offset| offset < section.size);
            marks.extend(repeated.map(|offset| (offset, Content::Data)));
            marks.sort_by_key(|mark| mark.0);
            marks.dedup_by_key(|mark| mark.0);
        }
        marks
    }

    #[inline]
    fn is_listed(&self, id: SymbolId) -> bool {
        let symbol = &self.symbols[id];
        symbol.relocated
            || match symbol.definition {
                Definition::Undefined => self.is_relocatable() && self.is_wanted(id),
                Definition::Computed(_) => false,
                _ if symbol.is_exported() => true,
                _ if self.options.keep_locals => !symbol.superseded && !self.symbols.name(id).is_empty(),
                _ => !symbol.superseded && !self.symbols.is_temporary(id),
            }
    }

    /// Whether GNU as lists an undefined symbol that no relocation names, which makes a linker look for it.
    fn is_wanted(&self, id: SymbolId) -> bool {
        let symbol = &self.symbols[id];
        let is_mentioned =
            symbol.referenced || symbol.kind != elf::STT_NOTYPE || symbol.visibility != elf::STV_DEFAULT;
        match symbol.binding {
            Some(elf::STB_GLOBAL) => true,
            Some(elf::STB_WEAK) => symbol.referenced,
            _ => is_mentioned && !symbol.superseded && !self.symbols.is_temporary(id),
        }
    }

    /// `group` is the index of the group that the symbol names, if it does.
    fn entry(&self, id: SymbolId, section_indices: &[u32], group: Option<u32>) -> Sym {
        let symbol = &self.symbols[id];
        let (mut binding, mut kind) = (symbol.binding.unwrap_or(elf::STB_LOCAL), symbol.kind);
        let (mut section, mut st_shndx, mut value) = (None, elf::SHN_ABS, self.symbol_value(id).unwrap_or(0));
        match symbol.definition {
            Definition::Label(location) => {
                let id: SectionId = self.sections.section_of(location);
                section = Some(section_indices[id.index()]);
                kind = if self.sections[id].has(elf::SHF_TLS) { elf::STT_TLS } else { kind };
            }
            Definition::Constant(_) => {}
            Definition::Common { align, .. } => (st_shndx, value) = (elf::SHN_COMMON, align),
            _ if group.is_some() && !symbol.relocated && !symbol.is_exported() => section = group,
            Definition::Undefined | Definition::Computed(_) => {
                st_shndx = elf::SHN_UNDEF;
                if !symbol.is_exported() {
                    binding = if symbol.weakly_referenced { elf::STB_WEAK } else { elf::STB_GLOBAL };
                }
            }
        }
        let (st_info, st_other) = (elf::SymbolInfo::new(binding, kind), symbol.visibility.into());
        Sym { section, st_name: 0, st_info, st_other, st_shndx, st_value: value.into(), st_size: 0 }
    }
}
