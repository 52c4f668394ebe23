//! A stand-in for GNU as, for `gcc -B`.

use std::process::ExitCode;

fn main() -> ExitCode {
    opposable::cli::asm::gnu::main(std::env::args_os().skip(1)).into()
}
