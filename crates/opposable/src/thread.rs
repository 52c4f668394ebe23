//! The library runs on its caller's thread, which may have a small stack, or any floating-point mode.

/// What the deepest work needs, which is the assembler's at its limits of nesting.
const STACK_FOR_WORK: usize = 1 << 20;
/// What a run needs, with some to spare for hooks. Callbacks into other languages may dislike a strange stack, so
/// this is no more than it must be.
const STACK_FOR_RUNS: usize = 96 << 10;
const NEW_STACK: usize = 4 << 20;

/// Calls `work`, which calls no hook, with enough stack and in the default floating-point mode.
pub fn sheltered<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(STACK_FOR_WORK, NEW_STACK, || opposable_jit::with_default_floats(work))
}

/// Calls `run` with enough stack for running a machine, or for copying its state.
#[inline]
pub fn with_room_to_run<T>(run: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(STACK_FOR_RUNS, NEW_STACK, run)
}
