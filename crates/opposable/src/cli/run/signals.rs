//! Turns the signals that would kill the process into a stop, so that the terminal is restored.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use signal_hook::consts::signal;
use signal_hook::flag;

#[cfg(unix)]
const CAUGHT: &[i32] = &[signal::SIGINT, signal::SIGTERM, signal::SIGHUP, signal::SIGQUIT];
#[cfg(not(unix))]
const CAUGHT: &[i32] = &[signal::SIGINT, signal::SIGTERM];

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
        for &number in CAUGHT {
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

    pub fn exit_status(&self) -> u8 {
        SIGNALLED + self.number.load(Ordering::SeqCst) as u8
    }
}
