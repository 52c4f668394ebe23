//! Directives that write integers and strings.

use object::Endian;

use crate::assembler::Assembler;
use crate::diagnostic::Result;
use crate::expr::Expr;
use crate::leb;
use crate::sections::{Content, Tail};
use crate::source::Cursor;

impl Assembler<'_> {
    #[inline]
    pub(super) fn integers(&mut self, cursor: &mut Cursor, size: u8) -> Result<()> {
        self.sections.mark(Content::Data);
        self.list(cursor, |asm, cursor| {
            let start = cursor.position();
            let (value, modifier) = match asm.expr_with_modifier(cursor) {
                Err(problem)
                    if cursor.position() == start && matches!(cursor.peek(), b'\n' | b';' | b',') =>
                {
                    asm.warn(problem.label("a missing value counts as 0"));
                    (Expr::default(), None)
                }
                value => value?,
            };
            asm.emit_value(value, size, modifier, cursor.span_from(start))
        })
    }

    pub(super) fn octas(&mut self, cursor: &mut Cursor) -> Result<()> {
        self.sections.mark(Content::Data);
        self.list(cursor, |asm, cursor| {
            let value = if cursor.peek().is_ascii_digit() {
                cursor.wide_integer()?
            } else {
                i128::from(asm.constant(cursor)?) as u128
            };
            let bytes =
                if asm.sections.endian.is_big_endian() { value.to_be_bytes() } else { value.to_le_bytes() };
            asm.sections.bytes().extend(bytes);
            Ok(())
        })
    }

    pub(super) fn lebs(&mut self, cursor: &mut Cursor, signed: bool) -> Result<()> {
        self.sections.mark(Content::Data);
        self.list(cursor, |asm, cursor| {
            let start = cursor.position();
            let value = asm.expr(cursor)?;
            match value.as_constant() {
                Some(value) => leb::write(asm.sections.bytes(), value, signed),
                None => asm.sections.end_fragment(Tail::Leb { value, signed }, cursor.span_from(start)),
            }
            Ok(())
        })
    }

    /// Strings whose characters take `size` bytes each. Strings with no comma between them are joined.
    pub(super) fn strings(&mut self, cursor: &mut Cursor, size: usize, terminated: bool) -> Result<()> {
        self.sections.mark(Content::Data);
        self.loose_list(cursor, |asm, cursor| {
            loop {
                if size == 1 {
                    cursor.append_string(asm.sections.bytes())?;
                } else {
                    cursor
                        .string()?
                        .into_iter()
                        .for_each(|byte| asm.sections.emit_integer(byte.into(), size));
                }
                if cursor.peek() != b'"' {
                    break;
                }
            }
            if terminated {
                asm.sections.emit_integer(0, size);
            }
            Ok(())
        })
    }
}
