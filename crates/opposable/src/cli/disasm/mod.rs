//! `opposable disasm`

mod json;
mod source;
mod spelling;
mod target;
mod text;

use std::io::{self, Write};
use std::path::PathBuf;

use clap::{ArgGroup, Args};
use opposable_analysis::listing::{Assumptions, Listing};
use opposable_image::Image;

use super::code::{CodeOptions, Snippet};
use super::{Failure, Outcome, status};
use opposable_debug::output::{self, printable};

#[derive(Args)]
#[command(group(ArgGroup::new("input").required(true)))]
pub struct Disasm {
    /// ELF, an archive, Intel HEX, S-records, UF2, DFU, or a raw binary with --base
    #[arg(group = "input")]
    file: Option<PathBuf>,
    #[command(flatten)]
    snippet: Snippet,
    #[command(flatten)]
    options: CodeOptions,
    /// Print one JSON object for each instruction, with what it reads and writes
    #[arg(long, conflicts_with = "source")]
    json: bool,
    /// Print a source file that assembles back to the same bytes
    #[arg(long)]
    source: bool,
}

impl Disasm {
    pub fn execute(self) -> Outcome {
        let assumptions = self.options.assumptions()?;
        let mut out = output::stdout();
        if let Some(code) = self.snippet.code(self.options.arm)? {
            let image = Image::raw("the code", code, self.options.base()?.unwrap_or(0))?;
            self.print(&image, false, assumptions, &mut out)?;
        } else if let Some(path) = &self.file {
            self.options.for_each_image(path, |image, is_member| {
                self.print(image, is_member, assumptions, &mut out)
            })?;
        }
        out.flush()?;
        Ok(status::SUCCESS)
    }

    fn print(
        &self,
        image: &Image,
        is_member: bool,
        assumptions: Assumptions,
        out: &mut impl Write,
    ) -> Result<(), Failure> {
        let name = printable(&image.name);
        if is_member && self.source {
            return Err(
                format!("{name}: --source takes one object, not an archive; extract it with `ar x`").into()
            );
        }
        let listings = Listing::all(image, assumptions)?;
        if listings.is_empty() && !is_member {
            output::note(format_args!("{name} has no executable section"));
        }
        if self.json {
            listings.iter().try_for_each(|listing| json::print(listing, is_member, out))?;
        } else if self.source {
            source::print(&listings, assumptions.core_for(image), out)?;
        } else {
            if is_member {
                writeln!(out, "\n{name}:\n")?;
            }
            text::print(&listings, output::has_colour(&io::stdout()), out)?;
        }
        Ok(())
    }
}
