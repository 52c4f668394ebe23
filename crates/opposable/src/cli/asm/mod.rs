//! `opposable asm`

mod diagnostics;
mod files;
mod formats;
mod gnu;
mod response_file;

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
pub(super) use diagnostics::{into_image, report};
use files::{claim, in_use, read_sources, save};
pub use gnu::assembler_main;
use opposable_image::text::{parse_address, parse_number};

use super::{Outcome, status};
use crate::asm::{Assembler, Assembly, Error, Output};
use opposable_debug::output;

#[derive(Args)]
pub(super) struct Arguments {
    /// The source file, or - for standard input
    #[arg(required_unless_present = "text", conflicts_with = "text")]
    file: Option<PathBuf>,
    /// Assemble TEXT, in unified syntax with ; between statements
    #[arg(short = 'e', long = "eval", value_name = "TEXT")]
    text: Option<String>,
    /// Write to OUT instead of standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// What to write [default: elf for FILE -o OUT, bin with --base as well, else text]
    #[arg(long, value_enum, ignore_case = true)]
    format: Option<Format>,
    /// Accept only the instructions of this processor
    #[arg(long, value_name = "NAME")]
    cpu: Option<String>,
    /// Start in ARM state
    #[arg(long)]
    arm: bool,
    /// Put the first byte at this address, and resolve every symbol
    #[arg(long, value_name = "ADDR", value_parser = parse_address)]
    base: Option<u32>,
    /// Look in DIR for the files of .include and .incbin
    #[arg(short = 'I', long = "include", value_name = "DIR")]
    include_dirs: Vec<PathBuf>,
    /// Give a symbol a value before the first line
    #[arg(long = "defsym", value_name = "NAME=VALUE", value_parser = parse_definition)]
    definitions: Vec<(String, i64)>,
    /// Describe the source's lines in DWARF
    #[arg(short = 'g', long)]
    debug_info: bool,
    /// Add the IT instructions that conditional Thumb instructions need
    #[arg(long)]
    implicit_it: bool,
    /// Assemble UNPREDICTABLE instructions instead of refusing them
    #[arg(long)]
    allow_unpredictable: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    /// A relocatable object, or with --base an executable
    Elf,
    /// The bytes as they lie in memory
    Bin,
    /// Intel HEX
    Hex,
    /// One line for each instruction, as --hex takes it
    Text,
}

impl Arguments {
    fn format(&self) -> Format {
        let implied = match (&self.file, &self.output, self.base) {
            (Some(_), Some(_), None) => Format::Elf,
            (Some(_), Some(_), Some(_)) => Format::Bin,
            _ => Format::Text,
        };
        self.format.unwrap_or(implied)
    }

    /// Warns if the output's extension suggests another format, since the extension never chooses the format.
    fn extension_warning(&self) -> Option<String> {
        let extension = self.output.as_ref().filter(|_| self.format.is_none())?.extension()?.to_str()?;
        let named = if extension == "o" { "elf" } else { extension };
        let (suggested, implied) = (Format::from_str(named, true).ok()?, self.format());
        let implied_name = implied.to_possible_value()?.get_name().to_owned();
        (suggested != implied).then(|| {
            format!("the format is {implied_name}, though the name ends in .{extension}; --format chooses")
        })
    }

    fn assemble(&self) -> Result<Assembly, Error> {
        let output = match (self.format(), self.base) {
            (Format::Elf, None) => Output::Object,
            (Format::Elf, Some(_)) => Output::Executable,
            _ => Output::Flat,
        };
        let mut assembler = Assembler::new()
            .output(output)
            .base(self.base.unwrap_or(0))
            .arm(self.arm)
            .debug_info(self.debug_info)
            .implicit_it(self.implicit_it)
            .allow_unpredictable(self.allow_unpredictable)
            .include_dir("");
        if let Some(cpu) = &self.cpu {
            assembler = assembler.cpu(cpu)?;
        }
        assembler = self.include_dirs.iter().fold(assembler, Assembler::include_dir);
        assembler = self
            .definitions
            .iter()
            .fold(assembler, |assembler, (name, value)| assembler.define(name, *value));
        match read_sources(self.file.as_slice())?.pop() {
            Some(source) => assembler.assemble_source(source),
            None => assembler.assemble(self.text.as_deref().unwrap_or_default()),
        }
    }
}

pub(super) fn execute(arguments: Arguments) -> Outcome {
    let format = arguments.format();
    let destination = arguments.output.as_deref().unwrap_or(Path::new("-"));
    if destination == Path::new("-")
        && matches!(format, Format::Elf | Format::Bin)
        && io::stdout().is_terminal()
    {
        return Err("this format is not for a terminal; name a file with -o".to_owned().into());
    }
    let files = in_use(arguments.file.as_slice());
    let destination = claim(destination, &files)?;
    let Some(assembly) = report(arguments.assemble())? else { return Ok(status::FINDINGS) };
    files.add_inputs(&assembly.dependencies);
    arguments.extension_warning().iter().for_each(output::warning);
    match (format, &assembly.flat) {
        (Format::Text, Some(flat)) => save(destination, formats::text(flat, assembly.bytes()).as_bytes())?,
        (Format::Hex, Some(flat)) => {
            save(destination, formats::intel_hex(flat, assembly.bytes())?.as_bytes())?
        }
        _ => save(destination, assembly.bytes())?,
    }
    Ok(status::SUCCESS)
}

fn parse_definition(text: &str) -> Result<(String, i64), String> {
    let (name, value) =
        text.split_once('=').filter(|(name, _)| !name.is_empty()).ok_or("write NAME=VALUE")?;
    let digits = value.strip_prefix(['-', '+']).unwrap_or(value);
    // As in the source, and unlike in other options, a leading zero means octal.
    let magnitude = match digits.as_bytes() {
        [b'0', b'0'..=b'9', ..] => u64::from_str_radix(&digits.replace('_', ""), 8).map_err(|_| {
            format!("`{}` starts with 0, and is not an octal number of 64 bits", output::printable(digits))
        })?,
        _ => parse_number(digits)?,
    } as i64;
    Ok((name.to_owned(), if value.starts_with('-') { magnitude.wrapping_neg() } else { magnitude }))
}
