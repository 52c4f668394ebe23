//! The stack that translated code runs on.

use std::io;

use super::mapping::Mapping;
use crate::backend::STACK_BYTES_PER_CALL;

/// Guest calls are host calls, so that the host predicts their returns. They need not ever return, so the
/// stack is dropped whenever translated code is left, and has room for a call by every instruction until then.
pub struct ReturnStack(Mapping);

impl ReturnStack {
    pub const CALLS: u64 = 1 << 22;
    /// For other people's signal handlers, which may run on this stack.
    const SPARE_BYTES: usize = 1 << 20;

    pub fn new() -> io::Result<ReturnStack> {
        let size = ReturnStack::CALLS as usize * STACK_BYTES_PER_CALL + ReturnStack::SPARE_BYTES;
        Mapping::new(0, size, libc::PROT_READ | libc::PROT_WRITE, None).map(ReturnStack)
    }

    pub fn top(&self) -> usize {
        self.0.start as usize + self.0.size
    }
}
