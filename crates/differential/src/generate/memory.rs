//! Statements that load and store.

use opposable_isa::{Arg, Features, Indexing, Insn, ItState, MemoryOffset, Offset, Reg};

use super::instructions::Kind;
use super::{Audience, Generator};
use crate::layout::{DATA, DATA_ALIAS, DEVICE, PAGE, READ_ONLY, SPLIT, STACK, UNMAPPED};
use crate::program::bytes_of;
use crate::sample::{address_of, displacement, offset_in_page, stores};

/// The stack has this much room below [`STACK`], which other accesses mostly keep out of.
const STACK_ROOM: u32 = 0x200;

fn at(base: Reg) -> Arg<'static> {
    let offset = MemoryOffset::Imm { magnitude: 0, subtract: false };
    Arg::Memory { base, offset, indexing: Indexing::Offset }
}

impl Generator {
    pub(super) fn access(&mut self) {
        if let Some(insn) = self.prepare_access(self.code.it) {
            self.code.push(insn);
        }
    }

    /// Draws a load or store, and appends what points its registers at memory.
    pub(super) fn prepare_access(&mut self, it: ItState) -> Option<Insn> {
        let insn = self.draw(Kind::Access, it)?;
        let address = address_of(insn.op)?;
        let is_free = |reg: Reg| reg != Reg::Pc && !self.reserved.contains(reg);
        let index = self.rng.pick(&[0, 4, 8, 40, 100, 4_u32.wrapping_neg()]);
        match address.offset {
            Offset::Reg { rm, .. } if is_free(rm) && is_free(address.base) && rm != address.base => {
                self.load_constant(rm, index);
            }
            Offset::Imm(_) if is_free(address.base) => {}
            // Clear of any saved registers, and of the end of the page.
            Offset::Imm(offset) if address.base == Reg::Sp => {
                return (STACK_ROOM..PAGE / 2 - 128).contains(&(offset as u32)).then_some(insn);
            }
            Offset::Imm(_) if address.base == Reg::Pc && !stores(&insn) => return Some(insn),
            _ => return self.strays.then_some(insn),
        }
        if matches!(address.offset, Offset::Imm(0..128)) && self.rng.one_in(2) {
            // An address that the translator cannot know beforehand.
            let above = STACK_ROOM + 8 * self.rng.below(16);
            self.code.emit("add", &[Arg::Reg(address.base), Arg::Reg(Reg::Sp), Arg::Imm(above.into())]);
        } else {
            let is_small = insn.facts(0).access.is_some_and(|access| access.bytes <= 4);
            let literal = self.some_literal().filter(|_| self.strays && is_small && self.rng.one_in(12));
            let target = literal.unwrap_or_else(|| self.target());
            self.load_constant(address.base, target.wrapping_sub(displacement(address.offset, index)));
        }
        Some(insn)
    }

    fn target(&mut self) -> u32 {
        let base = self.code.program.base;
        if !self.strays || self.rng.one_in(2) {
            return base + self.rng.pick(&[DATA + 0x100, STACK + STACK_ROOM]) + 8 * self.rng.below(16);
        }
        // The first page of code is never run, but lies in the same region.
        let page =
            self.rng.pick(&[0, DATA, DATA, DEVICE, DEVICE, DEVICE, READ_ONLY, SPLIT, DATA_ALIAS, UNMAPPED]);
        (base + page).wrapping_add(offset_in_page(&mut self.rng))
    }

    pub(super) fn exclusive_update(&mut self) {
        if !self.has(Features::THUMB2) {
            return;
        }
        let (base, target) = (self.scratch(&[]), self.target());
        let value = self.scratch(&[base]);
        let status = self.scratch(&[base, value]);
        self.load_constant(base, target);
        self.code.emit("ldrex", &[Arg::Reg(value), at(base)]);
        self.code.emit("add", &[Arg::Reg(value), Arg::Reg(value), Arg::Imm(1)]);
        if self.audience == Audience::Engines && self.rng.one_in(2) {
            self.block(2);
        }
        self.code.emit("strex", &[Arg::Reg(status), Arg::Reg(value), at(base)]);
    }

    /// An instruction, and before or after it code that swaps it for another each time round.
    pub(super) fn changing_code(&mut self) {
        let [Some(first), Some(second)] = [(); 2].map(|()| self.draw(Kind::DataProcessing, self.code.it))
        else {
            return;
        };
        if first.size != second.size {
            return;
        }
        let (address, literal);
        if self.rng.one_in(2) {
            address = self.code.here();
            self.code.push(first);
            self.block(2);
            literal = self.swap_instructions(first, second);
        } else {
            literal = self.swap_instructions(first, second);
            if self.rng.one_in(2) {
                self.block(2);
            }
            address = self.code.here();
            self.code.push(first);
        }
        self.literals[literal].value = address;
    }

    /// Returns the literal that is to hold the instruction's address.
    fn swap_instructions(&mut self, first: Insn, second: Insn) -> usize {
        let difference = bytes_of(&first).into_iter().zip(bytes_of(&second)).map(|(a, b)| a ^ b);
        let difference = difference.rev().fold(0, |word, byte| word << 8 | u32::from(byte));
        let pointer = self.scratch(&[]);
        let bits = self.scratch(&[pointer]);
        let mask = self.scratch(&[pointer, bits]);
        let (load, store) = if first.size == 2 { ("ldrh", "strh") } else { ("ldr", "str") };
        let literal = self.load_literal(pointer, 0);
        self.load_constant(mask, difference);
        self.code.emit(load, &[Arg::Reg(bits), at(pointer)]);
        let flip = if self.has(Features::THUMB2) { "eor" } else { "eor.s" };
        self.code.emit(flip, &[Arg::Reg(bits), Arg::Reg(bits), Arg::Reg(mask)]);
        self.code.emit(store, &[Arg::Reg(bits), at(pointer)]);
        if self.has(Features::BARRIERS) && self.rng.one_in(4) {
            self.code.emit("isb", &[]);
        }
        literal
    }
}
