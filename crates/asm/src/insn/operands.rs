//! Reads the operands of an instruction.

use opposable_isa::{Arg, Indexing, MemoryOffset, Reg, Shift, SlotClass};

use super::group::Group;
use super::mnemonic::Mnemonic;
use super::part::Part;
use super::synonyms::Spelling;
use crate::Dialect;
use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result};
use crate::expr::{Expr, in_32_bits};
use crate::relocation::{Modifier, check_width};
use crate::source::{Cursor, Lowercase, Span, is_name_start};

/// One more than any instruction has, so that an implied operand always has room.
pub(super) const MOST_OPERANDS: usize = 7;

/// An instruction as it is written.
#[derive(Clone, Copy)]
pub(super) struct Instruction {
    pub mnemonic: Mnemonic,
    /// That of the mnemonic.
    pub span: Span,
    args: [Arg<'static>; MOST_OPERANDS],
    spans: [Span; MOST_OPERANDS],
    len: usize,
    /// The operand whose value is not known yet, which holds a stand-in.
    pub pending: Option<Pending>,
    /// Whether a constant at the end has `!` after it, as in `srsdb #19!`.
    pub ends_in_write_back: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Pending {
    pub operand: usize,
    pub value: Expr,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Role {
    /// A constant, an offset or the amount of a shift.
    Number,
    /// Some bits of an address, as in `:lower16:`.
    Part(Part),
    Group(Group),
    Target(Option<Modifier>),
    /// `=value`: first the value, and then its label in a pool.
    Literal,
    /// What the first or the second instruction of `adrl` adds.
    LongAddress {
        is_first: bool,
    },
}

impl Instruction {
    #[inline]
    pub fn new(mnemonic: Mnemonic, span: Span) -> Instruction {
        let (args, spans) = ([Arg::Imm(0); MOST_OPERANDS], [span; MOST_OPERANDS]);
        Instruction { mnemonic, span, args, spans, len: 0, pending: None, ends_in_write_back: false }
    }

    /// Another instruction at the same place in the source.
    pub fn rewritten(&self, mnemonic: Mnemonic, args: &[Arg<'static>]) -> Instruction {
        let mut other = Instruction { mnemonic, len: args.len(), pending: None, ..*self };
        other.args[..args.len()].copy_from_slice(args);
        other
    }

    pub fn sized(&self, size: u8) -> Instruction {
        Instruction { mnemonic: self.mnemonic.sized(size), ..*self }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn args(&self) -> &[Arg<'static>] {
        &self.args[..self.len]
    }

    pub fn span_of(&self, operand: usize) -> Span {
        self.spans[operand]
    }

    pub fn whole_span(&self) -> Span {
        self.spans[..self.len]
            .iter()
            .fold(self.span, |whole, span| Span { end: whole.end.max(span.end), ..whole })
    }

    #[inline]
    pub fn push(&mut self, arg: Arg<'static>, span: Span) {
        self.args[self.len] = arg;
        self.spans[self.len] = span;
        self.len += 1;
    }

    pub fn set(&mut self, operand: usize, arg: Arg<'static>) {
        self.args[operand] = arg;
    }

    /// Adds an operand that the source only implies.
    pub fn insert(&mut self, operand: usize, arg: Arg<'static>) {
        self.push(arg, self.span);
        self.args[operand..self.len].rotate_right(1);
        self.spans[operand..self.len].rotate_right(1);
        if let Some(pending) = self.pending.as_mut().filter(|pending| pending.operand >= operand) {
            pending.operand += 1;
        }
    }

    /// Puts `value` wherever in an operand its number goes.
    pub fn set_number(&mut self, operand: usize, value: i64) {
        let value = in_32_bits(value);
        match &mut self.args[operand] {
            Arg::Memory { offset: MemoryOffset::Reg { shift: Some((_, number)), .. }, .. }
            | Arg::Shift(_, number)
            | Arg::Imm(number) => *number = value,
            Arg::Memory { offset, .. } => *offset = constant_offset(value, false),
            _ => {}
        }
    }

    /// Gives an address a constant offset, which may be `#-0`.
    pub fn set_offset(&mut self, operand: usize, subtract: bool, magnitude: i64) {
        if let Arg::Memory { offset, .. } = &mut self.args[operand] {
            *offset = MemoryOffset::Imm { magnitude: u32::try_from(magnitude).unwrap_or(u32::MAX), subtract };
        }
    }
}

/// An offset, which like every number in 32-bit arithmetic may be written unsigned.
fn constant_offset(value: i64, has_minus: bool) -> MemoryOffset {
    let value = u32::try_from(value).map_or(value, |unsigned| (unsigned as i32).into());
    let magnitude = u32::try_from(value.unsigned_abs()).unwrap_or(u32::MAX);
    MemoryOffset::Imm { magnitude, subtract: value < 0 || value == 0 && has_minus }
}

struct Reader<'r, 'o, 't> {
    asm: &'r mut Assembler<'o>,
    cursor: &'r mut Cursor<'t>,
    instruction: &'r mut Instruction,
}

impl Assembler<'_> {
    pub(super) fn read_operands(&mut self, cursor: &mut Cursor, instruction: &mut Instruction) -> Result<()> {
        let mut reader = Reader { asm: self, cursor, instruction };
        let mut more = !reader.cursor.at_statement_end();
        while more {
            let start = reader.cursor.position();
            if reader.instruction.len == MOST_OPERANDS - 1 {
                reader.cursor.rest();
                return Err(Problem::new(
                    reader.cursor.span_from(start),
                    "no instruction has this many operands",
                ));
            }
            let arg = reader.operand()?;
            reader.instruction.push(arg, reader.cursor.span_from(start));
            more = reader.cursor.eat(b',');
        }
        instruction.ends_in_write_back =
            instruction.len == 1 && instruction.mnemonic.family.name.starts_with("srs") && cursor.eat(b'!');
        if cursor.at_statement_end() {
            Ok(())
        } else {
            Err(cursor.expected("`,` or the end of the statement"))
        }
    }
}

impl Reader<'_, '_, '_> {
    #[inline]
    fn takes(&self, class: SlotClass) -> bool {
        self.instruction.mnemonic.family.takes(self.instruction.len, class)
    }

    /// A target may come one place early, as in `ldrd r0, label`, but the number in `ldc 5, ...` is none.
    #[inline]
    fn expects_target(&self) -> bool {
        let may_be_early = self.instruction.len > 0 && self.instruction.mnemonic.family.has_target;
        (may_be_early || self.takes(SlotClass::Target)) && !self.takes(SlotClass::Immediate)
    }

    fn operand(&mut self) -> Result<Arg<'static>> {
        match self.cursor.peek() {
            b'[' => self.address(),
            b'{' => self.braces(),
            b'=' => {
                self.cursor.advance(1);
                self.cursor.eat(b'#');
                self.target(true)
            }
            b'#' | b'$' if self.takes(SlotClass::Immediate) || !self.takes(SlotClass::Target) => {
                self.cursor.advance(1);
                self.immediate()
            }
            b'#' => self.target_after_hash(),
            first => match if is_name_start(first) || first == b'%' { self.word()? } else { None } {
                Some(arg) => Ok(arg),
                None if self.expects_target() => self.target(false),
                None => self.immediate(),
            },
        }
    }

    /// A register, a shift or a special name, unless the word must be a symbol.
    #[inline]
    fn word(&mut self) -> Result<Option<Arg<'static>>> {
        // C functions may be called `a1` or `sl`.
        if self.takes(SlotClass::Target) && !self.takes(SlotClass::Register) {
            return Ok(None);
        }
        let start = *self.cursor;
        let register = self.asm.register(self.cursor);
        if register.is_some_and(|register| self.is_symbol(register, &start)) {
            *self.cursor = start;
            return Ok(None);
        }
        Ok(Some(match register {
            Some(Arg::Reg(register)) if self.cursor.eat(b'!') => Arg::WriteBack(register),
            Some(Arg::Double(d)) if self.cursor.eat(b'[') => {
                let index = self.asm.constant_in(self.cursor, "the half", 0..=1)? as u8;
                self.cursor.expect(b']')?;
                Arg::Scalar { d, index }
            }
            Some(register) => register,
            None if self.takes(SlotClass::Name) => {
                return self.special_name();
            }
            None if self.instruction.len > 0 && !self.instruction.mnemonic.family.has_target => {
                return self.shift();
            }
            None => return Ok(None),
        }))
    }

    /// Whether the word at `start` is a constant or a label, although it is also the name of `register`.
    #[inline]
    fn is_symbol(&self, register: Arg, start: &Cursor) -> bool {
        let is_plain = start.peek().is_ascii_lowercase() && matches!(register, Arg::Reg(_));
        if is_plain && self.takes(SlotClass::Register)
            || !self.takes(SlotClass::Immediate) && !self.expects_target()
        {
            return false;
        }
        let word = start.peek_word();
        let is_defined = || self.asm.symbols.is_defined(word);
        if self.instruction.mnemonic.family.takes_register(self.instruction.len, register) {
            // To GNU as, a register has all its letters in one case.
            let has = |case: fn(&u8) -> bool| word.iter().any(case);
            return has(u8::is_ascii_lowercase) && has(u8::is_ascii_uppercase) && is_defined();
        }
        // A stray `r1` is a mistake, and is best reported as one now.
        !word.is_empty() && (!is_plain || is_defined())
    }

    /// A word such as `ish` or `primask`, unless it is a symbol.
    fn special_name(&mut self) -> Result<Option<Arg<'static>>> {
        self.cursor.eat(b'%');
        let (start, word) = (*self.cursor, self.cursor.peek_word());
        let family = self.instruction.mnemonic.family;
        let name = family.special_name(self.instruction.len, &String::from_utf8_lossy(word));
        if name.is_none() && self.asm.symbols.is_defined(word) {
            return Ok(None);
        }
        self.cursor.word();
        // Outside `opposable-as`, it is another name for APSR.
        if self.asm.options.dialect == Dialect::Gnu
            && self.asm.target.is_microcontroller()
            && word.get(..4).is_some_and(|name| name.eq_ignore_ascii_case(b"cpsr"))
        {
            return Err(Problem::new(self.cursor.span_from(start.position()), "the M profile has no CPSR")
                .help("its flags are in `apsr`, and its interrupt mask is `primask`"));
        }
        Ok(Some(Arg::Name(name.unwrap_or("?"))))
    }

    fn shift(&mut self) -> Result<Option<Arg<'static>>> {
        let kind = match Lowercase::new(self.cursor.peek_word()).bytes() {
            b"lsl" | b"asl" => Shift::Lsl,
            b"lsr" => Shift::Lsr,
            b"asr" => Shift::Asr,
            b"ror" => Shift::Ror,
            b"rrx" => Shift::Rrx,
            _ => return Ok(None),
        };
        let start = *self.cursor;
        let word = self.cursor.word();
        if kind == Shift::Rrx {
            return Ok(Some(Arg::Shift(kind, 1)));
        }
        if self.cursor.at_statement_end() && self.asm.symbols.is_defined(word) {
            *self.cursor = start;
            return Ok(None);
        }
        if let Some(register) = self.asm.optional_core_register(self.cursor) {
            return Ok(Some(Arg::ShiftByReg(kind, register)));
        }
        self.skip_hash();
        Ok(Some(Arg::Shift(kind, self.number()?)))
    }

    #[inline]
    fn skip_hash(&mut self) {
        if matches!(self.cursor.peek(), b'#' | b'$') {
            self.cursor.advance(1);
        }
    }

    fn immediate(&mut self) -> Result<Arg<'static>> {
        if self.cursor.peek() == b':' {
            return self.operator().map(|()| Arg::Imm(0));
        }
        let Mnemonic { family, spelling, data_type, .. } = self.instruction.mnemonic;
        if matches!(family.name, "vmov" | "vcmp" | "vcmpe") && spelling != Spelling::EncodedFloat {
            let mut ahead = *self.cursor;
            // Here `0e-3` is zero, though elsewhere `0e` only says that a number follows.
            if family.name != "vmov"
                && String::from_utf8_lossy(ahead.bare_text()).parse().map(f64::to_bits) == Ok(0)
            {
                *self.cursor = ahead;
                return Ok(Arg::Float(0.0));
            }
            ahead = *self.cursor;
            if let Ok(value) = ahead.float() {
                *self.cursor = ahead;
                return Ok(Arg::Float(value));
            }
            if data_type.starts_with(".f") && self.cursor.peek_word().to_ascii_lowercase().starts_with(b"0x")
            {
                return Ok(Arg::Float(
                    f32::from_bits(self.asm.constant_in(self.cursor, "the bits", 0..=u32::MAX)?).into(),
                ));
            }
        }
        self.number().map(Arg::Imm)
    }

    /// An operator between colons, and the address that it takes a part of.
    fn operator(&mut self) -> Result<()> {
        self.cursor.advance(1);
        let name = Lowercase::new(self.cursor.peek_word());
        let role = (Part::by_name(name.bytes()).map(Role::Part))
            .or_else(|| Group::by_name(name.bytes()).map(Role::Group))
            .ok_or_else(|| self.cursor.expected("an operator such as `lower16`, `upper0_7` or `pc_g0_nc`"))?;
        self.cursor.word();
        self.cursor.expect(b':')?;
        self.cursor.eat(b'#');
        let start = self.cursor.position();
        let value = self.asm.expr(self.cursor)?;
        self.defer(value, role, start)
    }

    /// A number, or 0 in place of one that is not known yet.
    #[inline]
    fn number(&mut self) -> Result<i64> {
        let start = self.cursor.position();
        let value = self.asm.expr(self.cursor)?;
        match value.as_constant().or_else(|| self.asm.evaluator().constant(value).ok()) {
            Some(value) => Ok(in_32_bits(value)),
            None => self.defer(value, Role::Number, start).map(|()| 0),
        }
    }

    fn target(&mut self, is_literal: bool) -> Result<Arg<'static>> {
        let start = self.cursor.position();
        let (value, role) = if is_literal {
            (self.asm.expr(self.cursor)?, Role::Literal)
        } else {
            self.asm
                .expr_with_modifier(self.cursor)
                .map(|(value, modifier)| (value, Role::Target(modifier)))?
        };
        self.defer(value, role, start).map(|()| Arg::Target(0))
    }

    /// Disassemblers write `b #0x1000` for an address, and `adr r0, #8` for a distance from the PC. In `ldr r0, #4`,
    /// the number could mean three things.
    fn target_after_hash(&mut self) -> Result<Arg<'static>> {
        let start = self.cursor.position();
        self.cursor.advance(1);
        let has_minus = self.cursor.peek() == b'-';
        let target = self.target(false)?;
        let number = self.instruction.pending.and_then(|pending| pending.value.as_constant());
        let Mnemonic { family, spelling, .. } = self.instruction.mnemonic;
        if let Some(distance) = number.filter(|_| family.name == "adr" && spelling == Spelling::Plain) {
            self.instruction.pending = None;
            return self.distance_from_pc(distance, has_minus, start);
        }
        // This is how LLVM writes `nop {5}`.
        if let Some((number, nop)) =
            number.filter(|_| family.name == "hint").zip(self.instruction.mnemonic.renamed("nop"))
        {
            (self.instruction.mnemonic, self.instruction.pending) = (nop, None);
            return Ok(Arg::Option(number));
        }
        if number.is_some() && !family.is_branch {
            return Err(Problem::new(self.cursor.span_from(start), "a constant cannot stand here")
                .label("expected a label or an address")
                .help("`ldr` takes a value as `=4`, an offset as `[pc, #4]`, and an address with no `#`"));
        }
        Ok(target)
    }

    /// The last operand of an `adr` that reaches so far from the word-aligned PC. What needs no layout is encoded as if
    /// it were at address 0.
    fn distance_from_pc(&mut self, distance: i64, has_minus: bool, start: u32) -> Result<Arg<'static>> {
        check_width(distance, 4, self.cursor.span_from(start))?;
        let mnemonic = self.instruction.mnemonic;
        match mnemonic.renamed(if mnemonic.is_thumb() { "subw" } else { "sub" }) {
            Some(subtraction) if distance == 0 && has_minus && self.instruction.len == 1 => {
                self.instruction.mnemonic = subtraction;
                self.instruction.push(Arg::Reg(Reg::Pc), self.instruction.span);
                Ok(Arg::Imm(0))
            }
            _ => Ok(Arg::Target(mnemonic.family.origin(0).wrapping_add(distance as u32))),
        }
    }

    fn defer(&mut self, value: Expr, role: Role, start: u32) -> Result<()> {
        match self.instruction.pending.replace(Pending { operand: self.instruction.len, value, role }) {
            None => Ok(()),
            Some(first) => {
                Err(Problem::new(self.cursor.span_from(start), "this value must be known at this point")
                    .related(
                        self.instruction.span_of(first.operand),
                        "only one operand can wait for a later definition",
                    ))
            }
        }
    }

    fn braces(&mut self) -> Result<Arg<'static>> {
        if self.instruction.mnemonic.family.name == "nop" {
            self.option().map(Arg::Option)
        } else {
            self.asm.register_list(self.cursor)
        }
    }

    fn option(&mut self) -> Result<i64> {
        self.cursor.expect(b'{')?;
        self.skip_hash();
        let option = self.asm.constant(self.cursor)?;
        self.cursor.expect(b'}').map(|()| option)
    }

    fn address(&mut self) -> Result<Arg<'static>> {
        self.cursor.advance(1);
        let base = self.asm.core_register(self.cursor)?;
        let inner = if self.cursor.eat(b',') { Some(self.offset()?) } else { None };
        self.cursor.expect(b']')?;
        let (offset, indexing) = match inner {
            None if self.cursor.eat(b',') => (self.offset()?, Indexing::Post),
            _ => {
                let indexing = if self.cursor.eat(b'!') { Indexing::Pre } else { Indexing::Offset };
                (inner.unwrap_or(constant_offset(0, false)), indexing)
            }
        };
        Ok(Arg::Memory { base, offset, indexing })
    }

    fn offset(&mut self) -> Result<MemoryOffset> {
        if self.cursor.peek() == b'{' {
            return self.option().map(MemoryOffset::Option);
        }
        if let Some((rm, subtract)) = self.index_register() {
            if !self.cursor.eat(b',') {
                return Ok(MemoryOffset::Reg { rm, subtract, shift: None });
            }
            let start = *self.cursor;
            let Some(Arg::Shift(kind, amount)) = self.shift()? else {
                return Err(start.expected("a shift by a constant, such as `lsl #2`"));
            };
            return Ok(MemoryOffset::Reg { rm, subtract, shift: Some((kind, amount)) });
        }
        self.skip_hash();
        if self.cursor.peek() == b':' {
            return self.operator().map(|()| constant_offset(0, false));
        }
        // In Thumb state GNU as never subtracts zero, so only a plain `#-0` does.
        let has_minus =
            self.cursor.peek() == b'-' && (!self.asm.code.thumb || self.cursor.peek_at(1) == b'0');
        Ok(constant_offset(self.number()?, has_minus))
    }

    /// A register with an optional sign, and whether that is minus.
    fn index_register(&mut self) -> Option<(Reg, bool)> {
        let mut ahead = *self.cursor;
        let subtract = !ahead.eat(b'+') && ahead.eat(b'-');
        let register = self.asm.optional_core_register(&mut ahead)?;
        *self.cursor = ahead;
        Some((register, subtract))
    }
}
