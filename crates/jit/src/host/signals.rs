//! Turns a host fault in translated code into an exit from it, and passes all other signals on.
//!
//! Whenever another handler has taken our place, we install one in front of it again. Each of those is a function
//! of its own, which knows the action that it replaced. So a library that later puts back the handler that it
//! found, as Python's `faulthandler` does, also puts back the chain as it was then.

use std::ffi::c_void;
use std::ptr::{null, null_mut};
use std::sync::atomic::{AtomicPtr, Ordering};

use libc::{sigaction, siginfo_t, ucontext_t};

use super::{running, signal_mask};
use crate::backend;

/// The signals that translated code raises.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Signal {
    Memory,
    /// Only with flush-to-zero.
    Arithmetic,
}

impl Signal {
    pub const ALL: [Signal; 2] = [Signal::Memory, Signal::Arithmetic];

    pub fn number(self) -> i32 {
        match self {
            Signal::Memory => libc::SIGSEGV,
            Signal::Arithmetic => libc::SIGFPE,
        }
    }
}

type Handler = extern "C" fn(i32, *mut siginfo_t, *mut c_void);

#[rustfmt::skip]
static HANDLERS: [Handler; 16] = [
    handler::<0>, handler::<1>, handler::<2>, handler::<3>, handler::<4>, handler::<5>, handler::<6>, handler::<7>,
    handler::<8>, handler::<9>, handler::<10>, handler::<11>, handler::<12>, handler::<13>, handler::<14>,
    handler::<15>,
];

/// For each signal and handler, the action that it replaced. There is no lock, which a forked child could find held.
static REPLACED: [[AtomicPtr<sigaction>; HANDLERS.len()]; Signal::ALL.len()] =
    [const { [const { AtomicPtr::new(null_mut()) }; HANDLERS.len()] }; Signal::ALL.len()];

/// Installs a handler of ours, unless one is the current one.
pub fn install(signal: Signal) {
    // SAFETY: zeros are a valid `sigaction`, and this call only reads the current one into it.
    let current = unsafe {
        let mut current: sigaction = std::mem::zeroed();
        libc::sigaction(signal.number(), null(), &raw mut current);
        current
    };
    let own = HANDLERS.iter().position(|&handler| handler as usize == current.sa_sigaction);
    // C's `signal` puts a handler back without its flags.
    if own.is_some() && current.sa_flags & libc::SA_SIGINFO != 0 {
        return;
    }
    let ours = sigaction {
        sa_sigaction: HANDLERS[own.unwrap_or_else(|| handler_in_front_of(signal, current))] as usize,
        // The mask and these flags stay, so that the replaced handler is called as it asked to be.
        sa_flags: current.sa_flags & (libc::SA_NODEFER | libc::SA_RESTART)
            | libc::SA_SIGINFO
            | libc::SA_ONSTACK,
        ..current
    };
    // SAFETY: the handler has the signature that `SA_SIGINFO` calls for.
    unsafe { libc::sigaction(signal.number(), &raw const ours, null_mut()) };
}

/// The number of the handler that passes signals on to `action`.
fn handler_in_front_of(signal: Signal, action: sigaction) -> usize {
    let (slots, new) = (&REPLACED[signal as usize], Box::into_raw(Box::new(action)));
    for (number, slot) in slots.iter().enumerate() {
        let Err(kept) = slot.compare_exchange(null_mut(), new, Ordering::AcqRel, Ordering::Acquire) else {
            return number;
        };
        // SAFETY: what is stored in a slot is never freed, and `new` has not been stored.
        unsafe {
            if ((*kept).sa_sigaction, (*kept).sa_flags) == (action.sa_sigaction, action.sa_flags) {
                drop(Box::from_raw(new));
                return number;
            }
        }
    }
    slots[slots.len() - 1].store(new, Ordering::Release);
    slots.len() - 1
}

extern "C" fn handler<const NUMBER: usize>(signal: i32, info: *mut siginfo_t, context: *mut c_void) {
    let signal = if signal == libc::SIGSEGV { Signal::Memory } else { Signal::Arithmetic };
    // SAFETY: with `SA_SIGINFO` the kernel passes a valid `siginfo_t` and `ucontext_t`.
    unsafe { handle(signal, &REPLACED[signal as usize][NUMBER], info, context) }
}

#[inline(never)]
unsafe fn handle(
    signal: Signal,
    replaced: &AtomicPtr<sigaction>,
    info: *mut siginfo_t,
    context: *mut c_void,
) {
    // SAFETY: the caller vouches for `info` and `context`. `install` stored the replaced action, for good, before
    // it installed this handler.
    unsafe {
        let (code, interrupted) = ((*info).si_code, &mut (*context.cast::<ucontext_t>()).uc_mcontext);
        let is_fault = code > 0;
        if is_fault && let Some(landing) = running::landing_for(backend::interrupted_at(interrupted)) {
            let accessed = (signal == Signal::Memory).then(|| (*info).si_addr() as usize);
            backend::recover(interrupted, accessed, landing);
        } else if is_fault || !signal_mask::defer(signal, code == libc::SI_TKILL) {
            pass_on(signal.number(), &*replaced.load(Ordering::Acquire), is_fault, info, context);
        }
    }
}

/// Does what the kernel would have done with `action`.
unsafe fn pass_on(
    signal: i32,
    action: &sigaction,
    is_fault: bool,
    info: *mut siginfo_t,
    context: *mut c_void,
) {
    // SAFETY: an action's handler has the signature that its flags say, and the other calls are safe in a handler.
    unsafe {
        match action.sa_sigaction {
            libc::SIG_IGN if !is_fault => {}
            libc::SIG_DFL | libc::SIG_IGN => {
                // A fault comes again by itself.
                libc::signal(signal, libc::SIG_DFL);
                if !is_fault {
                    libc::raise(signal);
                }
            }
            handler => {
                if action.sa_flags & libc::SA_RESETHAND != 0 {
                    libc::signal(signal, libc::SIG_DFL);
                }
                if action.sa_flags & libc::SA_SIGINFO != 0 {
                    std::mem::transmute::<usize, Handler>(handler)(signal, info, context);
                } else {
                    std::mem::transmute::<usize, extern "C" fn(i32)>(handler)(signal);
                }
            }
        }
    }
}
