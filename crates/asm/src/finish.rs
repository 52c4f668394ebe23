//! What follows the last statement: layout, debug tables, and the final bytes of each section.

use object::elf;

use crate::assembler::{Assembler, Stop};
use crate::diagnostic::{Problem, Result, quote};
use crate::expr::Expr;
use crate::relocation::Contents;
use crate::sections::{Content, Fill, Fragment, FragmentId, SectionId, Tail, append_fill};
use crate::symbols::Definition;
use crate::{Dialect, leb};

impl Assembler<'_> {
    /// The contents of every section, unless there were errors.
    pub(crate) fn finish(&mut self) -> Option<Vec<Contents>> {
        if self.stop == Some(Stop::Abandoned) {
            return None;
        }
        self.close_open_blocks();
        self.write_all_pools();
        self.pad_sections();
        self.define_section_symbols();
        self.settle_aliases();
        if let Err(problem) = self.lay_out().and_then(|()| self.write_debug_sections()) {
            self.report(problem);
            return None;
        }
        self.settle_aliases();
        self.check_aliases();
        self.check_code_alignment();
        let mut contents: Vec<Contents> =
            self.sections.ids().map(|section| self.write_section(section)).collect();
        self.encode_deferred(&mut contents);
        self.place_explicit_relocations();
        for fixup in std::mem::take(&mut self.fixups) {
            let result = self.apply_fixup(&fixup, &mut contents[self.sections.section_of(fixup.at).index()]);
            self.check(result);
        }
        self.resolve_sizes();
        self.name_versions();
        (self.error_count == 0).then_some(contents)
    }

    fn close_open_blocks(&mut self) {
        self.end_it_block();
        // GNU as says nothing of this, and builds that stop at its warnings rely on that.
        if let Some(problem) = self.unwind.unclosed().filter(|_| self.options.dialect != Dialect::Gnu) {
            self.warn(problem.label("the function gets no entry in the unwind table"));
        }
        if let Some(problem) = self.frames.unclosed() {
            self.report(problem);
        }
        if let Some(executable) = self.options.executable_stack {
            let note = self.sections.named(b".note.GNU-stack");
            self.sections[note].flags = if executable { elf::SHF_EXECINSTR } else { elf::SectionFlags(0) };
        }
    }

    /// Rounds up the size of each code section to its alignment, up to a word, as GNU as does.
    fn pad_sections(&mut self) {
        for id in self.sections.ids() {
            let section = &self.sections[id];
            let (align, fill) = if section.has(elf::SHF_EXECINSTR) && self.options.dialect != Dialect::Snippet
            {
                (section.align.min(4), Fill::Nops(self.code.content()))
            } else if section.has(elf::SHF_MERGE) && section.entry_size > 0 {
                (1 << section.entry_size.trailing_zeros(), Fill::ZERO)
            } else {
                continue;
            };
            let span = section.span;
            self.sections.switch_to_end(id);
            self.sections[id].padding = Some(self.sections.here());
            let last_code = (self.sections[self.sections.current()].mappings.iter().rev())
                .find(|mapping| mapping.content != Content::Data);
            let fill = match (fill, last_code) {
                (Fill::Nops(_), Some(mapping)) => Fill::Nops(mapping.content),
                _ => fill,
            };
            self.sections.align(align.trailing_zeros() as u8, u32::MAX, fill, span);
        }
    }

    /// The name of a section stands for its start, unless the source defines it otherwise.
    fn define_section_symbols(&mut self) {
        for section in self.sections.ids() {
            let symbol = self.symbols.find(&self.sections[section].key.name);
            if let Some(id) =
                symbol.filter(|&id| self.symbols[id].referenced && !self.symbols[id].is_defined())
            {
                self.symbols[id].definition = Definition::Label(self.sections.start_of(section));
            }
        }
    }

    fn check_aliases(&mut self) {
        for (id, span) in std::mem::take(&mut self.aliases) {
            let evaluator = self.evaluator();
            // An alias of an undefined symbol lives only in the relocations that use it, so it cannot be exported.
            let is_exported = self.symbols[id].is_exported();
            let value = evaluator.expand(Expr::symbol(id));
            match value.and_then(|value| is_exported.then(|| evaluator.number(value)).transpose()) {
                Ok(Some(number)) => self.symbols[id].definition = Definition::Constant(number),
                Ok(None) => {}
                Err(error) => self.report(evaluator.explain(error, span)),
            }
        }
    }

    fn resolve_sizes(&mut self) {
        for index in 0..self.sizes.len() {
            let (_, size, span) = self.sizes[index];
            match self.evaluator().constant(size) {
                Ok(size) => self.sizes[index].1 = Expr::constant(size),
                Err(error) => self.report(self.evaluator().explain(error, span)),
            }
        }
    }

    fn write_section(&mut self, id: SectionId) -> Contents {
        let has_contents = self.sections[id].has_contents();
        let mut bytes = Vec::new();
        for (_, subsection) in self.sections[id].subsections.clone() {
            let fixed = std::mem::take(&mut self.sections[subsection].bytes);
            let fragments = self.sections[subsection].fragments.clone();
            if !has_contents {
                self.check_empty(id, &fixed, &fragments);
            } else if bytes.is_empty() && fragments.len() == 1 {
                bytes = fixed;
            } else {
                bytes.reserve_exact(self.sections[id].size as usize - bytes.len());
                for fragment in fragments {
                    let Fragment { start, len, tail_size, .. } = self.sections[fragment];
                    bytes.extend_from_slice(&fixed[start as usize..][..len as usize]);
                    let end = bytes.len() + tail_size as usize;
                    let result =
                        self.check_tail(fragment).and_then(|()| self.write_tail(fragment, &mut bytes));
                    self.check(result);
                    bytes.resize(end, 0);
                }
            }
        }
        Contents { bytes, relocations: Vec::new() }
    }

    /// Refuses anything but zeros in a section such as `.bss`.
    fn check_empty(&mut self, id: SectionId, fixed: &[u8], fragments: &[FragmentId]) {
        for &fragment in fragments {
            self.check(self.check_tail(fragment));
        }
        let is_filled = |&fragment: &FragmentId| match self.sections[fragment].tail {
            Tail::Space { value, .. } => value != 0,
            Tail::Leb { .. } | Tail::Instruction { .. } | Tail::Widened(_) => true,
            Tail::None | Tail::Align { .. } | Tail::Org { .. } => false,
        };
        let has_fixup = || self.fixups.iter().any(|fixup| self.sections.section_of(fixup.at) == id);
        if fixed.iter().any(|&byte| byte != 0)
            || fragments.iter().any(is_filled)
            || !fixed.is_empty() && has_fixup()
        {
            let section = &self.sections[id];
            let message = format!("section `{}` can hold only zeros", quote(&section.key.name));
            self.report(
                Problem::new(section.span, message).help("put code in `.text`, and values in `.data`"),
            );
        }
    }

    fn check_tail(&self, id: FragmentId) -> Result<()> {
        match self.sections[id].tail {
            Tail::Space { count, size, .. } => self.space_tail(count, size, self.sections[id].span).map(drop),
            Tail::Org { target, .. } => self.org_tail(id, target).map(drop),
            _ => Ok(()),
        }
    }

    /// Appends the bytes of a tail, or fewer if the rest are zero or are written later.
    fn write_tail(&self, id: FragmentId, bytes: &mut Vec<u8>) -> Result<()> {
        let Fragment { tail, tail_size, span, .. } = self.sections[id];
        let mut repeat =
            |value, size| append_fill(bytes, self.sections.endian, value, size, tail_size as usize);
        match tail {
            Tail::None | Tail::Instruction { .. } => {}
            Tail::Align { fill: Fill::Pattern { value, size }, .. } | Tail::Space { value, size, .. } => {
                repeat(value, size)
            }
            Tail::Org { fill, .. } => repeat(fill.into(), 1),
            Tail::Align { fill: Fill::Nops(content), .. } => self.write_nops(content, tail_size, bytes),
            Tail::Widened(bits) => bytes.extend(&self.instruction_bytes(true, bits, 4)[..4]),
            Tail::Leb { value, signed } => {
                let evaluator = self.evaluator();
                let value = evaluator.constant(value).map_err(|error| evaluator.explain(error, span))?;
                leb::write_padded(bytes, value, signed, tail_size);
            }
        }
        Ok(())
    }
}
