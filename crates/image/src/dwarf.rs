//! Loading the DWARF sections of an image, with the relocations of an object applied.

use std::convert::Infallible;

use gimli::RunTimeEndian;
use object::elf::R_ARM_ABS32;

use crate::{Format, Image, Section};

pub type DwarfReader = gimli::EndianArcSlice<RunTimeEndian>;

/// What is added to the addresses of each section of an object; empty for a linked program. The sections of an
/// object all start at zero, so without this an address would not say which section's line is meant.
pub(crate) fn displacements(image: &Image) -> Vec<u32> {
    // Readers of DWARF take address zero for code that the linker discarded.
    let mut next = 4u32;
    let place = |section: &Section| {
        let start = if section.allocated { next } else { 0 };
        next = next.wrapping_add(if section.allocated { section.size } else { 0 });
        start
    };
    if image.format == Format::Object { image.sections.iter().map(place).collect() } else { Vec::new() }
}

pub(crate) fn load(image: &Image) -> gimli::Dwarf<DwarfReader> {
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
