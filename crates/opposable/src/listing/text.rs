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

/// The two hexadecimal digits of each byte, end to end.
const DIGIT_PAIRS: &str = {
    const PAIRS: [u8; 512] = {
        let (digits, mut pairs, mut byte) = (b"0123456789abcdef", [0; 512], 0);
        while byte < 256 {
            (pairs[2 * byte], pairs[2 * byte + 1]) = (digits[byte / 16], digits[byte % 16]);
            byte += 1;
        }
        pairs
    };
    match str::from_utf8(&PAIRS) {
        Ok(pairs) => pairs,
        Err(_) => unreachable!(),
    }
};

/// Far faster than `write!`, which matters for what is on every line.
#[inline]
pub fn push_hex(text: &mut String, value: u32, digits: u32) {
    let pair = |index: u32| &DIGIT_PAIRS[2 * usize::from((value >> (8 * index)) as u8)..][..2];
    if digits % 2 == 1 {
        text.push_str(&pair(digits / 2)[1..]);
    }
    (0..digits / 2).rev().for_each(|index| text.push_str(pair(index)));
}

/// Two digits for each byte.
pub fn hex(bytes: &[u8]) -> String {
    let mut text = String::new();
    bytes.iter().for_each(|byte| push_hex(&mut text, (*byte).into(), 2));
    text
}
