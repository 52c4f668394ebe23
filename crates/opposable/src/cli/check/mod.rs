//! `opposable check`

mod findings;
mod summary;

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use opposable_analysis::bytes::hex;
use opposable_analysis::listing::{Assumptions, Evidence, Listing, push_linked_text};
use opposable_image::{Image, SourceLine};
use serde::Serialize;

use super::code::CodeOptions;
use super::{Failure, Outcome, conclude, status};
use findings::{Finding, SectionResult};
use opposable_debug::output::{self, AnsiColor, printable};
use summary::Summary;

#[derive(Args)]
pub struct Check {
    /// ELF, archives, Intel HEX, S-records, UF2, DFU, or raw binaries with --base
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    options: CodeOptions,
    /// Print one JSON object for each finding
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct JsonFinding<'a> {
    file: &'a str,
    section: Option<&'a str>,
    address: u32,
    bytes: String,
    text: String,
    kind: &'static str,
    verdict: &'static str,
    reason: &'a str,
    symbol: Option<String>,
    offset: Option<i32>,
    source: Option<String>,
    line: Option<u32>,
}

impl Check {
    pub fn execute(self) -> Outcome {
        let assumptions = self.options.assumptions()?;
        let mut out = output::stdout();
        let mut worst = status::SUCCESS;
        for path in &self.files {
            let mut summary = Summary::default();
            let checked = self
                .options
                .for_each_image(path, |image, _| self.image(image, assumptions, &mut summary, &mut out));
            let file_status = if summary.findings == 0 { status::SUCCESS } else { status::FINDINGS };
            worst = worst.max(file_status);
            match checked.and_then(|()| Ok(out.flush()?)) {
                Ok(()) => summary.print(&printable(&path.to_string_lossy())),
                // Whoever closed the pipe may still want to know that there were findings.
                Err(failure @ Failure::Output(_)) => return Ok(worst.max(conclude(Err(failure)))),
                Err(failure) => worst = conclude(Err(failure)),
            }
        }
        Ok(worst)
    }

    fn image(
        &self,
        image: &Image,
        assumptions: Assumptions,
        summary: &mut Summary,
        out: &mut impl Write,
    ) -> Result<(), Failure> {
        let listings = Listing::all(image, assumptions)?;
        let is_for_lto = image.sections.iter().any(|section| section.name.starts_with(".gnu.lto_"));
        summary.uncompiled += usize::from(is_for_lto && listings.is_empty());
        for listing in listings {
            let result =
                SectionResult::of(&listing, assumptions.core.is_none() && image.newer_architecture.is_some());
            summary.instructions += result.instructions;
            summary.unsupported += result.unsupported;
            summary.findings += result.findings.len();
            summary.only_reachable_code |= listing.evidence == Evidence::ControlFlow;
            result.findings.iter().try_for_each(|finding| self.report(&listing, finding, out))?;
        }
        Ok(())
    }

    fn report(&self, listing: &Listing, finding: &Finding, out: &mut impl Write) -> io::Result<()> {
        let (image, instruction, address) =
            (listing.image, &finding.instruction, finding.instruction.address());
        let (location, line) = (listing.locate(address), image.line_in(listing.section, address));
        let mut text = String::new();
        push_linked_text(&mut text, instruction, listing.branch_target(instruction))
            .map_err(io::Error::other)?;
        if self.json {
            let (source, line) = line.map(|SourceLine { file, line }| (file, line)).unzip();
            let report = JsonFinding {
                file: &image.name,
                section: image.format.is_elf().then_some(&listing.section.name),
                address,
                bytes: hex(instruction.bytes()),
                text,
                kind: finding.kind.key(),
                verdict: finding.kind.verdict().name(),
                reason: &finding.reason,
                symbol: location.symbol.map(|(symbol, _)| symbol.display_name()),
                offset: location.symbol.map(|(_, offset)| offset),
                source,
                line,
            };
            serde_json::to_writer(&mut *out, &report)?;
            return writeln!(out);
        }
        write!(out, "{}: {address:#x}", printable(&image.name))?;
        location.name().map_or(Ok(()), |name| write!(out, " <{name}>"))?;
        line.map_or(Ok(()), |line| write!(out, " at {line}"))?;
        let style = output::style_for(&io::stdout(), AnsiColor::Red.on_default().bold());
        let verdict = finding.kind.verdict().name().to_uppercase();
        writeln!(out, ": {style}{verdict}{style:#} `{text}`: {}", finding.reason)
    }
}
