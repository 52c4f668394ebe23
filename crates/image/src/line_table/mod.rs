//! The whole line table of a linked program, for coverage and backtraces.
//!
//! This reads every unit at once, keeps where statements start, and drops the code that the linker discarded. For
//! the line of a single address, also in an object, [`Image::line_in`] is cheaper.

mod functions;

use std::ops::Range;
use std::path::PathBuf;

use gimli::Reader;
use rustc_hash::FxHashMap;

pub use functions::{Declaration, Functions};

use crate::{DwarfReader, Image, Mapping};

#[derive(Clone, Copy)]
pub struct Row {
    pub address: u32,
    /// An index of [`LineTable::files`].
    pub file: usize,
    /// Zero for code that belongs to no line.
    pub line: u32,
    /// Whether a statement starts here, rather than an instruction that was moved out of one.
    pub is_statement: bool,
}

/// Rows for one stretch of code, in order of address. There is at least one.
struct Sequence {
    rows: Vec<Row>,
    end: u32,
}

impl Sequence {
    fn start(&self) -> u32 {
        self.rows[0].address
    }
}

#[derive(Default)]
pub struct LineTable {
    pub files: Vec<PathBuf>,
    file_indices: FxHashMap<PathBuf, usize>,
    /// In order of address.
    sequences: Vec<Sequence>,
}

impl LineTable {
    /// Reads as much as it can. For a stripped or damaged file the table may be empty.
    pub fn new(image: &Image, dwarf: &gimli::Dwarf<DwarfReader>) -> LineTable {
        let mut table = LineTable::default();
        let mut headers = dwarf.units();
        while let Ok(Some(header)) = headers.next() {
            // A damaged unit spoils only its own lines.
            let _ = dwarf.unit(header).and_then(|unit| table.read_unit(unit.unit_ref(dwarf)));
        }
        table.sequences.sort_by_key(|sequence| (sequence.start(), sequence.end));
        table.drop_discarded(image);
        table
    }

    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        self.sequences.iter().flat_map(|sequence| &sequence.rows)
    }

    /// The row that covers `address`.
    pub fn find(&self, address: u32) -> Option<&Row> {
        self.rows_up_to(address)?.last().filter(|row| row.line != 0)
    }

    /// If the row of `address` is the opening or closing brace of `function`, the statement before it in the code.
    /// Optimising compilers give the moves of arguments and results the line of a brace, which tells a user little.
    pub fn statement_for_brace(&self, address: u32, function: Range<u32>) -> Option<&Row> {
        let (row, opening) = (self.find(address)?, self.first_at(function.start)?);
        let rows = self.rows_up_to(function.end.checked_sub(1)?)?.iter().rev();
        let statements = rows
            .take_while(|other| other.address >= function.start)
            .filter(|other| other.is_statement && other.file == opening.file && other.line >= opening.line);
        let is_brace = row.line == opening.line || statements.clone().all(|other| other.line < row.line);
        let is_misplaced = is_brace && !row.is_statement && row.file == opening.file;
        statements.filter(|_| is_misplaced).find(|other| other.address <= address)
    }

    /// The first statement at `address`, or else the first row there. At the start of a function that is its heading.
    /// Rows before it have strayed from the function before.
    pub fn first_at(&self, address: u32) -> Option<&Row> {
        let rows = self.rows_up_to(address)?;
        let mut here = rows[rows.partition_point(|row| row.address < address)..].iter();
        here.clone().find(|row| row.is_statement).or_else(|| here.next())
    }

    fn rows_up_to(&self, address: u32) -> Option<&[Row]> {
        let started = self.sequences.partition_point(|sequence| sequence.start() <= address);
        let rows = &self.sequences[..started].last().filter(|sequence| address < sequence.end)?.rows;
        Some(&rows[..rows.partition_point(|row| row.address <= address)])
    }

    fn read_unit(&mut self, unit: gimli::UnitRef<DwarfReader>) -> gimli::Result<()> {
        let Some(program) = unit.line_program.clone() else { return Ok(()) };
        let (mut program, mut files, mut rows) = (program.rows(), FxHashMap::default(), Vec::<Row>::new());
        while let Some((header, row)) = program.next_row()? {
            let address = row.address() as u32 & !1;
            if row.end_sequence() {
                let mut rows = std::mem::take(&mut rows);
                rows.retain(|row| row.address < address);
                self.sequences.extend((!rows.is_empty()).then_some(Sequence { rows, end: address }));
                continue;
            }
            let file = *files.entry(row.file_index()).or_insert_with(|| {
                let path = file_path(unit, header, row.file(header)?)?;
                Some(self.file_index(path))
            });
            let line = row.line().and_then(|line| line.get().try_into().ok()).unwrap_or(0);
            rows.extend(file.map(|file| Row { address, file, line, is_statement: row.is_stmt() }));
        }
        Ok(())
    }

    fn file_index(&mut self, path: PathBuf) -> usize {
        *self.file_indices.entry(path).or_insert_with_key(|path| {
            self.files.push(path.clone());
            self.files.len() - 1
        })
    }

    /// Linkers leave the lines of discarded functions at address zero, where firmware may have real code. Of the
    /// sequences there, only the longest that ends before the next one is kept, and only if code is at zero.
    fn drop_discarded(&mut self, image: &Image) {
        let is_code = |address| image.section_at(address).is_some_and(|section| section.executable);
        self.sequences.retain(|sequence| is_code(sequence.start()));
        let at_zero = self.sequences.partition_point(|sequence| sequence.start() == 0);
        let room = self.sequences.get(at_zero).map_or(u32::MAX, Sequence::start);
        let fitting = self.sequences[..at_zero].partition_point(|sequence| sequence.end <= room);
        self.sequences.drain(fitting..at_zero);
        self.sequences.drain(..fitting.saturating_sub(has_code_at_zero(image).into()));
    }
}

/// Whether address zero holds an instruction, and not a table of vectors.
pub fn has_code_at_zero(image: &Image) -> bool {
    let first = image.section_at(0).and_then(|section| image.symbols().mappings(section.index).next());
    matches!(first, Some((0, Mapping::Arm | Mapping::Thumb)))
}

fn file_path(
    unit: gimli::UnitRef<DwarfReader>,
    header: &gimli::LineProgramHeader<DwarfReader>,
    file: &gimli::FileEntry<DwarfReader>,
) -> Option<PathBuf> {
    // Directory zero is that of the compilation.
    let directory = file.directory(header).filter(|_| file.directory_index() != 0);
    let directory = directory.and_then(|name| unit.attr_string(name).ok());
    let name = unit.attr_string(file.path_name()).ok()?;
    let parts = [unit.comp_dir.clone(), directory, Some(name)].into_iter().flatten();
    let path: PathBuf = parts.filter_map(|part| Some(path_of(&part.to_slice().ok()?))).collect();
    Some(path.components().collect())
}

/// DWARF has a name as the compiler's host spelt it, in any encoding.
#[cfg(unix)]
fn path_of(bytes: &[u8]) -> PathBuf {
    <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into()
}

#[cfg(not(unix))]
fn path_of(bytes: &[u8]) -> PathBuf {
    String::from_utf8_lossy(bytes).into_owned().into()
}
