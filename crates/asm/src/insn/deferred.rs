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
use crate::source::Span;

pub(crate) struct Deferred {
    pub(super) at: Location,
    /// With its size, unless layout chooses that.
    pub(super) mnemonic: Mnemonic,
    pub(super) span: Span,
    /// In `Code::deferred_operands`.
    pub(super) operands: Range<u32>,
    pub(super) pending: Pending,
    pub(super) setting: Setting,
    /// The slot of the target in the narrow encoding, if layout chooses the size.
    narrow: Option<&'static Slot>,
}

/// What is known of a deferred instruction's size before layout.
#[derive(Clone, Copy)]
pub(super) struct Room {
    /// Its largest encoding, with a stand-in for the pending operand.
    insn: Insn,
    narrow: Option<&'static Slot>,
}

impl Deferred {
    pub fn is_branch(&self) -> bool {
        is_branch(&self.mnemonic)
    }
}

pub(super) fn is_branch(mnemonic: &Mnemonic) -> bool {
    matches!(mnemonic.family.name, "b" | "bl" | "blx" | "cbz" | "cbnz")
}

impl Assembler<'_> {
    /// Leaves room for an instruction, and returns how it encodes with a stand-in for its pending operand.
    pub(super) fn defer(
        &mut self,
        instruction: &mut Instruction,
        pending: Pending,
        setting: Setting,
    ) -> Result<Insn> {
        if let Role::Part(part) = pending.role {
            let message = || format!("only {} can take this operator", part.users());
            let pinned = part.pin(instruction.mnemonic);
            instruction.mnemonic =
                pinned.ok_or_else(|| Problem::new(instruction.span_of(pending.operand), message()))?;
        }
        let reach = Reach::of(instruction, setting);
        let Room { insn, narrow } = match reach.and_then(|reach| self.code.memo.room(&reach)) {
            Some(room) => room,
            None => {
                let room = self.room_for(instruction, pending, setting)?;
                if let Some(reach) = reach {
                    self.code.memo.insert_room(reach, room);
                }
                room
            }
        };
        let mnemonic =
            if narrow.is_some() { instruction.mnemonic } else { instruction.mnemonic.sized(insn.size) };

        self.begin_instruction();
        let operands = &mut self.code.deferred_operands;
        let start = operands.len() as u32;
        operands.extend(
            instruction.args().iter().enumerate().map(|(index, &arg)| (arg, instruction.span_of(index))),
        );
        let (at, span, operands) = (self.sections.here(), instruction.span, start..operands.len() as u32);
        let index = self.code.deferred.len() as u32;
        self.code.deferred.push(Deferred { at, mnemonic, span, operands, pending, setting, narrow });
        match narrow {
            Some(_) => self.sections.end_fragment(Tail::Instruction { index, settled: false }, span),
            None => self.sections.emit_integer(insn.bits.into(), insn.size.into()),
        }
        Ok(insn)
    }

    fn room_for(&self, instruction: &mut Instruction, pending: Pending, setting: Setting) -> Result<Room> {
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
        let narrow = first.form.slots.get(pending.operand).filter(|_| is_target && wide.is_some());
        Ok(Room { insn: wide.unwrap_or(first).insn, narrow })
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

    /// An error for a word that was taken for a symbol only because it is no register.
    pub(super) fn misspelt_register(&self, instruction: &Instruction, pending: Pending) -> Option<Problem> {
        let (span, symbol) = (instruction.span_of(pending.operand), pending.value.plus?);
        let is_bare =
            self.sources.bytes(span) == self.symbols.name(symbol) && !self.symbols[symbol].is_defined();
        let wants_register = instruction.mnemonic.family.takes(pending.operand, SlotClass::Register);
        (is_bare && wants_register).then(|| {
            Problem::new(span, format!("expected a register, found `{}`", self.sources.quote(span)))
                .label("the core registers are r0 to r12, sp, lr and pc")
        })
    }

    /// Whether the narrow encoding at `address` reaches its target, if that moves as far as `expected_move` says.
    pub(crate) fn reaches_narrow(
        &self,
        index: u32,
        address: u32,
        expected_move: impl Fn(Location) -> i64,
    ) -> bool {
        let deferred = self.code.deferred(index);
        let (Some(Slot::Target { offset, aligned }), Ok(value)) =
            (deferred.narrow, self.evaluator().expand(deferred.pending.value))
        else {
            return false;
        };
        let target = match value {
            Expr { plus: Some(id), minus: None, addend } => {
                let symbol = &self.symbols[id];
                let needs_wide = match deferred.is_branch() {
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
        let pc = deferred.mnemonic.family.set.pc(address);
        offset.span().contains(target.wrapping_sub(if *aligned { pc & !3 } else { pc }.into()))
    }

    /// The label that `value` is an offset from, if it is in the section of `at`.
    #[inline]
    pub(super) fn label_beside(&self, value: Expr, at: Location) -> Option<Location> {
        let label = self.evaluator().location(value.plus.filter(|_| value.minus.is_none())?)?;
        (self.sections.section_of(label) == self.sections.section_of(at)).then_some(label)
    }
}
