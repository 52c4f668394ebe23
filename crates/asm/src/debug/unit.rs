//! The compilation unit of a source that has lines but no `.debug_info` of its own.

use gimli::constants::*;

use super::ADDRESS_SIZE;
use crate::assembler::Assembler;
use crate::diagnostic::Result;
use crate::leb;
use crate::sections::{Location, SectionId};

const ABBREVIATION: u8 = 1;
const PRODUCER: &str = concat!("Opposable ", env!("CARGO_PKG_VERSION"));

impl Assembler<'_> {
    pub(super) fn write_unit(&mut self, version: u16, lines: SectionId, code: &[SectionId]) -> Result<()> {
        let extents: Vec<(Location, Location)> = (code.iter())
            .map(|&section| {
                let start = self.sections.start_of(section);
                (start, start.plus(self.sections[section].size))
            })
            .collect();
        let ranges = if extents.len() > 1 { Some(self.write_ranges(version, &extents)?) } else { None };
        let abbreviations = self.write_abbreviation(version, ranges.is_some())?;
        let lines = self.sections.start_of(lines);
        let main_file = self.lines.files.values().next();
        let name =
            main_file.map(|file| std::path::Path::new(&file.folder).join(&file.name)).unwrap_or_default();
        let unit = self.write_debug_section(".debug_info", |asm| {
            asm.with_length(|asm| {
                asm.sections.emit_integer(version.into(), 2);
                asm.sections
                    .bytes()
                    .extend((version >= 5).then_some([DW_UT_compile.0, ADDRESS_SIZE]).iter().flatten());
                asm.emit_reference(abbreviations);
                asm.sections.bytes().extend((version < 5).then_some(ADDRESS_SIZE));
                asm.sections.bytes().push(ABBREVIATION);
                asm.emit_reference(lines);
                match ranges {
                    Some(ranges) => {
                        asm.sections.emit_integer(0, 4);
                        asm.emit_reference(ranges);
                    }
                    None => [extents[0].0, extents[0].1].into_iter().for_each(|end| asm.emit_reference(end)),
                }
                for text in [&name.to_string_lossy(), asm.working_folder().as_str(), PRODUCER] {
                    asm.emit_text(text);
                }
                asm.sections.emit_integer(DW_LANG_Mips_Assembler.0.into(), 2);
            });
        })?;
        self.write_address_ranges(unit, &extents)
    }

    fn write_abbreviation(&mut self, version: u16, has_ranges: bool) -> Result<Location> {
        let offset = if version >= 4 { DW_FORM_sec_offset } else { DW_FORM_data4 };
        let attributes = [
            (DW_AT_stmt_list, offset),
            (DW_AT_low_pc, DW_FORM_addr),
            if has_ranges { (DW_AT_ranges, offset) } else { (DW_AT_high_pc, DW_FORM_addr) },
            (DW_AT_name, DW_FORM_string),
            (DW_AT_comp_dir, DW_FORM_string),
            (DW_AT_producer, DW_FORM_string),
            (DW_AT_language, DW_FORM_data2),
        ];
        let mut start = self.sections.here();
        self.write_debug_section(".debug_abbrev", |asm| {
            start = asm.sections.here();
            let bytes = asm.sections.bytes();
            bytes.extend([ABBREVIATION, DW_TAG_compile_unit.0 as u8, DW_CHILDREN_no.0]);
            bytes.extend(attributes.into_iter().flat_map(|(name, form)| [name.0 as u8, form.0 as u8]));
            // The attributes end, and then the table does.
            bytes.extend([0, 0, 0]);
        })?;
        Ok(start)
    }

    fn write_ranges(&mut self, version: u16, extents: &[(Location, Location)]) -> Result<Location> {
        let mut list = self.sections.here();
        if version < 5 {
            self.write_debug_section(".debug_ranges", |asm| {
                list = asm.sections.here();
                extents.iter().flat_map(|&(start, end)| [start, end]).for_each(|at| asm.emit_reference(at));
                asm.sections.emit_integer(0, 8);
            })?;
            return Ok(list);
        }
        self.write_debug_section(".debug_rnglists", |asm| {
            asm.with_length(|asm| {
                asm.sections.emit_integer(version.into(), 2);
                asm.sections.bytes().extend([ADDRESS_SIZE, 0]);
                asm.sections.emit_integer(0, 4);
                list = asm.sections.here();
                for &(start, end) in extents {
                    asm.sections.bytes().push(DW_RLE_start_length.0);
                    asm.emit_reference(start);
                    leb::unsigned(asm.sections.bytes(), end.offset);
                }
                asm.sections.bytes().push(DW_RLE_end_of_list.0);
            });
        })?;
        Ok(list)
    }

    fn write_address_ranges(&mut self, unit: SectionId, extents: &[(Location, Location)]) -> Result<()> {
        const VERSION: u64 = 2;
        let unit = self.sections.start_of(unit);
        let write = |asm: &mut Self| {
            asm.sections.emit_integer(VERSION, 2);
            asm.emit_reference(unit);
            // No segments, and padding to the size of an entry.
            asm.sections.bytes().extend([ADDRESS_SIZE, 0, 0, 0, 0, 0]);
            for &(start, end) in extents {
                asm.emit_reference(start);
                asm.sections.emit_integer(end.offset.into(), 4);
            }
            asm.sections.emit_integer(0, 8);
        };
        self.write_debug_section(".debug_aranges", |asm| asm.with_length(write)).map(drop)
    }
}
