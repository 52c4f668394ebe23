//! Directives that fill space or align.

use object::elf;

use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result};
use crate::expr::Expr;
use crate::layout::padding;
use crate::relocation::check_width;
use crate::sections::{Content, Fill, Tail, append_fill};
use crate::source::{Cursor, Span};

const LARGEST_POWER: u32 = 31;
const WORD_POWER: u32 = 2;

/// How a directive gives the boundary to align to.
#[derive(Clone, Copy)]
pub(super) enum Boundary {
    Bytes,
    Power,
    /// A power of two, where none or 0 means a word.
    PowerOrWord,
}

impl Assembler<'_> {
    pub(super) fn space(&mut self, cursor: &mut Cursor, unit: u8) -> Result<()> {
        let start = cursor.position();
        let count = self.expr(cursor)?;
        let span = cursor.span_from(start);
        let value = self.fill_value(cursor, unit)?.unwrap_or(0);
        self.repeat_value(count, value, unit, span)
    }

    pub(super) fn fill(&mut self, cursor: &mut Cursor) -> Result<()> {
        let start = cursor.position();
        let count = self.expr(cursor)?;
        let span = cursor.span_from(start);
        let has_size = cursor.eat(b',') && cursor.peek() != b',';
        let size = if has_size { self.constant_in(cursor, "the size", 0..=8)? } else { 1 };
        let value = self.optional_constant(cursor)?.unwrap_or(0) as u32;
        self.repeat_value(count, value, size as u8, span)
    }

    fn fill_value(&mut self, cursor: &mut Cursor, size: u8) -> Result<Option<u32>> {
        let start = cursor.position();
        let value = self.optional_constant(cursor)?;
        value
            .map(|value| check_width(value, size, cursor.span_from(start)).map(|()| value as u32))
            .transpose()
    }

    pub(super) fn repeat_value(&mut self, count: Expr, value: u32, size: u8, span: Span) -> Result<()> {
        self.sections.mark_filler();
        let Ok(known) = self.evaluator().constant(count) else {
            self.sections.end_fragment(Tail::Space { count, value, size }, span);
            return Ok(());
        };
        let bytes = space_size(known, size, span)?;
        if value == 0 && !self.sections[self.sections.current_section()].has_contents() {
            return self.sections.reserve(bytes).ok_or_else(|| beyond_address_space(span));
        }
        self.charge_output(bytes, span)?;
        let endian = self.sections.endian;
        append_fill(self.sections.bytes(), endian, value, size, bytes as usize);
        Ok(())
    }

    pub(super) fn org(&mut self, cursor: &mut Cursor) -> Result<()> {
        let target = self.expr(cursor)?;
        let fill = self.fill_value(cursor, 1)?.unwrap_or(0) as u8;
        self.pad_to(target, fill, self.statement_so_far(cursor))
    }

    pub(super) fn pad_to(&mut self, target: Expr, fill: u8, span: Span) -> Result<()> {
        if self.structure_offset()?.is_some() {
            let evaluator = self.evaluator();
            let offset = evaluator.constant(target).map_err(|error| evaluator.explain(error, span))?;
            self.structure = Some((self.sections.here(), offset));
            return Ok(());
        }
        self.sections.mark(Content::Data);
        self.sections.end_fragment(Tail::Org { target, fill }, span);
        Ok(())
    }

    pub(super) fn align(&mut self, cursor: &mut Cursor, boundary: Boundary, fill_size: u8) -> Result<()> {
        let stated = match boundary {
            _ if cursor.at_statement_end() => 0,
            Boundary::Bytes => self.alignment_in_bytes(cursor)?.trailing_zeros(),
            Boundary::Power | Boundary::PowerOrWord => {
                (self.constant_in(cursor, "the power of two", 0..=LARGEST_POWER))
                    .map_err(|problem| problem.help("`.balign` takes a number of bytes"))?
            }
        };
        let power =
            if stated == 0 && matches!(boundary, Boundary::PowerOrWord) { WORD_POWER } else { stated };
        let fill = match self.fill_value(cursor, fill_size)? {
            Some(value) => Fill::Pattern { value, size: fill_size },
            None if self.sections[self.sections.current_section()].has(elf::SHF_EXECINSTR) => {
                Fill::Nops(self.code.content())
            }
            None => Fill::ZERO,
        };
        let max_skip = self.optional_constant(cursor)?.and_then(|most| u32::try_from(most).ok());
        let max_skip = max_skip.filter(|&most| most > 0).unwrap_or(u32::MAX);
        self.align_to(power as u8, max_skip, fill, self.statement_so_far(cursor))
    }

    fn align_to(&mut self, power: u8, max_skip: u32, fill: Fill, span: Span) -> Result<()> {
        if let Some(offset) = self.structure_offset()? {
            let padding = padding(offset as u32, power, max_skip);
            return self.repeat_value(Expr::constant(padding.into()), 0, 1, span);
        }
        self.sections.align(power, max_skip, fill, span);
        Ok(())
    }

    pub(super) fn alignment_in_bytes(&mut self, cursor: &mut Cursor) -> Result<u32> {
        let start = cursor.position();
        let bytes = self.constant_in(cursor, "the alignment", 0..=1 << LARGEST_POWER)?.max(1);
        if !bytes.is_power_of_two() {
            return Err(Problem::new(cursor.span_from(start), format!("the alignment cannot be {bytes}"))
                .label("it must be a power of two"));
        }
        Ok(bytes)
    }

    pub(super) fn even(&mut self) -> Result<()> {
        self.align_to(1, u32::MAX, Fill::ZERO, self.statement)
    }

    pub(crate) fn align_with_zeros(&mut self, bytes: u32) {
        self.sections.align(bytes.trailing_zeros() as u8, u32::MAX, Fill::ZERO, self.statement);
    }
}

/// The bytes that `count` values of `size` bytes take.
pub(crate) fn space_size(count: i64, size: u8, span: Span) -> Result<u64> {
    let count = u64::try_from(count)
        .map_err(|_| Problem::new(span, format!("the amount of space cannot be {count}")))?;
    Ok(count.saturating_mul(size.into()))
}

pub(crate) fn beyond_address_space(span: Span) -> Problem {
    Problem::new(span, "the section would pass the end of the 4 GiB address space")
}
