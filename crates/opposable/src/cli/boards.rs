//! `opposable boards`.

use std::io::Write;
use std::path::{Path, PathBuf};

use opposable_debug::output;
use opposable_machine::board::Board;

use super::{Outcome, status};

#[derive(clap::Args)]
pub struct Arguments {
    /// Print this built-in board, or board file, as one file with all that it includes
    name: Option<PathBuf>,
}

pub fn execute(arguments: Arguments) -> Outcome {
    let mut out = output::stdout();
    if let Some(name) = arguments.name {
        out.write_all(Board::flattened(&name)?.as_bytes())?;
    } else {
        for name in Board::built_in_names() {
            let board = Board::open(Path::new(name))?;
            let megahertz = f64::from(board.clock_hz.get()) / 1e6;
            writeln!(out, "{name:13}{:11}{megahertz:>4} MHz  {}", board.core.name, board.description)?;
        }
    }
    out.flush()?;
    Ok(status::SUCCESS)
}
