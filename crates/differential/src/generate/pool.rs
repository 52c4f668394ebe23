//! Constants, and the literal pools that hold them.

use opposable_isa::{Arg, Cond, Features, Reg};

use super::Generator;

/// How far behind the oldest waiting load may lie at the start of a statement. A narrow one reaches 1020 bytes.
const REACH: u32 = 500;

pub struct Literal {
    /// The index of the instruction that loads it.
    load: usize,
    reg: Reg,
    pub value: u32,
    address: Option<u32>,
}

impl Generator {
    pub(super) fn load_constant(&mut self, reg: Reg, value: u32) {
        if self.has(Features::THUMB2) && self.rng.one_in(2) {
            self.code.emit("movw", &[Arg::Reg(reg), Arg::Imm((value & 0xffff).into())]);
            if value >> 16 != 0 {
                self.code.emit("movt", &[Arg::Reg(reg), Arg::Imm((value >> 16).into())]);
            }
        } else {
            self.load_literal(reg, value);
        }
    }

    /// Returns the literal's index. Its value may change until the program is complete.
    pub(super) fn load_literal(&mut self, reg: Reg, value: u32) -> usize {
        let load = self.code.push_nop(if self.is_thumb() && reg <= Reg::R7 { 2 } else { 4 });
        self.literals.push(Literal { load, reg, value, address: None });
        self.literals.len() - 1
    }

    pub(super) fn keep_literals_in_reach(&mut self) {
        let oldest = self.literals.iter().find(|literal| literal.address.is_none());
        if oldest.is_some_and(|literal| self.code.here() - self.code.program.insns[literal.load].0 > REACH) {
            let over = self.forward_branch(Cond::Al);
            self.place_literals();
            self.land(over);
        }
    }

    pub(super) fn place_literals(&mut self) {
        for literal in self.literals.iter_mut().filter(|literal| literal.address.is_none()) {
            self.code.align(4);
            let address = self.code.here();
            literal.address = Some(address);
            self.code.program.bytes.extend([0; 4]);
            self.code.patch(literal.load, Cond::Al, "ldr", &[Arg::Reg(literal.reg), Arg::Target(address)]);
        }
    }

    /// The address of some literal that has been placed, for a store to change it.
    pub(super) fn some_literal(&mut self) -> Option<u32> {
        self.literals.get(self.rng.below(self.literals.len() as u32) as usize)?.address
    }

    pub(super) fn write_literals(&mut self) {
        for literal in &self.literals {
            let address = literal.address.expect("every function ends with its pool");
            self.code.program.overwrite(address, &literal.value.to_le_bytes());
        }
    }
}
