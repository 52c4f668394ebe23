//! The signals that the current run has claimed. A fault whose signal is blocked kills the process, so they are
//! unblocked until the run ends.

use std::cell::Cell;

use super::signals::{self, Signal};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Claim {
    #[default]
    None,
    /// Our handler is in place, and the thread had not blocked the signal.
    Open,
    /// The thread had blocked it.
    Unblocked,
    /// As `Unblocked`, and it has been sent meanwhile: to this thread, or else to the process.
    Deferred { to_thread: bool },
}

/// The state of each [`Signal`] in one run.
#[derive(Clone, Copy, Default)]
pub struct Claims([Claim; Signal::ALL.len()]);

thread_local! {
    static CLAIMS: [Cell<Claim>; Signal::ALL.len()] = const { [const { Cell::new(Claim::None) }; Signal::ALL.len()] };
}

fn get(signal: Signal) -> Claim {
    CLAIMS.with(|claims| claims[signal as usize].get())
}

fn replace(signal: Signal, claim: Claim) -> Claim {
    CLAIMS.with(|claims| claims[signal as usize].replace(claim))
}

/// Starts a run with nothing claimed, and returns the claims of any run that it is nested in.
#[inline]
pub fn begin() -> Claims {
    Claims(Signal::ALL.map(|signal| replace(signal, Claim::None)))
}

/// Blocks what was blocked before the run, and goes back to the `outer` run's claims.
#[inline]
pub fn end(outer: Claims) {
    for signal in Signal::ALL {
        if !matches!(get(signal), Claim::None | Claim::Open) {
            give_back(signal);
        }
        replace(signal, outer.0[signal as usize]);
    }
}

#[inline]
pub fn is_claimed(signal: Signal) -> bool {
    get(signal) != Claim::None
}

/// Makes sure that `signal` reaches our handler on this thread. It costs two system calls.
pub fn claim(signal: Signal) {
    signals::install(signal);
    // A signal that is pending arrives as soon as it is unblocked, and must be deferred too.
    let before = get(signal);
    if matches!(before, Claim::None | Claim::Open) {
        replace(signal, Claim::Unblocked);
    }
    let was_blocked = change_mask(libc::SIG_UNBLOCK, signal);
    if !was_blocked
        && matches!(before, Claim::None | Claim::Open)
        && let Claim::Deferred { to_thread } = replace(signal, Claim::Open)
    {
        send(signal, to_thread);
    }
}

/// For the handler: if the thread would have had `signal` blocked, keeps it for the end of the run, and returns true.
pub fn defer(signal: Signal, to_thread: bool) -> bool {
    let is_unblocked = !matches!(get(signal), Claim::None | Claim::Open);
    if is_unblocked {
        replace(signal, Claim::Deferred { to_thread });
    }
    is_unblocked
}

#[cold]
fn give_back(signal: Signal) {
    change_mask(libc::SIG_BLOCK, signal);
    if let Claim::Deferred { to_thread } = get(signal) {
        send(signal, to_thread);
    }
}

fn send(signal: Signal, to_thread: bool) {
    // SAFETY: this only repeats a signal that was sent to us.
    unsafe {
        if to_thread { libc::raise(signal.number()) } else { libc::kill(libc::getpid(), signal.number()) }
    };
}

/// Returns whether `signal` was blocked before.
fn change_mask(how: i32, signal: Signal) -> bool {
    // SAFETY: zeros are a valid `sigset_t`, and the calls use only these two.
    unsafe {
        let (mut set, mut old) = std::mem::zeroed();
        libc::sigemptyset(&raw mut set);
        libc::sigaddset(&raw mut set, signal.number());
        libc::pthread_sigmask(how, &raw const set, &raw mut old);
        libc::sigismember(&raw const old, signal.number()) == 1
    }
}
