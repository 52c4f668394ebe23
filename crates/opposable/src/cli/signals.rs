//! Turns the signals that would kill the process into a stop, so that files are written and the terminal is restored.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use signal_hook::consts::signal;
use signal_hook::flag;

const ALWAYS_CAUGHT: [i32; 2] = [signal::SIGINT, signal::SIGTERM];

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
        for number in ALWAYS_CAUGHT.into_iter().chain(others_that_would_kill()) {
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

/// Makes a write past `ulimit -f` fail as one to a full disk does, and not kill the process.
pub fn survive_file_size_limit() {
    #[cfg(unix)]
    let _ = flag::register(signal::SIGXFSZ, Arc::default());
}

/// Leaves out those that mean a crash, those that are ignored, as under `nohup`, and those that have a handler, such
/// as a profiler's.
#[cfg(target_os = "linux")]
fn others_that_would_kill() -> Vec<i32> {
    use libc::{SIGALRM, SIGHUP, SIGIO, SIGPROF, SIGPWR, SIGQUIT, SIGUSR1, SIGUSR2, SIGVTALRM, SIGXCPU};

    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let masks =
        status.lines().filter_map(|line| line.strip_prefix("SigIgn:").or(line.strip_prefix("SigCgt:")));
    let Some(taken) =
        masks.filter_map(|mask| u128::from_str_radix(mask.trim(), 16).ok()).reduce(|a, b| a | b)
    else {
        return those_of_a_terminal();
    };
    let named = [SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGVTALRM, SIGPROF, SIGXCPU, SIGIO, SIGPWR];
    let all = named.into_iter().chain(libc::SIGRTMIN()..=libc::SIGRTMAX());
    all.filter(|number| taken >> (number - 1) & 1 == 0).collect()
}

#[cfg(not(target_os = "linux"))]
use those_of_a_terminal as others_that_would_kill;

/// For hosts that do not say which signals are ignored. Under `nohup`, standard input is not a terminal.
fn those_of_a_terminal() -> Vec<i32> {
    #[cfg(unix)]
    if std::io::IsTerminal::is_terminal(&std::io::stdin()) {
        return vec![signal::SIGHUP, signal::SIGQUIT];
    }
    Vec::new()
}
