//! Works out what the few instructions before a jump compute, to see whether it goes through a table.
//!
//! Compilers reach their tables in dozens of ways, but all compute `origin + scale * table[index]`. So each register
//! is tracked as a linear function of one unknown, and no sequence of instructions needs to be known by heart.

use opposable_isa::{
    Address, BlockMode, Cond, DataOp, Flow, Indexing, Offset, Op, Operand, Reg, Shift, Width,
};

use crate::disasm::{Instruction, InstructionExt};
use crate::listing::Listing;

/// Where the entries of a table are, and how they are read.
#[derive(Clone, Copy, PartialEq)]
pub struct Entries {
    pub address: u32,
    pub width: Width,
    pub signed: bool,
    /// How many there are, if the index has been checked.
    pub count: Option<u32>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Term {
    Zero,
    /// Nothing is known of it but its number, which its copies share.
    Unknown(u32),
    Entry(Entries),
}

/// `offset + scale * term`.
#[derive(Clone, Copy, PartialEq)]
pub struct Value {
    pub offset: u32,
    pub scale: u32,
    pub term: Term,
}

impl Value {
    fn constant(offset: u32) -> Value {
        Value { offset, scale: 0, term: Term::Zero }
    }

    fn of(term: Term) -> Value {
        Value { offset: 0, scale: 1, term }
    }

    pub fn as_constant(self) -> Option<u32> {
        (self.term == Term::Zero).then_some(self.offset)
    }

    fn plus(self, other: Value) -> Option<Value> {
        let term = if self.term == Term::Zero { other.term } else { self.term };
        let (offset, scale) = (self.offset.wrapping_add(other.offset), self.scale.wrapping_add(other.scale));
        (other.term == Term::Zero || other.term == term).then_some(Value { offset, scale, term })
    }

    fn times(self, factor: u32) -> Value {
        Value { offset: self.offset.wrapping_mul(factor), scale: self.scale.wrapping_mul(factor), ..self }
    }

    fn shifted(self, shift: Shift, amount: u8) -> Option<Value> {
        match shift {
            Shift::Lsl => Some(self.times(1u32.checked_shl(amount.into())?)),
            Shift::Lsr => Some(Value::constant(self.as_constant()?.checked_shr(amount.into())?)),
            _ => None,
        }
    }

    /// Its number, if it is a plain unknown.
    fn as_index(self) -> Option<u32> {
        match self {
            Value { offset: 0, scale: 1, term: Term::Unknown(number) } => Some(number),
            _ => None,
        }
    }
}

/// Where an instruction that writes the PC goes.
#[derive(Clone, Copy)]
pub struct Jump {
    pub to: Value,
    /// Whether bit 0 of that chooses the instruction set.
    pub exchanges: bool,
}

/// What is known of the registers, after the instructions that have been observed.
pub struct Values<'a> {
    listing: &'a Listing<'a>,
    registers: [Value; 16],
    /// Words on the stack, by base register and offset. Unoptimised code keeps the index there.
    slots: Vec<(Reg, i32, Value)>,
    unknowns: u32,
    /// The unknown and the constant that the flags compare.
    comparison: Option<(u32, u32)>,
    /// The unknowns that have been checked, with how many values each can have.
    counts: Vec<(u32, u32)>,
    /// The target and the condition of the last conditional branch.
    last_branch: Option<(u32, Cond)>,
    /// The last load from a known address that is not a literal.
    pub last_fixed_load: Option<(u32, Width)>,
}

impl<'a> Values<'a> {
    pub fn new(listing: &'a Listing<'a>) -> Values<'a> {
        Values {
            listing,
            registers: std::array::from_fn(|number| Value::of(Term::Unknown(number as u32))),
            slots: Vec::new(),
            unknowns: 16,
            comparison: None,
            counts: Vec::new(),
            last_branch: None,
            last_fixed_load: None,
        }
    }

    pub fn set_link(&mut self, link: u32) {
        self.registers[Reg::Lr.index()] = Value::constant(link);
    }

    /// How many values `term` can have, if it has been checked.
    pub fn count_of(&self, term: Term) -> Option<u32> {
        self.counts.iter().rfind(|(number, _)| term == Term::Unknown(*number)).map(|(_, count)| *count)
    }

    /// Takes in an instruction that comes before the jump in memory.
    pub fn observe(&mut self, instruction: &Instruction) {
        let (insn, facts) = (instruction.insn, instruction.facts());
        match (facts.flow, self.last_branch) {
            (Flow::Next, _) => self.compute(instruction),
            (Flow::Jump | Flow::Return, _) if insn.cond != Cond::Al => {
                self.assume_not(insn.cond);
                self.last_branch = facts.target.map(|target| (target, insn.cond));
            }
            _ if matches!(insn.op, Op::CompareBranch { .. }) => {}
            // A default case that is far away takes a branch around a longer one.
            (_, Some((target, condition))) if target == instruction.end() => self.assume(condition),
            _ => *self = Values::new(self.listing),
        }
    }

    /// Where `instruction` goes, if it is a jump to an address that it computes.
    pub fn jump(&mut self, instruction: &Instruction) -> Option<Jump> {
        self.begin(instruction);
        self.assume(instruction.insn.cond);
        let (to, exchanges) = match instruction.insn.op {
            Op::TableBranch { rn, rm, halfwords } => {
                let width = if halfwords { Width::Half } else { Width::Byte };
                let (address, index) = (self.get(rn).as_constant()?, self.get(rm));
                let count = index.as_index().and_then(|_| self.count_of(index.term));
                let entry = Value::of(Term::Entry(Entries { address, width, signed: false, count }));
                (entry.times(2).plus(self.get(Reg::Pc))?, false)
            }
            Op::BranchExchange { rm, link: false } => (self.get(rm), true),
            Op::Data { rd: Reg::Pc, .. } => (self.result(instruction)?, instruction.is_arm()),
            Op::Load { rt: Reg::Pc, .. } => (self.result(instruction)?, true),
            // Arm's linker makes veneers that store their target on the stack and pop it.
            Op::LoadMultiple { rn, list, mode: BlockMode::IncrementAfter, .. } if list.contains(Reg::Pc) => {
                (self.slot(rn, 4 * (list.len() as i32 - 1))?, true)
            }
            _ => return None,
        };
        Some(Jump { to, exchanges })
    }

    fn begin(&mut self, instruction: &Instruction) {
        self.registers[Reg::Pc.index()] = Value::constant(instruction.insn.set.pc(instruction.address()));
    }

    fn get(&self, register: Reg) -> Value {
        self.registers[register.index()]
    }

    fn unknown(&mut self) -> Value {
        self.unknowns += 1;
        Value::of(Term::Unknown(self.unknowns))
    }

    fn assume(&mut self, condition: Cond) {
        match (self.comparison, condition) {
            (Some((number, limit)), Cond::Ls) => self.counts.push((number, limit.saturating_add(1))),
            (Some((number, limit)), Cond::Cc) => self.counts.push((number, limit)),
            _ => {}
        }
    }

    fn assume_not(&mut self, condition: Cond) {
        match condition {
            Cond::Hi => self.assume(Cond::Ls),
            Cond::Cs => self.assume(Cond::Cc),
            _ => {}
        }
    }

    /// Updates the registers for an instruction that does not branch, as if its condition passed.
    fn compute(&mut self, instruction: &Instruction) {
        self.begin(instruction);
        let (op, facts) = (instruction.insn.op, instruction.facts());
        if !facts.flags_written.is_empty() {
            self.comparison = None;
        }
        match op {
            Op::Data { op: DataOp::Cmp, rn, operand, .. } => self.compare(rn, operand),
            Op::Store { width: Width::Word, rt, address, .. } => {
                self.slots.extend(stack_slot(address).map(|(base, offset)| (base, offset, self.get(rt))))
            }
            _ => {}
        }
        let result = self.result(instruction).filter(|_| facts.writes.len() == 1);
        for register in facts.writes.iter() {
            self.registers[register.index()] = result.unwrap_or_else(|| self.unknown());
            self.slots.retain(|(base, ..)| *base != register);
        }
    }

    fn compare(&mut self, register: Reg, operand: Operand) {
        let Some(limit) = self.operand(operand).and_then(Value::as_constant) else { return };
        if self.get(register).as_index().is_none() {
            // However it was computed, from here on it is an index.
            let (old, new) = (self.get(register), self.unknown());
            let copies = self.registers.iter_mut().chain(self.slots.iter_mut().map(|(.., value)| value));
            copies.filter(|value| **value == old).for_each(|value| *value = new);
        }
        self.comparison = self.get(register).as_index().map(|number| (number, limit));
    }

    fn operand(&self, operand: Operand) -> Option<Value> {
        match operand {
            Operand::Imm { value, .. } => Some(Value::constant(value)),
            Operand::Reg(rm) => Some(self.get(rm)),
            Operand::Shifted { rm, shift, amount } => self.get(rm).shifted(shift, amount),
            Operand::RegShifted { .. } => None,
        }
    }

    /// The value that `instruction` writes to its destination, where that is of use.
    fn result(&mut self, instruction: &Instruction) -> Option<Value> {
        match instruction.insn.op {
            Op::Adr { .. } => instruction.facts().reference.map(Value::constant),
            Op::MoveTop { rd, imm } => {
                Some(Value::constant(u32::from(imm) << 16 | self.get(rd).as_constant()? & 0xffff))
            }
            // Taking off the number of the first case makes another index.
            Op::Data { op: DataOp::Add | DataOp::Sub, rn, operand: Operand::Imm { .. }, .. }
                if self.get(rn).as_index().is_some() =>
            {
                None
            }
            Op::Data { op, rn, operand, .. } => {
                let (first, second) = (self.get(rn), self.operand(operand)?);
                match op {
                    DataOp::Mov => Some(second),
                    DataOp::Add => first.plus(second),
                    DataOp::Sub => first.plus(second.times(u32::MAX)),
                    DataOp::Bic => Some(Value::constant(first.as_constant()? & !second.as_constant()?)),
                    _ => None,
                }
            }
            Op::Load { width, signed, address, .. } => match instruction.facts().reference {
                // The linker has yet to fill in a literal that has a relocation.
                Some(literal) if self.listing.relocation_at(literal).is_some() => None,
                Some(literal) => {
                    Some(Value::constant(self.listing.literal(instruction, literal)?.value as u32))
                }
                None => self.load(address, width, signed),
            },
            _ => None,
        }
    }

    fn slot(&self, base: Reg, offset: i32) -> Option<Value> {
        self.slots.iter().rfind(|slot| (slot.0, slot.1) == (base, offset)).map(|(.., value)| *value)
    }

    fn load(&mut self, address: Address, width: Width, signed: bool) -> Option<Value> {
        let base = self.get(address.base);
        if let Some((register, offset)) =
            stack_slot(address).filter(|_| width == Width::Word && base.as_index().is_some())
        {
            let value = self.slot(register, offset).unwrap_or_else(|| self.unknown());
            self.slots.push((register, offset, value));
            return Some(value);
        }
        let distance = match address.offset {
            _ if address.indexing != Indexing::Offset => return None,
            Offset::Imm(offset) => Value::constant(i32::from(offset) as u32),
            Offset::Reg { rm, shift, amount, subtract: false } => self.get(rm).shifted(shift, amount)?,
            Offset::Reg { .. } => return None,
        };
        let at = base.plus(distance)?;
        if at.term == Term::Zero {
            self.last_fixed_load = Some((at.offset, width));
            return None;
        }
        let count = self.count_of(at.term);
        // An unknown with a small offset is a pointer to a structure.
        let has_base = at.offset != 0 && (base.offset != 0 || !matches!(address.offset, Offset::Imm(_)));
        (at.scale == width.bytes() && has_base).then_some(Value::of(Term::Entry(Entries {
            address: at.offset,
            width,
            signed,
            count,
        })))
    }
}

/// The base and the offset of `address`, if it is in the frame of a function.
fn stack_slot(address: Address) -> Option<(Reg, i32)> {
    match address {
        Address {
            base: base @ (Reg::Sp | Reg::R7 | Reg::R11),
            offset: Offset::Imm(offset),
            indexing: Indexing::Offset,
        } => Some((base, offset.into())),
        _ => None,
    }
}
