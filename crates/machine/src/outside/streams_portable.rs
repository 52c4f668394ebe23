//! Standard streams on hosts other than Unix. Output blocks, and a terminal gives whole lines.

use std::fs::File;
use std::io::{self, Read, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{LazyLock, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use super::Stream;

/// Standard input, read by a thread that can block for as long as it likes.
static INPUT: LazyLock<Mutex<Receiver<u8>>> = LazyLock::new(|| {
    let (sender, receiver) = mpsc::sync_channel(4096);
    thread::spawn(move || {
        io::stdin().lock().bytes().map_while(Result::ok).try_for_each(|byte| sender.send(byte))
    });
    Mutex::new(receiver)
});

pub fn is_writable(_: Stream, _: Duration) -> bool {
    true
}

pub(super) fn write(stream: Stream, bytes: &[u8], _: Duration) -> io::Result<usize> {
    match stream {
        Stream::Output => io::stdout().write_all(bytes).and_then(|()| io::stdout().flush())?,
        Stream::Error => io::stderr().write_all(bytes)?,
    }
    Ok(bytes.len())
}

pub(super) fn write_to_file(mut file: &File, bytes: &[u8], _: Duration) -> io::Result<usize> {
    file.write(bytes)
}

pub struct BlockingOutput(pub Stream);

impl Write for BlockingOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        write(self.0, bytes, Duration::MAX)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub struct BlockingInput;

impl Read for BlockingInput {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        io::stdin().read(buffer)
    }
}

pub(super) fn read(buffer: &mut [u8], wait: Duration) -> io::Result<Option<usize>> {
    let input = INPUT.lock().unwrap_or_else(PoisonError::into_inner);
    match input.recv_timeout(wait) {
        Ok(first) => {
            let bytes = [first].into_iter().chain(input.try_iter());
            Ok(Some(buffer.iter_mut().zip(bytes).map(|(place, byte)| *place = byte).count()))
        }
        Err(RecvTimeoutError::Timeout) => Ok(None),
        Err(RecvTimeoutError::Disconnected) => Ok(Some(0)),
    }
}

pub(super) fn is_in_foreground() -> bool {
    true
}

pub(super) enum KeyMode {}

impl KeyMode {
    pub fn enter() -> Option<KeyMode> {
        None
    }
}
