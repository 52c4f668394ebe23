//! Writing the user's files. Every output goes through [`OutputFile`].
//!
//! A regular file is replaced only once the new one is whole, and never if it is in use. A pipe, a device or a
//! standard stream is added to, at its reader's pace.

mod draft;
#[cfg_attr(not(unix), path = "host_portable.rs")]
mod host;
mod in_use;
mod log;
mod pipe;
mod target;

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

pub use in_use::FilesInUse;
pub use log::Log;
pub use pipe::Patience;
pub(super) use target::follow_links;

use super::Stream;
use draft::Draft;
use in_use::Claim;
use pipe::Pipe;
use target::Target;

const BUFFER_SIZE: usize = 64 << 10;
const ELF_MAGIC: [u8; 4] = *b"\x7fELF";

/// A place for one output. Nothing there changes until it is written.
pub struct OutputFile {
    name: PathBuf,
    sink: Sink,
    claim: Claim,
    is_durable: bool,
}

enum Sink {
    File(PathBuf),
    Pipe(Pipe),
}

impl OutputFile {
    /// Claims `path`, unless it is one of the `files`. A relative path is of the current directory as it is now.
    pub fn new(path: &Path, files: &FilesInUse) -> io::Result<OutputFile> {
        let target = Target::of(path)?;
        let claim = files.claim(&target)?;
        let sink = match target {
            Target::File(path) => Sink::File(path),
            Target::Pipe(path) => Sink::Pipe(Pipe::at(path)),
            Target::Standard(stream) => Sink::Pipe(Pipe::standard(stream)),
        };
        Ok(OutputFile { name: path.into(), sink, claim, is_durable: true })
    }

    /// As [`OutputFile::new`], for a recording. It fails now if writing would fail later, so that no run is wasted.
    pub fn reserve(path: &Path, files: &FilesInUse) -> io::Result<OutputFile> {
        let file = OutputFile::new(path, files)?;
        match &file.sink {
            Sink::File(path) if path.exists() => {
                File::options().write(true).open(path)?;
                // This is most likely a program, named where the recording's name was forgotten.
                if is_elf(path) {
                    return Err(in_use::refusal("it is an ELF file"));
                }
            }
            Sink::File(path) => drop(Draft::of(path)?),
            Sink::Pipe(pipe) => pipe.check_writable()?,
        }
        Ok(file)
    }

    /// Standard output, under the name `-`.
    pub fn standard_output() -> OutputFile {
        let sink = Sink::Pipe(Pipe::standard(Stream::Output));
        OutputFile { name: "-".into(), sink, claim: Claim::default(), is_durable: false }
    }

    /// By default it waits for a reader for ever.
    pub fn with_patience(mut self, patience: Patience) -> OutputFile {
        if let Sink::Pipe(pipe) = &mut self.sink {
            pipe.patience = patience;
        }
        self
    }

    /// Does not wait until the file is on the disk. That can take longer than making it again would.
    pub fn without_sync(self) -> OutputFile {
        OutputFile { is_durable: false, ..self }
    }

    /// The path as it was given.
    pub fn name(&self) -> &Path {
        &self.name
    }

    pub fn is_standard_output(&self) -> bool {
        matches!(&self.sink, Sink::Pipe(pipe) if pipe.is_standard_output())
    }

    /// Fails if the file has come into use since it was claimed.
    pub fn check(&self) -> io::Result<()> {
        self.claim.check()
    }

    /// Opens a pipe or a device now, and not when it is written. A FIFO waits for its reader.
    pub fn connect(&mut self) -> io::Result<()> {
        match &mut self.sink {
            Sink::File(_) => Ok(()),
            Sink::Pipe(pipe) => pipe.connect(),
        }
    }

    pub fn write(self, bytes: &[u8]) -> io::Result<()> {
        self.write_with(|out| out.write_all(bytes))
    }

    /// Writes all that `fill` gives. If that fails, a regular file is as it was. The error is
    /// [`io::ErrorKind::WouldBlock`] if the [`Patience`] ran out.
    pub fn write_with(mut self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        self.check()?;
        self.connect()?;
        let mut draft = match self.sink {
            Sink::File(path) => Draft::of(&path)?,
            Sink::Pipe(pipe) => return buffered(pipe, fill),
        };
        buffered(&mut draft.file, fill)?;
        if self.is_durable {
            draft.file.sync_all()?;
        }
        draft.publish().map(drop)
    }

    /// Starts an output that can be read while it grows.
    pub fn into_log(mut self) -> io::Result<Log> {
        self.check()?;
        self.connect()?;
        match self.sink {
            Sink::File(path) => Log::in_file(path, self.claim),
            Sink::Pipe(pipe) => Ok(Log::in_pipe(pipe)),
        }
    }
}

fn buffered(out: impl Write, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(BUFFER_SIZE, out);
    fill(&mut out).and_then(|()| out.flush())
}

fn is_elf(path: &Path) -> bool {
    let mut start = [0; ELF_MAGIC.len()];
    File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok() && start == ELF_MAGIC
}
