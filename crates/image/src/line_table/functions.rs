//! Where DWARF says that each function is declared, and where its code is entered.

use gimli::{AttributeValue, Reader, UnitOffset, UnitRef, constants};
use rustc_hash::FxHashMap;

use super::{LineTable, file_path};
use crate::DwarfReader;

/// An inlined copy refers to an abstract function, and that to a declaration in its class. A longer chain is damage.
const MAX_REFERENCES: usize = 8;
/// A function has a hot part and a cold one, and only the first part of an inlined copy matters.
const MAX_STARTS: usize = 16;

type Unit = gimli::Unit<DwarfReader>;
type Entry = gimli::DebuggingInformationEntry<DwarfReader>;

#[derive(Clone)]
pub struct Declaration {
    /// Mangled, in a language that mangles.
    pub name: String,
    /// An index of [`LineTable::files`].
    pub file: usize,
    pub line: u32,
}

#[derive(Default)]
pub struct Functions {
    /// By the address of each stretch of code that a function has to itself.
    pub compiled: FxHashMap<u32, Declaration>,
    /// The copies inside other functions, each with the address at which it is entered.
    pub inlined: Vec<(u32, Declaration)>,
}

impl LineTable {
    /// Reads the functions whose code the table has, and drops the rows that have strayed into them.
    pub fn read_functions(&mut self, dwarf: &gimli::Dwarf<DwarfReader>) -> Functions {
        let mut headers = dwarf.units();
        let headers = std::iter::from_fn(|| headers.next().ok()?);
        let units: Vec<Unit> = headers.filter_map(|header| dwarf.unit(header).ok()).collect();
        let mut reader = FunctionReader { dwarf, units: &units, table: self, files: FxHashMap::default() };
        let mut functions = Functions::default();
        for unit in 0..units.len() {
            // A damaged unit spoils only its own functions.
            let _ = reader.read_unit(unit, &mut functions);
        }
        for sequence in &mut self.sequences {
            let groups = sequence.rows.chunk_by(|a, b| a.address == b.address);
            let kept = groups.flat_map(|rows| {
                // GCC may leave the last rows of a function at the address where the next begins. That one's own
                // start with its heading, which is the nearest to its declaration.
                let heading = functions.compiled.get(&rows[0].address).and_then(|function| {
                    let own = rows
                        .iter()
                        .enumerate()
                        .filter(|(_, row)| row.file == function.file && row.line >= function.line);
                    own.min_by_key(|(_, row)| row.line).map(|(place, _)| place)
                });
                &rows[heading.unwrap_or(0)..]
            });
            sequence.rows = kept.copied().collect();
        }
        functions
    }
}

struct FunctionReader<'a> {
    dwarf: &'a gimli::Dwarf<DwarfReader>,
    /// In order of offset.
    units: &'a [Unit],
    table: &'a mut LineTable,
    /// For a unit and one of its file numbers, the table's.
    files: FxHashMap<(usize, u64), Option<usize>>,
}

impl<'a> FunctionReader<'a> {
    fn unit(&self, unit: usize) -> UnitRef<'a, DwarfReader> {
        self.units[unit].unit_ref(self.dwarf)
    }

    fn read_unit(&mut self, unit: usize, functions: &mut Functions) -> gimli::Result<()> {
        let mut entries = self.units[unit].entries();
        // The linker leaves a function that it has discarded at or near address zero.
        let mut is_in_kept_function = false;
        while let Some(entry) = entries.next_dfs()? {
            match entry.tag() {
                constants::DW_TAG_subprogram => {
                    let starts = self.starts(unit, entry)?;
                    let Some(&first) = starts.first() else { continue };
                    is_in_kept_function = self.table.first_at(first).is_some();
                    if is_in_kept_function && let Some(declaration) = self.declaration(unit, entry) {
                        functions
                            .compiled
                            .extend(starts.into_iter().map(|start| (start, declaration.clone())));
                    }
                }
                constants::DW_TAG_inlined_subroutine if is_in_kept_function => {
                    let stated = entry.attr_value(constants::DW_AT_entry_pc);
                    let stated = stated.and_then(|value| self.unit(unit).attr_address(value).ok()?);
                    let start = stated
                        .map(|address| address as u32 & !1)
                        .or(self.starts(unit, entry)?.first().copied());
                    functions.inlined.extend(start.zip(self.declaration(unit, entry)));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Where each stretch of the code of `entry` begins.
    fn starts(&self, unit: usize, entry: &Entry) -> gimli::Result<Vec<u32>> {
        let (mut ranges, mut starts) = (self.unit(unit).die_ranges(entry)?, Vec::new());
        while starts.len() < MAX_STARTS
            && let Some(range) = ranges.next()?
        {
            starts.push(range.begin as u32 & !1);
        }
        Ok(starts)
    }

    /// Each part comes from the first entry that has it, in the chain that `entry` refers to.
    fn declaration(&mut self, mut unit: usize, entry: &Entry) -> Option<Declaration> {
        let (mut linkage_name, mut name, mut file, mut line) = (None, None, None, None);
        let mut entry = entry.clone();
        for _ in 0..MAX_REFERENCES {
            let text = |attribute| {
                let text = self.unit(unit).attr_string(entry.attr_value(attribute)?).ok()?;
                Some(text.to_string_lossy().ok()?.into_owned())
            };
            linkage_name = linkage_name.or_else(|| text(constants::DW_AT_linkage_name));
            name = name.or_else(|| text(constants::DW_AT_name));
            line = line.or_else(|| entry.attr_value(constants::DW_AT_decl_line)?.udata_value());
            if let (None, Some(AttributeValue::FileIndex(number))) =
                (file, entry.attr_value(constants::DW_AT_decl_file))
            {
                file = self.file(unit, number);
            }
            let references = [constants::DW_AT_abstract_origin, constants::DW_AT_specification];
            let reference = references.into_iter().find_map(|attribute| entry.attr_value(attribute));
            let Some((next_unit, offset)) = reference.and_then(|reference| self.resolve(unit, reference))
            else {
                break;
            };
            unit = next_unit;
            entry = self.units[unit].entry(offset).ok()?;
        }
        let line = u32::try_from(line?).ok().filter(|&line| line != 0)?;
        Some(Declaration { name: linkage_name.or(name)?, file: file?, line })
    }

    /// After link-time optimisation, references lead into other units.
    fn resolve(&self, unit: usize, reference: AttributeValue<DwarfReader>) -> Option<(usize, UnitOffset)> {
        match reference {
            AttributeValue::UnitRef(offset) => Some((unit, offset)),
            AttributeValue::DebugInfoRef(offset) => {
                let unit =
                    self.units.partition_point(|unit| unit.header.offset().0 <= offset.0).checked_sub(1)?;
                Some((unit, offset.to_unit_offset(&self.units[unit].header)?))
            }
            _ => None,
        }
    }

    fn file(&mut self, unit: usize, number: u64) -> Option<usize> {
        let unit_ref = self.unit(unit);
        *self.files.entry((unit, number)).or_insert_with(|| {
            let header = unit_ref.line_program.as_ref()?.header();
            Some(self.table.file_index(file_path(unit_ref, header, header.file(number)?)?))
        })
    }
}
