//! A console that is kept in memory.

use super::{Files, NotYet, Outside, Reply, Request, Stream};

/// Keeps the guest's output. Its only input is what [`Context::feed_input`](crate::Context::feed_input) gives.
#[derive(Default)]
pub struct Captured {
    pub output: Vec<u8>,
    pub errors: Vec<u8>,
    pub files: Files,
}

impl Captured {
    /// When a stream has this much that nobody has taken, the older half of it is dropped.
    pub const CAPACITY: usize = 64 << 20;
}

impl Outside for Captured {
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> bool {
        let kept = if stream == Stream::Output { &mut self.output } else { &mut self.errors };
        if kept.len() + bytes.len() > Captured::CAPACITY {
            kept.drain(..kept.len() / 2);
        }
        kept.extend(bytes);
        false
    }

    fn ask(&mut self, request: Request) -> Result<Reply, NotYet> {
        Ok(match request {
            Request::Input { .. } => Reply::Done,
            Request::File(request) => self.files.serve(request),
        })
    }
}
