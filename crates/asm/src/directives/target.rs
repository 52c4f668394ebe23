//! Directives that choose the processor, the instruction set and the syntax.

use opposable_isa::attributes::tag;

use crate::HalfFormat;
use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result};
use crate::insn::Syntax;
use crate::source::Cursor;
use crate::target::{AttributeValue, Target, UnknownName};

impl Assembler<'_> {
    pub(super) fn syntax(&mut self, cursor: &mut Cursor) -> Result<()> {
        let syntax = if cursor.eat_keyword("unified") {
            Syntax::Unified
        } else if cursor.eat_keyword("divided") {
            Syntax::Divided
        } else {
            return Err(cursor.expected("`unified` or `divided`"));
        };
        self.code.state_syntax(syntax);
        Ok(())
    }

    pub(super) fn select_state(&mut self, thumb: bool) -> Result<()> {
        if !thumb && !self.target.has_arm_state() {
            return Err(Problem::new(self.statement, format!("{} has no ARM state", self.target.name()))
                .help("write `.thumb`, or choose a CPU of the A or R profile"));
        }
        if thumb != self.code.thumb {
            self.code.change_state(thumb);
            self.end_it_block();
            if thumb { self.sections.require_alignment(2) } else { self.align_with_zeros(4) }
        }
        Ok(())
    }

    pub(super) fn code_width(&mut self, cursor: &mut Cursor) -> Result<()> {
        let start = *cursor;
        match self.constant(cursor)? {
            16 => self.select_state(true),
            32 => self.select_state(false),
            _ => Err(start.expected("16 or 32")),
        }
    }

    pub(super) fn thumb_function(&mut self, cursor: &mut Cursor) -> Result<()> {
        // LLVM lets the directive name the function whose label follows.
        cursor.word();
        self.thumb_function_follows = true;
        self.select_state(true)
    }

    pub(super) fn retarget(
        &mut self,
        cursor: &mut Cursor,
        change: fn(&mut Target, &str) -> Result<(), UnknownName>,
    ) -> Result<()> {
        with_name(cursor, |name| change(&mut self.target, name))?;
        self.code.retarget(&self.target);
        Ok(())
    }

    pub(super) fn object_architecture(&mut self, cursor: &mut Cursor) -> Result<()> {
        let mut declared = Target::default();
        with_name(cursor, |name| declared.set_architecture(name))?;
        self.attributes.declared = Some(declared);
        Ok(())
    }

    pub(super) fn half_format(&mut self, cursor: &mut Cursor) -> Result<()> {
        let format = HalfFormat::by_name(cursor.peek_word())
            .ok_or_else(|| cursor.expected("`ieee` or `alternative`"))?;
        cursor.word();
        if *self.attributes.half_format.get_or_insert(format) != format {
            self.warn(Problem::new(self.statement, "the format of `.float16` stays as it was first chosen"));
        }
        Ok(())
    }

    pub(super) fn eabi_attribute(&mut self, cursor: &mut Cursor) -> Result<()> {
        let number = match tag::by_name(cursor.peek_word()) {
            Some(number) => {
                cursor.word();
                number
            }
            None => self.constant_in(cursor, "the tag", tag::CPU_RAW_NAME..=u32::MAX)?,
        };
        let mut value = AttributeValue::default();
        if tag::has_number(number.into()) {
            cursor.expect(b',')?;
            value.number = Some(self.constant_in(cursor, "the value", 0..=u32::MAX)?);
        }
        if tag::has_text(number.into()) {
            cursor.expect(b',')?;
            value.text = Some(cursor.string()?);
        }
        self.attributes.stated.insert(number, value);
        Ok(())
    }
}

fn with_name(cursor: &mut Cursor, take: impl FnOnce(&str) -> Result<(), UnknownName>) -> Result<()> {
    let start = cursor.position();
    let name = String::from_utf8_lossy(cursor.bare_text());
    take(name.trim_matches('"'))
        .map_err(|unknown| Problem::new(cursor.span_from(start), unknown.message).help(unknown.help))
}
