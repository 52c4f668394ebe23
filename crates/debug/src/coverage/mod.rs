//! Coverage: the tallies of instructions, gathered by source line, function and branch.

mod lcov;

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

use opposable_analysis::disasm::InstructionExt;
use opposable_analysis::listing::{Assumptions, Listing};
use opposable_cpu::probes::Tally;
use opposable_image::text::printable;
use opposable_image::{Image, SymbolKind};
use opposable_isa::{Cond, Flags, Insn, Op};
use opposable_machine::{Machine, Observer, Wants};
use rustc_hash::{FxHashMap, FxHashSet};

use opposable_image::line_table::{Functions, LineTable};

/// The observer that makes the engines count how often each instruction runs.
pub struct Tallier(());

impl Tallier {
    pub fn start(machine: &mut Machine) -> Tallier {
        machine.collect_tallies();
        machine.cpu.probes.tallies.clear();
        Tallier(())
    }

    pub fn finish(self, machine: &mut Machine) -> Coverage {
        machine.collect_tallies();
        let tallies = std::mem::take(&mut machine.cpu.probes.tallies);
        let image = machine.platform.image.as_deref();
        let mut coverage = image.map(|image| Coverage::new(image, &tallies)).unwrap_or_default();
        // genhtml fails on a source file that this host lacks, such as one of the C library's, so those are left
        // out.
        if coverage.has_present_files() {
            coverage.records.retain(|path, _| path.is_file());
        }
        coverage
    }
}

impl Observer for Tallier {
    fn wants(&mut self, wants: &mut Wants) {
        wants.tallies();
    }
}

/// What ran of one source file.
#[derive(Default)]
struct Record {
    /// The line of the declaration and the number of calls of each function, by name.
    functions: BTreeMap<String, (u32, u64)>,
    /// The tallies of the instructions that test a condition, by line.
    decisions: BTreeMap<u32, Vec<Tally>>,
    /// How often each line ran.
    lines: BTreeMap<u32, u64>,
}

#[derive(Default)]
pub struct Coverage {
    records: BTreeMap<PathBuf, Record>,
}

/// Gathers records by the numbers that the line table gives the files.
struct RecordBuilder<'a> {
    image: &'a Image,
    table: &'a LineTable,
    tallies: &'a FxHashMap<u32, Tally>,
    /// For each file number, the lowest number that names the same file.
    same_as: Vec<usize>,
    records: FxHashMap<usize, Record>,
}

impl Coverage {
    fn new(image: &Image, tallies: &FxHashMap<u32, Tally>) -> Coverage {
        let dwarf = image.dwarf();
        let mut table = LineTable::new(image, &dwarf);
        let functions = table.read_functions(&dwarf);
        let paths: Vec<PathBuf> = table.files.iter().map(|path| resolved(path)).collect();
        let mut numbers = FxHashMap::default();
        let same_as =
            paths.iter().enumerate().map(|(file, path)| *numbers.entry(path).or_insert(file)).collect();

        let mut builder =
            RecordBuilder { image, table: &table, tallies, same_as, records: FxHashMap::default() };
        let instructions = builder.add_decisions();
        builder.add_lines(&instructions);
        builder.add_functions(&functions);
        let records = builder.records.into_iter().map(|(file, record)| (paths[file].clone(), record));
        Coverage { records: records.collect() }
    }

    pub fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    /// Whether this host has any of its source files.
    pub fn has_present_files(&self) -> bool {
        self.records.keys().any(|path| path.is_file())
    }
}

/// `path` made absolute and without `..`, so that one file has one name.
fn resolved(path: &Path) -> PathBuf {
    let is_plain = path.is_absolute() && !path.components().any(|part| part == Component::ParentDir);
    if is_plain { path.into() } else { path.canonicalize().unwrap_or_else(|_| path.into()) }
}

impl RecordBuilder<'_> {
    fn tally(&self, address: u32) -> Tally {
        self.tallies.get(&address).copied().unwrap_or_default()
    }

    fn record(&mut self, file: usize) -> &mut Record {
        self.records.entry(self.same_as[file]).or_default()
    }

    /// Records each instruction that tests a condition. Returns the addresses of all instructions.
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

    /// Records how often each line ran: the count of its busiest statement, summed over the functions that it was
    /// compiled into.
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

    fn add_functions(&mut self, functions: &Functions) {
        let ran = self.tallies.iter().filter(|(_, tally)| tally.executed != 0);
        let ran: FxHashSet<u32> =
            ran.filter_map(|(address, _)| Some(self.image.symbol_at(*address)?.address)).collect();
        let mut previous = None;
        for symbol in self.image.symbols().all().iter().filter(|symbol| symbol.kind == SymbolKind::Function) {
            let is_alias = previous.replace(symbol.address) == Some(symbol.address);
            let Some(row) = self.table.first_at(symbol.address).filter(|_| !is_alias) else { continue };
            // A function in assembly has no declaration.
            let declared = functions.compiled.get(&symbol.address).map(|found| (found.file, found.line));
            let (file, line) = declared.unwrap_or((row.file, row.line));
            // It may have been entered before the recording began.
            let calls = self.tally(symbol.address).executed.max(ran.contains(&symbol.address).into());
            self.add_calls(&symbol.name, file, line, calls);
        }
        for (entry, function) in &functions.inlined {
            self.add_calls(&function.name, function.file, function.line, self.tally(*entry).executed);
        }
    }

    /// Records one copy of a function.
    fn add_calls(&mut self, name: &str, file: usize, line: u32, calls: u64) {
        // A comma would end the name. Mangled names, which genhtml can demangle, have none.
        let name = printable(name).replace(',', "\\u{2c}");
        if line != 0 {
            self.record(file).functions.entry(name).or_insert((line, 0)).1 += calls;
        }
    }
}

/// Whether `insn` makes a new decision, when `tested` has just been tested. An IT block, or a run of ARM
/// instructions with one condition, is a single decision.
fn is_decision(insn: &Insn, tested: Cond) -> bool {
    let is_new_test =
        insn.cond != Cond::Al && (tested == Cond::Al || ![tested, tested.inverse()].contains(&insn.cond));
    is_new_test || matches!(insn.op, Op::CompareBranch { .. })
}
