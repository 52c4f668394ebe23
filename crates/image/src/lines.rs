//! Source lines, from DWARF.

use std::convert::Infallible;
use std::fmt;
use std::sync::{Mutex, PoisonError};

use gimli::RunTimeEndian;
use object::elf::R_ARM_ABS32;

use crate::text::printable;
use crate::{Format, Image, Section};

pub type DwarfReader = gimli::EndianArcSlice<RunTimeEndian>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceLine {
    pub file: String,
    pub line: u32,
}

impl fmt::Display for SourceLine {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}", printable(&self.file), self.line)
    }
}

pub(crate) struct Lines {
    context: Option<Mutex<addr2line::Context<DwarfReader>>>,
    displacements: Vec<u32>,
}

impl Lines {
    pub fn new(image: &Image) -> Lines {
        let context = addr2line::Context::from_dwarf(load_dwarf(image)).ok().map(Mutex::new);
        Lines { context, displacements: displacements(image) }
    }

    pub fn displacement(&self, section: usize) -> u32 {
        self.displacements.get(section).copied().unwrap_or(0)
    }

    pub fn find(&self, address: u32) -> Option<SourceLine> {
        let context = self.context.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner);
        let location = context.find_location(address.into()).ok()??;
        Some(SourceLine { file: location.file?.to_owned(), line: location.line? })
    }
}

/// The sections of an object all start at zero, so they are moved apart to tell their lines apart.
fn displacements(image: &Image) -> Vec<u32> {
    // Readers of DWARF take address zero for code that the linker discarded.
    let mut next = 4u32;
    let place = |section: &Section| {
        let start = if section.allocated { next } else { 0 };
        next = next.wrapping_add(if section.allocated { section.size } else { 0 });
        start
    };
    if image.format == Format::Object { image.sections.iter().map(place).collect() } else { Vec::new() }
}

pub(crate) fn load_dwarf(image: &Image) -> gimli::Dwarf<DwarfReader> {
    let endian = if image.big_endian { RunTimeEndian::Big } else { RunTimeEndian::Little };
    let displacements = displacements(image);
    let Ok(dwarf) = gimli::Dwarf::load(|id| {
        let bytes = image.section(id.name()).map(|section| relocated(image, section, &displacements));
        Ok::<_, Infallible>(DwarfReader::new(bytes.unwrap_or_default().into(), endian))
    });
    dwarf
}

fn relocated(image: &Image, section: &Section, displacements: &[u32]) -> Vec<u8> {
    let mut bytes = image.bytes(section.data).unwrap_or_default().into_owned();
    for relocation in image.relocations(section).iter().filter(|found| found.kind == R_ARM_ABS32.0) {
        let place = bytes.get_mut(relocation.offset as usize..).and_then(|rest| rest.first_chunk_mut());
        let (Some(word), Some(target)) = (place, relocation.symbol.section) else { continue };
        let value = relocation.symbol.address.wrapping_add(displacements[target]);
        *word = if image.big_endian {
            u32::from_be_bytes(*word).wrapping_add(value).to_be_bytes()
        } else {
            u32::from_le_bytes(*word).wrapping_add(value).to_le_bytes()
        };
    }
    bytes
}
