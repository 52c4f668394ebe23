//! Tests over many cases: how many to run, and running them on every core.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::{env, panic, thread};

/// Whether `OPPOSABLE_FULL=1` asks for whole sweeps, in place of the samples that CI has time for.
pub fn is_full_run() -> bool {
    env::var_os("OPPOSABLE_FULL").is_some_and(|value| value == "1")
}

pub fn sample_size<T>(usual: T, full: T) -> T {
    if is_full_run() { full } else { usual }
}

/// `work` on each of the `items`, in their order.
pub fn parallel_map<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let worker = || {
        let mut results = Vec::new();
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(item) = items.get(index) else { return results };
            results.push((index, work(item)));
        }
    };
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let mut results: Vec<_> = thread::scope(|scope| {
        let workers: Vec<_> = (0..cores).map(|_| scope.spawn(worker)).collect();
        let finished = workers.into_iter().map(|worker| worker.join());
        finished.flat_map(|results| results.unwrap_or_else(|cause| panic::resume_unwind(cause))).collect()
    });
    results.sort_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}
