//! Instructions: from their text, through the table's forms, to bytes.

mod deferred;
mod explain;
mod family;
mod foreign;
mod group;
mod it;
mod late;
mod long_address;
mod memo;
mod mnemonic;
mod operands;
mod part;
mod pool;
mod registers;
mod select;
mod shape;
mod synonyms;

use object::{Endian, elf};
use opposable_isa::{Arg, Cond, Core, Features, Form, Insn, InstructionSet, ItState, Reg, Request, is_wide};
use rustc_hash::FxHashMap;

use self::deferred::Deferrals;
use self::it::ItBlocks;
use self::memo::Memo;
use self::mnemonic::Mnemonic;
use self::operands::{Instruction, Pending, Role};
use self::pool::Pools;
use self::select::{Choice, Setting};
use self::synonyms::Spelling;
use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result};
use crate::expr::Expr;
use crate::sections::{Content, Location, Tail, integer_bytes};
use crate::source::{Cursor, Span};
use crate::target::{Groups, Target, Usage};
use crate::{Dialect, Options};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Syntax {
    Unified,
    Divided,
}

#[derive(Clone, Copy)]
struct Encoded {
    bits: u32,
    size: u8,
    /// Whether it is written as [`Tail::Widened`].
    is_widened: bool,
}

/// What is known about the instructions so far.
pub(crate) struct Code {
    pub thumb: bool,
    syntax: Syntax,
    pub syntax_is_stated: bool,
    pub it: ItBlocks,
    pub usage: Usage,
    /// Whether any statement was meant as a Thumb instruction, valid or not.
    pub has_thumb: bool,
    core: Core,
    /// Those already taken apart, by their bytes and whether they are for Thumb state.
    mnemonics: FxHashMap<(u128, bool), Mnemonic>,
    pub memo: Memo,
    register_aliases: FxHashMap<Vec<u8>, Arg<'static>>,
    pools: Pools,
    pub deferrals: Deferrals,
    /// The first instruction of each run of code, which must turn out aligned.
    run_starts: Vec<(Location, Content, Span)>,
}

impl Code {
    pub fn new(options: &Options, syntax: Syntax) -> Code {
        let core = options.target.core();
        Code {
            thumb: !(options.arm && core.has(Features::ARM)),
            syntax,
            syntax_is_stated: false,
            it: ItBlocks::default(),
            usage: Usage::NONE,
            has_thumb: false,
            core,
            mnemonics: FxHashMap::default(),
            memo: Memo::default(),
            register_aliases: FxHashMap::default(),
            pools: Pools::default(),
            deferrals: Deferrals::default(),
            run_starts: Vec::new(),
        }
    }

    pub fn retarget(&mut self, target: &Target) {
        self.core = target.core();
        self.thumb |= !target.has_arm_state();
        self.memo.clear();
    }

    pub fn change_state(&mut self, thumb: bool) {
        self.thumb = thumb;
        self.memo.clear();
    }

    pub fn state_syntax(&mut self, syntax: Syntax) {
        self.syntax_is_stated = true;
        if std::mem::replace(&mut self.syntax, syntax) != syntax {
            self.memo.clear();
        }
    }

    #[inline]
    pub fn content(&self) -> Content {
        if self.thumb { Content::Thumb } else { Content::Arm }
    }

    fn set(&self) -> InstructionSet {
        InstructionSet::from_thumb(self.thumb)
    }

    #[inline]
    fn note_usage(&mut self, form: &Form, insn: &Insn) {
        let needs = form.encoding().needs;
        // The table's oldest processor has Thumb-2, which these do not need.
        self.usage.features |= match insn.set {
            InstructionSet::Arm => (needs - Features::THUMB2) | Features::ARM,
            InstructionSet::Thumb if form.mnemonic == "blx" => needs - Features::THUMB2,
            InstructionSet::Thumb => needs,
        };
    }

    fn mnemonic(&mut self, word: &[u8], span: Span) -> Result<Mnemonic> {
        let set = self.set();
        if word.len() > size_of::<u128>() {
            return Mnemonic::parse(word, set, span);
        }
        let key = (word.iter().fold(0, |key, &byte| key << 8 | u128::from(byte)), self.thumb);
        if let Some(&known) = self.mnemonics.get(&key) {
            return Ok(known);
        }
        Mnemonic::parse(word, set, span).inspect(|&mnemonic| _ = self.mnemonics.insert(key, mnemonic))
    }
}

impl Assembler<'_> {
    /// `start` is at the mnemonic, and `cursor` after it.
    #[inline]
    pub(crate) fn instruction(&mut self, word: &[u8], start: Cursor, cursor: &mut Cursor) -> Result<()> {
        let (symbols_before, is_in_block) = (self.symbol_uses, self.code.it.is_open());
        let encoded =
            self.new_instruction(word, cursor).map_err(|problem| foreign::explain(problem, start))?;
        if let Some(encoded) = encoded.filter(|_| self.symbol_uses == symbols_before && !is_in_block) {
            self.remember_line(&start, cursor, encoded);
        }
        Ok(())
    }

    /// Assembles an instruction, and returns its encoding if writing that again would do for the same text.
    fn new_instruction(&mut self, word: &[u8], cursor: &mut Cursor) -> Result<Option<Encoded>> {
        self.code.has_thumb |= self.code.thumb;
        let mnemonic = self.code.mnemonic(word, self.statement).inspect_err(|_| self.code.it.skip())?;
        if self.target.lacks_blx() && mnemonic.family.name == "blx" {
            return Err(Problem::new(self.statement, format!("{} does not have `blx`", self.target.name()))
                .help("call a function with `bl`, and an address in a register with `bx`"));
        }
        let mut instruction = Instruction::new(mnemonic, self.statement);
        if mnemonic.family.name == "it" {
            return self.if_then(cursor, instruction).map(|()| None);
        }
        let it = self.enter_it_state(&mnemonic)?;
        self.read_operands(cursor, &mut instruction)?;
        instruction.modernise()?;
        let mut setting = self.setting(it);
        if let Some(pending @ Pending { role: Role::Literal, .. }) = instruction.pending {
            self.place_literal(&mut instruction, pending, it)?;
            setting.divided &= instruction.pending.is_some();
        } else if instruction.len() == 0
            && mnemonic.family.name == "nop"
            && self.is_nop_a_move(&mnemonic, setting)
        {
            instruction = nop_as_move(&instruction).unwrap_or(instruction);
            setting.divided = false;
        }
        let is_marked = !self.code.thumb && mnemonic.family.name == "bx" && self.mark_exchange();
        let (insn, encoded) = match instruction.pending {
            Some(pending) if mnemonic.spelling == Spelling::LongAddress => {
                (self.long_address(&instruction, pending, setting)?, None)
            }
            Some(pending) => (self.defer(&mut instruction, pending, setting)?, None),
            None => self.encode_now(&instruction, setting).map(|(insn, encoded)| (insn, Some(encoded)))?,
        };
        self.leave_it_state(&insn);
        self.require(instruction.mnemonic.family.groups | Groups::of_operands(&insn), &instruction)?;
        Ok(encoded.filter(|_| mnemonic.cond.is_none() && !is_marked))
    }

    /// Refuses an instruction that is newer than the processor.
    #[inline]
    fn require(&mut self, groups: Groups, instruction: &Instruction) -> Result<()> {
        self.code.usage.groups |= groups;
        match groups - self.target.groups() {
            lacking if lacking.is_empty() => Ok(()),
            Groups::EXCHANGE if self.options.fix_v4bx => Ok(()),
            // Nearly every ARMv6-M processor has SVC, though to GNU as only `armv6s-m` does.
            Groups::OS if self.options.dialect != Dialect::Gnu => Ok(()),
            lacking => Err(self.too_new(instruction, lacking)),
        }
    }

    /// Marks the BX of ARM state that comes next, if the code may be linked for an ARMv4, which has none. Returns
    /// whether it did.
    fn mark_exchange(&mut self) -> bool {
        let may_be_for_v4 = self.target.lacks_blx()
            || self.attributes.declared.as_ref().is_some_and(Target::lacks_blx)
            || !self.target.is_named() && self.options.dialect == Dialect::Gnu;
        let is_marked = may_be_for_v4 && self.is_relocatable();
        if is_marked {
            self.annotate(self.sections.here(), elf::R_ARM_V4BX, Expr::default());
        }
        is_marked
    }

    #[inline]
    fn setting(&self, it: ItState) -> Setting {
        Setting {
            features: self.code.core.features,
            it,
            address: 0,
            divided: self.code.syntax == Syntax::Divided,
        }
    }

    #[inline]
    fn encode_now(&mut self, instruction: &Instruction, setting: Setting) -> Result<(Insn, Encoded)> {
        let choice = self.choose(instruction, setting);
        let Choice { insn, form } =
            choice.or_else(|problem| self.correct_write_back(instruction, setting).ok_or(problem))?;
        self.code.note_usage(form, &insn);
        let is_widened = insn.size == 4 && self.code.thumb && setting.is_wide_for_its_number(instruction);
        let encoded = Encoded { bits: insn.bits, size: insn.size, is_widened };
        self.emit_encoded(encoded);
        Ok((insn, encoded))
    }

    /// The narrow LDM writes its base back unless it loads it, and STM always does. In divided syntax GNU as takes
    /// them with or without `!`.
    #[cold]
    fn correct_write_back(&mut self, written: &Instruction, setting: Setting) -> Option<Choice> {
        let is_old_transfer =
            setting.divided && self.code.thumb && matches!(written.mnemonic.family.name, "ldm" | "stm");
        let (base, message) = match *written.args().first().filter(|_| is_old_transfer)? {
            Arg::Reg(base) => {
                (Arg::WriteBack(base), "this instruction writes its base back, though it has no `!`")
            }
            Arg::WriteBack(base) => {
                (Arg::Reg(base), "this instruction loads its base, so the `!` has no effect")
            }
            _ => return None,
        };
        // A file that names no syntax is then read again as unified, where the instruction means what it says.
        let may_be_unified = self.options.dialect == Dialect::File
            && !self.code.syntax_is_stated
            && self.choose(written, Setting { divided: false, ..setting }).is_ok();
        let mut corrected = *written;
        corrected.set(0, base);
        let choice = self.choose(&corrected, setting).ok().filter(|_| !may_be_unified)?;
        self.warn(Problem::new(written.span_of(0), message));
        Some(choice)
    }

    #[inline]
    fn emit_encoded(&mut self, Encoded { bits, size, is_widened }: Encoded) {
        self.begin_instruction();
        if is_widened {
            self.sections.end_fragment(Tail::Widened(bits), self.statement);
        } else {
            self.sections.emit_integer(self.in_memory_order(self.code.thumb, bits, size).into(), size.into());
        }
    }

    #[inline]
    fn begin_instruction(&mut self) {
        let content = self.code.content();
        if self.sections.mark(content) {
            self.code.run_starts.push((self.sections.here(), content, self.statement));
        }
        self.sections.require_alignment(content.unit());
        self.note_instruction_line();
    }

    /// A wide Thumb instruction is two halfwords, first one first, which is not how a little-endian word goes.
    #[inline]
    fn in_memory_order(&self, thumb: bool, bits: u32, size: u8) -> u32 {
        if thumb && size == 4 && !self.sections.endian.is_big_endian() { bits.rotate_left(16) } else { bits }
    }

    /// An instruction as it lies in memory, at the start of the array.
    pub(crate) fn instruction_bytes(&self, thumb: bool, bits: u32, size: u8) -> [u8; 8] {
        integer_bytes(self.sections.endian, self.in_memory_order(thumb, bits, size).into(), size.into())
    }

    /// `.inst`, `.inst.n` and `.inst.w`.
    pub(crate) fn raw_instructions(&mut self, cursor: &mut Cursor, size: Option<u8>) -> Result<()> {
        self.list(cursor, |asm, cursor| {
            let start = cursor.position();
            let bits = asm.constant_in(
                cursor,
                "an instruction",
                0..=if size == Some(2) { u16::MAX.into() } else { u32::MAX },
            )?;
            let size = match (asm.code.thumb, size, u16::try_from(bits)) {
                (false, None | Some(4), _) => 4,
                (true, Some(size), _) => size,
                (true, None, Ok(narrow)) if !is_wide(narrow) => 2,
                (true, None, Err(_)) if is_wide((bits >> 16) as u16) => 4,
                (true, ..) => {
                    return Err(Problem::new(
                        cursor.span_from(start),
                        "this number is not one whole instruction",
                    )
                    .help("say its size with `.inst.n` or `.inst.w`"));
                }
                (false, ..) => {
                    return Err(Problem::new(asm.statement, "ARM state has no narrow instructions"));
                }
            };
            asm.code.has_thumb |= asm.code.thumb;
            asm.code.it.skip();
            asm.emit_encoded(Encoded { bits, size, is_widened: false });
            Ok(())
        })
    }

    /// `.nop`
    pub(crate) fn nop(&mut self) -> Result<()> {
        self.new_instruction(b"nop", &mut Cursor::over(b"")).map(drop)
    }

    /// Whether GNU as writes this `nop` as a move of a register to itself, which every processor has.
    fn is_nop_a_move(&self, mnemonic: &Mnemonic, setting: Setting) -> bool {
        !(self.code.thumb && mnemonic.size == Some(4))
            && (self.code.thumb && setting.divided || !self.has_nop_hint(self.code.thumb))
    }

    fn has_nop_hint(&self, thumb: bool) -> bool {
        self.target.has_nop_hint(thumb).unwrap_or(self.options.dialect != Dialect::Gnu)
    }

    /// Appends the NOPs that `len` bytes of padding start with. As in GNU as, whole blocks of 64 bytes are left zero.
    pub(crate) fn write_nops(&self, content: Content, len: u32, bytes: &mut Vec<u8>) {
        let len = len % 64;
        let (thumb, unit) = (content == Content::Thumb, content.unit());
        let set = InstructionSet::from_thumb(thumb);
        let has_hint = self.has_nop_hint(thumb);
        bytes.resize(bytes.len() + (len % unit) as usize, 0);
        let wide_count = if has_hint || !thumb { len / 4 } else { 0 };
        for (size, count) in
            [(2, (len - 4 * wide_count) / unit), (4, wide_count)].into_iter().filter(|run| run.1 > 0)
        {
            let bits = if has_hint {
                table_bits(set, "nop", &[], size)
            } else {
                table_bits(set, "mov", &idle_move(thumb), size)
            };
            let nop = self.instruction_bytes(thumb, bits, size);
            (0..count).for_each(|_| bytes.extend_from_slice(&nop[..size.into()]));
        }
    }

    pub(crate) fn check_code_alignment(&mut self) {
        for (at, content, span) in std::mem::take(&mut self.code.run_starts) {
            let (address, unit) = (self.sections.address(at), content.unit());
            if address % unit == 0 {
                continue;
            }
            let problem = Problem::new(span, "this instruction is not aligned")
                .label(format!("it is at {address:#x}, and must be at a multiple of {unit}"));
            if self.sections.offset(at) == 0 {
                self.report(problem.help("give the base address without the bit that marks Thumb code"));
            } else {
                self.warn(problem.help(format!("put `.balign {unit}` after the data before it")));
            }
        }
    }
}

/// The operands of the move that does nothing.
fn idle_move(thumb: bool) -> [Arg<'static>; 2] {
    [Arg::Reg(if thumb { Reg::R8 } else { Reg::R0 }); 2]
}

fn nop_as_move(nop: &Instruction) -> Option<Instruction> {
    Some(nop.rewritten(nop.mnemonic.renamed("mov")?, &idle_move(nop.mnemonic.is_thumb())))
}

/// The bits of an instruction that the assembler adds by itself.
fn table_bits(set: InstructionSet, mnemonic: &str, args: &[Arg], size: u8) -> u32 {
    let request = Request {
        set_flags: false,
        cond: Cond::Al,
        args,
        address: 0,
        it: ItState::NONE,
        features: Features::all(),
    };
    let mut forms = opposable_isa::forms(set, mnemonic).filter(|form| form.encoding().size == size);
    forms.find_map(|form| form.encode(&request).ok()).expect("the table has NOP, MOV and IT").bits
}
