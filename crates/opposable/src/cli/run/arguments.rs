//! The options of `opposable run`.

use std::ffi::OsString;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use clap::{Args, Command, ValueEnum, ValueHint};
use opposable_image::text::{parse_address, parse_cpu, parse_number, parse_size};
use opposable_machine::outside::Stdio;

use crate::machine::{self, Builder, Unpredictable};
use opposable_debug::output;

const MACHINE: &str = "The machine";
const LIMITS: &str = "Limits";
const HOST: &str = "The host";
const INSIGHT: &str = "Seeing what the program does";

#[derive(Args)]
#[command(override_usage = "opposable run [OPTIONS] IMAGE [GUEST ARGUMENTS]...")]
pub struct Arguments {
    /// An ELF, Intel HEX, S-record, UF2, DFU or raw file, or assembly source; what follows is the program's own
    #[arg(value_name = "IMAGE", required = true, trailing_var_arg = true, value_hint = ValueHint::AnyPath)]
    program: Vec<OsString>,

    /// How instructions are run [default: jit, where the host has it]
    #[arg(long)]
    engine: Option<Engine>,
    /// Print the top functions, the use of each stack, the speed and the instruction count at the end
    #[arg(long, value_name = "DETAIL", num_args = 0..=1, require_equals = true, default_missing_value = "full")]
    pub stats: Option<Stats>,

    /// The processor [default: the board's, or the one that the ELF file names]
    #[arg(long, value_name = "NAME", value_parser = check_cpu, help_heading = MACHINE)]
    cpu: Option<String>,
    /// A microcontroller from `opposable chips`, such as STM32F407VG, or `auto` to find it from the image
    #[arg(long, value_name = "PART|auto", help_heading = MACHINE)]
    chip: Option<String>,
    /// The frequency of the chip's crystal, such as 25MHz [default: 8MHz]
    #[arg(long, value_name = "FREQUENCY", value_parser = parse_frequency, help_heading = MACHINE)]
    crystal: Option<u32>,
    /// Memories and devices: a name from `opposable boards`, or a board file
    #[arg(long, value_name = "NAME|FILE.toml", help_heading = MACHINE)]
    board: Option<PathBuf>,
    /// More memory, with or without a board, such as 0x10000000:64K; may be repeated
    #[arg(long, value_name = "ADDRESS:SIZE", value_parser = parse_ram, help_heading = MACHINE)]
    ram: Vec<(u32, u64)>,
    /// Names, reset values and storage for the registers of a chip
    #[arg(long, value_name = "FILE", help_heading = MACHINE)]
    svd: Option<PathBuf>,
    /// Make a field always read as a value or as another field, or `vary`; may be repeated
    #[arg(long, value_name = "PERIPHERAL.REGISTER.FIELD=VALUE", help_heading = MACHINE)]
    set: Vec<String>,
    /// The address of a raw binary, or of a plain DFU file
    #[arg(long, value_name = "ADDR", value_parser = parse_address, help_heading = MACHINE)]
    pub base: Option<u32>,
    /// What to do about UNPREDICTABLE instructions
    #[arg(long, value_name = "ACTION", default_value = "warn", help_heading = MACHINE)]
    unpredictable: OnUnpredictable,

    /// Stop after exactly this many instructions
    #[arg(long, value_name = "N", value_parser = parse_size, help_heading = LIMITS)]
    pub max_insns: Option<u64>,
    /// Stop after this much real time
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, help_heading = LIMITS)]
    pub timeout: Option<Duration>,

    /// Let the program use the files in this directory, and no others
    #[arg(long, help_heading = HOST, value_hint = ValueHint::DirPath)]
    dir: Option<PathBuf>,
    /// The program's time of day as it starts [default: the start of 2026]
    #[arg(long, value_name = "UNIX_TIME|now", value_parser = parse_epoch, help_heading = HOST)]
    epoch: Option<u32>,
    /// Whether the program's sleep takes real time
    #[arg(long, value_name = "MODE", default_value = "auto", help_heading = HOST)]
    sleep: Sleep,
    /// How long a UART waits for an idle pipe, or `inf` [default: 3]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, help_heading = HOST)]
    input_wait: Option<Duration>,
    /// Never send a UART a carriage return for a line feed that it ignores
    #[arg(long, help_heading = HOST)]
    exact_input: bool,

    /// Wait for GDB on this port of 127.0.0.1, or on any free one for 0
    #[arg(long, value_name = "PORT", value_parser = parse_port, help_heading = INSIGHT)]
    pub gdb: Option<u16>,
    /// Write each instruction and what it changed to a file, or for `-` to standard output
    #[arg(long, value_name = "FILE|-", help_heading = INSIGHT, value_hint = ValueHint::FilePath)]
    pub trace: Option<PathBuf>,
    /// Trace only the instructions of this function; may be repeated
    #[arg(long, value_name = "NAME", requires = "trace", help_heading = INSIGHT)]
    pub trace_function: Vec<String>,
    /// Trace only from one instruction count up to another; either may be left out
    #[arg(long, value_name = "FROM..TO", value_parser = parse_range, requires = "trace", help_heading = INSIGHT)]
    pub trace_range: Option<Range<u64>>,
    /// Write the lines, functions and branches that ran, in lcov's format
    #[arg(long, value_name = "FILE.lcov", help_heading = INSIGHT, value_hint = ValueHint::FilePath)]
    pub coverage: Option<PathBuf>,
    /// Write the instruction count of each call stack: folded, or for FILE.svg as a flame graph
    #[arg(long, value_name = "FILE", help_heading = INSIGHT, value_hint = ValueHint::FilePath)]
    pub profile: Option<PathBuf>,
}

impl Arguments {
    pub fn image(&self) -> &Path {
        self.program.first().map_or(Path::new(""), Path::new)
    }

    /// The machine that the options describe.
    pub fn builder(&self) -> Builder {
        fn with<T>(builder: Builder, value: Option<T>, set: fn(Builder, T) -> Builder) -> Builder {
            value.into_iter().fold(builder, set)
        }
        // An idle pipe alone should not make the time run out.
        let usual_wait = self.timeout.map(|timeout| Stdio::USUAL_PATIENCE.min(timeout / 2));
        let mut builder = (Builder::new().stdio(true).arguments(self.guest_arguments()))
            .unpredictable(self.unpredictable.into())
            .exact_input(self.exact_input);
        builder = with(builder, self.cpu.as_deref(), Builder::cpu);
        builder = with(builder, self.engine.map(Into::into), Builder::engine);
        builder = with(builder, self.chip.as_deref(), Builder::chip);
        builder = with(builder, self.crystal, Builder::crystal_hz);
        builder = with(builder, self.board.as_ref(), Builder::board);
        builder = with(builder, self.svd.as_ref(), Builder::svd);
        builder = with(builder, self.base, Builder::base);
        builder = with(builder, self.dir.as_ref(), Builder::directory);
        builder = with(builder, self.epoch, Builder::epoch);
        builder = with(builder, self.sleep.is_real(), Builder::real_sleep);
        builder = with(builder, self.input_wait.or(usual_wait), Builder::input_wait);
        builder = self.ram.iter().fold(builder, |builder, &(address, size)| builder.ram(address, size));
        self.set.iter().map(String::as_str).fold(builder, Builder::set)
    }

    /// With the image as the first, and without a `--` after it.
    fn guest_arguments(&self) -> Vec<String> {
        let kept = self.program.iter().enumerate().filter(|&(index, word)| index != 1 || word != "--");
        kept.map(|(_, word)| word.to_string_lossy().into_owned()).collect()
    }

    pub fn warn_about_misplaced_option(&self) {
        let Some(word) = self.program.get(1).and_then(|word| word.to_str()?.strip_prefix("--")) else {
            return;
        };
        let name = word.split('=').next().unwrap_or(word);
        if Arguments::augment_args(Command::new("run"))
            .get_arguments()
            .any(|ours| ours.get_long() == Some(name))
        {
            output::note(format_args!(
                "--{name} goes to the program, as it follows the image; write `--` before it to mean that"
            ));
        }
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Stats {
    /// All of them, which slows the run as --profile does
    Full,
    /// Only the counts and times, which cost nothing
    Brief,
}

#[derive(Clone, Copy, ValueEnum)]
enum Engine {
    /// Translate to the host's machine code
    Jit,
    /// Interpret; slower, with the same results
    Interp,
}

impl From<Engine> for machine::Engine {
    fn from(engine: Engine) -> machine::Engine {
        match engine {
            Engine::Jit => machine::Engine::Translator,
            Engine::Interp => machine::Engine::Interpreter,
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum OnUnpredictable {
    /// Warn once for each address, and do what cores commonly do
    Warn,
    /// Take them as undefined instructions
    Trap,
    /// Do what cores commonly do
    Ignore,
}

impl From<OnUnpredictable> for Unpredictable {
    fn from(action: OnUnpredictable) -> Unpredictable {
        match action {
            OnUnpredictable::Warn => Unpredictable::Warn,
            OnUnpredictable::Trap => Unpredictable::Trap,
            OnUnpredictable::Ignore => Unpredictable::Ignore,
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum Sleep {
    /// Only if standard input is a terminal
    Auto,
    /// Never: skip to the next event
    Skip,
    /// Always
    Real,
}

impl Sleep {
    fn is_real(self) -> Option<bool> {
        match self {
            Sleep::Auto => None,
            Sleep::Skip => Some(false),
            Sleep::Real => Some(true),
        }
    }
}

fn check_cpu(name: &str) -> Result<String, String> {
    parse_cpu(name).map(|_| name.into())
}

fn parse_ram(text: &str) -> Result<(u32, u64), String> {
    let (address, size) = text.split_once(':').ok_or("write an address and a size, like 0x10000000:64K")?;
    Ok((parse_address(address)?, parse_size(size)?))
}

fn parse_frequency(text: &str) -> Result<u32, String> {
    let lower = text.trim().to_ascii_lowercase().replace('_', "");
    let number = lower.strip_suffix("hz").unwrap_or(&lower);
    let mut scaled = [('m', 1e6), ('k', 1e3)].into_iter();
    let (number, unit) =
        scaled.find_map(|(letter, unit)| Some((number.strip_suffix(letter)?, unit))).unwrap_or((number, 1.0));
    match number.trim().parse::<f64>().map(|number| (number * unit).round()) {
        Ok(hertz) if (1e3..=1e9).contains(&hertz) => Ok(hertz as u32),
        _ => Err("write a frequency from 1kHz to 1000MHz, like 25MHz or 12.288MHz".into()),
    }
}

fn parse_seconds(text: &str) -> Result<Duration, String> {
    let whole = parse_number(text).ok().map(|seconds| seconds as f64);
    match whole.or_else(|| text.trim().trim_end_matches('s').parse().ok()) {
        Some(seconds) if seconds >= 0.0 => Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)),
        _ => Err("write a number of seconds, like 10 or 0.5".into()),
    }
}

/// Also takes `:1234`, as GDB writes it.
fn parse_port(text: &str) -> Result<u16, String> {
    let number = parse_number(text.strip_prefix(':').unwrap_or(text)).ok();
    number.and_then(|number| number.try_into().ok()).ok_or("write a port from 0 to 65535, like 1234".into())
}

fn parse_range(text: &str) -> Result<Range<u64>, String> {
    let (from, to) = text.split_once("..").ok_or("write a range of counts, like 1000..2000 or 5M..")?;
    let end = |text: &str, open| if text.is_empty() { Ok(open) } else { parse_size(text) };
    let range = end(from, 0)?..end(to, u64::MAX)?;
    if range.is_empty() { Err("the range is empty; it must end after it starts".into()) } else { Ok(range) }
}

fn parse_epoch(text: &str) -> Result<u32, String> {
    match text {
        "now" => Ok(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs() as u32),
        _ => parse_address(text),
    }
}
