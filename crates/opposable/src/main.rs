//! The `opposable` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    opposable::cli::main(std::env::args_os()).into()
}
