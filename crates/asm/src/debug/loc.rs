//! `.file` and `.loc`, which say what source line each instruction came from.

use std::collections::BTreeMap;

use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result};
use crate::expr::{Expr, Operator};
use crate::limits;
use crate::sections::{Location, Tail};
use crate::source::{Cursor, Lowercase, Span};

#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct File {
    pub folder: String,
    pub name: String,
    pub md5: Option<u128>,
}

#[derive(Clone, Copy)]
pub(super) struct Position {
    pub file: u32,
    pub line: u32,
    pub column: u32,
    pub discriminator: u32,
    pub isa: u8,
    pub is_statement: bool,
    pub marks: Marks,
}

bitflags::bitflags! {
    /// What holds for one row only.
    #[derive(Clone, Copy, Default)]
    pub(super) struct Marks: u8 {
        const BASIC_BLOCK = 1;
        const PROLOGUE_END = 2;
        const EPILOGUE_BEGIN = 4;
        const FIRST_VIEW = 8;
    }
}

impl Default for Position {
    fn default() -> Position {
        Position {
            file: 1,
            line: 1,
            column: 0,
            discriminator: 0,
            isa: 0,
            is_statement: true,
            marks: Marks::empty(),
        }
    }
}

/// The rows of one section.
#[derive(Default)]
pub(super) struct Sequence {
    pub rows: Vec<(Location, Position)>,
    /// How many rows before the last have its address.
    last_view: Expr,
}

#[derive(Default)]
pub(crate) struct LineTable {
    pub(super) files: BTreeMap<u32, File>,
    /// By section.
    pub(super) sequences: Vec<Sequence>,
    position: Position,
    /// Whether `position` waits for an instruction.
    is_pending: bool,
    /// Whether the source numbers files itself, and so is not to be described.
    has_directives: bool,
}

impl File {
    fn new(folder: Option<String>, path: String, md5: Option<u128>) -> File {
        match (folder, path.rsplit_once('/')) {
            (Some(folder), _) => File { folder, name: path, md5 },
            (None, Some((folder, name))) if !folder.is_empty() => {
                File { folder: folder.into(), name: name.into(), md5 }
            }
            (None, _) => File { folder: String::new(), name: path, md5 },
        }
    }
}

impl Assembler<'_> {
    pub(crate) fn file(&mut self, cursor: &mut Cursor) -> Result<()> {
        if cursor.peek() == b'"' {
            self.file_symbol.get_or_insert(cursor.text_string()?);
            return Ok(());
        }
        let number = self.constant_in(cursor, "the number of a file", 0..=limits::FILE_NUMBER)?;
        let first = self.debug_path(&cursor.text_string()?);
        let (folder, path) = if cursor.peek() == b'"' {
            (Some(first), self.debug_path(&cursor.text_string()?))
        } else {
            (None, first)
        };
        let md5 = if cursor.eat_keyword("md5") { Some(cursor.wide_integer()?) } else { None };
        if !self.lines.has_directives {
            self.lines = LineTable { has_directives: true, ..LineTable::default() };
        }
        let file = File::new(folder, path, md5);
        if *self.lines.files.entry(number).or_insert_with(|| file.clone()) != file {
            return Err(Problem::new(
                self.statement_so_far(cursor),
                format!("another file already has number {number}"),
            ));
        }
        Ok(())
    }

    pub(crate) fn loc(&mut self, cursor: &mut Cursor) -> Result<()> {
        if self.lines.is_pending {
            self.add_row();
        }
        let start = cursor.position();
        let file = self.loc_number(cursor)?;
        if file != self.lines.position.file && !self.lines.files.contains_key(&file)
            || !self.lines.has_directives
        {
            return Err(Problem::new(cursor.span_from(start), format!("no file has number {file}"))
                .help(format!("write `.file {file} \"name.c\"` first")));
        }
        let mut position = Position { file, line: self.loc_number(cursor)?, ..self.lines.position };
        if cursor.peek().is_ascii_digit() {
            position.column = self.loc_number(cursor)?;
        }
        let (mut has_view, mut view_name) = (false, None);
        while !cursor.at_statement_end() {
            let option = *cursor;
            match Lowercase::new(cursor.word()).bytes() {
                b"view" => {
                    has_view = true;
                    view_name = view(cursor, &mut position)?;
                }
                b"is_stmt" => position.is_statement = self.constant_in(cursor, "`is_stmt`", 0..=1)? == 1,
                b"discriminator" => position.discriminator = self.loc_number(cursor)?,
                b"isa" => position.isa = self.constant_in(cursor, "`isa`", 0..=u8::MAX.into())? as u8,
                b"basic_block" => position.marks |= Marks::BASIC_BLOCK,
                b"prologue_end" => position.marks |= Marks::PROLOGUE_END,
                b"epilogue_begin" => position.marks |= Marks::EPILOGUE_BEGIN,
                _ => return Err(option.expected("an option such as `is_stmt`, `discriminator` or `view`")),
            }
        }
        self.lines.position = position;
        self.lines.is_pending = true;
        if has_view {
            let number = self.add_row();
            if let Some((name, span)) = view_name {
                let id = self.symbol_to_define(name, span)?;
                self.define(id, number, span);
            }
        }
        Ok(())
    }

    #[inline]
    fn loc_number(&mut self, cursor: &mut Cursor) -> Result<u32> {
        let mut ahead = *cursor;
        match ahead.plain_integer().and_then(|number| u32::try_from(number).ok()) {
            Some(number) => {
                *cursor = ahead;
                Ok(number)
            }
            None => self.constant_in(cursor, "this number", 0..=u32::MAX),
        }
    }

    /// Gives the instruction that starts here its row, if it should have one.
    #[inline]
    pub(crate) fn note_instruction_line(&mut self) {
        if self.lines.is_pending {
            self.add_row();
        } else if self.options.debug_source && !self.lines.has_directives {
            self.add_source_row();
        }
    }

    fn add_source_row(&mut self) {
        let place = self.sources.locate(self.sources.outside_macros(self.statement.start));
        let (line, file) =
            (place.line_number, File::new(None, self.debug_path(&place.path.to_string_lossy()), None));
        let files = &mut self.lines.files;
        let known = files.iter().find(|(_, known)| **known == file).map(|(&number, _)| number);
        let number = known.unwrap_or(files.len() as u32 + 1);
        files.entry(number).or_insert(file);
        let sequence = self.lines.sequences.get(self.sections.current_section().index());
        let last = sequence.and_then(|sequence| sequence.rows.last());
        if last.is_none_or(|(_, last)| (last.file, last.line) != (number, line)) {
            self.lines.position = Position { file: number, line, ..Position::default() };
            self.add_row();
        }
    }

    /// Adds a row for this place, and returns its view: how many rows before it have the same address.
    fn add_row(&mut self) -> Expr {
        let (here, section) = (self.sections.here(), self.sections.current_section().index());
        let position = self.lines.position;
        self.lines.position.marks = Marks::empty();
        self.lines.position.discriminator = 0;
        self.lines.is_pending = false;
        if self.lines.sequences.len() <= section {
            self.lines.sequences.resize_with(section + 1, Sequence::default);
        }
        let sequence = &self.lines.sequences[section];
        let view = match sequence.rows.last().filter(|_| !position.marks.contains(Marks::FIRST_VIEW)) {
            Some(&(last, _)) => self.view_after(last, sequence.last_view, here),
            None => Expr::constant(0),
        };
        let sequence = &mut self.lines.sequences[section];
        sequence.rows.push((here, position));
        sequence.last_view = view;
        view
    }

    fn view_after(&mut self, last: Location, last_view: Expr, here: Location) -> Expr {
        let (first, next) = (Expr::constant(0), last_view.offset(1));
        if last.fragment == here.fragment {
            return if last == here { next } else { first };
        }
        let fragment = &self.sections[last.fragment];
        if here.offset > 0
            || last.offset < fragment.len
            || matches!(fragment.tail, Tail::Instruction { .. } | Tail::Widened(_))
        {
            return first;
        }
        // Only padding is between them, and it may turn out empty.
        let (last, here) = (self.label_at(last), self.label_at(here));
        let same_address = self.operate(Operator::Equal, here, last);
        same_address.and_then(|mask| self.operate(Operator::And, mask, next)).unwrap_or(first)
    }
}

/// Reads what follows `view`: `0`, `-0` to start counting again, or a symbol to define, which it returns.
fn view<'t>(cursor: &mut Cursor<'t>, position: &mut Position) -> Result<Option<(&'t [u8], Span)>> {
    let start = cursor.position();
    if cursor.eat(b'-') {
        position.marks |= Marks::FIRST_VIEW;
    } else if cursor.peek() != b'0' {
        return Ok(Some((cursor.name()?, cursor.span_from(start))));
    }
    cursor.expect(b'0').map(|()| None)
}
