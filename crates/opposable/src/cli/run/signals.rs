//! Turns the signals that would kill the process into a stop, so that the terminal is restored.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use signal_hook::consts::signal;
use signal_hook::flag;

const CAUGHT: &[i32] = &[signal::SIGINT, signal::SIGTERM];
/// Signals that are caught only if standard input is a terminal, so that `nohup` still works.
#[cfg(unix)]
const CAUGHT_ON_A_TERMINAL: &[i32] = &[signal::SIGHUP, signal::SIGQUIT];
#[cfg(not(unix))]
const CAUGHT_ON_A_TERMINAL: &[i32] = &[];

/// Shells report a process that a signal ended with this status plus the signal's number.
const SIGNALLED: u8 = 128;

#[derive(Default)]
pub struct Signals {
    received: Arc<AtomicBool>,
    number: Arc<AtomicUsize>,
}

impl Signals {
    pub fn catch() -> Signals {
        let signals = Signals::default();
        let others = if io::stdin().is_terminal() { CAUGHT_ON_A_TERMINAL } else { &[] };
        for &number in CAUGHT.iter().chain(others) {
            // A signal that cannot be caught ends the process as usual.
            let _ = flag::register_usize(number, signals.number.clone(), number as usize)
                .and_then(|_| flag::register(number, signals.flag()));
        }
        signals
    }

    /// The flag that a caught signal sets.
    pub fn flag(&self) -> Arc<AtomicBool> {
        self.received.clone()
    }

    pub fn was_received(&self) -> bool {
        self.received.load(Ordering::SeqCst)
    }

    pub fn exit_status(&self) -> u8 {
        SIGNALLED + self.number.load(Ordering::SeqCst) as u8
    }
}
