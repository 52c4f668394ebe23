//! The buffer in which code is built before it is copied to the code memory.

use super::encoder::Assembler;
use crate::host::CodeMemory;

/// Wraps the assembler, so that only the back end can emit instructions.
#[derive(Default)]
pub struct Emitter {
    pub(super) asm: Assembler,
    start: u32,
}

impl Emitter {
    /// What the position of an optimised translation is a multiple of.
    pub const OPTIMISED_ALIGNMENT: u32 = 32;

    /// Starts a piece of code that is to go at `position`.
    pub fn start_at(&mut self, position: u32) {
        self.start = position;
        self.asm.restart(position);
    }

    /// Copies the piece to its position in `code`, and returns the position after it.
    pub fn write_to(&mut self, code: &mut CodeMemory) -> u32 {
        code.write(self.start, self.asm.finish());
        self.asm.position()
    }
}
