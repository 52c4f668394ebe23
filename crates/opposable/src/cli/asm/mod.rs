//! `opposable asm`, and what it shares with `opposable-as` and `opposable run`.

mod formats;
mod gnu;
mod option_file;

use std::fs;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
pub use gnu::assembler_main;
use opposable_asm::{Severity, Source};
use opposable_image::Image;
use opposable_image::text::{parse_address, parse_number};

use super::{Failure, Outcome, status};
use crate::asm::{Assembler, Assembly, Diagnostic, Error, Output};
use crate::output;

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

    /// The name of the output never chooses its format, so one that suggests another is likely a mistake.
    fn doubt_format(&self) -> Option<String> {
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
    refuse_to_overwrite(arguments.file.as_slice(), destination)?;
    let Some(assembly) = report(arguments.assemble())? else { return Ok(status::FINDINGS) };
    arguments.doubt_format().iter().for_each(output::warning);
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

fn read_sources(paths: &[PathBuf]) -> Result<Vec<Source>, Error> {
    Source::read_all(paths).map_err(|(path, source)| Error::Read { path: path.to_owned(), source })
}

/// Prints the warnings and errors of a source. There is no assembly if it had errors.
pub(super) fn report(result: Result<Assembly, Error>) -> Result<Option<Assembly>, Failure> {
    report_with(result, |text| {
        output::message(text);
        Ok(())
    })
}

/// The same, where `print_note` takes the text of each `.print`.
fn report_with(
    result: Result<Assembly, Error>,
    print_note: impl Fn(&str) -> io::Result<()>,
) -> Result<Option<Assembly>, Failure> {
    let print = |diagnostics: &[Diagnostic]| {
        let colour = output::has_colour(&io::stderr());
        for Diagnostic(diagnostic) in diagnostics {
            match diagnostic.severity {
                Severity::Note => print_note(&diagnostic.message)?,
                _ => output::message(format_args!("{}\n", diagnostic.render(colour))),
            }
        }
        io::Result::Ok(())
    };
    match result {
        Ok(assembly) => {
            print(assembly.warnings())?;
            Ok(Some(assembly))
        }
        Err(Error::Source(diagnostics)) => {
            print(&diagnostics)?;
            let count = diagnostics.iter().filter(|diagnostic| diagnostic.is_error()).count();
            if count > 1 {
                output::error(format_args!("nothing was assembled, because of {count} errors"));
            }
            Ok(None)
        }
        Err(error) => Err(error.to_string().into()),
    }
}

/// The image that the source at `path` became, once its warnings and errors are printed.
pub(super) fn into_image(path: &Path, result: Result<Assembly, Error>) -> Result<Image, Failure> {
    let assembly =
        report(result)?.ok_or_else(|| Failure::file(path, &io::Error::other("the source has errors")))?;
    Ok(Image::parse(&path.to_string_lossy(), assembly.into_bytes(), None)?)
}

fn refuse_to_overwrite(sources: &[PathBuf], destination: &Path) -> Result<(), Failure> {
    let Some(real) = destination.canonicalize().ok().filter(|real| real.is_file()) else { return Ok(()) };
    if sources.iter().any(|source| source.canonicalize().is_ok_and(|source| source == real)) {
        return Err(Failure::file(destination, &io::Error::other("the output would overwrite the source")));
    }
    Ok(())
}

/// Writes to a file, or to standard output for `-`. The file changes only once all of `bytes` are written.
fn save(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    if path == Path::new("-") {
        let mut out = output::stdout();
        return Ok(out.write_all(bytes).and_then(|()| out.flush())?);
    }
    // A device or a link must be written through, and not replaced.
    if path.symlink_metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return fs::write(path, bytes).map_err(|error| Failure::file(path, &error));
    }
    let draft = path.with_file_name(format!(".opposable-{}.tmp", std::process::id()));
    let mut file = fs::File::create_new(&draft).map_err(|error| Failure::file(path, &error))?;
    file.write_all(bytes).and_then(|()| fs::rename(&draft, path)).map_err(|error| {
        // The first failure is the one to report.
        let _ = fs::remove_file(&draft);
        Failure::file(path, &error)
    })
}
