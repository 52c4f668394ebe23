//! The only way between a guest and the host.
//!
//! A run can be replayed by recording the replies of [`Outside::ask`], and giving them again in order.

mod captured;
mod files;
mod granted;
pub mod output;
mod stdio;
#[cfg_attr(not(unix), path = "streams_portable.rs")]
mod streams;
mod tape;
mod temporary;

use std::io;
use std::num::NonZeroU32;

pub use captured::Captured;
pub use files::{FileRequest, Files, OpenFile};
pub use stdio::Stdio;
pub use streams::{BlockingInput, BlockingOutput, is_writable};
pub use tape::{Mark, Tape};
pub(crate) use temporary::TEMPORARY_PREFIX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    Output,
    Error,
}

/// The host is not ready. The machine checks its limits and asks again, and no virtual time passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NotYet;

#[derive(Clone, Copy, Debug)]
pub enum Request<'a> {
    /// Console input, answered by [`Reply::Bytes`] or [`Reply::Keys`], or by [`Reply::Done`] at its end. Unless
    /// `wait` is set, the reply may be empty. `by_key` asks for each key as it is pressed, for a guest that reads a
    /// UART and does its own echoing and editing.
    Input {
        wait: bool,
        by_key: bool,
    },
    File(FileRequest<'a>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reply {
    Done,
    Number(u64),
    Bytes(Vec<u8>),
    /// Console input that a person has just typed.
    Keys(Vec<u8>),
    /// So many bytes were written, up to the position `end`. The `failure` says why no more were.
    Written {
        size: u32,
        end: u64,
        failure: Option<io::ErrorKind>,
    },
    Failed(io::ErrorKind),
    /// No directory has been granted.
    NotGranted,
    /// The path leads out of the granted directory.
    Escapes,
}

/// The host's side of the console and of files. No method may block for more than a small part of a second.
pub trait Outside: Send {
    /// Takes console output. Returns whether it must be flushed before the guest goes on.
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> bool;

    /// Passes on some of the output that has been taken. Returns whether that was all of it.
    fn flush(&mut self) -> io::Result<bool> {
        Ok(true)
    }

    /// Hands over the output that it has kept in memory, if it keeps any.
    fn take_output(&mut self, _stream: Stream) -> Vec<u8> {
        Vec::new()
    }

    fn ask(&mut self, request: Request) -> Result<Reply, NotYet>;

    /// The guest has slept for `ticks`. May sleep for some in real time, and returns those still to be slept.
    fn idle(&mut self, _ticks: u64, _clock_hz: NonZeroU32) -> u64 {
        0
    }
}
