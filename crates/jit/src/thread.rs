//! Sharing a thread with the program around us, whose signal mask and floating-point mode may be anything.

use std::hint::black_box;
use std::marker::PhantomData;

use crate::backend::FloatControl;
use crate::host::signal_mask::{self, Claims};
use crate::host::signals::Signal;

/// Lasts for one run of either engine, and then leaves the thread as it found it.
#[must_use]
pub struct RunGuard {
    outer: Claims,
    floats: FloatControl,
    thread: PhantomData<*const ()>,
}

impl RunGuard {
    #[inline]
    pub fn begin() -> RunGuard {
        RunGuard { outer: signal_mask::begin(), floats: checked_float_mode(), thread: PhantomData }
    }
}

impl Drop for RunGuard {
    #[inline]
    fn drop(&mut self) {
        signal_mask::end(self.outer);
        self.floats.restore_flags();
    }
}

#[inline]
fn checked_float_mode() -> FloatControl {
    let floats = FloatControl::current();
    if !floats.is_default_mode() {
        opposable_cpu::float::avoid_host_unit();
    }
    floats
}

/// To be called after a callback that may have changed the floating-point mode.
#[inline]
pub fn check_float_mode() {
    checked_float_mode();
}

/// To be called after a callback that may have changed signal handlers or the mask. It costs system calls.
pub fn reclaim_signals() {
    Signal::ALL.into_iter().filter(|&signal| signal_mask::is_claimed(signal)).for_each(signal_mask::claim);
}

/// Calls `work` in the floating-point mode that Rust code expects.
pub fn with_default_floats<T>(work: impl FnOnce() -> T) -> T {
    struct Restore(FloatControl);

    impl Drop for Restore {
        fn drop(&mut self) {
            self.0.apply();
        }
    }

    let floats = FloatControl::current();
    if floats.is_default_mode() {
        return work();
    }
    let _restore = Restore(floats);
    FloatControl::DEFAULT.apply();
    // The compiler knows nothing of modes, and could otherwise move arithmetic across their changes.
    black_box(black_box(work)())
}
