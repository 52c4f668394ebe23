//! The registers of a thread that a signal has interrupted, as x86-64 Linux passes them to the handler.

use libc::{REG_ERR, REG_RAX, REG_RDX, REG_RIP, mcontext_t};

/// In the error code of a page fault.
const WRITE_BIT: u32 = 1;

/// The address of the instruction that the signal interrupted.
pub fn interrupted_at(context: &mcontext_t) -> usize {
    context.gregs[REG_RIP as usize] as usize
}

/// Makes a thread that faulted in translated code go on at `landing`, the address of the prelude's `fault`.
/// `accessed` is the address of a memory fault, and `None` for an arithmetic one.
pub fn recover(context: &mut mcontext_t, accessed: Option<usize>, landing: usize) {
    let registers = &mut context.gregs;
    let is_write = registers[REG_ERR as usize] >> WRITE_BIT & 1;
    // These are the scratch registers, which the prelude stores as `ExitInfo::from` and `ExitInfo::detail`.
    registers[REG_RAX as usize] = registers[REG_RIP as usize];
    registers[REG_RDX as usize] = accessed.map_or(0, |address| address as i64 & !1 | is_write);
    registers[REG_RIP as usize] = landing as i64;
}
