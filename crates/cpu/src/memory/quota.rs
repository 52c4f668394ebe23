//! Keeps all machines together within the number of memory mappings that the host allows a process.
//!
//! At that limit even the allocator fails, so windows stop well short of it.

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
        mappings <= self.0 || total <= ALWAYS_ALLOWED || total <= host_limit() / 4 * quarters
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

fn host_limit() -> usize {
    // Not a `OnceLock`, which a forked child could find locked.
    static LIMIT: AtomicUsize = AtomicUsize::new(0);
    if LIMIT.load(Ordering::Relaxed) == 0 {
        let text = std::fs::read_to_string("/proc/sys/vm/max_map_count").unwrap_or_default();
        LIMIT.store(text.trim().parse().unwrap_or(USUAL_LIMIT), Ordering::Relaxed);
    }
    LIMIT.load(Ordering::Relaxed)
}
