//! Keeps a forked child apart from its parent's code memory, whose pages the two share.
//!
//! The child starts a new cache before it translates anything. But if a callback forked, the child must first return
//! to the old code, which the parent goes on patching. So that code is copied for it.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

use super::mapping::Mapping;
use super::running;

/// How many forks lie between this process and the one that first translated anything.
static GENERATION: AtomicU32 = AtomicU32::new(0);

thread_local! {
    /// During a fork: copies of code, and the addresses at which the child is to have them.
    static COPIES: RefCell<Vec<(Mapping, usize)>> = const { RefCell::new(Vec::new()) };
}

#[inline]
pub fn generation() -> u32 {
    GENERATION.load(Ordering::Relaxed)
}

/// Registers the handlers. Two threads may both do so, which is harmless, whereas a lock could hang a child.
pub fn watch() {
    static IS_WATCHED: AtomicBool = AtomicBool::new(false);
    if !IS_WATCHED.load(Ordering::Acquire) {
        // SAFETY: the handlers use only the forking thread's own data.
        unsafe { libc::pthread_atfork(Some(before), Some(in_parent), Some(in_child)) };
        IS_WATCHED.store(true, Ordering::Release);
    }
}

extern "C" fn before() {
    let waiting = running::waiting_code();
    if !waiting.is_empty() {
        COPIES.set(waiting.into_iter().filter_map(|code| Some((copy_of(&code)?, code.start))).collect());
    }
}

extern "C" fn in_parent() {
    drop(take_copies());
}

extern "C" fn in_child() {
    GENERATION.fetch_add(1, Ordering::Relaxed);
    for (copy, address) in take_copies() {
        // SAFETY: the code at `address` is ours, is not running, and is replaced by the same bytes.
        unsafe { copy.move_to(address) };
    }
}

fn take_copies() -> Vec<(Mapping, usize)> {
    COPIES.try_with(RefCell::take).unwrap_or_default()
}

fn copy_of(code: &Range<usize>) -> Option<Mapping> {
    let copy = Mapping::new(0, code.len(), libc::PROT_READ | libc::PROT_WRITE, None).ok()?;
    // SAFETY: the code is readable and stays as it is while its callback runs, and the copy is new.
    unsafe {
        copy.start.copy_from_nonoverlapping(std::ptr::with_exposed_provenance(code.start), code.len());
        (libc::mprotect(copy.start.cast(), copy.size, libc::PROT_READ | libc::PROT_EXEC) == 0).then_some(copy)
    }
}
