//! Records what passes between the guest and the host, so that a replay neither asks nor writes again.

use std::any::Any;
use std::collections::VecDeque;
use std::io;
use std::num::NonZeroU32;

use opposable_machine::Platform;
use opposable_machine::outside::{NotYet, Outside, Reply, Request, Stream};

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

/// A reply that was given to one request after another, as it is to a guest that polls.
struct Entry {
    reply: Reply,
    is_input: bool,
    /// How many requests had been answered after the last of them.
    end: u64,
}

pub struct Tape {
    outside: Box<dyn Outside>,
    entries: Vec<Entry>,
    /// About how many bytes they take.
    size: usize,
    pub mark: Mark,
    /// How many bytes the host has been given.
    passed_on: u64,
    /// Input that came in a future that has been given up. The guest gets it before any more is read.
    unread: VecDeque<Reply>,
    /// Sleep takes no real time while this is set.
    pub is_replaying: bool,
    is_recording: bool,
}

impl Tape {
    pub fn new(outside: Box<dyn Outside>) -> Tape {
        Tape {
            outside,
            entries: Vec::new(),
            size: 0,
            mark: Mark::default(),
            passed_on: 0,
            unread: VecDeque::new(),
            is_replaying: false,
            is_recording: true,
        }
    }

    pub fn of(platform: &mut Platform) -> &mut Tape {
        let outside: &mut dyn Any = &mut *platform.outside;
        outside.downcast_mut().expect("the tape is put in as the timeline is made")
    }

    /// Never in the past, where starting afresh would repeat output.
    pub fn is_full(&self) -> bool {
        self.size > MAX_SIZE && self.entries.last().is_some_and(|last| last.end == self.mark.replies)
    }

    pub fn stop_recording(&mut self) {
        (self.is_recording, self.is_replaying) = (false, false);
    }

    /// Forgets the past, and all of the future but its console input.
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
        (self.unread, self.size, self.mark, self.passed_on) = (unread, 0, Mark::default(), 0);
    }

    fn record(&mut self, reply: &Reply, is_input: bool) {
        let end = self.mark.replies + 1;
        match self.entries.last_mut() {
            _ if !self.is_recording => {}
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

impl Outside for Tape {
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> bool {
        let repeated = (self.passed_on - self.mark.written).min(bytes.len() as u64);
        self.mark.written += bytes.len() as u64;
        self.passed_on = self.passed_on.max(self.mark.written);
        self.outside.write(stream, &bytes[repeated as usize..])
    }

    fn flush(&mut self) -> io::Result<bool> {
        self.outside.flush()
    }

    fn ask(&mut self, request: Request) -> Result<Reply, NotYet> {
        let recorded = self.entries.get(self.entries.partition_point(|entry| entry.end <= self.mark.replies));
        let reply = match recorded {
            Some(entry) => entry.reply.clone(),
            None => {
                let is_input = matches!(request, Request::Input { .. });
                let unread = is_input.then(|| self.unread.pop_front()).flatten();
                let reply = unread.map_or_else(|| self.outside.ask(request), Ok)?;
                self.record(&reply, is_input);
                reply
            }
        };
        self.mark.replies += 1;
        Ok(reply)
    }

    fn idle(&mut self, ticks: u64, clock_hz: NonZeroU32) -> u64 {
        if self.is_replaying { 0 } else { self.outside.idle(ticks, clock_hz) }
    }
}
