//! `opposable boards`.

use std::io::Write;

use opposable_machine::board::{BUILT_IN, Board};

use super::{Outcome, status};
use crate::output::{self, printable};

#[derive(clap::Args)]
pub struct Arguments {
    /// Print this board's file, as a start for one of your own
    name: Option<String>,
}

pub fn execute(arguments: Arguments) -> Outcome {
    let mut out = output::stdout();
    if let Some(name) = arguments.name {
        let unknown = || format!("there is no board `{}`; `opposable boards` lists them", printable(&name));
        out.write_all(Board::built_in(&name).ok_or_else(unknown)?.as_bytes())?;
    } else {
        for (name, text) in BUILT_IN {
            let board = Board::parse(text)?;
            let megahertz = f64::from(board.clock_hz.get()) / 1e6;
            writeln!(out, "{name:13}{:11}{megahertz:>4} MHz  {}", board.core.name, board.description)?;
        }
    }
    out.flush()?;
    Ok(status::SUCCESS)
}
