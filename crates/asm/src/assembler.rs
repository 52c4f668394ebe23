//! The state of one assembly, and the loop that reads its statements.

use std::path::PathBuf;

use object::Endianness;
use rustc_hash::FxHashMap;

use crate::debug::{Frames, LineTable};
use crate::diagnostic::{Diagnostic, Problem, Result, Severity, quote};
use crate::directives::{self, Conditional, Macros, SectionHistory, Version};
use crate::expr::Expr;
use crate::insn::{Code, Syntax};
use crate::relocation::{ExplicitRelocation, Fixup};
use crate::sections::{Location, Sections};
use crate::source::{Cursor, Source, SourceMap, Span, is_name_start};
use crate::symbols::{Definition, SymbolId, Symbols};
use crate::target::Attributes;
use crate::unwind::Unwind;
use crate::{Dialect, Options, Placement, Target, Warnings, limits};

/// Why statements are no longer being read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    ExitMacro,
    End,
    /// A limit was reached, so the result would be meaningless.
    Abandoned,
}

pub(crate) struct Assembler<'o> {
    pub options: &'o Options,
    pub sources: SourceMap,
    problems: Vec<(Severity, Problem)>,
    pub error_count: usize,

    pub stop: Option<Stop>,
    /// The first word of the statement being read.
    pub statement: Span,
    /// The texts being read, outermost first.
    pub nesting: Vec<Span>,
    pub conditionals: Vec<Conditional>,
    pub macros: Macros,
    pub included: FxHashMap<PathBuf, Span>,
    /// Every file that `.include` or `.incbin` has read.
    pub dependencies: Vec<PathBuf>,
    expanded_bytes: u64,
    filled_bytes: u64,

    pub symbols: Symbols,
    /// How often expressions have named a symbol or a place.
    pub symbol_uses: u64,
    /// What `.size` has said.
    pub sizes: Vec<(SymbolId, Expr, Span)>,
    /// Pairs of an alias and the label whose size it has, unless it is given one.
    pub same_size: Vec<(SymbolId, SymbolId)>,
    /// What `.set` has said about values that were not known then.
    pub aliases: Vec<(SymbolId, Span)>,
    pub versions: Vec<Version>,
    /// The text of each `.eqv`.
    pub formulas: FxHashMap<SymbolId, Span>,
    /// The place at which the last `.struct` started counting, and from what.
    pub structure: Option<(Location, i64)>,
    /// Whether `.thumb_func` waits for its label.
    pub thumb_function_follows: bool,
    /// What `.file` without a number has said.
    pub file_symbol: Option<String>,

    pub sections: Sections,
    pub section_history: SectionHistory,
    /// Whether the first section to be placed starts with a Cortex-M vector table.
    pub has_vector_table: bool,
    pub fixups: Vec<Fixup>,
    pub explicit_relocations: Vec<ExplicitRelocation>,
    pub target: Target,
    pub attributes: Attributes,
    pub code: Code,
    pub lines: LineTable,
    pub frames: Frames,
    pub unwind: Unwind,
}

impl<'o> Assembler<'o> {
    pub fn new(options: &'o Options, syntax: Syntax) -> Assembler<'o> {
        let mut symbols = Symbols::default();
        for (name, value) in &options.symbols {
            let id = symbols.intern(name.as_bytes());
            symbols[id].definition = Definition::Constant(*value);
            symbols[id].variable = true;
        }
        Assembler {
            options,
            sources: SourceMap::default(),
            problems: Vec::new(),
            error_count: 0,
            stop: None,
            statement: Span::default(),
            nesting: Vec::new(),
            conditionals: Vec::new(),
            macros: Macros::default(),
            included: FxHashMap::default(),
            dependencies: Vec::new(),
            expanded_bytes: 0,
            filled_bytes: 0,
            symbols,
            symbol_uses: 0,
            sizes: Vec::new(),
            same_size: Vec::new(),
            aliases: Vec::new(),
            versions: Vec::new(),
            formulas: FxHashMap::default(),
            structure: None,
            thumb_function_follows: false,
            file_symbol: None,
            sections: Sections::new(if options.big_endian { Endianness::Big } else { Endianness::Little }),
            section_history: SectionHistory::default(),
            has_vector_table: false,
            fixups: Vec::new(),
            explicit_relocations: Vec::new(),
            target: options.target.clone(),
            attributes: Attributes::new(options),
            code: Code::new(options, syntax),
            lines: LineTable::default(),
            frames: Frames::default(),
            unwind: Unwind::default(),
        }
    }

    pub fn is_relocatable(&self) -> bool {
        self.options.placement == Placement::Relocatable
    }

    pub fn add_file(&mut self, source: Source, included_at: Option<Span>) -> Result<Span> {
        self.sources.add_file(source, included_at).map_err(|problem| self.abandon(problem))
    }

    /// Reads the text of a macro, a repeat or an included file.
    pub fn read_nested(&mut self, text: Span, call: Span) -> Result<()> {
        if self.nesting.len() > limits::NESTING {
            let problem = Problem::new(call, "macros, repeats and includes are nested too deeply")
                .label(format!("the limit is {} levels", limits::NESTING))
                .help("a macro that calls itself needs an `.if` that ends the recursion");
            return Err(self.abandon(problem));
        }
        self.read(text);
        Ok(())
    }

    pub fn read(&mut self, text: Span) {
        let (bytes, base) = self.sources.share(text);
        let mut cursor = Cursor::new(&bytes, base, text);
        let outer_conditionals = std::mem::take(&mut self.conditionals);
        self.nesting.push(text);
        let mut follows_semicolon = false;
        while !cursor.is_exhausted() && self.stop.is_none() {
            let start = cursor.position();
            if let Err(problem) = self.statement(&mut cursor) {
                let may_be_comment = follows_semicolon
                    && problem.span().start == start
                    && self.options.dialect != Dialect::Snippet;
                let note = "`;` separates statements; a comment starts with `@` or `//`";
                self.report(if may_be_comment { problem.note(note.into()) } else { problem });
                cursor.rest();
            }
            follows_semicolon = cursor.peek() == b';';
            cursor.advance(1);
        }
        self.nesting.pop();
        if let Some(start) = cursor.open_comment {
            self.report(Problem::new(Span { start, end: start + 2 }, "this comment has no `*/`"));
        }
        let open = std::mem::replace(&mut self.conditionals, outer_conditionals);
        if let Some(conditional) = open.first().filter(|_| self.stop.is_none()) {
            self.report(conditional.unclosed());
        }
    }

    fn statement(&mut self, cursor: &mut Cursor) -> Result<()> {
        loop {
            let start = *cursor;
            let word = match cursor.peek() {
                b'\n' | b';' => return Ok(()),
                b'#' => {
                    self.hash_comment(cursor);
                    return Ok(());
                }
                b'"' => cursor.name()?,
                b'.' => cursor.word(),
                _ if self.recall_line(cursor) => return Ok(()),
                _ => cursor.word(),
            };
            self.statement = cursor.span_from(start.position());
            if word.is_empty() {
                return Err(self.not_a_statement(cursor));
            }
            if !cursor.eat(b':') {
                self.operation(word, start, cursor)?;
                return cursor.expect_end();
            }
            if let Err(problem) = self.label(word) {
                self.report(problem);
            }
        }
    }

    /// Skips a line that starts with `#`. Ignoring one that is meant for the C preprocessor changes the code.
    fn hash_comment(&mut self, cursor: &mut Cursor) {
        let start = cursor.position();
        let mut ahead = *cursor;
        ahead.advance(1);
        let is_directive = !ahead.follows_space()
            && matches!(ahead.word(), b"include" | b"define" | b"if" | b"ifdef" | b"ifndef");
        if is_directive && self.options.dialect != Dialect::Gnu {
            self.warn(
                Problem::new(
                    ahead.span_from(start),
                    "this line is a comment, since no C preprocessor has run",
                )
                .help("pass the file through `cpp` first, or use `.include`, `.equ` and `.if`"),
            );
        }
        cursor.skip_line();
    }

    #[cold]
    fn not_a_statement(&mut self, cursor: &Cursor) -> Problem {
        let problem = cursor.expected("a label, an instruction or a directive");
        match cursor.remaining() {
            [b'\x1b', b'[', ..] => {
                self.abandon(problem.label("this file has the colour codes of a terminal"))
            }
            [byte, ..] if byte.is_ascii_control() => {
                self.abandon(problem.label("this file does not look like text"))
            }
            _ => problem,
        }
    }

    fn operation(&mut self, word: &[u8], start: Cursor, cursor: &mut Cursor) -> Result<()> {
        if cursor.peek() == b'=' {
            return self.assignment(word, cursor);
        }
        if word[0] == b'.'
            && let Some(directive) = directives::find(word)
        {
            return directive(self, cursor);
        }
        if let Some(definition) = self.macros.find(word) {
            return self.call_macro(&definition, cursor);
        }
        if cursor.eat_keyword(".req") || cursor.eat_keyword(".dn") {
            return self.register_alias(word, cursor);
        }
        if word[0] == b'.' {
            return Err(directives::unknown(word, self.statement));
        }
        self.instruction(word, start, cursor)
    }

    fn label(&mut self, name: &[u8]) -> Result<()> {
        let is_quoted = self.statement.len() > name.len();
        let id = if is_name_start(name[0]) || is_quoted {
            self.symbols.next_scope();
            match self.symbol_to_define(name, self.statement) {
                Err(_) if self.is_label_here(name) => return Ok(()),
                id => id?,
            }
        } else if name.ends_with(b"$") {
            let id = self.symbols.scoped(name);
            let name = self.symbols.name(id).to_vec();
            self.symbol_to_define(&name, self.statement)?
        } else {
            let number = std::str::from_utf8(name).ok().and_then(|digits| digits.parse().ok());
            let number = number.ok_or_else(|| {
                Problem::new(self.statement, format!("`{}` cannot be a label", quote(name)))
                    .label("a label is all digits, or starts with a letter, `_`, `.` or `$`")
            })?;
            self.symbols.pass_numeric(number)
        };
        self.code.it.close_implicit();
        self.symbols[id].definition =
            self.structure_offset()?.map_or(Definition::Label(self.sections.here()), Definition::Constant);
        self.symbols[id].thumb = self.code.thumb;
        self.symbols[id].variable = false;
        if self.thumb_function_follows && !self.symbols.is_temporary(id) {
            self.thumb_function_follows = false;
            self.symbols[id].make_function();
        }
        Ok(())
    }

    fn is_label_here(&self, name: &[u8]) -> bool {
        self.symbols.find(name).and_then(|id| self.evaluator().location(id)) == Some(self.sections.here())
    }

    /// The symbol that a new definition of `name` goes to.
    pub fn symbol_to_define(&mut self, name: &[u8], span: Span) -> Result<SymbolId> {
        let id = self.symbols.intern(name);
        match &self.symbols[id] {
            symbol if !symbol.is_defined() => Ok(id),
            symbol if !symbol.variable => {
                Err(Problem::new(span, format!("`{}` is already defined", quote(name)))
                    .help("numeric labels such as `1:`, and symbols made by `.set`, may be defined again"))
            }
            symbol if symbol.referenced => Ok(self.symbols.supersede(id)),
            _ => Ok(id),
        }
    }

    /// Counts text that is about to be produced or read again.
    pub fn charge_expansion(&mut self, bytes: u64, span: Span) -> Result<()> {
        self.afford_expansion(bytes, span)?;
        self.expanded_bytes += bytes;
        Ok(())
    }

    /// Gives up if that much more text would pass the limit.
    pub fn afford_expansion(&mut self, bytes: u64, span: Span) -> Result<()> {
        if self.expanded_bytes.saturating_add(bytes) <= limits::EXPANDED_BYTES {
            return Ok(());
        }
        let problem = Problem::new(span, "macros, repeats and includes produce too much text")
            .label(format!("the limit is {} in all", limits::in_mebibytes(limits::EXPANDED_BYTES)));
        Err(self.abandon(problem))
    }

    /// Counts bytes that a short statement is about to write many of.
    pub fn charge_output(&mut self, bytes: u64, span: Span) -> Result<()> {
        let total = self.filled_bytes.saturating_add(bytes);
        if total > limits::OUTPUT_BYTES {
            return Err(output_too_large(span));
        }
        self.filled_bytes = total;
        Ok(())
    }

    pub fn abandon(&mut self, problem: Problem) -> Problem {
        self.stop = Some(Stop::Abandoned);
        problem
    }

    pub fn report(&mut self, problem: Problem) {
        self.error_count += 1;
        if self.error_count < limits::DIAGNOSTICS {
            self.problems.push((Severity::Error, problem));
        } else if self.error_count == limits::DIAGNOSTICS {
            let last = self.abandon(Problem::new(problem.span(), "there are too many errors to go on"));
            self.problems.push((Severity::Error, last));
        }
    }

    pub fn check(&mut self, result: Result<()>) {
        if let Err(problem) = result {
            self.report(problem);
        }
    }

    pub fn warn(&mut self, problem: Problem) {
        match self.options.warnings {
            Warnings::Deny => self.report(problem),
            Warnings::Report => self.remark(Severity::Warning, problem),
            Warnings::Ignore => {}
        }
    }

    /// Keeps a warning or a note, unless there are too many.
    pub fn remark(&mut self, severity: Severity, problem: Problem) {
        if self.problems.len() < limits::DIAGNOSTICS {
            self.problems.push((severity, problem));
        }
    }

    /// All errors, warnings and notes, in the order of the source.
    pub fn take_diagnostics(&mut self) -> Vec<Diagnostic> {
        let mut problems = std::mem::take(&mut self.problems);
        problems.sort_by_cached_key(|(_, problem)| self.sources.outermost(problem.span().start));
        problems.dedup_by(|later, earlier| {
            later.0 != Severity::Note && later.0 == earlier.0 && later.1.span() == earlier.1.span()
        });
        problems.into_iter().map(|(severity, problem)| problem.locate(severity, &self.sources)).collect()
    }
}

pub(crate) fn output_too_large(span: Span) -> Problem {
    Problem::new(span, "the output would be too large")
        .label(format!("the limit is {} in all", limits::in_mebibytes(limits::OUTPUT_BYTES)))
        .help("space in `.bss` takes no room in the output")
}
