//! Functions, files and lines for addresses.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use opposable_cpu::Cpu;
use opposable_image::text::printable;
use opposable_image::{DwarfReader, Image, Symbol};
use opposable_isa::Reg;

use crate::peek::Code;
use opposable_image::line_table::{LineTable, Row};

/// The most inlined functions that are listed for one address. Damaged DWARF could name any number.
const MAX_INLINED: usize = 64;

/// A function that an address is in, and the line that it is at.
pub struct Scope {
    pub function: Option<String>,
    pub line: Option<SourcePlace>,
}

#[derive(PartialEq)]
pub struct SourcePlace {
    pub file: PathBuf,
    pub line: u32,
}

pub struct Places<'a> {
    cpu: &'a Cpu,
    image: Option<&'a Image>,
    table: LineTable,
    inlining: Option<addr2line::Context<DwarfReader>>,
}

/// `file:line`, from the working directory if the file is under it.
impl fmt::Display for SourcePlace {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let here = std::env::current_dir().ok().filter(|here| here.parent().is_some());
        let file = here.and_then(|here| self.file.strip_prefix(here).ok()).unwrap_or(&self.file);
        write!(f, "{}:{}", printable(&file.to_string_lossy()), self.line)
    }
}

fn describe(address: u32, symbol: Option<&Symbol>, line: Option<SourcePlace>) -> String {
    let symbol = symbol.map(|symbol| format!(" in {}", symbol.describe(address)));
    let line = line.map(|line| format!(", {line}"));
    format!("{address:#010x}{}{}", symbol.unwrap_or_default(), line.unwrap_or_default())
}

/// As [`Places::describe`], but reads only the lines that it needs.
pub fn describe_briefly(image: Option<&Image>, address: u32) -> String {
    let line = image.and_then(|image| image.line_at(address));
    let symbol = image.and_then(|image| image.symbol_at(address));
    describe(address, symbol, line.map(|found| SourcePlace { file: found.file.into(), line: found.line }))
}

impl<'a> Places<'a> {
    pub fn new(cpu: &'a Cpu, image: Option<&'a Image>) -> Places<'a> {
        let dwarf = image.map(|image| (image, Arc::new(image.dwarf())));
        let table = dwarf.as_ref().map(|(image, dwarf)| LineTable::new(image, dwarf)).unwrap_or_default();
        let inlining = dwarf.and_then(|(_, dwarf)| addr2line::Context::from_arc_dwarf(dwarf).ok());
        Places { cpu, image, table, inlining }
    }

    /// The address, with its symbol and its line as far as they are known.
    pub fn describe(&self, address: u32) -> String {
        describe(address, self.symbol(address), self.line(address))
    }

    /// The functions that were inlined at `address`, from the innermost, and last the one that holds them.
    pub fn scopes(&self, address: u32) -> Vec<Scope> {
        let function = self.symbol(address).map(Symbol::display_name);
        let line = self.table.find(address).map(|row| self.source_place(row));
        let mut scopes = self.inlined(address).unwrap_or_default();
        // If addr2line disagrees with our line table, it has found a function that the linker discarded.
        if line.is_none() || scopes.len() < 2 || scopes[0].line != line {
            let function = function.or_else(|| scopes.pop().filter(|only| only.line == line)?.function);
            return vec![Scope { function, line: self.line(address) }];
        }
        if let Some(outermost) = scopes.last_mut().filter(|_| function.is_some()) {
            outermost.function = function;
        }
        scopes
    }

    /// The symbol at `address`. Zero has one only if code is there, so that a null pointer is not named after the
    /// vector table.
    fn symbol(&self, address: u32) -> Option<&Symbol> {
        self.image?.symbol_at(address).filter(|_| address != 0 || self.table.find(0).is_some())
    }

    fn line(&self, address: u32) -> Option<SourcePlace> {
        self.statement(address).or_else(|| self.table.find(address)).map(|row| self.source_place(row))
    }

    /// The row of the statement that the instruction at `address` serves, where the compiler gave it the line of a
    /// function's brace. The prologue and the epilogue do belong to the braces, and keep their lines.
    fn statement(&self, address: u32) -> Option<&Row> {
        let function = self.symbol(address)?;
        let code = Code::at_target(self.cpu, address | u32::from(function.thumb))?;
        let keeps_frame = address.is_multiple_of(2) && !code.insn.facts(address).writes.contains(Reg::Sp);
        let extent = function.address..function.address.saturating_add(function.size);
        keeps_frame.then(|| self.table.statement_for_brace(address, extent))?
    }

    fn source_place(&self, row: &Row) -> SourcePlace {
        SourcePlace { file: self.table.files[row.file].clone(), line: row.line }
    }

    fn inlined(&self, address: u32) -> Option<Vec<Scope>> {
        let mut frames = self.inlining.as_ref()?.find_frames(address.into()).skip_all_loads().ok()?;
        let scopes = std::iter::from_fn(|| frames.next().ok()?).take(MAX_INLINED).map(|frame| Scope {
            function: frame.function.and_then(|name| Some(printable(&name.demangle().ok()?).into_owned())),
            line: frame.location.and_then(|at| {
                Some(SourcePlace { file: Path::new(at.file?).components().collect(), line: at.line? })
            }),
        });
        Some(scopes.collect())
    }
}
