//! Output to a file or a pipe, in such a way that a slow reader cannot keep the run going past its limits.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use opposable_machine::Limits;
use opposable_machine::outside::{self, Stream};

/// The longest wait between two looks at the limits.
const WAIT: Duration = Duration::from_millis(20);
/// How long in all to keep waiting for a reader once a limit is reached, since the recording is still wanted then.
const GRACE: Duration = Duration::from_millis(500);

/// A writer that fails with [`ErrorKind::WouldBlock`] when it gives up waiting for its reader.
pub struct Sink {
    /// `None` stands for standard output.
    file: Option<File>,
    limits: Limits,
    grace: Duration,
}

impl Sink {
    pub fn console(limits: &Limits) -> Sink {
        Sink { file: None, limits: limits.clone(), grace: GRACE }
    }

    /// Opens or creates the file, without truncating it. For a named pipe, waits for a reader within the `limits`.
    pub fn open(path: &Path, limits: &Limits) -> io::Result<Sink> {
        loop {
            match host::open(path) {
                Err(error) if error.kind() == ErrorKind::WouldBlock && limits.check().is_ok() => {
                    thread::sleep(WAIT)
                }
                opened => return Ok(Sink { file: Some(opened?), ..Sink::console(limits) }),
            }
        }
    }

    pub fn is_console(&self) -> bool {
        self.file.is_none()
    }

    pub fn truncate(&self) -> io::Result<()> {
        match &self.file {
            Some(file) if file.metadata()?.is_file() => file.set_len(0),
            _ => Ok(()),
        }
    }

    fn try_write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.file {
            Some(file) => file.write(bytes),
            None => match outside::write(Stream::Output, bytes, Duration::ZERO)? {
                0 if !bytes.is_empty() => Err(ErrorKind::WouldBlock.into()),
                written => Ok(written),
            },
        }
    }

    fn wait(&mut self) {
        let started = Instant::now();
        match &self.file {
            Some(file) => host::wait_for_room(file),
            None => _ = outside::is_writable(Stream::Output, WAIT),
        }
        if self.limits.check().is_err() {
            self.grace = self.grace.saturating_sub(started.elapsed());
        }
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        loop {
            match self.try_write(bytes) {
                Err(error) if error.kind() == ErrorKind::WouldBlock && !self.grace.is_zero() => self.wait(),
                written => return written,
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A value that is equal for all paths to the same regular file.
pub fn identity(path: &Path) -> Option<impl PartialEq + use<>> {
    path.is_file().then(|| host::identity(path).ok()).flatten()
}

#[cfg(unix)]
mod host {
    use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};

    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    use rustix::fs::OFlags;
    use rustix::io::Errno;

    use super::*;

    pub fn open(path: &Path) -> io::Result<File> {
        let flags = OFlags::NONBLOCK.bits() as i32;
        let opened = File::options().write(true).create(true).truncate(false).custom_flags(flags).open(path);
        opened.map_err(|error| {
            let has_no_reader = Errno::from_io_error(&error) == Some(Errno::NXIO)
                && path.metadata().is_ok_and(|found| found.file_type().is_fifo());
            if has_no_reader { ErrorKind::WouldBlock.into() } else { error }
        })
    }

    pub fn wait_for_room(file: &File) {
        // A failure shows when the file is written.
        let _ = poll(
            &mut [PollFd::new(file, PollFlags::OUT)],
            Some(&Timespec::try_from(WAIT).unwrap_or_default()),
        );
    }

    pub fn identity(path: &Path) -> io::Result<(u64, u64)> {
        path.metadata().map(|found| (found.dev(), found.ino()))
    }
}

/// On other hosts, writes to files block, as those to the console do.
#[cfg(not(unix))]
mod host {
    use super::*;

    pub fn open(path: &Path) -> io::Result<File> {
        File::options().write(true).create(true).truncate(false).open(path)
    }

    pub fn wait_for_room(_: &File) {
        thread::sleep(WAIT);
    }

    pub fn identity(path: &Path) -> io::Result<std::path::PathBuf> {
        path.canonicalize()
    }
}
