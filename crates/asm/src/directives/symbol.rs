//! Directives that define or describe symbols.

use object::elf;

use crate::assembler::Assembler;
use crate::diagnostic::Result;
use crate::expr::{EvalError, Expr};
use crate::source::{Cursor, Lowercase, Span};
use crate::symbols::{Definition, SymbolId};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Assignment {
    Variable,
    Once,
    /// Once, of an expression that is worked out again at each use.
    Formula,
}

impl Assembler<'_> {
    /// `name = value`, which is `.set`, or `name == value`, which is `.eqv`.
    pub(crate) fn assignment(&mut self, name: &[u8], cursor: &mut Cursor) -> Result<()> {
        cursor.advance(1);
        let kind = if cursor.eat(b'=') { Assignment::Formula } else { Assignment::Variable };
        self.assign(name, self.statement, cursor, kind).map(drop)
    }

    pub(super) fn set(&mut self, cursor: &mut Cursor, kind: Assignment) -> Result<Option<SymbolId>> {
        let (name, span) = name_and_comma(cursor)?;
        self.assign(name, span, cursor, kind)
    }

    /// Reads a value and gives it to a symbol, which it returns, or to `.`.
    fn assign(
        &mut self,
        name: &[u8],
        span: Span,
        cursor: &mut Cursor,
        kind: Assignment,
    ) -> Result<Option<SymbolId>> {
        let (start, variable) = (cursor.position(), kind == Assignment::Variable);
        let value = self.expr(cursor)?;
        if name == b"." {
            return self.pad_to(value, 0, self.statement_so_far(cursor)).map(|()| None);
        }
        if !variable && let Some(id) = self.symbols.find(name) {
            self.symbols[id].variable = false;
        }
        let id = self.symbol_to_define(name, span)?;
        self.define(id, self.symbols.without_earlier_value(value), span);
        self.symbols[id].variable = variable;
        if kind == Assignment::Formula {
            self.symbols[id].is_formula = true;
            self.formulas.insert(id, cursor.span_from(start));
        }
        Ok(Some(id))
    }

    pub(crate) fn define(&mut self, id: SymbolId, value: Expr, span: Span) {
        self.symbols[id].definition = self.symbols.definition_of(value);
        self.symbols[id].thumb = self.code.thumb;
        if value.as_constant().is_none() {
            self.aliases.push((id, span));
        }
    }

    pub(super) fn thumb_set(&mut self, cursor: &mut Cursor) -> Result<()> {
        if let Some(id) = self.set(cursor, Assignment::Variable)? {
            self.symbols[id].thumb = true;
            self.symbols[id].make_function();
        }
        Ok(())
    }

    /// `.weakref alias, target`: uses of the alias go to the target, which need not exist.
    pub(super) fn weak_reference(&mut self, cursor: &mut Cursor) -> Result<()> {
        let (name, span) = name_and_comma(cursor)?;
        let alias = self.symbol_to_define(name, span)?;
        let target = self.symbols.intern(cursor.name()?);
        self.symbols[alias].definition = self.symbols.definition_of(Expr::symbol(target));
        self.symbols[target].weakly_referenced = true;
        Ok(())
    }

    pub(super) fn bind(&mut self, cursor: &mut Cursor, binding: elf::SymbolBind) -> Result<()> {
        self.loose_list(cursor, |asm, cursor| {
            let id = asm.symbols.intern(cursor.name()?);
            let is_more_than_global =
                matches!(asm.symbols[id].binding, Some(elf::STB_WEAK | elf::STB_GNU_UNIQUE));
            if !(binding == elf::STB_GLOBAL && is_more_than_global) {
                asm.symbols[id].binding = Some(binding);
            }
            Ok(())
        })
    }

    pub(super) fn visibility(
        &mut self,
        cursor: &mut Cursor,
        visibility: elf::SymbolVisibility,
    ) -> Result<()> {
        self.list(cursor, |asm, cursor| {
            let id = asm.symbols.intern(cursor.name()?);
            asm.symbols[id].visibility = visibility;
            Ok(())
        })
    }

    pub(super) fn symbol_type(&mut self, cursor: &mut Cursor) -> Result<()> {
        let id = self.symbols.intern(cursor.name()?);
        cursor.eat(b',');
        if matches!(cursor.peek(), b'%' | b'#') {
            cursor.advance(1);
        }
        let start = *cursor;
        self.symbols[id].kind = match Lowercase::new(cursor.name().unwrap_or_default()).bytes() {
            b"function" | b"stt_func" => elf::STT_FUNC,
            b"object" | b"stt_object" | b"common" | b"stt_common" => elf::STT_OBJECT,
            b"tls_object" | b"stt_tls" => elf::STT_TLS,
            b"notype" | b"stt_notype" => elf::STT_NOTYPE,
            b"gnu_indirect_function" | b"stt_gnu_ifunc" => elf::STT_GNU_IFUNC,
            b"gnu_unique_object" => {
                self.symbols[id].binding = Some(elf::STB_GNU_UNIQUE);
                elf::STT_OBJECT
            }
            _ => {
                let help = start.at_statement_end().then(|| "`@` starts a comment: write `%`".into());
                return Err(start.expected("a type such as `%function` or `%object`").maybe_help(help));
            }
        };
        self.symbols[id].is_typed_function = self.symbols[id].is_function();
        Ok(())
    }

    pub(super) fn symbol_size(&mut self, cursor: &mut Cursor) -> Result<()> {
        let id = self.symbols.intern(name_and_comma(cursor)?.0);
        let start = cursor.position();
        let size = self.expr(cursor)?;
        self.sizes.push((id, size, cursor.span_from(start)));
        Ok(())
    }

    /// `.comm`, which leaves the space to the linker, or `.lcomm`.
    pub(super) fn common(&mut self, cursor: &mut Cursor, local: bool) -> Result<()> {
        let (name, span) = name_and_comma(cursor)?;
        let size = self.constant_in(cursor, "the size", 0..=u32::MAX)?;
        let natural = if local { 1 << size.clamp(1, 8).ilog2() } else { size.min(16).next_power_of_two() };
        let align = if cursor.eat(b',') { self.alignment_in_bytes(cursor)? } else { natural };
        let known = self.symbols.find(name).map(|id| self.symbols[id].definition);
        if matches!(known, Some(Definition::Common { size: earlier, .. }) if earlier == size) {
            return Ok(());
        }
        let id = self.symbol_to_define(name, span)?;
        self.symbols[id].kind = elf::STT_OBJECT;
        self.sizes.push((id, Expr::constant(size.into()), span));
        if !local && self.symbols[id].binding != Some(elf::STB_LOCAL) {
            self.symbols[id].binding.get_or_insert(elf::STB_GLOBAL);
            if self.is_relocatable() {
                self.symbols[id].definition = Definition::Common { size, align };
                return Ok(());
            }
        }
        // GNU as puts these after all that the source itself puts in `.bss`.
        let (outer, bss) = (self.sections.current(), self.sections.named(b".bss"));
        let after_the_rest = self.sections.subsection(bss, 1);
        self.sections.switch_to(after_the_rest);
        self.align_with_zeros(align);
        self.symbols[id].definition = Definition::Label(self.sections.here());
        let result = self.repeat_value(Expr::constant(size.into()), 0, 1, span);
        self.sections.switch_to(outer);
        result
    }

    /// Turns each symbol that equals a label plus a number into a label itself.
    pub(crate) fn settle_aliases(&mut self) {
        let aliases = std::mem::take(&mut self.aliases);
        // A chain of symbols that are each defined by the next takes one step for each, if it is settled from its end.
        for &(id, _) in aliases.iter().rev() {
            if self.symbols.takes_one_operation(id) {
                _ = self.settle_alias(id);
            }
        }
        for (id, span) in aliases {
            match self.settle_alias(id) {
                Ok(true) => {}
                // Each of the others might take as long to fail.
                Err(error @ EvalError::TooLong) => return self.report(self.evaluator().explain(error, span)),
                Ok(false) | Err(_) => self.aliases.push((id, span)),
            }
        }
    }

    /// Returns whether the symbol is then a constant or a label.
    fn settle_alias(&mut self, id: SymbolId) -> Result<bool, EvalError> {
        if !matches!(self.symbols[id].definition, Definition::Computed(_)) {
            return Ok(true);
        }
        let evaluator = self.evaluator();
        match evaluator.cancel(evaluator.expand(Expr::symbol(id))?) {
            Expr { plus: None, minus: None, addend } => {
                self.symbols[id].definition = Definition::Constant(addend)
            }
            Expr { plus: Some(target), minus: None, addend } if evaluator.location(target).is_some() => {
                self.make_alias(id, target, addend as u32);
            }
            // The aliases of this one then reach the undefined symbol in one step.
            value @ Expr { plus: Some(target), .. } if !self.symbols[target].is_defined() => {
                self.symbols[id].definition = self.symbols.definition_of(value);
                return Ok(false);
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn make_alias(&mut self, id: SymbolId, target: SymbolId, offset: u32) {
        let (original, alias) = (self.symbols[target], &mut self.symbols[id]);
        if let Definition::Label(location) = original.definition {
            alias.definition = Definition::Label(location.plus(offset));
        }
        if alias.kind == elf::STT_NOTYPE || original.is_function() {
            alias.thumb = original.thumb;
            alias.is_typed_function |= original.is_typed_function;
            if !alias.is_indirect() {
                alias.kind = original.kind;
            }
        }
        if offset == 0 {
            self.same_size.push((id, target));
        }
    }
}

pub(super) fn name_and_comma<'t>(cursor: &mut Cursor<'t>) -> Result<(&'t [u8], Span)> {
    let start = cursor.position();
    let name = cursor.name()?;
    let span = cursor.span_from(start);
    cursor.expect(b',')?;
    Ok((name, span))
}
