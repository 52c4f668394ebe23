//! The pieces of text that several commands print.

use std::fmt::{self, Write};

use opposable_isa::{Insn, InstructionSet};

use super::Place;
use crate::disasm::Instruction;

/// Writes `instruction`, with the symbol as its target if only the linker will know the address.
pub fn push_linked_text(text: &mut String, instruction: &Instruction, target: Option<Place>) -> fmt::Result {
    instruction.push_text(text);
    match target.filter(|target| target.address != instruction.target()) {
        Some(Place { address: Some(address), .. }) => {
            replace_last_operand(text, format_args!("{address:#x}"))
        }
        Some(place) => place.name().map_or(Ok(()), |name| replace_last_operand(text, name)),
        None => Ok(()),
    }
}

pub fn replace_last_operand(text: &mut String, operand: impl fmt::Display) -> fmt::Result {
    text.truncate(text.rfind(' ').map_or(0, |space| space + 1));
    write!(text, "{operand}")
}

/// The bits of an instruction as `--hex` takes them.
pub fn push_bits(text: &mut String, insn: &Insn) {
    if insn.size == 4 {
        push_hex(text, insn.bits >> 16, 4);
        if insn.set == InstructionSet::Thumb {
            text.push(' ');
        }
    }
    push_hex(text, insn.bits, 4);
}

/// Far faster than `write!`, which matters for what is on every line.
pub fn push_hex(text: &mut String, value: u32, digits: u32) {
    let digit = |index| char::from(b"0123456789abcdef"[(value >> (4 * index) & 15) as usize] & 0x7f);
    text.extend((0..digits).rev().map(digit));
}

/// Two digits for each byte.
pub fn hex(bytes: &[u8]) -> String {
    let mut text = String::new();
    bytes.iter().for_each(|byte| push_hex(&mut text, (*byte).into(), 2));
    text
}
