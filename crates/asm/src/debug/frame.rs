//! Writes `.debug_frame` and `.eh_frame`.

use gimli::constants::*;
use object::elf;
use rustc_hash::FxHashMap;

use super::ADDRESS_SIZE;
use super::cfi::{Conventions, DATA_ALIGNMENT, Procedure};
use crate::assembler::Assembler;
use crate::diagnostic::Result;
use crate::expr::Expr;
use crate::leb;
use crate::sections::Location;

/// What advances are multiplied by.
const CODE_ALIGNMENT: u32 = 2;
const VERSION: u8 = 1;
/// The advances that fit in the low bits of an opcode.
const SHORT_ADVANCES: u32 = 64;
/// How `.eh_frame` gives the addresses of code.
const CODE_ENCODING: DwEhPe = DwEhPe(DW_EH_PE_pcrel.0 | DW_EH_PE_sdata4.0);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Table {
    Debug,
    Exceptions,
}

impl Assembler<'_> {
    pub(super) fn write_frames(&mut self) -> Result<()> {
        let procedures = std::mem::take(&mut self.frames.procedures);
        if procedures.is_empty() {
            return Ok(());
        }
        let (mut eh_frame, mut debug_frame) = self.frames.sections.unwrap_or((true, false));
        // Sections have their addresses by now, so one more cannot be loaded; debuggers still get the frames.
        if !self.is_relocatable() {
            debug_frame |= std::mem::take(&mut eh_frame);
        }
        if eh_frame {
            let section =
                self.write_debug_section(".eh_frame", |asm| asm.frame_table(Table::Exceptions, &procedures))?;
            self.sections[section].flags |= elf::SHF_ALLOC;
        }
        if debug_frame {
            self.write_debug_section(".debug_frame", |asm| asm.frame_table(Table::Debug, &procedures))?;
        }
        Ok(())
    }

    fn frame_table(&mut self, table: Table, procedures: &[Procedure]) {
        self.sections.require_alignment(ADDRESS_SIZE.into());
        let mut common_entries = FxHashMap::default();
        for procedure in procedures {
            let initial_len = procedure.initial_len.unwrap_or(procedure.instructions.len());
            let initial = &procedure.instructions[..initial_len];
            let common = *common_entries.entry((procedure.conventions, initial)).or_insert_with(|| {
                self.frame_entry(|asm| asm.common_entry(table, procedure.conventions, initial))
            });
            self.frame_entry(|asm| {
                asm.procedure_header(table, procedure, common);
                asm.frame_instructions(procedure, initial_len);
            });
        }
    }

    /// Writes an entry with its length before it and padding after it, and returns where it starts.
    fn frame_entry(&mut self, write: impl FnOnce(&mut Self)) -> Location {
        let start = self.sections.here();
        self.with_length(|asm| {
            write(asm);
            let len = asm.sections.here().offset - start.offset;
            let padding = len.wrapping_neg() % u32::from(ADDRESS_SIZE);
            asm.sections.bytes().extend((0..padding).map(|_| DW_CFA_nop.0));
        });
        start
    }

    fn common_entry(&mut self, table: Table, conventions: Conventions, initial: &[u8]) {
        let Conventions { return_column, is_signal_frame, personality, lsda_encoding } = conventions;
        let for_exceptions = table == Table::Exceptions;
        let (personality, lsda_encoding) =
            if for_exceptions { (personality, lsda_encoding) } else { (None, None) };
        self.sections.emit_integer(if for_exceptions { 0 } else { u32::MAX.into() }, 4);
        let letters = [
            (b'z', for_exceptions),
            (b'P', personality.is_some()),
            (b'L', lsda_encoding.is_some()),
            (b'R', for_exceptions),
            (b'S', is_signal_frame),
        ];
        let bytes = self.sections.bytes();
        bytes.push(VERSION);
        bytes.extend(letters.iter().filter(|letter| letter.1).map(|letter| letter.0).chain([0]));
        leb::unsigned(bytes, CODE_ALIGNMENT);
        leb::signed(bytes, DATA_ALIGNMENT);
        bytes.push(return_column);
        if for_exceptions {
            bytes.push(personality.map_or(0, |_| 1 + ADDRESS_SIZE) + u8::from(lsda_encoding.is_some()) + 1);
            if let Some((encoding, routine)) = personality {
                bytes.push(encoding.0);
                self.emit_pointer(encoding, routine);
            }
            self.sections
                .bytes()
                .extend(lsda_encoding.into_iter().chain([CODE_ENCODING]).map(|encoding| encoding.0));
        }
        self.sections.bytes().extend(initial);
    }

    fn procedure_header(&mut self, table: Table, procedure: &Procedure, common: Location) {
        let len = self
            .sections
            .address(procedure.code.end)
            .wrapping_sub(self.sections.address(procedure.code.start));
        if table == Table::Debug {
            self.emit_reference(common);
            self.emit_reference(procedure.code.start);
            return self.sections.emit_integer(len.into(), 4);
        }
        self.sections.emit_integer((self.sections.here().offset - common.offset).into(), 4);
        let start = self.label_at(procedure.code.start);
        self.emit_pointer(CODE_ENCODING, start);
        self.sections.emit_integer(len.into(), 4);
        let lsda_encoding = procedure.conventions.lsda_encoding;
        self.sections.bytes().push(lsda_encoding.map_or(0, |_| ADDRESS_SIZE));
        if let Some(encoding) = lsda_encoding {
            self.emit_pointer(encoding, procedure.lsda);
        }
    }

    fn emit_pointer(&mut self, encoding: DwEhPe, address: Expr) {
        let minus = if encoding.application() == DW_EH_PE_pcrel { self.dot().plus } else { address.minus };
        self.emit_address(Expr { minus, ..address }, None);
    }

    fn frame_instructions(&mut self, procedure: &Procedure, mut written: usize) {
        let mut address = self.sections.address(procedure.code.start);
        for &(offset, at) in &procedure.advances {
            self.sections.bytes().extend(&procedure.instructions[written..offset]);
            let advance = self.sections.address(at).saturating_sub(address) / CODE_ALIGNMENT;
            address += advance * CODE_ALIGNMENT;
            written = offset;
            let (opcode, size) = match advance {
                0 => continue,
                1..SHORT_ADVANCES => (DW_CFA_advance_loc.0 | advance as u8, 0),
                SHORT_ADVANCES..=0xff => (DW_CFA_advance_loc1.0, 1),
                0x100..=0xffff => (DW_CFA_advance_loc2.0, 2),
                _ => (DW_CFA_advance_loc4.0, 4),
            };
            self.sections.bytes().push(opcode);
            self.sections.emit_integer(advance.into(), size);
        }
        self.sections.bytes().extend(&procedure.instructions[written..]);
    }
}
