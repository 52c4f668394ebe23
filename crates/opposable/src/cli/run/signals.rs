//! Turns the signals that would kill the process into a stop, so that the terminal is restored.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use signal_hook::consts::signal;
use signal_hook::flag;

const CAUGHT: &[i32] = &[signal::SIGINT, signal::SIGTERM];
/// Elsewhere these are left alone, so that `nohup` still works.
#[cfg(unix)]
const CAUGHT_ON_A_TERMINAL: &[i32] = &[signal::SIGHUP, signal::SIGQUIT];
#[cfg(not(unix))]
const CAUGHT_ON_A_TERMINAL: &[i32] = &[];

/// Shells give a process that a signal ended this status, plus the signal's number.
const SIGNALLED: u8 = 128;

#[derive(Default)]
pub struct Signals {
    has_come: Arc<AtomicBool>,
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

    /// Is set when one has come.
    pub fn flag(&self) -> Arc<AtomicBool> {
        self.has_come.clone()
    }

    pub fn has_come(&self) -> bool {
        self.has_come.load(Ordering::SeqCst)
    }

    pub fn exit_status(&self) -> u8 {
        SIGNALLED + self.number.load(Ordering::SeqCst) as u8
    }
}
