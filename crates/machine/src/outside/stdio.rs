//! A console on the process's standard streams.

use std::collections::VecDeque;
use std::io::{self, IsTerminal};
use std::num::NonZeroU32;
use std::thread;
use std::time::{Duration, Instant};

use super::streams::{self, KeyMode};
use super::{Files, NotYet, Outside, Reply, Request, Stream};

const BUFFER_SIZE: usize = 32 << 10;
const READ_SIZE: usize = 4 << 10;
/// The most bytes that one key sends. More at once from a terminal are taken for pasted text.
const LONGEST_KEY: usize = 8;
/// The longest that any method blocks.
const LONGEST_WAIT: Duration = Duration::from_millis(50);
/// Shorter sleeps are saved up, since waking the host costs more than they gain.
const SHORTEST_SLEEP: Duration = Duration::from_millis(5);

/// Standard input, output and error. A terminal is put back as it was when this is dropped.
pub struct Stdio {
    pub files: Files,
    /// Whether the guest's sleep takes real time. By default it does if standard input is a terminal.
    pub real_sleep: Option<bool>,
    /// How long to wait for piped input when the guest could run on without it. After one such wait has timed out
    /// there are no more, and the guest takes input when it comes.
    pub patience: Duration,
    /// Output that has not been flushed, in order, as runs of bytes for one stream.
    pending: VecDeque<(Stream, VecDeque<u8>)>,
    pending_size: usize,
    is_terminal: bool,
    key_mode: Option<KeyMode>,
    waiting_since: Option<Instant>,
    /// The real time at which the sleep that the guest has asked for so far ends.
    sleep_deadline: Option<Instant>,
}

impl Default for Stdio {
    fn default() -> Self {
        Stdio {
            files: Files::default(),
            real_sleep: None,
            patience: Stdio::USUAL_PATIENCE,
            pending: VecDeque::new(),
            pending_size: 0,
            is_terminal: io::stdin().is_terminal(),
            key_mode: None,
            waiting_since: None,
            sleep_deadline: None,
        }
    }
}

impl Stdio {
    pub const USUAL_PATIENCE: Duration = Duration::from_secs(3);

    fn read(&mut self, wait: bool, by_key: bool) -> Result<Reply, NotYet> {
        if self.is_terminal && !streams::is_in_foreground() {
            thread::sleep(if wait { LONGEST_WAIT } else { Duration::ZERO });
            return if wait { Err(NotYet) } else { Ok(Reply::Bytes(Vec::new())) };
        }
        if self.is_terminal && by_key && self.key_mode.is_none() {
            self.key_mode = KeyMode::enter();
        }
        // Show any prompt before reading. An error can be ignored here, since the machine's own flush meets it
        // again.
        let _ = self.flush();
        let since = *self.waiting_since.get_or_insert_with(Instant::now);
        let wait = wait || !self.is_terminal && since.elapsed() < self.patience;
        let mut bytes = vec![0; READ_SIZE];
        let reply = match streams::read(&mut bytes, if wait { LONGEST_WAIT } else { Duration::ZERO }) {
            Ok(None) if wait => return Err(NotYet),
            Ok(None) => {
                self.patience = Duration::ZERO;
                Reply::Bytes(Vec::new())
            }
            Ok(Some(0)) | Err(_) => Reply::Done,
            Ok(Some(size @ ..=LONGEST_KEY)) if self.is_terminal => Reply::Keys(bytes[..size].to_vec()),
            Ok(Some(size)) => Reply::Bytes(bytes[..size].to_vec()),
        };
        self.waiting_since = None;
        Ok(reply)
    }
}

impl Outside for Stdio {
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> bool {
        match self.pending.back_mut() {
            _ if bytes.is_empty() => {}
            Some((last, run)) if *last == stream => run.extend(bytes),
            _ => self.pending.push_back((stream, bytes.to_vec().into())),
        }
        self.pending_size += bytes.len();
        self.pending_size >= BUFFER_SIZE
    }

    fn flush(&mut self) -> io::Result<bool> {
        let mut started = None;
        while let Some((stream, run)) = self.pending.front_mut() {
            if started.get_or_insert_with(Instant::now).elapsed() >= LONGEST_WAIT {
                return Ok(false);
            }
            let written = streams::write(*stream, run.as_slices().0, LONGEST_WAIT)?;
            run.drain(..written);
            self.pending_size -= written;
            if run.is_empty() {
                self.pending.pop_front();
            }
        }
        Ok(true)
    }

    fn ask(&mut self, request: Request) -> Result<Reply, NotYet> {
        match request {
            Request::Input { wait, by_key } => self.read(wait, by_key),
            Request::File(request) => Ok(self.files.serve(request)),
        }
    }

    fn idle(&mut self, ticks: u64, clock_hz: NonZeroU32) -> u64 {
        if !self.real_sleep.unwrap_or(self.is_terminal) {
            return 0;
        }
        let most = (LONGEST_WAIT * clock_hz.get()).as_secs().max(1);
        let now = Instant::now();
        // Count from the end of the last sleep, so that time spent awake is not added, unless the host has fallen
        // well behind.
        let from = self.sleep_deadline.filter(|deadline| *deadline + LONGEST_WAIT > now).unwrap_or(now);
        let until = *self.sleep_deadline.insert(from + Duration::from_secs(ticks.min(most)) / clock_hz.get());
        if until > now + SHORTEST_SLEEP {
            thread::sleep(until - now);
            // Returning at least one tick makes the run loop pause, and so check its limits, after every real
            // sleep.
            return ticks.saturating_sub(most).max(1);
        }
        ticks.saturating_sub(most)
    }
}
