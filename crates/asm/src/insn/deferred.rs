//! Instructions with an operand that is known only after layout, or only to a linker.

use std::ops::Range;

use object::elf;
use opposable_isa::{Arg, Cond, Insn, Reg, Slot, arm_compress};

use super::mnemonic::Mnemonic;
use super::operands::{Instruction, Pending, Role};
use super::part::Part;
use super::select::{Choice, Setting};
use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result};
use crate::expr::Expr;
use crate::relocation::{Against, Contents, Modifier, Relocation, needs_linker};
use crate::sections::{Location, Stage, Tail};
use crate::source::Span;
use crate::symbols::Symbol;

pub(crate) struct Deferred {
    at: Location,
    /// With its size, unless layout chooses that.
    mnemonic: Mnemonic,
    span: Span,
    /// In `Code::deferred_operands`.
    operands: Range<u32>,
    pending: Pending,
    setting: Setting,
    /// The slot of the target in the narrow encoding, if layout chooses the size.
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

/// What a linker must still do to an instruction.
type Remainder = Option<(elf::RelocationType, Against)>;

impl Assembler<'_> {
    /// Leaves room for an instruction, and returns how it encodes with a stand-in for its pending operand.
    pub(super) fn defer(
        &mut self,
        mut instruction: Instruction,
        pending: Pending,
        setting: Setting,
    ) -> Result<Insn> {
        if let Role::Part(part) = pending.role {
            let message = || format!("only {} can take this operator", part.users());
            let pinned = part.pin(instruction.mnemonic);
            instruction.mnemonic =
                pinned.ok_or_else(|| Problem::new(instruction.span_of(pending.operand), message()))?;
        }
        let is_target = matches!(pending.role, Role::Target(_));
        if is_target {
            instruction.set(pending.operand, Arg::Target(instruction.mnemonic.family.set.pc(0)));
        }
        let first = self.with_stand_in(&mut instruction, pending, setting)?;
        let wide = (first.insn.size == 2 && instruction.mnemonic.size.is_none())
            .then(|| setting.select(&instruction.sized(4)))
            .flatten()
            .filter(|wide| self.accepts(wide));
        // As in GNU as, only the distance to a target chooses a size; a constant that comes late gets room.
        let narrow = first.form.slots.get(pending.operand).filter(|_| is_target && wide.is_some());
        let insn = wide.unwrap_or(first).insn;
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

    /// Finds what is wrong with the other operands now, with 0 or else 1 in place of a number.
    fn with_stand_in(
        &self,
        instruction: &mut Instruction,
        pending: Pending,
        setting: Setting,
    ) -> Result<Choice> {
        self.choose(instruction, setting).or_else(|problem| {
            instruction.set_number(pending.operand, 1);
            let choice = setting.select(instruction).filter(|choice| self.accepts(choice));
            choice.ok_or_else(|| self.misspelt_register(instruction, pending).unwrap_or(problem))
        })
    }

    /// An error for a word that was taken for a symbol only because it is no register.
    fn misspelt_register(&self, instruction: &Instruction, pending: Pending) -> Option<Problem> {
        let (span, symbol) = (instruction.span_of(pending.operand), pending.value.plus?);
        let is_bare =
            self.sources.bytes(span) == self.symbols.name(symbol) && !self.symbols[symbol].is_defined();
        let wants_register =
            instruction.mnemonic.family.takes(pending.operand, opposable_isa::SlotClass::Register);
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
    fn label_beside(&self, value: Expr, at: Location) -> Option<Location> {
        let label = self.evaluator().location(value.plus.filter(|_| value.minus.is_none())?)?;
        (self.sections.section_of(label) == self.sections.section_of(at)).then_some(label)
    }

    pub(crate) fn encode_deferred(&mut self, contents: &mut [Contents]) {
        for deferred in std::mem::take(&mut self.code.deferred) {
            let encoded =
                self.encode_late(&deferred, &mut contents[self.sections.section_of(deferred.at).index()]);
            self.check(encoded);
        }
    }

    fn encode_late(&mut self, deferred: &Deferred, contents: &mut Contents) -> Result<()> {
        let &Deferred { at, mnemonic, pending, .. } = deferred;
        let size = mnemonic.size.unwrap_or(self.sections[at.fragment].tail_size as u8);
        let mut instruction = Instruction::new(mnemonic.sized(size), deferred.span);
        for &(arg, span) in
            &self.code.deferred_operands[deferred.operands.start as usize..deferred.operands.end as usize]
        {
            instruction.push(arg, span);
        }
        let mut setting = Setting { address: self.sections.address(at), ..deferred.setting };
        let span = instruction.span_of(pending.operand);
        let evaluator = self.evaluator();
        let value = evaluator.expand(pending.value).map_err(|error| evaluator.explain(error, span))?;
        let mut late = Late {
            instruction: &mut instruction,
            setting: &mut setting,
            operand: pending.operand,
            value,
            at,
            span,
        };
        let remainder = match pending.role {
            Role::Target(modifier) => self.fill_target(&mut late, modifier)?,
            Role::Part(part) => self.fill_part(&mut late, part)?,
            Role::LongAddress { is_first } => self.fill_long_address(&mut late, is_first)?,
            Role::Number | Role::Literal => {
                let number = evaluator.number(value).map_err(|error| evaluator.explain(error, span));
                instruction.set_number(
                    pending.operand,
                    number.map_err(|problem| {
                        self.misspelt_register(&instruction, pending).unwrap_or(problem)
                    })?,
                );
                None
            }
        };
        let Choice { insn, form } = self.choose(&instruction, setting)?;
        self.code.note_usage(form, &insn);
        let offset = self.sections.offset(at);
        contents
            .patch(offset, &self.instruction_bytes(mnemonic.is_thumb(), insn.bits, insn.size)[..size.into()]);
        contents.relocations.extend(remainder.map(|(kind, against)| Relocation { offset, kind, against }));
        Ok(())
    }

    fn fill_target(&mut self, late: &mut Late, modifier: Option<Modifier>) -> Result<Remainder> {
        let mnemonic = late.instruction.mnemonic;
        let symbol = late.value.plus.filter(|_| late.value.minus.is_none()).map(|id| self.symbols[id]);
        let is_placed = self.sections.stage == Stage::Placed;
        match modifier {
            Some(Modifier::TlsCall) if is_placed => return Err(needs_linker(late.span)),
            Some(Modifier::Word(_)) => {
                return Err(Problem::new(late.span, "this relocation is only for `.word`"));
            }
            _ => {}
        }
        let changes_state =
            symbol.is_some_and(|symbol| symbol.is_function() && symbol.thumb != mnemonic.is_thumb());
        let can_exchange = matches!(mnemonic.family.name, "bl" | "blx")
            && (mnemonic.is_thumb() || mnemonic.cond.is_none_or(|cond| cond == Cond::Al))
            && !self.target.lacks_blx();
        let needs_veneer = changes_state && is_branch(&mnemonic) && !can_exchange;
        let is_linker_business = matches!(mnemonic.family.name, "b" | "bl" | "blx")
            && (needs_veneer
                || modifier == Some(Modifier::TlsCall)
                || symbol.as_ref().is_some_and(Symbol::is_exported));
        let address = match self.label_beside(late.value, late.at) {
            _ if is_placed => self
                .evaluator()
                .number(late.value)
                .map_err(|error| self.evaluator().explain(error, late.span))?,
            Some(label) if !is_linker_business => {
                late.value.addend.wrapping_add(self.sections.address(label).into())
            }
            _ => return self.leave_target_to_linker(late, modifier),
        };
        if needs_veneer {
            return Err(Problem::new(late.span, "this branch cannot change between Thumb and ARM state")
                .label("the function is in the other state")
                .help("call it with `bl`, or load its address and use `bx`"));
        }
        if can_exchange && symbol.is_some_and(|symbol| symbol.is_function()) {
            late.instruction.mnemonic =
                mnemonic.renamed(if changes_state { "blx" } else { "bl" }).unwrap_or(mnemonic);
        }
        let marks_thumb = mnemonic.family.name == "adr"
            && mnemonic.is_thumb()
            && symbol.is_some_and(|symbol| symbol.is_thumb_function());
        late.set_target(address | i64::from(marks_thumb))?;
        Ok(None)
    }

    fn leave_target_to_linker(&mut self, late: &mut Late, modifier: Option<Modifier>) -> Result<Remainder> {
        let mnemonic = late.instruction.mnemonic;
        let value = self.evaluator().cancel(late.value);
        let linked = value
            .as_constant()
            .map_or_else(|| self.for_linker(value, late.at, late.span).map(Some), |_| Ok(None))?;
        let is_conditional =
            mnemonic.cond.is_some_and(|cond| cond != Cond::Al) && !late.setting.it.in_block();
        let kind = match (mnemonic.family.name, mnemonic.is_thumb(), is_conditional) {
            ("bl" | "blx", true, _) if modifier == Some(Modifier::TlsCall) => elf::R_ARM_THM_TLS_CALL,
            ("bl" | "blx", false, _) if modifier == Some(Modifier::TlsCall) => elf::R_ARM_TLS_CALL,
            ("bl" | "blx", true, _) => elf::R_ARM_THM_PC22,
            ("bl" | "blx", false, false) => elf::R_ARM_CALL,
            ("b" | "bl", false, _) => elf::R_ARM_JUMP24,
            ("b", true, true) if mnemonic.size == Some(2) => elf::R_ARM_THM_PC9,
            ("b", true, false) if mnemonic.size == Some(2) => elf::R_ARM_THM_PC11,
            ("b", true, true) => elf::R_ARM_THM_JUMP19,
            ("b", true, false) => elf::R_ARM_THM_JUMP24,
            _ => return Err(self.not_beside(late, value)),
        };
        // The instruction holds the addend, as it would the distance to that address from address 0.
        late.setting.address = 0;
        let symbol = match linked {
            Some((symbol, addend, false)) => late.set_target(addend).map(|()| symbol)?,
            Some(_) => return Err(Problem::new(late.span, "a target cannot be a difference of labels")),
            None => late
                .set_target(0)
                .map(|()| self.symbols.add(crate::symbols::Definition::Constant(value.addend)))?,
        };
        Ok(Some((kind, self.against_symbol(symbol, kind))))
    }

    #[cold]
    fn not_beside(&self, late: &Late, value: Expr) -> Problem {
        let name = self.sources.quote(late.instruction.span);
        let problem =
            Problem::new(late.span, format!("the target of `{name}` must be a label in this section"));
        let problem = match value.plus {
            Some(symbol) if self.symbols[symbol].is_defined() => problem.label("it is in another one"),
            Some(_) => problem.label("it is not defined in this file"),
            None => problem.label("it is a number"),
        };
        match is_branch(&late.instruction.mnemonic) {
            true => problem.help("compare with `cmp`, and branch with `beq` or `bne`"),
            false => problem
                .help(format!("`ldr r0, ={}` puts this value in a register", self.sources.quote(late.span))),
        }
    }

    fn fill_part(&mut self, late: &mut Late, part: Part) -> Result<Remainder> {
        let (evaluator, thumb_bit) = (self.evaluator(), self.thumb_bit(late.value, late.at));
        let number = evaluator.number(late.value);
        if number.is_ok() || !self.is_relocatable() {
            let number = number.map_err(|error| evaluator.explain(error, late.span))?;
            late.instruction.set_number(late.operand, part.of(number | thumb_bit));
            return Ok(None);
        }
        let (symbol, addend, is_relative) = self.for_linker(late.value, late.at, late.span)?;
        let (kind, stored) =
            part.relocation(late.instruction.mnemonic.is_thumb(), is_relative, addend).ok_or_else(|| {
                Problem::new(
                    late.span,
                    format!("the instruction cannot hold an offset of {addend} for the linker"),
                )
                .help("put a label at that offset, or load the address with `ldr` and `=`")
            })?;
        late.instruction.set_number(late.operand, stored);
        Ok(Some((kind, self.against_symbol(symbol, kind))))
    }

    fn fill_long_address(&self, late: &mut Late, is_first: bool) -> Result<Remainder> {
        let address = match self.label_beside(late.value, late.at) {
            Some(label) => late.value.addend.wrapping_add(self.sections.address(label).into()),
            None if self.is_relocatable() => return Err(self.not_beside(late, late.value)),
            None => self
                .evaluator()
                .number(late.value)
                .map_err(|error| self.evaluator().explain(error, late.span))?,
        };
        let first_address = late.setting.address.wrapping_sub(if is_first { 0 } else { 4 });
        let distance =
            (address as u32).wrapping_sub(late.instruction.mnemonic.family.set.pc(first_address)) as i32;
        let magnitude = distance.unsigned_abs();
        let low = if arm_compress(magnitude).is_some() {
            magnitude
        } else {
            magnitude & 0xff << (magnitude.trailing_zeros() & !1)
        };
        let share = if is_first { low } else { magnitude - low };
        if arm_compress(share).is_none() {
            return Err(Problem::new(
                late.span,
                format!("`adrl` cannot encode a distance of {distance} bytes"),
            )
            .label("it must be the sum of two rotated bytes")
            .help("load the address with `ldr` and `=`"));
        }
        let mnemonic = late.instruction.mnemonic;
        *late.instruction = match mnemonic.renamed("mov").filter(|_| share == 0 && !is_first) {
            Some(nop) => late.instruction.rewritten(Mnemonic { cond: None, ..nop }, &[Arg::Reg(Reg::R0); 2]),
            None => {
                late.instruction.set_number(late.operand, share.into());
                let signed = mnemonic.renamed(if distance < 0 { "sub" } else { "add" });
                late.instruction.rewritten(signed.unwrap_or(mnemonic), late.instruction.args())
            }
        };
        Ok(None)
    }
}

/// A deferred instruction while its pending operand is filled in.
struct Late<'a> {
    instruction: &'a mut Instruction,
    setting: &'a mut Setting,
    operand: usize,
    /// Expanded.
    value: Expr,
    at: Location,
    span: Span,
}

impl Late<'_> {
    fn set_target(&mut self, address: i64) -> Result<()> {
        crate::relocation::check_width(address, 4, self.span)?;
        self.instruction.set(self.operand, Arg::Target(address as u32));
        Ok(())
    }
}
