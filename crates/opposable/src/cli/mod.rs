//! The command line. It is in the library so that the Python package can install it too.

mod archive;
mod asm;
mod boards;
mod check;
mod chips;
mod code;
mod completions;
mod cpus;
mod disasm;
mod explain;
mod hex;
mod man;
mod run;
mod signals;

use std::ffi::OsString;
use std::io::{self, ErrorKind, Write};
use std::path::Path;

pub use asm::assembler_main;
use clap::{Parser, Subcommand};
use opposable_image::ImageError;
use opposable_image::text::io_cause;

use opposable_debug::output;

/// The file name that stands for standard input or output.
const STANDARD_STREAM: &str = "-";

/// Opposable's own exit statuses. `run` otherwise passes on the guest's.
mod status {
    pub const SUCCESS: u8 = 0;
    /// `asm` found errors in the source, or `check` has findings.
    pub const FINDINGS: u8 = 1;
    /// Wrong usage, or an input that cannot be read.
    pub const BAD_INPUT: u8 = 2;
    /// `--timeout` or `--max-insns` was reached.
    pub const LIMIT_REACHED: u8 = 124;
    /// The guest faulted, locked up, or sleeps for ever.
    pub const GUEST_FAILED: u8 = 125;
}

/// Run, assemble, disassemble and check Arm Thumb-2 code
#[derive(Parser)]
#[command(name = "opposable", bin_name = "opposable", version, max_term_width = 110)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a program or firmware
    Run(Box<run::Arguments>),
    /// Assemble a file or a snippet
    Asm(asm::Arguments),
    /// Print machine code as assembly language
    Disasm(disasm::Disasm),
    /// Show an instruction's bits, what it does, and which CPUs have it
    Explain(explain::Explain),
    /// Find instructions that are UNPREDICTABLE, UNDEFINED or missing from the CPU
    Check(check::Check),
    /// List the boards that --board takes
    Boards(boards::Arguments),
    /// List the microcontrollers that --chip takes, or describe one
    Chips(chips::Arguments),
    /// List the processors that --cpu takes
    Cpus,
    /// Print a script with which a shell completes this command
    Completions(completions::Completions),
    /// Print the manual page, for `man -l -`
    Man,
}

impl Command {
    fn execute(self) -> Outcome {
        match self {
            Command::Disasm(command) => command.execute(),
            Command::Explain(command) => command.execute(),
            Command::Check(command) => command.execute(),
            Command::Run(arguments) => run::execute(*arguments),
            Command::Boards(arguments) => boards::execute(arguments),
            Command::Chips(arguments) => chips::execute(arguments),
            Command::Asm(arguments) => asm::execute(arguments),
            Command::Cpus => cpus::list(),
            Command::Completions(command) => command.execute(),
            Command::Man => man::print(),
        }
    }
}

/// How a command ended: with an exit status, or with something to tell the user.
type Outcome = Result<u8, Failure>;

/// Why a command could not do its job.
#[derive(Debug)]
enum Failure {
    /// Wrong usage, or an input that cannot be read. The message names the file, the place and the cause.
    Input(String),
    /// Standard output could not be written.
    Output(io::Error),
}

impl Failure {
    /// A failure to read or write the file at `path`.
    fn file(path: &Path, error: &io::Error) -> Failure {
        Failure::Input(format!("{}: {}", output::printable(&path.to_string_lossy()), io_cause(error)))
    }

    /// A failure to write the output that the user named `path`.
    fn output(path: &Path, error: io::Error) -> Failure {
        if path == Path::new(STANDARD_STREAM) { error.into() } else { Failure::file(path, &error) }
    }
}

impl From<String> for Failure {
    fn from(message: String) -> Failure {
        Failure::Input(message)
    }
}

impl From<ImageError> for Failure {
    fn from(error: ImageError) -> Failure {
        Failure::Input(error.to_string())
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        Failure::Output(error)
    }
}

/// Runs the `opposable` command and returns its exit status. The first argument is the program's name.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    signals::survive_file_size_limit();
    conclude(match CommandLine::try_parse_from(arguments) {
        Ok(line) => line.command.execute(),
        Err(reply) => print_usage(&reply),
    })
}

/// Prints help, the version, or what is wrong with the command line.
fn print_usage(reply: &clap::Error) -> Outcome {
    let text =
        |has_colour| if has_colour { reply.render().ansi().to_string() } else { reply.render().to_string() };
    if reply.use_stderr() {
        output::message(text(output::has_colour(&io::stderr())).trim_end());
        return Ok(status::BAD_INPUT);
    }
    let mut out = output::stdout();
    out.write_all(text(output::has_colour(&io::stdout())).as_bytes()).and_then(|()| out.flush())?;
    Ok(status::SUCCESS)
}

/// Reports a failure, if there is one, and returns the exit status.
fn conclude(outcome: Outcome) -> u8 {
    match outcome {
        Ok(status) => return status,
        Err(Failure::Output(error)) if error.kind() == ErrorKind::BrokenPipe => return status::SUCCESS,
        Err(Failure::Output(error)) => {
            output::error(format_args!("cannot write the output: {}", io_cause(&error)))
        }
        Err(Failure::Input(message)) => output::error(message),
    }
    status::BAD_INPUT
}
