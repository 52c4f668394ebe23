//! The text of a branch whose target comes from a relocation or a label.

use std::fmt::{self, Write};

use super::Location;
use crate::disasm::{Instruction, InstructionExt};

/// Writes `instruction`, with the symbol as its target if only the linker will know the address.
pub fn push_linked_text(
    text: &mut String,
    instruction: &Instruction,
    target: Option<Location>,
) -> fmt::Result {
    instruction.push_text(text);
    match target.filter(|target| target.address != instruction.target()) {
        Some(Location { address: Some(address), .. }) => {
            replace_last_operand(text, format_args!("{address:#x}"))
        }
        Some(location) => location.name().map_or(Ok(()), |name| replace_last_operand(text, name)),
        None => Ok(()),
    }
}

pub fn replace_last_operand(text: &mut String, operand: impl fmt::Display) -> fmt::Result {
    text.truncate(text.rfind(' ').map_or(0, |space| space + 1));
    write!(text, "{operand}")
}
