//! Outputs that have a reader to wait for: FIFOs, devices and the standard streams.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use super::host;
use crate::outside::{Stream, streams};

/// The longest wait between two looks at the patience.
const WAIT: Duration = Duration::from_millis(20);
/// How long in all to keep waiting for a reader once the time is up, since the output is still wanted then.
const GRACE: Duration = Duration::from_millis(500);

/// Says when to give up waiting for a reader. By default, never.
#[derive(Clone, Default)]
pub struct Patience(Option<Arc<dyn Fn() -> bool + Send + Sync>>);

impl Patience {
    pub fn until(is_over: impl Fn() -> bool + Send + Sync + 'static) -> Patience {
        Patience(Some(Arc::new(is_over)))
    }

    fn is_over(&self) -> bool {
        self.0.as_ref().is_some_and(|is_over| is_over())
    }
}

/// A writer that fails with [`ErrorKind::WouldBlock`] when it gives up waiting for its reader.
pub(super) struct Pipe {
    end: End,
    pub patience: Patience,
    grace: Duration,
}

enum End {
    Unopened(PathBuf),
    Open(File),
    Standard(Stream),
}

impl Pipe {
    pub fn at(path: PathBuf) -> Pipe {
        Pipe::new(End::Unopened(path))
    }

    pub fn standard(stream: Stream) -> Pipe {
        Pipe::new(End::Standard(stream))
    }

    fn new(end: End) -> Pipe {
        Pipe { end, patience: Patience::default(), grace: GRACE }
    }

    pub fn is_standard_output(&self) -> bool {
        matches!(self.end, End::Standard(Stream::Output))
    }

    /// This does not open it, since closing a FIFO would end its reader's input.
    pub fn check_writable(&self) -> io::Result<()> {
        match &self.end {
            End::Unopened(path) => host::check_writable(path),
            End::Open(_) | End::Standard(_) => Ok(()),
        }
    }

    pub fn connect(&mut self) -> io::Result<()> {
        while let End::Unopened(path) = &self.end {
            match host::open_to_append(path) {
                Err(error) if error.kind() == ErrorKind::WouldBlock && !self.patience.is_over() => {
                    thread::sleep(WAIT)
                }
                opened => self.end = End::Open(opened?),
            }
        }
        Ok(())
    }

    /// Returns how many of `bytes` were written within `wait`.
    pub fn write_within(&mut self, bytes: &[u8], wait: Duration) -> io::Result<usize> {
        match &mut self.end {
            End::Unopened(_) => Err(ErrorKind::NotConnected.into()),
            End::Open(file) => streams::write_to_file(file, bytes, wait),
            End::Standard(stream) => streams::write(*stream, bytes, wait),
        }
    }
}

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        loop {
            let started = Instant::now();
            match self.write_within(bytes, WAIT.min(self.grace))? {
                0 if bytes.is_empty() => return Ok(0),
                0 if self.grace.is_zero() => return Err(ErrorKind::WouldBlock.into()),
                0 if self.patience.is_over() => self.grace = self.grace.saturating_sub(started.elapsed()),
                0 => {}
                written => return Ok(written),
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
