//! Decoding machine code.
//!
//! ```
//! use opposable::disasm::{Disassembler, Flow};
//!
//! let code = [0x01, 0xeb, 0x03, 0x02, 0x70, 0x47];
//! let found: Vec<_> = Disassembler::for_cpu("cortex-m3")?.instructions(&code, 0x1000).collect();
//! assert_eq!(found[0].to_string(), "add.w r2, r1, r3");
//! assert!(found[0].reads().eq(["r1", "r3"]));
//! assert_eq!((found[1].address(), found[1].flow()), (0x1004, Flow::Return));
//! # Ok::<(), opposable::disasm::UnknownCpu>(())
//! ```

#[doc(inline)]
pub use opposable_analysis::disasm::{
    Disassembler, Flow, Instruction, Instructions, MemoryAccess, UnknownCpu, Verdict,
};
