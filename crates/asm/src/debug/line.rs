//! Writes `.debug_line`.

use gimli::constants::*;

use super::ADDRESS_SIZE;
use super::loc::{File, Marks, Position};
use crate::assembler::Assembler;
use crate::diagnostic::Result;
use crate::leb;
use crate::sections::{Location, Section, SectionId, SectionKey};

const DEFAULT_VERSION: u16 = 3;
const LINE_BASE: i64 = -5;
const LINE_RANGE: i64 = 14;
/// How many operands each standard opcode has, from `DW_LNS_copy` on.
const OPERAND_COUNTS: [u8; 12] = [0, 1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 1];
const OPCODE_BASE: u8 = OPERAND_COUNTS.len() as u8 + 1;
const EXTENDED: u8 = 0;

impl Assembler<'_> {
    pub(super) fn write_line_table(&mut self) -> Result<()> {
        let is_empty = |asm: &mut Self, name: &[u8]| {
            let section = asm.sections.find(&SectionKey::named(name));
            section.is_none_or(|section| asm.sections[section].size == 0)
        };
        let sequences = std::mem::take(&mut self.lines.sequences);
        let covered: Vec<SectionId> = self
            .sections
            .ids()
            .zip(&sequences)
            .filter(|(_, each)| !each.rows.is_empty())
            .map(|(id, _)| id)
            .collect();
        // A compiler's unit points at a line table even if it has no code.
        let has_unit = !is_empty(self, b".debug_info");
        if !is_empty(self, b".debug_line") || covered.is_empty() && !has_unit {
            return Ok(());
        }
        let stated = self.options.dwarf_version.unwrap_or(DEFAULT_VERSION);
        let version = if self.lines.files.contains_key(&0) { 5 } else { stated };
        let table = self.write_debug_section(".debug_line", |asm| {
            asm.with_length(|asm| {
                asm.line_header(version);
                for (section, mut sequence) in asm.sections.ids().zip(sequences) {
                    if asm.sections[section].subsections.len() > 1 {
                        sequence.rows.sort_by_key(|&(at, _)| asm.sections.address(at));
                    }
                    asm.line_sequence(section, &sequence.rows);
                }
            });
        })?;
        if has_unit { Ok(()) } else { self.write_unit(version, table, &covered) }
    }

    fn line_header(&mut self, version: u16) {
        self.sections.emit_integer(version.into(), 2);
        if version >= 5 {
            self.sections.bytes().extend([ADDRESS_SIZE, 0]);
        }
        self.with_length(|asm| {
            let (instruction_length, operations_per_instruction, is_statement) = (1, 1, 1);
            let bytes = asm.sections.bytes();
            bytes.push(instruction_length);
            bytes.extend((version >= 4).then_some(operations_per_instruction));
            bytes.extend([is_statement, LINE_BASE as u8, LINE_RANGE as u8, OPCODE_BASE]);
            bytes.extend(OPERAND_COUNTS);
            asm.file_tables(version);
        });
    }

    fn file_tables(&mut self, version: u16) {
        let known = self.lines.files.clone();
        let unnamed = File { name: "<unknown>".into(), ..File::default() };
        let numbers = u32::from(version < 5)..=known.last_key_value().map_or(0, |(&last, _)| last);
        let files: Vec<&File> = numbers
            .map(|number| known.get(&number).or(known.get(&1).filter(|_| number == 0)).unwrap_or(&unnamed))
            .collect();
        let stated_root = known.get(&0).map(|file| file.folder.clone()).filter(|folder| !folder.is_empty());
        let root = stated_root.unwrap_or_else(|| self.working_folder());
        let mut folders: Vec<&str> = files.iter().map(|file| file.folder.as_str()).collect();
        folders.retain(|&folder| !folder.is_empty() && (version < 5 || folder != root));
        folders.sort_unstable();
        folders.dedup();
        let folder_number =
            |file: &File| folders.binary_search(&file.folder.as_str()).map_or(0, |index| index as u32 + 1);

        let path = [DW_LNCT_path.0 as u8, DW_FORM_string.0 as u8];
        if version >= 5 {
            self.sections.bytes().extend([1].iter().chain(&path));
            leb::unsigned(self.sections.bytes(), folders.len() as u32 + 1);
            self.emit_text(&root);
        }
        folders.iter().for_each(|folder| self.emit_text(folder));
        let has_md5 = files.iter().all(|file| file.md5.is_some());
        if version >= 5 {
            let folder = [DW_LNCT_directory_index.0 as u8, DW_FORM_udata.0 as u8];
            let md5 = has_md5.then_some([DW_LNCT_MD5.0 as u8, DW_FORM_data16.0 as u8]);
            let bytes = self.sections.bytes();
            bytes.push(2 + u8::from(has_md5));
            bytes.extend([path, folder].into_iter().chain(md5).flatten());
            leb::unsigned(bytes, files.len() as u32);
        } else {
            self.sections.bytes().push(0);
        }
        for file in &files {
            self.emit_text(if file.name.is_empty() { &unnamed.name } else { &file.name });
            let bytes = self.sections.bytes();
            leb::unsigned(bytes, folder_number(file));
            match file.md5.filter(|_| has_md5) {
                _ if version < 5 => bytes.extend([0, 0]),
                Some(md5) => bytes.extend(md5.to_be_bytes()),
                None => {}
            }
        }
        self.sections.bytes().extend((version < 5).then_some(0));
    }

    fn line_sequence(&mut self, section: SectionId, rows: &[(Location, Position)]) {
        let mut state = Position::default();
        let mut last_address = None;
        for &(at, row) in rows {
            let address = self.sections.offset(at);
            // Readers start counting views again whenever the address is set, even to what it was.
            let step = last_address
                .map(|last| address - last)
                .filter(|&step| step > 0 || !row.marks.contains(Marks::FIRST_VIEW));
            if step.is_none() {
                self.sections.bytes().extend([EXTENDED, 1 + ADDRESS_SIZE, DW_LNE_set_address.0]);
                self.emit_reference(at);
            }
            let bytes = self.sections.bytes();
            change_registers(bytes, &state, &row);
            add_row(bytes, step.unwrap_or(0), i64::from(row.line) - i64::from(state.line));
            state = row;
            last_address = Some(address);
        }
        if let Some(last) = last_address {
            let Section { padding, size, .. } = self.sections[section];
            let rest = padding.map_or(size, |padding| self.sections.offset(padding)) - last;
            let bytes = self.sections.bytes();
            bytes.push(DW_LNS_advance_pc.0);
            leb::unsigned(bytes, rest);
            bytes.extend([EXTENDED, 1, DW_LNE_end_sequence.0]);
        }
    }
}

fn change_registers(bytes: &mut Vec<u8>, state: &Position, row: &Position) {
    let registers = [
        (DW_LNS_set_file, state.file, row.file),
        (DW_LNS_set_column, state.column, row.column),
        (DW_LNS_set_isa, state.isa.into(), row.isa.into()),
    ];
    for (opcode, old, new) in registers {
        if old != new {
            bytes.push(opcode.0);
            leb::unsigned(bytes, new);
        }
    }
    if row.discriminator != 0 {
        bytes.extend([
            EXTENDED,
            1 + leb::len(row.discriminator.into(), false) as u8,
            DW_LNE_set_discriminator.0,
        ]);
        leb::unsigned(bytes, row.discriminator);
    }
    let switches = [
        (DW_LNS_negate_stmt, state.is_statement != row.is_statement),
        (DW_LNS_set_basic_block, row.marks.contains(Marks::BASIC_BLOCK)),
        (DW_LNS_set_prologue_end, row.marks.contains(Marks::PROLOGUE_END)),
        (DW_LNS_set_epilogue_begin, row.marks.contains(Marks::EPILOGUE_BEGIN)),
    ];
    bytes.extend(switches.iter().filter(|switch| switch.1).map(|switch| switch.0.0));
}

/// Advances the address and the line, with one special opcode if it can, and adds the row.
fn add_row(bytes: &mut Vec<u8>, address_step: u32, mut line_step: i64) {
    if !(LINE_BASE..LINE_BASE + LINE_RANGE).contains(&line_step) {
        bytes.push(DW_LNS_advance_line.0);
        leb::signed(bytes, std::mem::take(&mut line_step));
    }
    let special = |address_step: u32| {
        i64::from(OPCODE_BASE) + line_step - LINE_BASE + LINE_RANGE * i64::from(address_step)
    };
    if let Ok(opcode) = u8::try_from(special(address_step)) {
        return bytes.push(opcode);
    }
    bytes.push(DW_LNS_advance_pc.0);
    leb::unsigned(bytes, address_step);
    bytes.push(special(0) as u8);
}
