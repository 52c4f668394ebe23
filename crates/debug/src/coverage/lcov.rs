//! Writes coverage as an lcov tracefile, the format that the manual page of `geninfo` describes.
//!
//! From version 2 on, lcov refuses a file whose lines, branches and functions seem to contradict each other. Machine
//! code often makes them seem to, so they are reconciled here.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::path::Path;

use opposable_cpu::probes::Tally;
use opposable_image::text::printable;

use super::{Coverage, Record};

impl Coverage {
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        for (path, record) in &self.records {
            out.write_all(b"TN:\nSF:")?;
            write_path(out, path)?;
            let lines = record.line_counts();
            record.write_functions(out, &lines)?;
            record.write_branches(out, &lines)?;
            for (line, count) in &lines {
                writeln!(out, "DA:{line},{count}")?;
            }
            write_totals(out, "L", lines.into_values())?;
            writeln!(out, "end_of_record")?;
        }
        Ok(())
    }
}

/// Bytes that are not UTF-8 stay as they are, or genhtml would not find the file.
fn write_path(out: &mut dyn Write, path: &Path) -> io::Result<()> {
    for chunk in path.as_os_str().as_encoded_bytes().utf8_chunks() {
        out.write_all(printable(chunk.valid()).as_bytes())?;
        out.write_all(chunk.invalid())?;
    }
    writeln!(out)
}

impl Record {
    /// A line on which a condition was tested, or a function was called, has run.
    fn line_counts(&self) -> BTreeMap<u32, u64> {
        let tests =
            self.decisions.iter().flat_map(|(line, all)| all.iter().map(|tally| (*line, tally.executed)));
        let mut least = BTreeMap::<u32, u64>::new();
        for (line, count) in tests.chain(self.functions.values().copied()) {
            least.insert(line, count.max(least.get(&line).copied().unwrap_or(0)));
        }
        let mut lines = self.lines.clone();
        for (line, count) in least {
            let known = lines.entry(line).or_default();
            if *known == 0 {
                *known = count;
            }
        }
        lines
    }

    /// lcov takes a function to end where the next begins. One that was never called must then be left out if lines
    /// after it ran, as they do around a closure.
    fn write_functions(&self, out: &mut dyn Write, lines: &BTreeMap<u32, u64>) -> io::Result<()> {
        let mut calls_by_line = BTreeMap::<u32, u64>::new();
        for (line, calls) in self.functions.values() {
            *calls_by_line.entry(*line).or_default() += calls;
        }
        let ordinary = self.functions.iter().filter(|(name, _)| !is_lambda(name));
        let ends: BTreeSet<u32> = ordinary.map(|(_, (line, _))| *line).collect();
        let mut next = u32::MAX;
        for (line, calls) in calls_by_line.clone().into_iter().rev() {
            if calls == 0 && lines.range(line..next).any(|(_, count)| *count != 0) {
                calls_by_line.remove(&line);
            } else if ends.contains(&line) {
                next = line;
            }
        }
        let functions = || self.functions.iter().filter(|(_, (line, _))| calls_by_line.contains_key(line));
        for (name, (line, _)) in functions() {
            writeln!(out, "FN:{line},{name}")?;
        }
        for (name, (_, calls)) in functions() {
            writeln!(out, "FNDA:{calls},{name}")?;
        }
        write_totals(out, "FN", functions().map(|(_, (_, calls))| *calls))
    }

    fn write_branches(&self, out: &mut dyn Write, lines: &BTreeMap<u32, u64>) -> io::Result<()> {
        let ways = |tally: &Tally| [tally.executed.saturating_sub(tally.skipped), tally.skipped];
        let mut counts = Vec::new();
        for (line, decisions) in &self.decisions {
            for (block, tally) in decisions.iter().enumerate() {
                for (way, count) in ways(tally).into_iter().enumerate() {
                    match tally.executed {
                        0 => writeln!(out, "BRDA:{line},{block},{way},-")?,
                        _ => writeln!(out, "BRDA:{line},{block},{way},{count}")?,
                    }
                    counts.push(count);
                }
            }
            // A line that ran must have taken some branch. This one stands for leaving it before any of its tests.
            if lines[line] != 0 && decisions.iter().all(|tally| tally.executed == 0) {
                writeln!(out, "BRDA:{line},{},0,{}", decisions.len(), lines[line])?;
                counts.push(lines[line]);
            }
        }
        write_totals(out, "BR", counts.into_iter())
    }
}

/// Whether `name` is that of a C++ lambda's call operator. Once lcov has demangled one, it does not end a function.
fn is_lambda(name: &str) -> bool {
    name.starts_with("_Z") && name.split_once("Ul").is_some_and(|(_, rest)| rest.contains("_cl"))
}

/// Writes how many items of a `kind` were found, and how many were hit.
fn write_totals(out: &mut dyn Write, kind: &str, counts: impl Iterator<Item = u64>) -> io::Result<()> {
    let (found, hit) = counts.fold((0, 0), |(found, hit), count| (found + 1, hit + usize::from(count > 0)));
    writeln!(out, "{kind}F:{found}\n{kind}H:{hit}")
}
