//! What the user of the library has added to a machine.

use opposable_cpu::memory::Spans;
use opposable_cpu::probes::Probe;
use opposable_cpu::system::Coprocessor;
use opposable_cpu::{Fault, Trap};
use opposable_isa::Width;

use super::EngineRun;
use crate::Context;
use crate::observe::Observer;
use crate::wiring::AttachedDevices;

/// The user's devices and coprocessors. A machine has one of these. It is also the first observer, because the
/// user's hooks and devices can add and remove each other.
#[allow(unused_variables)]
pub trait Attached: Observer + AttachedDevices {
    /// The memory map has refused a load, or a store of `value`. It is tried again if this maps what was missing.
    fn refused_access(&mut self, machine: &mut Context, fault: Fault, width: Width, value: Option<u32>) {}

    fn coprocessor(&mut self, number: u8) -> Option<&mut dyn Coprocessor> {
        None
    }

    /// Whether it might get the guest out of a loop that would otherwise be endless.
    fn could_end_a_loop(&self) -> bool {
        false
    }

    /// Where translated code may call [`Prober::take_shortcut`](crate::Prober::take_shortcut).
    fn shortcut(&mut self) -> Option<(Probe, Spans)> {
        None
    }

    /// Runs the engine itself if it has a shortcut, and then says how that ended.
    fn run_engine(&mut self, run: EngineRun) -> Option<Result<(), Trap>> {
        None
    }
}

/// Looks at nothing, and has no devices.
pub struct Unobserved;

impl Observer for Unobserved {}
impl AttachedDevices for Unobserved {}
impl Attached for Unobserved {}
