//! Keeps all machines together within the number of memory mappings that the host allows a process.
//!
//! At that limit even the allocator fails, so windows stop well short of it.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::sync::atomic::{AtomicUsize, Ordering};

/// Linux's default for `vm.max_map_count`.
const USUAL_LIMIT: usize = 65_530;
/// So few fit any host, and a program with a handful of machines need not ask.
const ALWAYS_ALLOWED: usize = 256;

static IN_USE: AtomicUsize = AtomicUsize::new(0);

/// What mappings are wanted for. New windows are refused first, so that those that exist stay fast.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Window,
    Protection,
}

/// A number of mappings, which are given back when it is dropped.
#[derive(Default)]
pub(super) struct Quota(usize);

impl Quota {
    pub fn held(&self) -> usize {
        self.0
    }

    pub fn may_hold(&self, mappings: usize, purpose: Purpose) -> bool {
        let total = IN_USE.load(Ordering::Relaxed) - self.0 + mappings;
        let quarters = match purpose {
            Purpose::Window => 2,
            Purpose::Protection => 3,
        };
        mappings <= self.0 || total <= ALWAYS_ALLOWED || total <= available(total) / 4 * quarters
    }

    pub fn hold(&mut self, mappings: usize) {
        if mappings != self.0 {
            IN_USE.fetch_add(mappings.wrapping_sub(self.0), Ordering::Relaxed);
            self.0 = mappings;
        }
    }
}

impl Drop for Quota {
    fn drop(&mut self) {
        self.hold(0);
    }
}

/// The mappings that the rest of the process leaves, now that machines want a `total`.
fn available(total: usize) -> usize {
    // Atomics, since a forked child could find a lock held. A race only repeats the work.
    static AVAILABLE: AtomicUsize = AtomicUsize::new(0);
    static COUNTED_AT: AtomicUsize = AtomicUsize::new(0);
    // Counting is slow, so it waits until our own use has changed much.
    let last = COUNTED_AT.load(Ordering::Acquire);
    if !(last / 2..last + last / 2).contains(&total) {
        let limit =
            fs::read_to_string("/proc/sys/vm/max_map_count").ok().and_then(|text| text.trim().parse().ok());
        let all = File::open("/proc/self/maps")
            .map_or(0, |maps| BufReader::new(maps).split(b'\n').map_while(Result::ok).count());
        let others = all.saturating_sub(IN_USE.load(Ordering::Relaxed));
        AVAILABLE.store(limit.unwrap_or(USUAL_LIMIT).saturating_sub(others), Ordering::Relaxed);
        COUNTED_AT.store(total, Ordering::Release);
    }
    AVAILABLE.load(Ordering::Relaxed)
}
