//! How hooks, debuggers and reports follow a run.

use opposable_cpu::system::{Coprocessor, Transition};
use opposable_cpu::{Fault, Trap};
use opposable_isa::Width;

use crate::{Context, EngineRun, Notice};

/// Memory mapped as a device with this number or a higher one is served by the [`Observer`].
pub const FIRST_OBSERVER_DEVICE: u32 = 1 << 16;

/// Called in the course of a run. The first six methods are those of [`opposable_cpu::Host`].
#[allow(unused_variables)]
pub trait Observer {
    fn before_block(&mut self, machine: &mut Context) -> bool {
        true
    }

    fn before_instruction(&mut self, machine: &mut Context) -> bool {
        true
    }

    fn watched_access(&mut self, machine: &mut Context, address: u32, width: Width, value: Option<u32>) {}

    fn refused_access(
        &mut self,
        machine: &mut Context,
        fault: Fault,
        width: Width,
        value: Option<u32>,
    ) -> Option<u32> {
        None
    }

    fn read_device(&mut self, machine: &mut Context, device: u32, address: u32, width: Width) -> Option<u32> {
        None
    }

    fn write_device(
        &mut self,
        machine: &mut Context,
        device: u32,
        address: u32,
        width: Width,
        value: u32,
    ) -> Option<()> {
        None
    }

    fn coprocessor(&mut self, number: u8) -> Option<&mut dyn Coprocessor> {
        None
    }

    /// May run the engine itself, and then says how that ended.
    fn run_engine(&mut self, stint: EngineRun) -> Option<Result<(), Trap>> {
        None
    }

    /// The engine has returned. This is the time to drain `cpu.probes.transfers`.
    fn after_engine(&mut self, machine: &mut Context) {}

    /// Offers a trap, other than a semihosting call, before the processor takes it. Returns whether it has
    /// been dealt with; the instruction then runs again, unless it has been skipped or the PC moved.
    fn trap(&mut self, machine: &mut Context, trap: Trap) -> bool {
        false
    }

    /// The semihosting call at the PC has been carried out, and is about to be counted.
    fn host_call(&mut self, machine: &mut Context) {}

    /// An exception has been entered or left, while `cpu.follow_exceptions` is on.
    fn transition(&mut self, machine: &mut Context, transition: Transition) {}

    /// Comes between instructions, many times a second, also while the guest waits for the host.
    /// When it comes is not repeatable.
    fn pause(&mut self, machine: &mut Context) {}

    /// There is something that the user should know. The guest's output up to here has been flushed.
    fn notice(&mut self, machine: &mut Context, notice: Notice) {}
}

/// Looks at nothing.
pub struct Unobserved;

impl Observer for Unobserved {}
