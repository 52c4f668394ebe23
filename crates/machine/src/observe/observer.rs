//! What an observer is told.

use opposable_cpu::Trap;
use opposable_cpu::system::Transition;
use opposable_isa::Width;

use super::Wants;
use crate::outside::Stream;
use crate::{Context, Notice};

/// Where output comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    /// Written by a call to the host.
    Standard(Stream),
    /// The UART with this device number.
    Uart(u32),
    /// An up channel of RTT.
    Rtt(u32),
    /// A stimulus port of the ITM.
    Itm(u8),
    /// What a recorder writes to standard output, among the guest's own.
    Recorder,
}

/// Follows a run. It is told of what it [wants](Observer::wants), and may also be told of what others want.
#[allow(unused_variables)]
pub trait Observer {
    /// Call [`Context::review_wants`] when the answer changes.
    fn wants(&mut self, wants: &mut Wants) {}

    /// A block is about to start. Returns whether it may. If not, or if the PC has moved, later observers are not
    /// told.
    fn before_block(&mut self, machine: &mut Context) -> bool {
        true
    }

    /// As [`Observer::before_block`], for an instruction, whether or not its condition passes.
    fn before_instruction(&mut self, machine: &mut Context) -> bool {
        true
    }

    /// A load, or a store of `value`, is about to touch watched memory.
    fn watched_access(&mut self, machine: &mut Context, address: u32, width: Width, value: Option<u32>) {}

    /// The engine has returned. `cpu.probes.transfers` has what it logged, and is emptied after this.
    fn after_engine(&mut self, machine: &mut Context) {}

    /// Offers a trap that is not a call to the host. Returns whether it has been dealt with; the instruction then
    /// runs again, unless it has been skipped or the PC moved.
    fn intercept(&mut self, machine: &mut Context, trap: Trap) -> bool {
        false
    }

    /// Nobody has intercepted `trap`, and the processor is about to take it.
    fn trap(&mut self, machine: &mut Context, trap: Trap) {}

    /// A watchpoint or a breakpoint that the program has set for itself halts it for the attached debugger.
    fn debug_halt(&mut self, machine: &mut Context) {}

    /// The call to the host at the PC has been carried out, and is about to be counted.
    fn host_call(&mut self, machine: &mut Context) {}

    /// An exception has been entered or left. The processor is as the last of the transitions that came together
    /// left it, and `is_last` marks that one.
    fn transition(&mut self, machine: &mut Context, transition: Transition, is_last: bool) {}

    /// Something has been written. This comes before the next instruction, and before the console is flushed.
    fn output(&mut self, machine: &mut Context, channel: Channel, bytes: &[u8]) {}

    /// The host has changed the machine, in a way that running it again would not repeat.
    fn edited(&mut self, machine: &mut Context) {}

    /// Comes between instructions, many times a second, also while the guest waits for the host.
    /// When it comes is not repeatable.
    fn pause(&mut self, machine: &mut Context) {}

    /// There is something that the user should know. The guest's output up to here has been flushed.
    fn notice(&mut self, machine: &mut Context, notice: &Notice) {}
}
