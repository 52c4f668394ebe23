//! Results go to standard output, and messages to standard error.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Write};

pub use anstyle::{AnsiColor, Style};
pub use opposable_image::text::printable;
use opposable_machine::outside::{BlockingOutput, Stream};

const BUFFER_SIZE: usize = 64 << 10;

/// Buffered standard output. Flush it at the end, so that a failure to write is noticed.
pub fn stdout() -> BufWriter<BlockingOutput> {
    BufWriter::with_capacity(BUFFER_SIZE, BlockingOutput(Stream::Output))
}

/// Whether what is written to `stream` may be coloured.
pub fn has_colour(stream: &impl IsTerminal) -> bool {
    let variable = |name| std::env::var_os(name).unwrap_or_default();
    stream.is_terminal() && variable("NO_COLOR").is_empty() && variable("TERM") != "dumb"
}

/// `style` if `stream` may be coloured, and else no style. Use it as in `"{style}text{style:#}"`.
pub fn style_for(stream: &impl IsTerminal, style: Style) -> Style {
    if has_colour(stream) { style } else { Style::new() }
}

pub fn error(message: impl Display) {
    labelled("error", AnsiColor::Red, message);
}

pub fn warning(message: impl Display) {
    labelled("warning", AnsiColor::Yellow, message);
}

pub fn note(message: impl Display) {
    labelled("note", AnsiColor::Cyan, message);
}

pub fn help(message: impl Display) {
    labelled("help", AnsiColor::Cyan, message);
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if that is closed.
pub fn message(line: impl Display) {
    let _ = BlockingOutput(Stream::Error).write_all(format!("{line}\n").as_bytes());
}

fn labelled(label: &str, colour: AnsiColor, text: impl Display) {
    let style = style_for(&io::stderr(), colour.on_default().bold());
    message(format_args!("{style}{label}:{style:#} {text}"));
}
