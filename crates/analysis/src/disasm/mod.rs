//! Decoding machine code.
//!
//! `opposable::disasm` re-exports the types of this module, so their `pub` methods and fields are stable API. What
//! only Opposable's own crates need belongs in [`DisassemblerExt`] and [`InstructionExt`], which it leaves out.

#![warn(missing_docs)]

mod instruction;
mod kinds;

use std::iter::FusedIterator;

use opposable_image::text::{cpu_names, printable};
use opposable_isa::{Core, Features, InstructionSet, ItState, decode_arm, decode_thumb};

pub use instruction::{Instruction, InstructionExt};
pub use kinds::{Flow, MemoryAccess, Verdict};

/// No CPU has the name that was given.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("there is no CPU called `{}`; choose from {}", printable(.0), cpu_names())]
pub struct UnknownCpu(String);

/// Says how to decode. It keeps nothing from one call to the next.
#[derive(Clone, Copy, Debug)]
pub struct Disassembler {
    features: Features,
    set: InstructionSet,
    it: ItState,
    big_endian: bool,
}

impl Default for Disassembler {
    fn default() -> Disassembler {
        Disassembler::new()
    }
}

impl Disassembler {
    /// Accepts the instructions of every CPU, in Thumb state.
    pub fn new() -> Disassembler {
        Disassembler::for_core(Core::ANY)
    }

    /// Takes an instruction that the CPU lacks as undefined. `name` is GCC's, in any letter case.
    pub fn for_cpu(name: &str) -> Result<Disassembler, UnknownCpu> {
        Core::by_name(name).map(Disassembler::for_core).ok_or_else(|| UnknownCpu(name.to_owned()))
    }

    /// Decodes in ARM state, or in Thumb state.
    #[must_use]
    pub fn arm(self, arm: bool) -> Disassembler {
        self.in_state(if arm { InstructionSet::Arm } else { InstructionSet::Thumb })
    }

    /// Starts inside an IT block, given the eight IT bits. Zero is outside any block.
    #[must_use]
    pub fn it_state(self, bits: u8) -> Disassembler {
        Disassembler { it: ItState(bits), ..self }
    }

    pub(crate) fn in_state(self, set: InstructionSet) -> Disassembler {
        Disassembler { set, ..self }
    }

    /// For big-endian objects, whose instructions the linker has yet to swap.
    pub(crate) fn big_endian(self, big_endian: bool) -> Disassembler {
        Disassembler { big_endian, ..self }
    }

    /// The instructions of `code`, which starts at `address`. Together they hold every byte of it.
    pub fn instructions(self, code: &[u8], address: u32) -> Instructions<'_> {
        Instructions { settings: self, code, address }
    }

    /// The first instruction of `code`, unless that is empty.
    #[inline]
    pub fn decode(self, code: &[u8], address: u32) -> Option<Instruction> {
        let bytes = match code.first_chunk() {
            Some(bytes) => *bytes,
            None if code.is_empty() => return None,
            None => std::array::from_fn(|index| code.get(index).copied().unwrap_or(0)),
        };
        let word = if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) };
        let insn = match self.set {
            InstructionSet::Arm => decode_arm(word, self.features),
            InstructionSet::Thumb => {
                let halves = if self.big_endian { word.rotate_left(16) } else { word };
                decode_thumb(halves as u16, (halves >> 16) as u16, self.it, self.features)
            }
        };
        Some(Instruction::new(insn, address, bytes, code.len()))
    }
}

/// The methods of a [`Disassembler`] that are not public API.
pub trait DisassemblerExt {
    /// As [`Disassembler::for_cpu`], for a core that has been looked up already.
    fn for_core(core: Core) -> Self;
}

#[doc(hidden)]
impl DisassemblerExt for Disassembler {
    fn for_core(core: Core) -> Disassembler {
        Disassembler {
            features: core.features,
            set: InstructionSet::Thumb,
            it: ItState::NONE,
            big_endian: false,
        }
    }
}

/// See [`Disassembler::instructions`].
#[derive(Clone, Debug)]
pub struct Instructions<'a> {
    settings: Disassembler,
    code: &'a [u8],
    address: u32,
}

impl Iterator for Instructions<'_> {
    type Item = Instruction;

    #[inline]
    fn next(&mut self) -> Option<Instruction> {
        let instruction = self.settings.decode(self.code, self.address)?;
        self.settings.it = instruction.insn.next_it();
        self.code = &self.code[instruction.bytes().len()..];
        self.address = instruction.end();
        Some(instruction)
    }
}

impl FusedIterator for Instructions<'_> {}
