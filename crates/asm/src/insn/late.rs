//! Encodes deferred instructions once layout is done, or leaves what remains to a linker.

use object::elf;
use opposable_isa::{Arg, Cond, Features, Indexing, MemoryOffset, Reg};
use rustc_hash::FxHashMap;

use super::deferred::{Deferred, Pattern, PatternId};
use super::mnemonic::Mnemonic;
use super::operands::{Instruction, Pending, Role};
use super::part::Part;
use super::select::{Choice, Setting};
use super::{idle_move, table_bits};
use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result};
use crate::expr::Expr;
use crate::relocation::{Against, Contents, Modifier, Relocation, check_width, needs_linker};
use crate::sections::{Location, Stage};
use crate::source::{Cursor, Span};
use crate::symbols::Definition;

/// Every wide branch can hold an offset into a section that is below this.
const SHORTEST_WIDE_REACH: u32 = 1 << 20;

/// What a linker must still do to an instruction.
pub(super) type Remainder = Option<(elf::RelocationType, Against)>;

/// What each pattern has been encoded as, for a size and a distance to its target. Long distances seldom repeat.
type KnownBits = FxHashMap<(PatternId, u8, i16), u32>;

/// A deferred instruction while its pending operand is filled in.
pub(super) struct Late<'a> {
    pub instruction: &'a mut Instruction,
    pub setting: &'a mut Setting,
    pub operand: usize,
    /// Expanded.
    pub value: Expr,
    pub at: Location,
    pub span: Span,
}

impl Late<'_> {
    /// In ARM state, GNU as gives a load from a pool at the PC itself an offset of `#-0`.
    fn prefer_minus_zero(&mut self) {
        let mnemonic = self.instruction.mnemonic;
        let at_pc = Arg::Target(mnemonic.family.set.pc(self.setting.address));
        if !mnemonic.is_thumb()
            && mnemonic.family.name != "vldr"
            && self.instruction.args()[self.operand] == at_pc
        {
            let offset = MemoryOffset::Imm { magnitude: 0, subtract: true };
            self.instruction
                .set(self.operand, Arg::Memory { base: Reg::Pc, offset, indexing: Indexing::Offset });
        }
    }

    /// CBZ and CBNZ cannot reach the very next instruction. They need not, so GNU as writes a NOP.
    fn drop_idle_branch(&mut self) {
        let mnemonic = self.instruction.mnemonic;
        if matches!(mnemonic.family.name, "cbz" | "cbnz")
            && self.instruction.args()[self.operand] == Arg::Target(self.setting.address.wrapping_add(2))
            && let Some(nop) = mnemonic.renamed("nop")
        {
            *self.instruction = self.instruction.rewritten(nop, &[]);
        }
    }

    /// Whether it has a condition that no IT block gives it.
    fn has_own_condition(&self) -> bool {
        self.instruction.mnemonic.cond.is_some_and(|cond| cond != Cond::Al) && !self.setting.it.in_block()
    }

    /// The table has the Thumb calls of ARMv6T2 and ARMv6-M, which reach four times as far as those before them.
    #[inline]
    fn check_old_call(&self, target: i64) -> Result<()> {
        const REACH: i32 = 1 << 22;
        let (mnemonic, features) = (self.instruction.mnemonic, self.setting.features);
        if features.intersects(Features::THUMB2 | Features::M_PROFILE) || !mnemonic.is_thumb() {
            return Ok(());
        }
        let distance = (target as u32).wrapping_sub(mnemonic.family.origin(self.setting.address)) as i32;
        if !matches!(mnemonic.family.name, "bl" | "blx") || (-REACH..REACH).contains(&distance) {
            return Ok(());
        }
        Err(Problem::new(self.span, format!("the target of `{}` is out of range", mnemonic.family.name))
            .label(format!("it is {distance} bytes from the PC, and before Thumb-2 a call reaches 4 MiB"))
            .help("load the address into a register, and use `bx` or `blx`"))
    }

    fn set_target(&mut self, address: i64) -> Result<()> {
        check_width(address, 4, self.span)?;
        self.instruction.set(self.operand, Arg::Target(address as u32));
        Ok(())
    }
}

impl Assembler<'_> {
    pub(crate) fn encode_deferred(&mut self, contents: &mut [Contents]) {
        let mut known = KnownBits::default();
        for deferred in std::mem::take(&mut self.code.deferrals.instructions) {
            let contents = &mut contents[self.sections.section_of(deferred.at).index()];
            let encoded = self.encode_late(&deferred, &mut known, contents);
            self.check(encoded);
        }
    }

    fn encode_late(
        &mut self,
        deferred: &Deferred,
        known: &mut KnownBits,
        contents: &mut Contents,
    ) -> Result<()> {
        let &Deferred { at, pattern, operand_span: span, .. } = deferred;
        let &Pattern { mnemonic, operand, role, mut setting, .. } = self.code.deferrals.pattern(pattern);
        let size = mnemonic.size.unwrap_or_else(|| self.sections[at.fragment].tail_size as u8);
        let mut instruction = self.code.deferrals.instruction(deferred, size);
        setting.address = self.sections.address(at);
        let evaluator = self.evaluator();
        let value = evaluator.expand(deferred.value).map_err(|error| evaluator.explain(error, span))?;
        let offset = self.sections.offset(at);
        if self.sections.stage == Stage::Placed
            && matches!(role, Role::Target(None | Some(Modifier::Plt)))
            && value.minus.is_none()
            && value.plus.is_some_and(|id| self.symbols[id].is_absent())
            && let Some(bits) = self.idle_call(mnemonic, size, setting)
        {
            contents.patch(offset, &self.instruction_bytes(mnemonic.is_thumb(), bits, 4)[..4]);
            return Ok(());
        }
        let mut late =
            Late { instruction: &mut instruction, setting: &mut setting, operand, value, at, span };
        let remainder = match role {
            Role::Target(modifier) => self
                .fill_target(&mut late, modifier)
                .inspect(|_| late.drop_idle_branch())
                .map_err(|problem| self.misplaced_register(&late).unwrap_or(problem))?,
            Role::Part(part) => self.fill_part(&mut late, part)?,
            Role::Group(group) => self.fill_group(&mut late, group)?,
            Role::LongAddress { is_first } => self.fill_long_address(&mut late, is_first).map(|()| None)?,
            Role::Literal => self.fill_target(&mut late, None).inspect(|_| late.prefer_minus_zero())?,
            Role::Number => {
                let number = evaluator.number(value).map_err(|error| evaluator.explain(error, span));
                let pending = Pending { operand, value: deferred.value, role };
                instruction.set_number(
                    operand,
                    number.map_err(|problem| {
                        self.misspelt_register(&instruction, pending).unwrap_or(problem)
                    })?,
                );
                None
            }
        };
        let key = match instruction.args().get(operand) {
            Some(Arg::Target(target)) if std::ptr::eq(instruction.mnemonic.family, mnemonic.family) => {
                let distance = target.wrapping_sub(mnemonic.family.origin(setting.address)) as i32;
                i16::try_from(distance).ok().map(|distance| (pattern, size, distance))
            }
            _ => None,
        };
        let bits = match key.and_then(|key| known.get(&key)) {
            Some(&bits) => bits,
            None => {
                let Choice { insn, form } = self.choose(&instruction, setting)?;
                self.code.note_usage(form, &insn);
                known.extend(key.map(|key| (key, insn.bits)));
                insn.bits
            }
        };
        contents.patch(offset, &self.instruction_bytes(mnemonic.is_thumb(), bits, size)[..size.into()]);
        contents.relocations.extend(remainder.map(|(kind, against)| Relocation { offset, kind, against }));
        Ok(())
    }

    /// What GNU ld puts in place of a branch to a weak symbol that nothing defines. It leaves the short ones.
    #[cold]
    fn idle_call(&self, mnemonic: Mnemonic, size: u8, setting: Setting) -> Option<u32> {
        /// A narrow branch over a narrow NOP, which processors without that hint never reach.
        const THUMB_SKIP: u32 = 0xe000_bf00;
        const CONDITION_SHIFT: u32 = 28;
        let (set, thumb, cond) =
            (mnemonic.family.set, mnemonic.is_thumb(), mnemonic.cond.unwrap_or(Cond::Al));
        let is_short = size == 2 || thumb && cond != Cond::Al && !setting.it.in_block();
        if is_short || !matches!(mnemonic.family.name, "b" | "bl" | "blx") {
            return None;
        }
        let nop = match (self.has_nop_hint(thumb), thumb) {
            (true, _) => table_bits(set, "nop", &[], size),
            (false, true) => THUMB_SKIP,
            (false, false) => table_bits(set, "mov", &idle_move(thumb), size),
        };
        Some(if thumb { nop } else { nop & !(0xf << CONDITION_SHIFT) | (cond as u32) << CONDITION_SHIFT })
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
        let needs_veneer = changes_state && mnemonic.family.is_branch && !can_exchange;
        // GNU as settles a narrow branch with no condition of its own, even to a global label.
        let is_short_jump = mnemonic.size == Some(2) && !late.has_own_condition();
        let is_linker_business = matches!(mnemonic.family.name, "b" | "bl" | "blx")
            && (needs_veneer
                || modifier == Some(Modifier::TlsCall)
                || symbol.is_some_and(|symbol| symbol.is_weak() || symbol.is_indirect())
                || symbol.is_some_and(|symbol| symbol.is_exported() && !is_short_jump));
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
            && (mnemonic.is_thumb() || self.options.interwork)
            && symbol.is_some_and(|symbol| symbol.is_thumb_function());
        late.check_old_call(address)?;
        late.set_target(address | i64::from(marks_thumb))?;
        Ok(None)
    }

    fn leave_target_to_linker(&mut self, late: &mut Late, modifier: Option<Modifier>) -> Result<Remainder> {
        let mnemonic = late.instruction.mnemonic;
        let value = self.evaluator().cancel(late.value);
        let linked = value
            .as_constant()
            .map_or_else(|| self.for_linker(value, late.at, late.span).map(Some), |_| Ok(None))?;
        let kind = match (mnemonic.family.name, mnemonic.is_thumb(), late.has_own_condition()) {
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
        let (symbol, mut addend) = match linked {
            Some((symbol, addend, false)) => (symbol, addend),
            Some(_) => return Err(Problem::new(late.span, "a target cannot be a difference of labels")),
            None => {
                let address = self.symbols.add(Definition::Constant(value.addend));
                self.symbols.rename(address, format!("*ABS*{:#x}", value.addend as u32).as_bytes());
                (address, 0)
            }
        };
        if modifier == Some(Modifier::TlsCall) {
            // GNU ld expects this field to be zero.
            addend = mnemonic.family.set.pc(0).into();
        }
        let is_near_start = |label: &Location| self.sections.address(*label) < SHORTEST_WIDE_REACH;
        let label = self.as_section_offset(symbol, addend, false).filter(is_near_start);
        match label.filter(|_| mnemonic.size == Some(4) && addend == 0 && modifier != Some(Modifier::TlsCall))
        {
            Some(label) => {
                late.set_target(self.sections.address(label).into())?;
                Ok(Some((kind, Against::Section(self.sections.section_of(label)))))
            }
            None => late.set_target(addend).map(|()| Some((kind, self.against_symbol(symbol, kind)))),
        }
    }

    /// An error for a register that was taken for a symbol only because a label must stand there.
    #[cold]
    fn misplaced_register(&self, late: &Late) -> Option<Problem> {
        let mut written = Cursor::over(self.sources.bytes(late.span));
        let register = self.optional_core_register(&mut written).filter(|_| written.is_exhausted())?;
        let help = match late.instruction.mnemonic.family.name {
            "b" => format!("`bx {register}` branches to the address in it"),
            "bl" => format!("`blx {register}` calls the address in it"),
            name if name.starts_with("ld") || name.starts_with("st") => {
                format!("`[{register}]` is the memory that it points to; `mov` copies a register")
            }
            _ => return None,
        };
        (!self.symbols[late.value.plus?].is_defined())
            .then(|| Problem::new(late.span, "a register cannot stand here").help(help))
    }

    #[cold]
    pub(super) fn not_beside(&self, late: &Late, value: Expr) -> Problem {
        let name = self.sources.quote(late.instruction.span);
        let problem =
            Problem::new(late.span, format!("the target of `{name}` must be a label in this section"));
        let problem = match value.plus {
            Some(symbol) if self.symbols[symbol].is_defined() => problem.label("it is in another one"),
            Some(_) => problem.label("it is not defined in this file"),
            None => problem.label("it is a number"),
        };
        match late.instruction.mnemonic.family.is_branch {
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
}
