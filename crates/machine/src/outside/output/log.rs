//! An output that can be read while it grows.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::draft::Draft;
use super::in_use::Claim;
use super::pipe::Pipe;

/// The longest that [`Log::write_some`] waits for a reader.
const LONGEST_WAIT: Duration = Duration::from_millis(100);

/// In a regular file, it replaces the old file at once. Unless it is finished, the old file then comes back.
pub struct Log(Sink);

enum Sink {
    File(Replacement),
    Pipe(Pipe),
}

struct Replacement {
    file: File,
    path: PathBuf,
    /// The file that was there. It has lost its name, and lasts as long as it is open.
    old: Option<File>,
    claim: Claim,
    is_finished: bool,
}

impl Log {
    pub(super) fn in_file(path: PathBuf, claim: Claim) -> io::Result<Log> {
        let old = File::open(&path).ok();
        let file = Draft::of(&path)?.publish()?;
        Ok(Log(Sink::File(Replacement { file, path, old, claim, is_finished: false })))
    }

    pub(super) fn in_pipe(pipe: Pipe) -> Log {
        Log(Sink::Pipe(pipe))
    }

    /// Returns how many of `bytes` were written, which is all unless a reader is slow.
    pub fn write_some(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let pipe = match &mut self.0 {
            Sink::File(new) => return new.file.write_all(bytes).map(|()| bytes.len()),
            Sink::Pipe(pipe) => pipe,
        };
        let (started, mut written) = (Instant::now(), 0);
        while written < bytes.len()
            && let Some(wait) = LONGEST_WAIT.checked_sub(started.elapsed())
        {
            written += pipe.write_within(&bytes[written..], wait)?;
        }
        Ok(written)
    }

    /// Writes all of `rest`, and ends the log.
    pub fn finish(self, rest: &[u8]) -> io::Result<()> {
        match self.0 {
            Sink::Pipe(mut pipe) => pipe.write_all(rest),
            Sink::File(mut new) => {
                new.file.write_all(rest)?;
                new.claim.check()?;
                new.is_finished = true;
                Ok(())
            }
        }
    }
}

impl Replacement {
    fn undo(&mut self) -> io::Result<()> {
        // The disk may be full, so this comes first.
        self.file.set_len(0)?;
        let Some(old) = &mut self.old else { return fs::remove_file(&self.path) };
        let mut draft = Draft::of(&self.path)?;
        io::copy(old, &mut draft.file)?;
        draft.publish().map(drop)
    }
}

impl Drop for Replacement {
    fn drop(&mut self) {
        if !self.is_finished {
            // The failure that led here is the one to report.
            let _ = self.undo();
        }
    }
}
