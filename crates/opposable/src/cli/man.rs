//! `opposable man`: the manual page, made from the description of the command line.

use std::io::{self, Write};

use clap::{Command, CommandFactory};
use clap_mangen::Man;

use super::{CommandLine, Outcome, status};
use opposable_debug::output;

const EXIT_STATUSES: [(&str, &str); 6] = [
    (
        "0",
        "Success. For run, the status is the program's own if it exits, and 0 if the reader of its output has gone.",
    ),
    ("1", "asm found errors in the source, or check has findings."),
    ("2", "Wrong usage, an input that cannot be read or cannot run, or output that cannot be written."),
    ("124", "run reached its limit of time or of instructions."),
    ("125", "The program faulted with nothing to handle it, locked up, or waits for what cannot happen."),
    ("128 + N", "Signal N ended run; Ctrl-C gives 130."),
];

/// Prints one page, with a section for each command.
pub fn print() -> Outcome {
    let mut whole = CommandLine::command().disable_help_subcommand(true);
    whole.build();
    let mut page = Vec::new();
    let top = Man::new(whole.clone());
    top.render_title(&mut page)?;
    top.render_name_section(&mut page)?;
    top.render_synopsis_section(&mut page)?;
    for command in whole.get_subcommands() {
        write_command(command, &mut page)?;
    }
    writeln!(page, ".SH \"EXIT STATUS\"")?;
    for (number, meaning) in EXIT_STATUSES {
        writeln!(page, ".TP\n{number}\n{meaning}")?;
    }
    let mut out = output::stdout();
    out.write_all(&page)?;
    out.flush()?;
    Ok(status::SUCCESS)
}

fn write_command(command: &Command, page: &mut Vec<u8>) -> io::Result<()> {
    let (man, mut sections) = (Man::new(command.clone()), Vec::new());
    man.render_description_section(&mut sections)?;
    man.render_synopsis_section(&mut sections)?;
    man.render_options_section(&mut sections)?;
    writeln!(page, ".SH \"OPPOSABLE {}\"", command.get_name().to_uppercase())?;
    page.write_all(String::from_utf8_lossy(&sections).replace("\n.SH ", "\n.SS ").as_bytes())
}
