//! The translated code that this thread is in, for the handlers of signals and of forks.

use std::cell::Cell;
use std::ops::Range;
use std::ptr::null;

/// One call of translated code. A callback may run another machine, so these nest.
struct Running {
    code: Range<usize>,
    /// Where a fault in it is to go on.
    landing: usize,
    outer: *const Running,
}

thread_local! {
    static INNERMOST: Cell<*const Running> = const { Cell::new(null()) };
}

/// Calls `run`, which must not unwind, and during which faults in `code` go on at `landing`.
#[inline]
pub fn catching<T>(code: Range<usize>, landing: usize, run: impl FnOnce() -> T) -> T {
    let running = Running { code, landing, outer: INNERMOST.get() };
    INNERMOST.set(&raw const running);
    let result = run();
    INNERMOST.set(running.outer);
    result
}

/// Where to go on after a fault of the host instruction at `address`, if that is translated code.
pub fn landing_for(address: usize) -> Option<usize> {
    // SAFETY: the pointer is to a value further up this thread's stack.
    let running = unsafe { INNERMOST.get().as_ref() }?;
    running.code.contains(&address).then_some(running.landing)
}

/// All the code that callbacks on this thread have yet to return to.
pub fn waiting_code() -> Vec<Range<usize>> {
    // SAFETY: as in `landing_for`, for each of the pointers.
    let nested = unsafe { std::iter::successors(INNERMOST.get().as_ref(), |running| running.outer.as_ref()) };
    nested.map(|running| running.code.clone()).collect()
}
