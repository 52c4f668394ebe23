//! What translated code needs of the operating system: executable memory, a stack, fault handling, and the
//! frame beside the window.

mod code_memory;
mod fork;
pub mod frame;
mod mapping;
mod return_stack;
pub mod running;
pub mod signal_mask;
pub mod signals;

pub use code_memory::CodeMemory;
pub use return_stack::ReturnStack;
