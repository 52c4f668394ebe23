//! What a program can ask of its host by trapping: a console, files and time.

pub(crate) mod semihosting;

use opposable_cpu::Trap;

use crate::{Context, Exit};

/// Serves the traps that are calls to the host. It keeps its state in the machine's `State`, so that snapshots
/// include it.
pub(crate) trait Environment: Send {
    fn serve(&mut self, machine: &mut Context, trap: Trap) -> Served;
}

pub(crate) enum Served {
    /// The trap is no call to the host, so the processor takes it.
    No,
    /// The call is not finished. It stays at the PC, and goes on when the engine traps on it again.
    NotYet,
    /// The call, an instruction of `size` bytes, has been carried out. It may have ended the program.
    Done { size: u32, exit: Option<Exit> },
}
