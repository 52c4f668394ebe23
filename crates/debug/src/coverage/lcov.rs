//! Writes coverage as an lcov tracefile, the format that the manual page of `geninfo` describes.

use std::collections::BTreeMap;
use std::io::{self, Write};

use opposable_cpu::probes::Tally;
use opposable_image::text::printable;

use super::{Coverage, Record};

impl Coverage {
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

/// Writes how many items of a `kind` were found, and how many were hit.
fn write_totals(out: &mut dyn Write, kind: &str, counts: impl Iterator<Item = u64>) -> io::Result<()> {
    let (found, hit) = counts.fold((0, 0), |(found, hit), count| (found + 1, hit + usize::from(count > 0)));
    writeln!(out, "{kind}F:{found}\n{kind}H:{hit}")
}
