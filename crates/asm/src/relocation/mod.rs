//! Values in data that are known only after layout, and the relocations for those that only a linker knows.

mod explicit;

pub(crate) use explicit::ExplicitRelocation;

use object::elf;

use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result};
use crate::expr::{Expr, in_32_bits};
use crate::sections::{Location, SectionId, Stage, integer_bytes};
use crate::source::{Cursor, Lowercase, Span};
use crate::symbols::{Definition, Symbol, SymbolId};

/// A suffix on a symbol that asks for a special relocation, as in `counter(GOT)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Modifier {
    Plt,
    TlsCall,
    /// One for a word of data.
    Word(elf::RelocationType),
}

impl Modifier {
    pub fn parse(cursor: &mut Cursor) -> Result<Modifier> {
        cursor.expect(b'(')?;
        let modifier = match Lowercase::new(cursor.peek_word()).bytes() {
            b"plt" => Modifier::Plt,
            b"tlscall" => Modifier::TlsCall,
            name => Modifier::Word(match name {
                b"got" => elf::R_ARM_GOT32,
                b"gotoff" => elf::R_ARM_GOTOFF,
                b"got_prel" => elf::R_ARM_GOT_PREL,
                b"target1" => elf::R_ARM_TARGET1,
                b"target2" => elf::R_ARM_TARGET2,
                b"sbrel" => elf::R_ARM_SBREL32,
                b"prel31" => elf::R_ARM_PREL31,
                b"tlsgd" => elf::R_ARM_TLS_GD32,
                b"tlsldm" => elf::R_ARM_TLS_LDM32,
                b"tlsldo" => elf::R_ARM_TLS_LDO32,
                b"gottpoff" => elf::R_ARM_TLS_IE32,
                b"tpoff" => elf::R_ARM_TLS_LE32,
                b"tlsdesc" => elf::R_ARM_TLS_GOTDESC,
                _ => return Err(cursor.expected("a relocation such as `GOT`, `PLT` or `tpoff`")),
            }),
        };
        cursor.word();
        cursor.expect(b')')?;
        Ok(modifier)
    }
}

pub(crate) struct Fixup {
    pub at: Location,
    pub value: Expr,
    /// 0 for a relocation that comes with no bytes of its own.
    size: u8,
    relocation: Option<elf::RelocationType>,
    span: Span,
}

#[derive(Clone, Copy)]
pub(crate) struct Relocation {
    pub offset: u32,
    pub kind: elf::RelocationType,
    pub against: Against,
}

#[derive(Clone, Copy)]
pub(crate) enum Against {
    Symbol(SymbolId),
    Section(SectionId),
    Nothing,
}

/// The final bytes of a section, and what a linker must still do to them.
#[derive(Default)]
pub(crate) struct Contents {
    pub bytes: Vec<u8>,
    pub relocations: Vec<Relocation>,
}

impl Contents {
    pub fn patch(&mut self, offset: u32, bytes: &[u8]) {
        if let Some(place) = self.bytes.get_mut(offset as usize..offset as usize + bytes.len()) {
            place.copy_from_slice(bytes);
        }
    }
}

/// Refuses a value that would lose bits in `size` bytes, other than copies of its sign.
#[inline]
pub(crate) fn check_width(value: i64, size: u8, span: Span) -> Result<()> {
    let bits = 8 * u32::from(size);
    if matches!(value.unbounded_shr(bits), 0 | -1) {
        return Ok(());
    }
    Err(Problem::new(span, format!("{value} does not fit in {bits} bits")).label(format!(
        "it must be from {} to {}",
        -(1i64 << bits),
        (1i64 << bits) - 1
    )))
}

#[inline]
fn check_data_width(value: i64, size: u8, span: Span) -> Result<()> {
    check_width(value, size, span).or_else(|problem| match size {
        4 => check_width(in_32_bits(value), size, span),
        _ => Err(problem),
    })
}

impl Assembler<'_> {
    #[inline]
    pub(crate) fn emit_value(
        &mut self,
        value: Expr,
        size: u8,
        modifier: Option<Modifier>,
        span: Span,
    ) -> Result<()> {
        let relocation = match (modifier, value.as_constant()) {
            (None, Some(value)) => {
                self.sections.emit_integer(value as u64, size.into());
                return check_data_width(value, size, span);
            }
            (None, None) => None,
            (Some(Modifier::Word(relocation)), _) if size == 4 => Some(relocation),
            (Some(Modifier::Word(_)), _) => {
                return Err(Problem::new(span, "this relocation needs a `.word`"));
            }
            (Some(_), _) => return Err(Problem::new(span, "this relocation is only for branches")),
        };
        self.fixups.push(Fixup { at: self.sections.here(), value, size, relocation, span });
        self.sections.emit_integer(0, size.into());
        Ok(())
    }

    /// Writes a word that refers to `value`, by the usual relocation or by the one given.
    pub(crate) fn emit_address(&mut self, value: Expr, relocation: Option<elf::RelocationType>) {
        let result = self.emit_value(value, 4, relocation.map(Modifier::Word), self.statement);
        self.check(result);
    }

    pub(crate) fn label_at(&mut self, location: Location) -> Expr {
        Expr::symbol(self.symbols.add(Definition::Label(location)))
    }

    /// Adds a relocation at `at` that leaves the bytes there as they are.
    pub(crate) fn annotate(&mut self, at: Location, relocation: elf::RelocationType, value: Expr) {
        self.fixups.push(Fixup { at, value, size: 0, relocation: Some(relocation), span: self.statement });
    }

    pub(crate) fn tls_descriptor_sequence(&mut self, cursor: &mut Cursor) -> Result<()> {
        let symbol = self.symbols.intern(cursor.name()?);
        let relocation = if self.code.thumb { elf::R_ARM_THM_TLS_DESCSEQ } else { elf::R_ARM_TLS_DESCSEQ };
        self.annotate(self.sections.here(), relocation, Expr::symbol(symbol));
        Ok(())
    }

    pub(crate) fn apply_fixup(&mut self, fixup: &Fixup, contents: &mut Contents) -> Result<()> {
        let evaluator = self.evaluator();
        let value = evaluator.expand(fixup.value).map_err(|error| evaluator.explain(error, fixup.span))?;
        let offset = self.sections.offset(fixup.at);
        let value = if self.sections.stage == Stage::Placed {
            self.placed_value(fixup, value)?
        } else {
            let (addend, relocation) = self.relocated_value(fixup, value)?;
            contents.relocations.extend(relocation.map(|(kind, against)| Relocation {
                offset,
                kind,
                against,
            }));
            addend
        };
        if fixup.size == 0 {
            let problem = |why| Err(Problem::new(fixup.span, why));
            return match (offset as usize <= contents.bytes.len(), value) {
                (true, 0) => Ok(()),
                (true, _) => problem("the addend of a relocation belongs in the bytes that it applies to"),
                (false, _) => problem("this relocation is outside its section"),
            };
        }
        check_data_width(value, fixup.size, fixup.span)?;
        const PREL31_BITS: u64 = 0x7fff_ffff;
        let bits =
            value as u64 & if fixup.relocation == Some(elf::R_ARM_PREL31) { PREL31_BITS } else { u64::MAX };
        let size = fixup.size.into();
        contents.patch(offset, &integer_bytes(self.sections.endian, bits, size)[..size]);
        Ok(())
    }

    /// The symbol that `value` is the address of, or the distance to from the section of `at`, if GNU as would
    /// name it to a linker. In a distance, it takes most local symbols for plain labels.
    fn linked_symbol(&self, value: Expr, at: Location, is_word: bool) -> Option<&Symbol> {
        let is_here = |label| {
            let label = self.evaluator().location(label);
            label.is_some_and(|label| self.sections.section_of(label) == self.sections.section_of(at))
        };
        let id = value.plus?;
        let symbol = &self.symbols[id];
        let is_linked = || {
            symbol.is_exported()
                || symbol.is_indirect()
                || if is_word { symbol.is_typed_function } else { !is_here(id) }
        };
        value.minus.is_none_or(|from| is_here(from) && is_linked()).then_some(symbol)
    }

    /// 1 if a linker would mark `value`, in an instruction, as the address of a Thumb function.
    pub(crate) fn thumb_bit(&self, value: Expr, at: Location) -> i64 {
        self.linked_symbol(value, at, false).is_some_and(Symbol::is_thumb_function).into()
    }

    fn symbol_in_word(&self, fixup: &Fixup, value: Expr) -> Option<&Symbol> {
        self.linked_symbol(value, fixup.at, true).filter(|_| fixup.size == 4)
    }

    fn placed_value(&self, fixup: &Fixup, value: Expr) -> Result<i64> {
        if fixup.relocation == Some(elf::R_ARM_NONE) {
            return Ok(0);
        }
        let evaluator = self.evaluator();
        let number = evaluator.number(value).map_err(|error| evaluator.explain(error, fixup.span))?;
        let number =
            number | i64::from(self.symbol_in_word(fixup, value).is_some_and(Symbol::is_thumb_function));
        match fixup.relocation.filter(|_| fixup.size > 0) {
            Some(elf::R_ARM_PREL31 | elf::R_ARM_TARGET2) => {
                Ok(number - i64::from(self.sections.address(fixup.at)))
            }
            Some(elf::R_ARM_TARGET1) => Ok(number),
            None if fixup.size > 0 => Ok(number),
            _ => Err(needs_linker(fixup.span)),
        }
    }

    /// What to store, and the relocation that completes it.
    fn relocated_value(
        &mut self,
        fixup: &Fixup,
        value: Expr,
    ) -> Result<(i64, Option<(elf::RelocationType, Against)>)> {
        let keeps_symbol = self.symbol_in_word(fixup, value).is_some_and(Symbol::is_more_than_label);
        let value = if keeps_symbol { value } else { self.evaluator().cancel(value) };
        if let Some(constant) = value.as_constant() {
            return match fixup.relocation {
                Some(kind) if fixup.size == 0 => Ok((constant, Some((kind, Against::Nothing)))),
                Some(_) => Err(Problem::new(fixup.span, "this relocation needs an address, not a number")),
                None => Ok((constant, None)),
            };
        }
        let (symbol, addend, is_relative) = self.for_linker(value, fixup.at, fixup.span)?;
        let kind = match (fixup.relocation, fixup.size, is_relative) {
            (Some(kind), _, false) => kind,
            // These are relative by their nature; the difference of labels only says from where.
            (Some(kind @ (elf::R_ARM_GOT_PREL | elf::R_ARM_PREL31)), _, true) => kind,
            (None, 4, _) if self.symbols.name(symbol) == b"_GLOBAL_OFFSET_TABLE_" => elf::R_ARM_GOTPC,
            (None, 4, true) => elf::R_ARM_REL32,
            (None, 4, false) => elf::R_ARM_ABS32,
            (None, 2, false) => elf::R_ARM_ABS16,
            (None, 1, false) => elf::R_ARM_ABS8,
            _ => {
                return Err(Problem::new(fixup.span, "no relocation can express this value")
                    .label("an address takes 1, 2 or 4 bytes, and a distance to another section takes 4"));
            }
        };
        let may_use_section =
            matches!(kind, elf::R_ARM_ABS32 | elf::R_ARM_REL32 | elf::R_ARM_PREL31) && fixup.size > 0;
        if let Some(label) = self.as_section_offset(symbol, addend, is_relative).filter(|_| may_use_section) {
            let against = Against::Section(self.sections.section_of(label));
            return Ok((addend + i64::from(self.sections.address(label)), Some((kind, against))));
        }
        Ok((addend, Some((kind, self.against_symbol(symbol, kind)))))
    }

    /// Splits an expanded value into a symbol and an addend, and says whether it is relative to `at`.
    pub(crate) fn for_linker(&self, value: Expr, at: Location, span: Span) -> Result<(SymbolId, i64, bool)> {
        let evaluator = self.evaluator();
        let is_missing = |&id: &SymbolId| !self.symbols[id].is_defined() && self.symbols.is_temporary(id);
        if let Some(missing) = value.plus.into_iter().chain(value.minus).find(is_missing) {
            return Err(evaluator.undefined(missing, span));
        }
        let from_here = value.minus.map(|label| self.sections.distance(at, evaluator.location(label)?));
        match (value.plus, from_here) {
            (Some(symbol), None) => Ok((symbol, value.addend, false)),
            (Some(symbol), Some(Some(distance))) => Ok((symbol, value.addend.wrapping_add(distance), true)),
            _ => Err(Problem::new(span, "no relocation can express this difference").label(
                "what is subtracted must be a label in this section, or in the section of the other label",
            )),
        }
    }

    /// The place of a label that need not be in the symbol table for a linker to find it.
    pub(crate) fn as_section_offset(&self, id: SymbolId, addend: i64, is_distance: bool) -> Option<Location> {
        let (symbol, label) = (&self.symbols[id], self.evaluator().location(id)?);
        let section = &self.sections[self.sections.section_of(label)];
        // A linker moves the entries of a merged section one by one, so it must know which is meant.
        let is_special = section.has(elf::SHF_TLS) || section.has(elf::SHF_MERGE) && addend != 0;
        let is_function = if is_distance { symbol.is_typed_function } else { symbol.is_function() };
        (!symbol.is_exported() && !is_function && !is_special).then_some(label)
    }

    pub(crate) fn against_symbol(&mut self, id: SymbolId, kind: elf::RelocationType) -> Against {
        let is_tls =
            [elf::R_ARM_TLS_GD32..=elf::R_ARM_TLS_LE32, elf::R_ARM_TLS_GOTDESC..=elf::R_ARM_THM_TLS_CALL];
        if is_tls.iter().any(|kinds| kinds.contains(&kind)) || kind == elf::R_ARM_THM_TLS_DESCSEQ {
            self.symbols[id].kind = elf::STT_TLS;
        }
        self.symbols[id].relocated = true;
        Against::Symbol(id)
    }
}

pub(crate) fn needs_linker(span: Span) -> Problem {
    Problem::new(span, "this relocation needs a linker").help("make an object file, and link it")
}
