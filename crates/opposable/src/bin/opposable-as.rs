//! A stand-in for GNU as, for `gcc -B`.

use std::process::ExitCode;

fn main() -> ExitCode {
    opposable::cli::assembler_main(std::env::args_os()).into()
}
