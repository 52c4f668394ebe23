//! Why a source could not be assembled.

use std::path::PathBuf;
use std::{fmt, io};

use opposable_asm::Severity;
use opposable_image::text::{io_cause, printable};

/// Why nothing was assembled.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There is no such processor, or it lacks the state to start in.
    #[error("{0}")]
    Cpu(String),
    /// The source file could not be read.
    #[error("{}: {}", printable(&path.to_string_lossy()), io_cause(source))]
    #[non_exhaustive]
    Read {
        /// The file.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// The source has errors. These are all of them, and its warnings, in order.
    #[error("{}", .0.iter().map(Diagnostic::to_string).collect::<Vec<_>>().join("\n\n"))]
    Source(Vec<Diagnostic>),
}

/// An error or a warning at a place in the source. It prints as rustc's do, with the line and a marker.
#[derive(Clone, Debug)]
pub struct Diagnostic(pub(crate) opposable_asm::Diagnostic);

impl Diagnostic {
    /// Whether it stops the assembly, as a warning does not.
    pub fn is_error(&self) -> bool {
        self.0.severity == Severity::Error
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The rule that is broken or the range that is allowed, if there is more to say.
    pub fn rule(&self) -> Option<&str> {
        self.0.excerpt.label.as_deref()
    }

    /// What to write instead, if that is known.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The name of the file, or `<input>` for a snippet.
    pub fn file(&self) -> &str {
        &self.0.excerpt.path
    }

    /// The number of the line, from 1.
    pub fn line(&self) -> u32 {
        self.0.excerpt.line
    }

    /// The number of the character in the line, from 1.
    pub fn column(&self) -> u32 {
        self.0.excerpt.column
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0.render(false))
    }
}
