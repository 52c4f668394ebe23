//! Turns a host fault in translated code into an exit from it, and passes all other faults on.

use std::cell::Cell;
use std::ffi::c_void;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicPtr, Ordering};

use libc::{SIGFPE, SIGSEGV, sigaction, siginfo_t, ucontext_t};

use crate::backend;

/// The code that a thread is running, and where a fault in it is to go on.
#[derive(Clone, Copy)]
struct Running {
    start: usize,
    end: usize,
    landing: usize,
}

thread_local! {
    static RUNNING: Cell<Running> = const { Cell::new(Running { start: 0, end: 0, landing: 0 }) };
    /// The last fault that was not ours, as instruction and address, and how often it came in a row.
    static FOREIGN: Cell<((usize, usize), u32)> = const { Cell::new(((0, 0), 0)) };
}

/// The handlers that ours has replaced.
struct Previous {
    signal: i32,
    first: AtomicPtr<sigaction>,
    latest: AtomicPtr<sigaction>,
}

static PREVIOUS: [Previous; 2] = [Previous::new(SIGSEGV), Previous::new(SIGFPE)];

/// If the same fault comes back this often, the handler that we pass it to has probably been switched off.
const MAX_REPEATS: u32 = 100;

impl Previous {
    const fn new(signal: i32) -> Previous {
        Previous {
            signal,
            first: AtomicPtr::new(std::ptr::null_mut()),
            latest: AtomicPtr::new(std::ptr::null_mut()),
        }
    }

    /// The signal's action, if that is not our handler.
    fn foreign_action(&self) -> Option<sigaction> {
        // SAFETY: zeros are a valid `sigaction`, and this call only reads the current one into it.
        let current = unsafe {
            let mut current: sigaction = std::mem::zeroed();
            libc::sigaction(self.signal, std::ptr::null(), &raw mut current);
            current
        };
        (current.sa_sigaction != handle as *const () as usize).then_some(current)
    }
}

/// Installs our handlers, unless they are the current ones.
pub fn claim() {
    static INSTALLING: Mutex<()> = Mutex::new(());
    // Libraries such as Python's `faulthandler` replace both handlers together, so checking one is enough.
    if PREVIOUS[0].foreign_action().is_none() {
        return;
    }
    let _only_installer = INSTALLING.lock();
    for previous in &PREVIOUS {
        let Some(foreign) = previous.foreign_action() else { continue };
        let kept = Box::into_raw(Box::new(foreign));
        _ = previous.first.compare_exchange(std::ptr::null_mut(), kept, Ordering::Release, Ordering::Relaxed);
        previous.latest.store(kept, Ordering::Release);
        // SAFETY: zeros are a valid `sigaction`, and `handle` has the signature that `SA_SIGINFO` calls for.
        unsafe {
            let mut ours: sigaction = std::mem::zeroed();
            ours.sa_sigaction = handle as *const () as usize;
            ours.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_NODEFER;
            libc::sigaction(previous.signal, &raw const ours, std::ptr::null_mut());
        }
    }
}

/// Calls `run`, during which faults in `code` go on at `landing`.
#[inline]
pub fn catching<T>(code: Range<usize>, landing: usize, run: impl FnOnce() -> T) -> T {
    let outer = RUNNING.replace(Running { start: code.start, end: code.end, landing });
    let result = run();
    RUNNING.set(outer);
    result
}

extern "C" fn handle(signal: i32, info: *mut siginfo_t, context: *mut c_void) {
    // SAFETY: with `SA_SIGINFO` the kernel passes a valid `siginfo_t` and `ucontext_t`.
    let (is_fault, address, interrupted) = unsafe {
        ((*info).si_code > 0, (*info).si_addr() as usize, &mut (*context.cast::<ucontext_t>()).uc_mcontext)
    };
    let (running, instruction) = (RUNNING.get(), backend::interrupted_at(interrupted));
    if is_fault && (running.start..running.end).contains(&instruction) {
        return backend::recover(interrupted, (signal == SIGSEGV).then_some(address), running.landing);
    }

    let (last, repeats) = FOREIGN.get();
    let repeats = if last == (instruction, address) { repeats + 1 } else { 0 };
    FOREIGN.set(((instruction, address), repeats));
    let previous = &PREVIOUS[usize::from(signal == SIGFPE)];
    // A handler that replaced ours passes a fault back to us by raising it. Calling that handler again would
    // loop.
    let next = if is_fault && repeats < MAX_REPEATS { &previous.latest } else { &previous.first };
    // SAFETY: `claim` stored both pointers, for good, before it installed this handler. An action's
    // handler has the signature that its flags say.
    unsafe {
        let next = &*next.load(Ordering::Acquire);
        match next.sa_sigaction {
            libc::SIG_DFL | libc::SIG_IGN => {
                libc::sigaction(signal, next, std::ptr::null_mut());
                if !is_fault {
                    libc::raise(signal);
                }
            }
            handler if next.sa_flags & libc::SA_SIGINFO != 0 => {
                std::mem::transmute::<usize, extern "C" fn(i32, *mut siginfo_t, *mut c_void)>(handler)(
                    signal, info, context,
                );
            }
            handler => std::mem::transmute::<usize, extern "C" fn(i32)>(handler)(signal),
        }
    }
}
