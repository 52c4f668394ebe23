//! Stands in for the translator on hosts that have none, so that its callers need no conditions.

use opposable_cpu::{Cpu, Host, Trap};

use crate::Unavailable;

/// There is no value of this type.
pub enum Jit {}

impl Jit {
    pub fn new() -> Result<Jit, Unavailable> {
        Err(Unavailable::Host)
    }

    pub fn optimising_after(_: u32) -> Result<Jit, Unavailable> {
        Jit::new()
    }

    pub fn begin_run(&mut self) {
        match *self {}
    }

    pub fn run(&mut self, _: &mut Cpu, _: &mut impl Host, _: u64) -> Result<(), Trap> {
        match *self {}
    }

    pub fn collect_tallies(&mut self, _: &mut Cpu) {
        match *self {}
    }
}

#[must_use]
pub struct RunGuard;

impl RunGuard {
    pub fn begin() -> RunGuard {
        RunGuard
    }
}

pub fn check_float_mode() {}

pub fn reclaim_signals() {}

pub fn with_default_floats<T>(work: impl FnOnce() -> T) -> T {
    work()
}
