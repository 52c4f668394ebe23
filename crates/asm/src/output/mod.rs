//! The result of an assembly, and the forms that it can be written in.

mod elf;
mod symbol_table;

use std::path::PathBuf;

use object::elf::{SHF_ALLOC, SHF_EXECINSTR};

use crate::assembler::{Assembler, output_too_large};
use crate::diagnostic::{Diagnostic, Problem, Result};
use crate::relocation::Contents;
use crate::sections::{Content, SectionId};
use crate::symbols::{Definition, SymbolId};
use crate::{Placement, limits};

/// What a source without errors becomes.
#[derive(Clone, Debug)]
pub struct Assembly {
    /// For [`Placement::Flat`] the sections as they lie in memory, and otherwise an ELF file.
    pub bytes: Vec<u8>,
    pub flat: Option<FlatImage>,
    /// Names and values, if the sections were placed. That of a Thumb function has bit 0 set.
    pub symbols: Vec<(String, u32)>,
    pub warnings: Vec<Diagnostic>,
    /// The files that `.include` and `.incbin` read.
    pub dependencies: Vec<PathBuf>,
}

/// What the bytes of a flat image do not say.
#[derive(Clone, Debug)]
pub struct FlatImage {
    pub base: u32,
    pub entry: u32,
    /// The offset at which each run of code or data starts, in order.
    pub runs: Vec<(u32, Content)>,
}

impl Assembler<'_> {
    pub(crate) fn output(&mut self, contents: Vec<Contents>) -> Result<Assembly> {
        let (bytes, flat) = match self.options.placement {
            Placement::Flat(base) => {
                self.flat_image(base, &contents).map(|(bytes, flat)| (bytes, Some(flat)))?
            }
            _ => (self.elf(contents)?, None),
        };
        if !self.is_relocatable() && self.loaded_sections().is_empty() {
            self.warn(Problem::new(self.statement, "the source has no code or data"));
        }
        let symbols = if self.is_relocatable() { Vec::new() } else { self.named_values() };
        let (warnings, dependencies) = (self.take_diagnostics(), std::mem::take(&mut self.dependencies));
        Ok(Assembly { bytes, flat, symbols, warnings, dependencies })
    }

    /// The sections that take memory, in the order of their addresses.
    fn loaded_sections(&self) -> Vec<SectionId> {
        let is_loaded = |&id: &SectionId| self.sections[id].has(SHF_ALLOC) && self.sections[id].size > 0;
        let mut loaded: Vec<SectionId> = self.sections.ids().filter(is_loaded).collect();
        loaded.sort_by_key(|&id| self.sections[id].address);
        loaded
    }

    fn flat_image(&self, base: u32, contents: &[Contents]) -> Result<(Vec<u8>, FlatImage)> {
        let (mut bytes, mut runs) = (Vec::new(), Vec::new());
        for id in self.loaded_sections().into_iter().filter(|&id| self.sections[id].has_contents()) {
            let start = self.sections[id].address - base;
            if u64::from(start) > limits::OUTPUT_BYTES {
                return Err(output_too_large(self.sections[id].span));
            }
            runs.push((bytes.len() as u32, Content::Data));
            runs.extend(
                self.sections.mappings(id).into_iter().map(|(offset, content)| (start + offset, content)),
            );
            bytes.resize(start as usize, 0);
            bytes.extend(&contents[id.index()].bytes);
        }
        Ok((bytes, FlatImage { base, entry: self.entry_point(), runs }))
    }

    fn named_values(&self) -> Vec<(String, u32)> {
        let named =
            self.symbols.ids().filter(|&id| !self.symbols.is_temporary(id) && !self.symbols[id].superseded);
        named
            .filter_map(|id| {
                Some((String::from_utf8_lossy(self.symbols.name(id)).into(), self.symbol_value(id)?))
            })
            .collect()
    }

    /// What an ELF file gives as the value of a label or a constant.
    fn symbol_value(&self, id: SymbolId) -> Option<u32> {
        let value = match self.symbols[id].definition {
            Definition::Label(location) => self.sections.address(location),
            Definition::Constant(value) => value as u32,
            _ => return None,
        };
        Some(value | u32::from(self.symbols[id].is_thumb_function()))
    }

    /// Where a placed program starts: at a symbol with a usual name, or else at its first instruction.
    fn entry_point(&self) -> u32 {
        let with_state = |address: u32, thumb: bool| address | u32::from(thumb);
        let named = ["_start", "Reset_Handler", "main"].into_iter().find_map(|name| {
            let id = self.symbols.find(name.as_bytes())?;
            let label = self.evaluator().location(id)?;
            let runs = self.sections.mappings(self.sections.section_of(label));
            let run = runs.iter().rfind(|run| run.0 <= self.sections.offset(label));
            Some(with_state(
                self.sections.address(label),
                run.map_or(self.symbols[id].thumb, |run| run.1 != Content::Arm),
            ))
        });
        let first_instruction = || {
            self.loaded_sections().into_iter().filter(|&id| self.sections[id].has(SHF_EXECINSTR)).find_map(
                |id| {
                    let (offset, content) =
                        self.sections.mappings(id).into_iter().find(|run| run.1 != Content::Data)?;
                    Some(with_state(self.sections[id].address + offset, content == Content::Thumb))
                },
            )
        };
        named.or_else(first_instruction).unwrap_or(0)
    }
}
