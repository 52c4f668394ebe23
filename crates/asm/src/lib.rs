//! The assembler: GNU source text to an ELF file or a flat image.
//!
//! Statements are read once. Each writes fixed bytes into a section, or ends the run of fixed bytes with a tail
//! whose size depends on addresses (`sections`). `layout` then sizes the tails, `finish` fills in what waited for
//! addresses, and `output` writes the result. Instructions are matched against the table of `opposable-isa`.
//!
//! This crate is internal to Opposable and may change in any release; use the `opposable` crate.

mod assembler;
mod debug;
mod diagnostic;
mod directives;
mod expr;
mod finish;
mod insn;
mod layout;
mod leb;
mod limits;
mod name_table;
mod options;
mod output;
mod placement;
mod relocation;
mod sections;
mod source;
mod symbols;
mod target;
mod unwind;

pub use diagnostic::{Diagnostic, Excerpt, Severity};
pub use options::{Dialect, HalfFormat, ImplicitIt, Options, Placement, Warnings};
pub use output::{Assembly, FlatImage};
pub use sections::Content;
pub use source::Source;
pub use target::{Target, UnknownName};

use assembler::{Assembler, Stop};
use insn::Syntax;
use source::Span;

/// Assembles `sources` as one text. On failure it returns every error and warning, in the order of the text.
pub fn assemble(sources: Vec<Source>, options: &Options) -> Result<Assembly, Vec<Diagnostic>> {
    let syntax = if options.dialect == Dialect::Snippet { Syntax::Unified } else { Syntax::Divided };
    let mut asm = Assembler::new(options, syntax);
    let nothing = Source { path: "<no input>".into(), bytes: Vec::new() };
    let sources = if sources.is_empty() { vec![nothing] } else { sources };
    let texts =
        match sources.into_iter().map(|source| asm.add_file(source, None)).collect::<Result<Vec<_>, _>>() {
            Ok(texts) => texts,
            Err(problem) => return Err(vec![problem.locate(Severity::Error, &asm.sources)]),
        };
    let errors = match asm.run(&texts) {
        Ok(assembly) => return Ok(assembly),
        Err(errors) => errors,
    };
    let may_be_unified = options.dialect == Dialect::File && asm.code.has_thumb && !asm.code.syntax_is_stated;
    if !may_be_unified || asm.stop == Some(Stop::Abandoned) {
        return Err(errors);
    }
    let sources = std::mem::take(&mut asm.sources);
    asm = Assembler::new(options, Syntax::Unified);
    asm.sources = sources;
    // The syntax with fewer errors is the one that was meant.
    asm.run(&texts).map_err(|unified| if unified.len() <= errors.len() { unified } else { errors })
}

impl Assembler<'_> {
    fn run(&mut self, texts: &[Span]) -> Result<Assembly, Vec<Diagnostic>> {
        texts.iter().for_each(|&text| self.read(text));
        let output = self
            .finish()
            .and_then(|contents| self.output(contents).map_err(|problem| self.report(problem)).ok());
        output.ok_or_else(|| self.take_diagnostics())
    }
}
