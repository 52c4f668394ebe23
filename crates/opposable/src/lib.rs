//! Run, assemble and disassemble Arm Thumb-2 code.
//!
//! [`asm`] turns source into bytes, [`disasm`] turns bytes into instructions and their facts, and [`machine`]
//! runs them. All three take a CPU by GCC's name for it.
//!
//! ```
//! use opposable::asm::Assembler;
//! use opposable::disasm::Disassembler;
//! use opposable::machine::{Machine, Permissions};
//!
//! let code = Assembler::new().base(0x1000).assemble("muls r0, r1; bx lr")?;
//! let last = Disassembler::new().instructions(code.bytes(), 0x1000).last().unwrap();
//! assert_eq!(last.text(), "bx lr");
//!
//! let mut machine = Machine::new("cortex-m3")?;
//! machine.map(0x1000, 0x1000, Permissions::ALL)?;
//! machine.write(0x1000, code.bytes())?;
//! assert_eq!(machine.call(0x1000, [6.into(), 7.into()])?, 42);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The default feature `cli` builds the `opposable` and `opposable-as` commands. With `default-features = false`
//! the library is the same, and has fewer dependencies.
//!
//! A program that is written against one release keeps working in every later one.

#![warn(missing_docs)]

pub mod asm;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
pub mod disasm;
pub mod machine;
mod thread;

#[doc(no_inline)]
pub use machine::Machine;
