//! The `.cfi_*` directives, which describe how to find a caller's registers.

use std::ops::Range;

use gimli::constants::*;
use opposable_isa::{Arg, Reg};

use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result};
use crate::expr::Expr;
use crate::leb;
use crate::sections::Location;
use crate::source::{Cursor, Lowercase, Span};

/// What offsets from the frame are multiplied by.
pub(super) const DATA_ALIGNMENT: i64 = -4;
/// The registers that fit in the low bits of an opcode.
const SHORT_REGISTERS: u32 = 64;
/// DWARF's numbers for S0 and D0.
const FIRST_SINGLE: u32 = 64;
const FIRST_DOUBLE: u32 = 256;

#[derive(Clone, Copy)]
pub(crate) enum Cfi {
    DefineCfa,
    DefineCfaRegister,
    DefineCfaOffset,
    AdjustCfaOffset,
    Offset,
    RelativeOffset,
    ValueOffset,
    Register,
    Restore,
    Undefined,
    SameValue,
    RememberState,
    RestoreState,
    Escape,
    ReturnColumn,
    SignalFrame,
    Personality,
    Lsda,
}

/// What functions can share in a common entry, apart from their first instructions.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Conventions {
    pub return_column: u8,
    pub is_signal_frame: bool,
    pub personality: Option<(DwEhPe, Expr)>,
    pub lsda_encoding: Option<DwEhPe>,
}

pub(super) struct Procedure {
    span: Span,
    pub code: Range<Location>,
    pub conventions: Conventions,
    pub lsda: Expr,
    /// Encoded, but without the advances between them.
    pub instructions: Vec<u8>,
    /// How many bytes of them hold from the first instruction, and so can go in the common entry.
    pub initial_len: Option<usize>,
    /// The place in the code from which the instructions at an offset hold.
    pub advances: Vec<(usize, Location)>,
    cfa_offset: i64,
    remembered_offsets: Vec<i64>,
}

#[derive(Default)]
pub(crate) struct Frames {
    open: Option<Procedure>,
    pub(super) procedures: Vec<Procedure>,
    /// Whether to write `.eh_frame` and `.debug_frame`, if `.cfi_sections` has said.
    pub(super) sections: Option<(bool, bool)>,
}

impl Frames {
    pub fn unclosed(&self) -> Option<Problem> {
        self.open.as_ref().map(|open| Problem::new(open.span, "this `.cfi_startproc` has no `.cfi_endproc`"))
    }
}

impl Procedure {
    fn add(&mut self, opcode: DwCfa, operands: &[u32]) {
        self.instructions.push(opcode.0);
        operands.iter().for_each(|&operand| leb::unsigned(&mut self.instructions, operand));
    }

    fn end_initial(&mut self) {
        self.initial_len.get_or_insert(self.instructions.len());
    }

    fn advance_to(&mut self, here: Location) {
        if self.advances.last().map_or(self.code.start, |last| last.1) != here {
            self.end_initial();
            self.advances.push((self.instructions.len(), here));
        }
    }

    fn define_cfa(&mut self, register: Option<u32>, offset: i64) {
        self.cfa_offset = offset;
        let opcode = match (register, offset < 0) {
            (Some(_), false) => DW_CFA_def_cfa,
            (Some(_), true) => DW_CFA_def_cfa_sf,
            (None, false) => DW_CFA_def_cfa_offset,
            (None, true) => DW_CFA_def_cfa_offset_sf,
        };
        self.add(opcode, register.as_slice());
        leb::write(
            &mut self.instructions,
            if offset < 0 { offset / DATA_ALIGNMENT } else { offset },
            offset < 0,
        );
    }

    fn save(&mut self, register: u32, offset: i64, is_value: bool) {
        let factored = offset / DATA_ALIGNMENT;
        match (is_value, factored < 0) {
            (true, false) => self.add(DW_CFA_val_offset, &[register]),
            (true, true) => self.add(DW_CFA_val_offset_sf, &[register]),
            (false, true) => self.add(DW_CFA_offset_extended_sf, &[register]),
            (false, false) => self.add_for_register(DW_CFA_offset, DW_CFA_offset_extended, register),
        }
        leb::write(&mut self.instructions, factored, factored < 0);
    }

    fn add_for_register(&mut self, short: DwCfa, long: DwCfa, register: u32) {
        if register < SHORT_REGISTERS {
            self.add(DwCfa(short.0 | register as u8), &[])
        } else {
            self.add(long, &[register])
        }
    }
}

impl Assembler<'_> {
    pub(crate) fn cfi_sections(&mut self, cursor: &mut Cursor) -> Result<()> {
        self.frames.sections.get_or_insert((false, false));
        self.list(cursor, |asm, cursor| {
            let (eh_frame, debug_frame) = asm.frames.sections.get_or_insert_default();
            match Lowercase::new(cursor.peek_word()).bytes() {
                b".eh_frame" => *eh_frame = true,
                b".debug_frame" => *debug_frame = true,
                _ => return Err(cursor.expected("`.eh_frame` or `.debug_frame`")),
            }
            cursor.word();
            Ok(())
        })
    }

    pub(crate) fn cfi_start(&mut self, cursor: &mut Cursor) -> Result<()> {
        let (unclosed, here) = (self.frames.unclosed(), self.sections.here());
        let conventions = Conventions {
            return_column: Reg::Lr as u8,
            is_signal_frame: false,
            personality: None,
            lsda_encoding: None,
        };
        let procedure = self.frames.open.insert(Procedure {
            span: self.statement,
            code: here..here,
            conventions,
            lsda: Expr::default(),
            instructions: Vec::new(),
            initial_len: None,
            advances: Vec::new(),
            cfa_offset: 0,
            remembered_offsets: Vec::new(),
        });
        if !cursor.eat_keyword("simple") {
            procedure.define_cfa(Some(Reg::Sp as u32), 0);
        }
        unclosed.map_or(Ok(()), Err)
    }

    fn take_procedure(&mut self) -> Result<Procedure> {
        let section = self.sections.current_section();
        let open = self.frames.open.take_if(|open| self.sections.section_of(open.code.start) == section);
        open.ok_or_else(|| {
            Problem::new(self.statement, "this directive needs a `.cfi_startproc` before it, in this section")
        })
    }

    pub(crate) fn cfi_end(&mut self) -> Result<()> {
        let mut procedure = self.take_procedure()?;
        procedure.code.end = self.sections.here();
        self.frames.procedures.push(procedure);
        Ok(())
    }

    pub(crate) fn cfi(&mut self, cursor: &mut Cursor, directive: Cfi) -> Result<()> {
        let mut procedure = self.take_procedure()?;
        if !matches!(directive, Cfi::ReturnColumn | Cfi::SignalFrame | Cfi::Personality | Cfi::Lsda) {
            procedure.advance_to(self.sections.here());
        }
        let result = self.describe_frame(cursor, directive, &mut procedure);
        self.frames.open = Some(procedure);
        result
    }

    fn describe_frame(
        &mut self,
        cursor: &mut Cursor,
        directive: Cfi,
        procedure: &mut Procedure,
    ) -> Result<()> {
        match directive {
            Cfi::DefineCfa => {
                let register = self.cfi_register_and_comma(cursor)?;
                procedure.define_cfa(Some(register), self.constant(cursor)?);
            }
            Cfi::DefineCfaRegister => procedure.add(DW_CFA_def_cfa_register, &[self.cfi_register(cursor)?]),
            Cfi::DefineCfaOffset => procedure.define_cfa(None, self.constant(cursor)?),
            Cfi::AdjustCfaOffset => {
                procedure.define_cfa(None, procedure.cfa_offset.wrapping_add(self.constant(cursor)?))
            }
            Cfi::Offset | Cfi::RelativeOffset | Cfi::ValueOffset => {
                let register = self.cfi_register_and_comma(cursor)?;
                let start = cursor.position();
                let base = if let Cfi::RelativeOffset = directive { procedure.cfa_offset } else { 0 };
                let offset = self.constant(cursor)?.wrapping_sub(base);
                if offset % DATA_ALIGNMENT != 0 {
                    return Err(Problem::new(
                        cursor.span_from(start),
                        "a register must be saved at a multiple of 4",
                    ));
                }
                procedure.save(register, offset, matches!(directive, Cfi::ValueOffset));
            }
            Cfi::Register => {
                procedure.add(
                    DW_CFA_register,
                    &[self.cfi_register_and_comma(cursor)?, self.cfi_register(cursor)?],
                );
            }
            Cfi::Restore | Cfi::Undefined | Cfi::SameValue => self.list(cursor, |asm, cursor| {
                let register = asm.cfi_register(cursor)?;
                match directive {
                    Cfi::Restore => {
                        procedure.add_for_register(DW_CFA_restore, DW_CFA_restore_extended, register)
                    }
                    Cfi::Undefined => procedure.add(DW_CFA_undefined, &[register]),
                    _ => procedure.add(DW_CFA_same_value, &[register]),
                }
                Ok(())
            })?,
            Cfi::RememberState => {
                procedure.end_initial();
                procedure.remembered_offsets.push(procedure.cfa_offset);
                procedure.add(DW_CFA_remember_state, &[]);
            }
            Cfi::RestoreState => {
                let remembered = procedure.remembered_offsets.pop();
                let unmatched =
                    || Problem::new(self.statement, "this has no `.cfi_remember_state` before it");
                procedure.cfa_offset = remembered.ok_or_else(unmatched)?;
                procedure.add(DW_CFA_restore_state, &[]);
            }
            Cfi::Escape => self.list(cursor, |asm, cursor| {
                procedure.end_initial();
                procedure.instructions.push(asm.constant(cursor)? as u8);
                Ok(())
            })?,
            Cfi::ReturnColumn => {
                let start = *cursor;
                let column = u8::try_from(self.cfi_register(cursor)?);
                procedure.conventions.return_column =
                    column.map_err(|_| start.expected("a register below 256"))?;
            }
            Cfi::SignalFrame => procedure.conventions.is_signal_frame = true,
            Cfi::Personality => procedure.conventions.personality = self.cfi_pointer(cursor)?,
            Cfi::Lsda => {
                let (encoding, lsda) = self.cfi_pointer(cursor)?.unzip();
                procedure.conventions.lsda_encoding = encoding;
                procedure.lsda = lsda.unwrap_or_default();
            }
        }
        Ok(())
    }

    fn cfi_register(&mut self, cursor: &mut Cursor) -> Result<u32> {
        cursor.eat(b'%');
        match self.register(cursor) {
            Some(Arg::Reg(register)) => Ok(register as u32),
            Some(Arg::Single(number)) => Ok(FIRST_SINGLE + u32::from(number)),
            Some(Arg::Double(number)) => Ok(FIRST_DOUBLE + u32::from(number)),
            _ => self.constant_in(cursor, "the number of a register", 0..=u32::MAX),
        }
    }

    fn cfi_register_and_comma(&mut self, cursor: &mut Cursor) -> Result<u32> {
        let register = self.cfi_register(cursor)?;
        cursor.expect(b',')?;
        Ok(register)
    }

    /// An encoding and, unless that is `DW_EH_PE_omit`, an address.
    fn cfi_pointer(&mut self, cursor: &mut Cursor) -> Result<Option<(DwEhPe, Expr)>> {
        let start = *cursor;
        let encoding = DwEhPe(self.constant_in(cursor, "the encoding", 0..=u8::MAX.into())? as u8);
        if encoding == DW_EH_PE_omit {
            return Ok(None);
        }
        if ![DW_EH_PE_absptr, DW_EH_PE_udata4, DW_EH_PE_sdata4].contains(&encoding.format())
            || ![DW_EH_PE_absptr, DW_EH_PE_pcrel].contains(&encoding.application())
        {
            return Err(start.expected("the encoding of an absolute or PC-relative word"));
        }
        cursor.expect(b',')?;
        Ok(Some((encoding, self.expr(cursor)?)))
    }
}
