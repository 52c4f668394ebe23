//! Standard streams that block for just as long as they are told, on Unix. A parent process may have left them blocking
//! or not.

use std::fs::File;
use std::io;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fd::{AsFd, BorrowedFd};
use rustix::io::Errno;
use rustix::stdio::{stderr, stdin, stdout};
use rustix::termios::{self, InputModes, LocalModes, OptionalActions, SpecialCodeIndex, Termios};

use super::Stream;

/// A pipe that is ready for writing has room for this much.
const ATOMIC_WRITE: usize = rustix::pipe::PIPE_BUF;
const A_LONG_TIME: Duration = Duration::from_secs(3600);
/// The value that turns a terminal's special character off.
const DISABLED: u8 = if cfg!(any(target_os = "linux", target_os = "android")) { 0 } else { 0xff };

pub(super) fn descriptor(stream: Stream) -> BorrowedFd<'static> {
    if stream == Stream::Output { stdout() } else { stderr() }
}

fn is_ready(descriptor: BorrowedFd, flags: PollFlags, wait: Duration) -> bool {
    let wait = Timespec::try_from(wait).unwrap_or_default();
    // Any other failure shows when the stream is used.
    !matches!(poll(&mut [PollFd::new(&descriptor, flags)], Some(&wait)), Ok(0) | Err(Errno::INTR))
}

/// Whether a short message can be written within `wait`.
pub fn is_writable(stream: Stream, wait: Duration) -> bool {
    is_ready(descriptor(stream), PollFlags::OUT, wait)
}

/// Returns how many of `bytes` were written.
pub(super) fn write(stream: Stream, bytes: &[u8], wait: Duration) -> io::Result<usize> {
    if !is_writable(stream, wait) {
        return Ok(0);
    }
    match rustix::io::write(descriptor(stream), &bytes[..bytes.len().min(ATOMIC_WRITE)]) {
        Err(Errno::INTR | Errno::AGAIN) => Ok(0),
        written => Ok(written?),
    }
}

/// As [`write`], for a file that was opened not to block.
pub(super) fn write_to_file(file: &File, bytes: &[u8], wait: Duration) -> io::Result<usize> {
    write_or_wait(file.as_fd(), bytes, wait)
}

fn write_or_wait(descriptor: BorrowedFd, bytes: &[u8], wait: Duration) -> io::Result<usize> {
    match rustix::io::write(descriptor, bytes) {
        Err(Errno::INTR | Errno::AGAIN) => {
            is_ready(descriptor, PollFlags::OUT, wait);
            Ok(0)
        }
        written => Ok(written?),
    }
}

/// Writes to a standard stream with no buffer, and waits for as long as its reader takes.
pub struct BlockingOutput(pub Stream);

impl io::Write for BlockingOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        loop {
            match write_or_wait(descriptor(self.0), bytes, A_LONG_TIME)? {
                0 if !bytes.is_empty() => {}
                written => return Ok(written),
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Reads standard input, and waits for as long as its writer takes.
pub struct BlockingInput;

impl io::Read for BlockingInput {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(size) = read(buffer, A_LONG_TIME)? {
                return Ok(size);
            }
        }
    }
}

/// Returns `None` if nothing came in time.
pub(super) fn read(buffer: &mut [u8], wait: Duration) -> io::Result<Option<usize>> {
    if !is_ready(stdin(), PollFlags::IN, wait) {
        return Ok(None);
    }
    match rustix::io::read(stdin(), buffer) {
        Err(Errno::INTR | Errno::AGAIN) => Ok(None),
        read => Ok(Some(read?)),
    }
}

/// Whether this process may use its terminal. A background job would be stopped if it read or changed it.
pub(super) fn is_in_foreground() -> bool {
    termios::tcgetpgrp(stdin()).ok().is_none_or(|group| group == rustix::process::getpgrp())
}

/// While this lives, the terminal passes on each key as it is pressed, and does not echo it.
pub(super) struct KeyMode(Termios);

impl KeyMode {
    pub fn enter() -> Option<KeyMode> {
        let saved = termios::tcgetattr(stdin()).ok()?;
        let mut mode = saved.clone();
        mode.local_modes -= LocalModes::ICANON | LocalModes::ECHO | LocalModes::IEXTEN;
        mode.input_modes -= InputModes::ICRNL | InputModes::IXON;
        mode.special_codes[SpecialCodeIndex::VMIN] = 1;
        mode.special_codes[SpecialCodeIndex::VTIME] = 0;
        // Ctrl-Z is turned off, since suspending would leave the shell with a terminal in this mode.
        mode.special_codes[SpecialCodeIndex::VSUSP] = DISABLED;
        termios::tcsetattr(stdin(), OptionalActions::Now, &mode).ok()?;
        Some(KeyMode(saved))
    }
}

impl Drop for KeyMode {
    fn drop(&mut self) {
        // This fails only if the terminal is gone.
        let _ = termios::tcsetattr(stdin(), OptionalActions::Now, &self.0);
    }
}
