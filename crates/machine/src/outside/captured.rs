//! A console that is kept in memory.

use super::{Files, NotYet, Outside, Reply, Request, Stream};

/// Keeps the guest's output. Its only input is what [`Context::feed_input`](crate::Context::feed_input) gives.
#[derive(Default)]
pub struct Captured {
    output: Vec<u8>,
    errors: Vec<u8>,
    files: Files,
}

impl Captured {
    /// When a stream has this much that nobody has taken, the older half of it is dropped.
    pub const CAPACITY: usize = 64 << 20;

    pub fn new(files: Files) -> Captured {
        Captured { files, ..Captured::default() }
    }

    fn buffer(&mut self, stream: Stream) -> &mut Vec<u8> {
        if stream == Stream::Output { &mut self.output } else { &mut self.errors }
    }
}

impl Outside for Captured {
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> bool {
        let buffer = self.buffer(stream);
        if buffer.len() + bytes.len() > Captured::CAPACITY {
            buffer.drain(..buffer.len() / 2);
        }
        buffer.extend(bytes);
        false
    }

    fn take_output(&mut self, stream: Stream) -> Vec<u8> {
        std::mem::take(self.buffer(stream))
    }

    fn ask(&mut self, request: Request) -> Result<Reply, NotYet> {
        Ok(match request {
            Request::Input { .. } => Reply::Done,
            Request::File(request) => self.files.serve(request),
        })
    }
}
