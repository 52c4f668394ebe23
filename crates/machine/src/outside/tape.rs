//! Records what passes between the guest and the host, so that a replay neither asks nor writes again.

use std::collections::VecDeque;

use super::{NotYet, Outside, Reply, Request};

/// About how many bytes the replies may take before history starts afresh.
const MAX_SIZE: usize = 256 << 20;

/// A place on the tape.
#[derive(Clone, Copy, Default)]
pub struct Mark {
    /// How many requests have been answered.
    replies: u64,
    /// How many bytes the guest has written to its console.
    written: u64,
}

/// A reply, stored once for all the consecutive requests that got it, as those of a guest that polls do.
struct Entry {
    reply: Reply,
    is_input: bool,
    /// The value of [`Mark::replies`] after the last of those requests.
    end: u64,
}

#[derive(Default)]
pub struct Tape {
    entries: Vec<Entry>,
    /// About how many bytes the entries take.
    size: usize,
    pub mark: Mark,
    /// How many bytes of console output have really been written to the host.
    passed_on: u64,
    /// Console input from the part of the tape that [`Tape::start_afresh`] dropped. The guest gets it before any
    /// more is read.
    unread: VecDeque<Reply>,
    /// Sleep takes no real time while this is set.
    pub is_replaying: bool,
    is_stopped: bool,
}

impl Tape {
    /// Whether the tape has outgrown its limit and should start afresh. Never true during a replay, whose output
    /// would then be repeated.
    pub fn is_full(&self) -> bool {
        self.size > MAX_SIZE && self.entries.last().is_some_and(|last| last.end == self.mark.replies)
    }

    /// Sets whether new replies are recorded. Those already on the tape are replayed either way.
    pub fn set_recording(&mut self, is_recording: bool) {
        self.is_stopped = !is_recording;
    }

    /// Empties the tape. Console input recorded after the mark is kept, so that the guest still gets it.
    pub fn start_afresh(&mut self) {
        let mut start = self.mark.replies;
        let future = self.entries.drain(..).filter(|entry| entry.end > self.mark.replies);
        let mut unread = VecDeque::new();
        for Entry { reply, is_input, end } in future {
            let times = end - std::mem::replace(&mut start, end);
            if is_input && payload(&reply) != Some(&[]) {
                unread.extend(std::iter::repeat_n(reply, times as usize));
            }
        }
        unread.append(&mut self.unread);
        *self =
            Tape { unread, is_replaying: self.is_replaying, is_stopped: self.is_stopped, ..Tape::default() };
    }

    /// The part of the guest's output that the host has not had before.
    pub(crate) fn unwritten<'a>(&mut self, bytes: &'a [u8]) -> &'a [u8] {
        let repeated = (self.passed_on - self.mark.written).min(bytes.len() as u64);
        self.mark.written += bytes.len() as u64;
        self.passed_on = self.passed_on.max(self.mark.written);
        &bytes[repeated as usize..]
    }

    /// Asks the `outside` only if the answer is not on the tape.
    pub(crate) fn ask(&mut self, request: Request, outside: &mut dyn Outside) -> Result<Reply, NotYet> {
        if let Some(reply) = self.replay() {
            return Ok(reply);
        }
        let is_input = matches!(request, Request::Input { .. });
        let unread = is_input.then(|| self.unread.pop_front()).flatten();
        let reply = unread.map_or_else(|| outside.ask(request), Ok)?;
        self.record(&reply, is_input);
        Ok(reply)
    }

    /// The next reply, unless the tape is at its end.
    pub(crate) fn replay(&mut self) -> Option<Reply> {
        let entry = self.entries.get(self.entries.partition_point(|entry| entry.end <= self.mark.replies))?;
        self.mark.replies += 1;
        Some(entry.reply.clone())
    }

    pub(crate) fn record(&mut self, reply: &Reply, is_input: bool) {
        self.mark.replies += 1;
        let end = self.mark.replies;
        match self.entries.last_mut() {
            _ if self.is_stopped => {}
            Some(last) if last.reply == *reply && last.is_input == is_input => last.end = end,
            _ => {
                self.size += size_of::<Entry>() + payload(reply).map_or(0, <[u8]>::len);
                self.entries.push(Entry { reply: reply.clone(), is_input, end });
            }
        }
    }
}

fn payload(reply: &Reply) -> Option<&[u8]> {
    match reply {
        Reply::Bytes(bytes) | Reply::Keys(bytes) => Some(bytes),
        _ => None,
    }
}
