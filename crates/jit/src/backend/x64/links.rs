//! The jumps that tie translations together, and that are patched as translations come and go.

use super::Emitter;
use super::encoder::{Alu, Assembler, Cc};
use super::registers::T0;
use crate::host::CodeMemory;
use crate::place::Place;
use crate::records::LandingPad;

/// Redirects the jump or call that ends at `end`. Its last four bytes are a displacement from there.
pub fn patch(code: &mut CodeMemory, end: u32, target: u32) {
    code.write(end - 4, &target.wrapping_sub(end).to_le_bytes());
}

/// Overwrites the code at `position` with a jump, and returns its end for [`patch`].
pub fn insert_jump(code: &mut CodeMemory, position: u32) -> u32 {
    const JMP_REL32: [u8; 5] = [0xe9, 0, 0, 0, 0];
    code.write(position, &JMP_REL32);
    position + JMP_REL32.len() as u32
}

/// Emits a landing pad for `place` that jumps to `entry`. Its miss must be patched before it is used.
pub fn landing_pad(emitter: &mut Emitter, place: Place, entry: u32) -> LandingPad {
    let asm = &mut emitter.asm;
    let pad = inline_landing_pad(asm, place);
    let entry = asm.label_at(entry);
    asm.jmp(entry);
    pad
}

/// As [`landing_pad`], for an entry that follows at once.
pub(super) fn inline_landing_pad(asm: &mut Assembler, place: Place) -> LandingPad {
    let (code, after) = (asm.position(), asm.label());
    asm.alu(Alu::Cmp, T0, place.target);
    asm.jump(Cc::NotEqual, after);
    asm.bind(after);
    LandingPad { code, miss: asm.position() }
}
