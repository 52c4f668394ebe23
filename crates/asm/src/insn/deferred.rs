//! Instructions with an operand that is known only after layout, or only to a linker.

use std::ops::Range;

use opposable_isa::{Arg, Insn, Slot, SlotClass};

use super::memo::Reach;
use super::mnemonic::Mnemonic;
use super::operands::{Instruction, Pending, Role};
use super::select::{Choice, Setting};
use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result};
use crate::expr::Expr;
use crate::sections::{Location, Tail};
use crate::source::{Cursor, Span};

#[derive(Default)]
pub(crate) struct Deferrals {
    pub(super) instructions: Vec<Deferred>,
    patterns: Vec<Pattern>,
    args: Vec<Arg<'static>>,
}

#[derive(Clone, Copy)]
pub(super) struct Deferred {
    pub at: Location,
    pub pattern: PatternId,
    /// That of the pending operand.
    pub value: Expr,
    mnemonic_span: Span,
    pub operand_span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct PatternId(u32);

/// All of a deferred instruction but its place and its pending value. Most branches share one with many others.
pub(super) struct Pattern {
    /// With its size, unless layout chooses that.
    pub mnemonic: Mnemonic,
    /// In [`Deferrals::args`].
    args: Range<u32>,
    pub operand: usize,
    pub role: Role,
    pub setting: Setting,
    /// Its largest encoding, with a stand-in for the pending operand.
    insn: Insn,
    /// The distances that the narrow encoding reaches, if layout chooses the size.
    narrow_reach: Option<opposable_isa::Span>,
}

impl Deferrals {
    #[inline]
    pub(super) fn pattern(&self, id: PatternId) -> &Pattern {
        &self.patterns[id.0 as usize]
    }

    pub fn is_branch(&self, index: u32) -> bool {
        self.pattern(self.instructions[index as usize].pattern).mnemonic.family.is_branch
    }

    /// The instruction as it was read, in `size` bytes. Its other operands have the span of its mnemonic.
    #[inline]
    pub(super) fn instruction(&self, deferred: &Deferred, size: u8) -> Instruction {
        let pattern = self.pattern(deferred.pattern);
        let mut instruction = Instruction::new(pattern.mnemonic.sized(size), deferred.mnemonic_span);
        for &arg in &self.args[pattern.args.start as usize..pattern.args.end as usize] {
            let is_pending = instruction.len() == pattern.operand;
            instruction.push(arg, if is_pending { deferred.operand_span } else { deferred.mnemonic_span });
        }
        instruction
    }
}

impl Assembler<'_> {
    /// Leaves room for an instruction, and returns how it encodes with a stand-in for its pending operand.
    pub(super) fn defer(
        &mut self,
        instruction: &mut Instruction,
        pending: Pending,
        setting: Setting,
    ) -> Result<Insn> {
        let reach = Reach::of(instruction, pending.role, setting.it);
        let pattern = match reach.and_then(|reach| self.code.memo.patterns.get(&reach)) {
            Some(&known) => known,
            None => {
                let pattern = self.add_pattern(instruction, pending, setting)?;
                self.code.memo.patterns.extend(reach.map(|reach| (reach, pattern)));
                pattern
            }
        };
        self.begin_instruction();
        let deferrals = &mut self.code.deferrals;
        let index = deferrals.instructions.len() as u32;
        deferrals.instructions.push(Deferred {
            at: self.sections.here(),
            pattern,
            value: pending.value,
            mnemonic_span: instruction.span,
            operand_span: instruction.span_of(pending.operand),
        });
        let &Pattern { insn, narrow_reach, .. } = deferrals.pattern(pattern);
        match narrow_reach {
            Some(_) => {
                self.sections.end_fragment(Tail::Instruction { index, settled: false }, instruction.span)
            }
            None => self.sections.emit_integer(insn.bits.into(), insn.size.into()),
        }
        Ok(insn)
    }

    fn add_pattern(
        &mut self,
        instruction: &mut Instruction,
        pending: Pending,
        setting: Setting,
    ) -> Result<PatternId> {
        let span = instruction.span_of(pending.operand);
        let only = |users| Problem::new(span, format!("only {users} can take this operator"));
        match pending.role {
            Role::Part(part) => {
                instruction.mnemonic = part.pin(instruction.mnemonic).ok_or_else(|| only(part.users()))?;
            }
            Role::Group(group) if group.relocation(instruction.mnemonic).is_none() => {
                return Err(only(group.users()));
            }
            _ => {}
        }
        let is_target = matches!(pending.role, Role::Target(_) | Role::Literal);
        if is_target {
            instruction.set(pending.operand, Arg::Target(instruction.mnemonic.family.set.pc(0)));
        }
        let first = self.with_stand_in(instruction, pending, setting)?;
        let takes_any_amount = matches!(instruction.mnemonic.family.name, "lsl" | "lsr" | "asr")
            || matches!(instruction.args()[pending.operand], Arg::Shift(..));
        let wide = (first.insn.size == 2 && instruction.mnemonic.size.is_none() && !takes_any_amount)
            .then(|| setting.select(&instruction.sized(4)))
            .flatten()
            .filter(|wide| self.accepts(wide));
        // As in GNU as, only the distance to a target chooses a size; a constant that comes late gets room.
        let narrow_reach = match first.form.slots.get(pending.operand) {
            Some(Slot::Target { offset, .. }) if is_target && wide.is_some() => Some(offset.span()),
            _ => None,
        };
        let insn = wide.unwrap_or(first).insn;
        let Deferrals { patterns, args, .. } = &mut self.code.deferrals;
        let start = args.len() as u32;
        args.extend(instruction.args());
        patterns.push(Pattern {
            mnemonic: if narrow_reach.is_some() {
                instruction.mnemonic
            } else {
                instruction.mnemonic.sized(insn.size)
            },
            args: start..args.len() as u32,
            operand: pending.operand,
            role: pending.role,
            setting,
            insn,
            narrow_reach,
        });
        Ok(PatternId(patterns.len() as u32 - 1))
    }

    /// Finds what is wrong with the other operands now, with 1 or else 0 in place of a number.
    fn with_stand_in(
        &self,
        instruction: &mut Instruction,
        pending: Pending,
        setting: Setting,
    ) -> Result<Choice> {
        instruction.set_number(pending.operand, 1);
        if let Some(choice) = setting.select(instruction).filter(|choice| self.accepts(choice)) {
            return Ok(choice);
        }
        instruction.set_number(pending.operand, 0);
        self.choose(instruction, setting)
            .map_err(|problem| self.misspelt_register(instruction, pending).unwrap_or(problem))
    }

    /// An error for a word that was taken for a symbol only because it is no register that can stand there.
    pub(super) fn misspelt_register(&self, instruction: &Instruction, pending: Pending) -> Option<Problem> {
        let (span, symbol) = (instruction.span_of(pending.operand), pending.value.plus?);
        let is_bare =
            self.sources.bytes(span) == self.symbols.name(symbol) && !self.symbols[symbol].is_defined();
        let wants_register = instruction.mnemonic.family.takes(pending.operand, SlotClass::Register);
        let (wanted, label) = match wants_register {
            true => ("a register", "the core registers are r0 to r12, sp, lr and pc"),
            false => ("a constant", "a register cannot stand here, and no symbol has this name"),
        };
        let is_register = || self.register(&mut Cursor::over(self.sources.bytes(span))).is_some();
        (is_bare && (wants_register || is_register())).then(|| {
            Problem::new(span, format!("expected {wanted}, found `{}`", self.sources.quote(span)))
                .label(label)
        })
    }

    /// Whether the narrow encoding at `address` reaches its target, if that moves as far as `expected_move` says.
    pub(crate) fn reaches_narrow(
        &self,
        index: u32,
        address: u32,
        expected_move: impl Fn(Location) -> i64,
    ) -> bool {
        let deferred = &self.code.deferrals.instructions[index as usize];
        let Pattern { mnemonic: Mnemonic { family, .. }, narrow_reach, .. } =
            self.code.deferrals.pattern(deferred.pattern);
        let (Some(reach), Ok(value)) = (narrow_reach, self.evaluator().expand(deferred.value)) else {
            return false;
        };
        let target = match value {
            Expr { plus: Some(id), minus: None, addend } => {
                let symbol = &self.symbols[id];
                let needs_wide = match family.is_branch {
                    true => symbol.is_preemptible() || symbol.is_function() && !symbol.thumb,
                    false => symbol.is_weak() || symbol.is_thumb_function(),
                };
                let Some(label) = self.label_beside(value, deferred.at).filter(|_| !needs_wide) else {
                    return false;
                };
                addend.wrapping_add(self.sections.address(label).into()).wrapping_add(expected_move(label))
            }
            _ if self.is_relocatable() => return false,
            _ => self.evaluator().number(value).unwrap_or(i64::MAX),
        };
        reach.contains(target.wrapping_sub(family.origin(address).into()))
    }

    /// The label that `value` is an offset from, if it is in the section of `at`.
    #[inline]
    pub(super) fn label_beside(&self, value: Expr, at: Location) -> Option<Location> {
        let label = self.evaluator().location(value.plus.filter(|_| value.minus.is_none())?)?;
        (self.sections.section_of(label) == self.sections.section_of(at)).then_some(label)
    }
}
