//! `--coverage`: the tallies of instructions, as lcov's lines, functions and branches.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

use opposable_analysis::disasm::InstructionExt;
use opposable_analysis::listing::{Assumptions, Listing};
use opposable_cpu::probes::Tally;
use opposable_image::text::printable;
use opposable_image::{Image, SymbolKind};
use opposable_isa::{Cond, Flags, Insn, Op};
use rustc_hash::{FxHashMap, FxHashSet};

use opposable_image::line_table::LineTable;

/// What ran of one source file.
#[derive(Default)]
struct Record {
    /// By name, the line and the calls.
    functions: BTreeMap<String, (u32, u64)>,
    /// By line, the instructions that choose between two ways.
    decisions: BTreeMap<u32, Vec<Tally>>,
    lines: BTreeMap<u32, u64>,
}

pub struct Coverage {
    records: BTreeMap<PathBuf, Record>,
}

/// Gathers records by the numbers that the line table gives the files.
struct Survey<'a> {
    image: &'a Image,
    table: &'a LineTable,
    tallies: &'a FxHashMap<u32, Tally>,
    /// For each file, the first that is the same one.
    same_as: Vec<usize>,
    records: FxHashMap<usize, Record>,
}

impl Coverage {
    pub fn new(image: &Image, tallies: &FxHashMap<u32, Tally>) -> Coverage {
        let table = LineTable::new(image, &image.dwarf());
        let paths: Vec<PathBuf> = table.files.iter().map(|path| resolved(path)).collect();
        let mut numbers = FxHashMap::default();
        let same_as =
            paths.iter().enumerate().map(|(file, path)| *numbers.entry(path).or_insert(file)).collect();

        let mut survey = Survey { image, table: &table, tallies, same_as, records: FxHashMap::default() };
        let instructions = survey.add_decisions();
        survey.add_lines(&instructions);
        survey.add_functions();
        let records = survey.records.into_iter().map(|(file, record)| (paths[file].clone(), record));
        Coverage { records: records.collect() }
    }

    pub fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    /// Leaves out the files that this host lacks, such as the C library's, which genhtml would stop at. If it
    /// has none of them, keeps all and returns false.
    pub fn keep_present_files(&mut self) -> bool {
        let has_some = self.records.keys().any(|path| path.is_file());
        self.records.retain(|path, _| !has_some || path.is_file());
        has_some
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        for (path, record) in &self.records {
            writeln!(out, "TN:\nSF:{}", printable(&path.to_string_lossy()))?;
            record.write_functions(out)?;
            record.write_branches(out)?;
            record.write_lines(out)?;
            writeln!(out, "end_of_record")?;
        }
        Ok(())
    }
}

/// Without `..`, so that one file has one name.
fn resolved(path: &Path) -> PathBuf {
    let is_plain = path.is_absolute() && !path.components().any(|part| part == Component::ParentDir);
    if is_plain { path.into() } else { path.canonicalize().unwrap_or_else(|_| path.into()) }
}

impl Survey<'_> {
    fn tally(&self, address: u32) -> Tally {
        self.tallies.get(&address).copied().unwrap_or_default()
    }

    fn record(&mut self, file: usize) -> &mut Record {
        self.records.entry(self.same_as[file]).or_default()
    }

    /// Returns the addresses of all instructions.
    fn add_decisions(&mut self) -> FxHashSet<u32> {
        let mut addresses = FxHashSet::default();
        for listing in Listing::all(self.image, Assumptions::default()).unwrap_or_default() {
            // The condition that has been tested since the flags last changed.
            let mut tested = Cond::Al;
            for item in listing.items() {
                let Some(instruction) = item.instruction() else { continue };
                let (address, insn) = (instruction.address(), *instruction.insn());
                addresses.insert(address);
                if let Some(row) = self.table.find(address).filter(|_| is_decision(&insn, tested)) {
                    let (line, tally) = (row.line, self.tally(address));
                    self.record(row.file).decisions.entry(line).or_default().push(tally);
                }
                let keeps_flags = || instruction.facts().flags_written == Flags::empty();
                tested = if insn.cond != Cond::Al && keeps_flags() { insn.cond } else { Cond::Al };
            }
        }
        addresses
    }

    /// A line has the count of its busiest statement, summed over the functions that it was compiled into.
    fn add_lines(&mut self, instructions: &FxHashSet<u32>) {
        let mut busiest = FxHashMap::<_, u64>::default();
        let statements = self.table.rows().filter(|row| row.is_statement && row.line != 0);
        for row in statements.filter(|row| instructions.contains(&row.address)) {
            let function = self.image.symbol_at(row.address).map(|symbol| symbol.address);
            let count = busiest.entry((row.file, row.line, function)).or_default();
            let tally = self.tally(row.address);
            *count = tally.executed.max(*count);
        }
        for ((file, line, _), count) in busiest {
            *self.record(file).lines.entry(line).or_default() += count;
        }
    }

    fn add_functions(&mut self) {
        let mut previous = None;
        for symbol in self.image.symbols().all().iter().filter(|symbol| symbol.kind == SymbolKind::Function) {
            let is_alias = previous.replace(symbol.address) == Some(symbol.address);
            let Some(row) = self.table.first_at(symbol.address).filter(|row| row.line != 0 && !is_alias)
            else {
                continue;
            };
            // A comma would end the name. Mangled names, which genhtml can demangle, have none.
            let name = printable(&symbol.name).replace(',', "\\u{2c}");
            let calls = self.tally(symbol.address).executed;
            self.record(row.file).functions.entry(name).or_insert((row.line, 0)).1 += calls;
        }
    }
}

/// The instructions of an IT block, or a run of ARM instructions with one condition, are a single decision.
fn is_decision(insn: &Insn, tested: Cond) -> bool {
    let is_new_test =
        insn.cond != Cond::Al && (tested == Cond::Al || ![tested, tested.inverse()].contains(&insn.cond));
    is_new_test || matches!(insn.op, Op::CompareBranch { .. })
}

impl Record {
    fn write_functions(&self, out: &mut dyn Write) -> io::Result<()> {
        for (name, (line, _)) in &self.functions {
            writeln!(out, "FN:{line},{name}")?;
        }
        for (name, (_, calls)) in &self.functions {
            writeln!(out, "FNDA:{calls},{name}")?;
        }
        write_totals(out, "FN", self.functions.values().map(|(_, calls)| *calls))
    }

    fn write_branches(&self, out: &mut dyn Write) -> io::Result<()> {
        let ways = |tally: &Tally| [tally.executed.saturating_sub(tally.skipped), tally.skipped];
        for (line, decisions) in &self.decisions {
            for (block, tally) in decisions.iter().enumerate() {
                for (way, count) in ways(tally).into_iter().enumerate() {
                    match tally.executed {
                        0 => writeln!(out, "BRDA:{line},{block},{way},-")?,
                        _ => writeln!(out, "BRDA:{line},{block},{way},{count}")?,
                    }
                }
            }
        }
        write_totals(out, "BR", self.decisions.values().flatten().flat_map(ways))
    }

    fn write_lines(&self, out: &mut dyn Write) -> io::Result<()> {
        // genhtml wants a count for each line that has branches.
        let reached =
            |decisions: &Vec<Tally>| decisions.iter().map(|tally| tally.executed).max().unwrap_or(0);
        let mut lines: BTreeMap<u32, u64> =
            self.decisions.iter().map(|(line, all)| (*line, reached(all))).collect();
        lines.extend(&self.lines);
        for (line, count) in &lines {
            writeln!(out, "DA:{line},{count}")?;
        }
        write_totals(out, "L", lines.into_values())
    }
}

/// How many were found, and how many were hit.
fn write_totals(out: &mut dyn Write, kind: &str, counts: impl Iterator<Item = u64>) -> io::Result<()> {
    let (found, hit) = counts.fold((0, 0), |(found, hit), count| (found + 1, hit + usize::from(count > 0)));
    writeln!(out, "{kind}F:{found}\n{kind}H:{hit}")
}
