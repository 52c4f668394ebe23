//! The unwind tables of Arm's exception-handling ABI: `.ARM.exidx` and `.ARM.extab`.

use object::elf;
use opposable_isa::{Arg, Precision, Reg};
use rustc_hash::FxHashSet;

use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result};
use crate::expr::Expr;
use crate::leb;
use crate::sections::{Content, Link, Location, SectionId, SectionKey, SubsectionId};
use crate::source::{Cursor, Span};

/// The first bytes of the unwinding instructions.
mod op {
    pub const ADD_TO_SP: u8 = 0x00;
    pub const SUBTRACT_FROM_SP: u8 = 0x40;
    pub const POP_MASK_FROM_R4: u8 = 0x80;
    pub const SET_SP: u8 = 0x90;
    pub const POP_FROM_R4: u8 = 0xa0;
    pub const POP_FROM_R4_AND_LR: u8 = 0xa8;
    pub const FINISH: u8 = 0xb0;
    pub const POP_MASK_FROM_R0: u8 = 0xb1;
    pub const ADD_MUCH_TO_SP: u8 = 0xb2;
    pub const POP_PADDED_DOUBLES: u8 = 0xb3;
    pub const POP_PADDED_FROM_D8: u8 = 0xb8;
    pub const POP_HIGH_DOUBLES: u8 = 0xc8;
    pub const POP_DOUBLES: u8 = 0xc9;
}

/// The most that one short instruction moves SP by.
const LARGEST_STEP: i64 = 0x100;
const CANNOT_UNWIND: u32 = 1;
/// Marks an entry that uses one of the ABI's own personality routines.
const COMPACT: u8 = 0x80;
/// The most bytes of instructions that routine 0 takes, and that any entry does.
const SHORT_ENTRY_BYTES: usize = 3;
const LONGEST_ENTRY_BYTES: usize = 4 * u8::MAX as usize;

#[derive(Default)]
pub(crate) struct Unwind {
    function: Option<Function>,
    /// The index sections that already make the linker bring in a personality routine, with its number.
    routines_named: FxHashSet<(SectionId, u8)>,
}

impl Unwind {
    pub fn unclosed(&self) -> Option<Problem> {
        self.function.as_ref().map(|function| Problem::new(function.span, "this `.fnstart` has no `.fnend`"))
    }
}

#[derive(Clone, Copy)]
enum Personality {
    Unstated,
    CannotUnwind,
    Standard(u8),
    Custom(Expr),
}

struct Function {
    span: Span,
    start: Location,
    code: SubsectionId,
    personality: Personality,
    /// Its entry in `.ARM.extab`, once that is written.
    table_entry: Option<Location>,
    /// The instructions backwards, since they undo the prologue from its end.
    reversed: Vec<u8>,
    frame_size: i64,
    /// What `.pad` has added that no instruction undoes yet.
    pending: i64,
    /// The register that the frame is found from, and how far below the frame's top it points.
    frame_register: Reg,
    frame_offset: i64,
    uses_frame_register: bool,
    just_moved_sp: bool,
}

impl Function {
    fn add(&mut self, instruction: &[u8]) {
        self.flush();
        self.just_moved_sp = false;
        self.reversed.extend(instruction.iter().rev());
    }

    fn flush(&mut self) {
        let step = |bytes: i64| ((bytes - 4) >> 2) as u8;
        let mut offset = std::mem::take(&mut self.pending);
        if offset > 2 * LARGEST_STEP {
            let mut instruction = vec![op::ADD_MUCH_TO_SP];
            leb::write(&mut instruction, (offset - 2 * LARGEST_STEP - 4) >> 2, false);
            return self.add(&instruction);
        }
        let direction = if offset > 0 { op::ADD_TO_SP } else { op::SUBTRACT_FROM_SP };
        offset = offset.abs();
        while offset > 0 && self.reversed.len() <= LONGEST_ENTRY_BYTES {
            self.add(&[direction | step(offset.min(LARGEST_STEP))]);
            offset -= LARGEST_STEP;
        }
    }

    fn save_core(&mut self, mut mask: u16) {
        const IP: u16 = 1 << Reg::R12.index();
        const SP: u16 = 1 << Reg::Sp.index();
        const LR: u16 = 1 << Reg::Lr.index();
        // `mov ip, sp` and a push of IP together save SP.
        if self.just_moved_sp && self.frame_register == Reg::R12 && mask & (IP | SP) == IP {
            self.reversed.pop();
            mask ^= IP | SP;
            self.pending = 0;
            self.just_moved_sp = false;
        }
        let run = (mask >> 4).trailing_ones().min(8);
        if run > 0 && (mask & !LR) >> (4 + run) == 0 {
            self.add(&[
                if mask & LR == 0 { op::POP_FROM_R4 } else { op::POP_FROM_R4_AND_LR } | (run - 1) as u8
            ]);
        } else if mask >> 4 != 0 {
            self.add(&[op::POP_MASK_FROM_R4 | (mask >> 12) as u8, (mask >> 4) as u8]);
        }
        if mask & 0xf != 0 {
            self.add(&[op::POP_MASK_FROM_R0, mask as u8 & 0xf]);
        }
        self.frame_size += 4 * i64::from(mask.count_ones());
    }

    fn save_doubles(&mut self, first: u8, count: u8) {
        let (low, high) =
            (first.min(16)..(first + count).min(16), first.max(16) - 16..(first + count).max(16) - 16);
        for (pop, registers) in [(op::POP_HIGH_DOUBLES, high), (op::POP_DOUBLES, low)] {
            if !registers.is_empty() {
                self.add(&[pop, registers.start << 4 | (registers.len() as u8 - 1)]);
            }
        }
        self.frame_size += 8 * i64::from(count);
    }

    /// Registers that FSTMX saved, with a spare word.
    fn save_padded_doubles(&mut self, first: u8, count: u8) {
        match first {
            8 => self.add(&[op::POP_PADDED_FROM_D8 | (count - 1)]),
            _ => self.add(&[op::POP_PADDED_DOUBLES, first << 4 | (count - 1)]),
        }
        self.frame_size += 8 * i64::from(count) + 4;
    }

    /// Completes the instructions, and returns them after their header as whole words.
    fn words(&mut self) -> Result<Vec<u32>> {
        if self.uses_frame_register {
            self.pending += self.frame_offset - self.frame_size;
            self.add(&[op::SET_SP | self.frame_register as u8]);
        }
        self.flush();
        let len = self.reversed.len();
        if let Personality::Unstated = self.personality {
            self.personality = Personality::Standard(u8::from(len > SHORT_ENTRY_BYTES));
        }
        let more_words = |header: usize| ((header + len).div_ceil(4) - 1) as u8;
        let (mut bytes, most) = match self.personality {
            Personality::Standard(0) => (vec![COMPACT], SHORT_ENTRY_BYTES),
            Personality::Standard(routine) => (vec![COMPACT | routine, more_words(2)], LONGEST_ENTRY_BYTES),
            _ => (vec![more_words(1)], LONGEST_ENTRY_BYTES),
        };
        if len > most {
            return Err(Problem::new(self.span, "this function has too many unwinding instructions")
                .label(format!("its personality routine takes {most} bytes of them")));
        }
        bytes.extend(self.reversed.iter().rev());
        bytes.resize(bytes.len().next_multiple_of(4), op::FINISH);
        Ok(bytes.as_chunks().0.iter().map(|&word| u32::from_be_bytes(word)).collect())
    }
}

impl Assembler<'_> {
    fn unwinding(&mut self) -> Result<&mut Function> {
        let span = self.statement;
        self.unwind
            .function
            .as_mut()
            .ok_or_else(|| Problem::new(span, "this directive needs a `.fnstart` before it"))
    }

    pub(crate) fn unwind_start(&mut self) -> Result<()> {
        let unclosed = self.unwind.unclosed();
        self.unwind.function = Some(Function {
            span: self.statement,
            start: self.sections.here(),
            code: self.sections.current(),
            personality: Personality::Unstated,
            table_entry: None,
            reversed: Vec::new(),
            frame_size: 0,
            pending: 0,
            frame_register: Reg::Sp,
            frame_offset: 0,
            uses_frame_register: false,
            just_moved_sp: false,
        });
        unclosed.map_or(Ok(()), Err)
    }

    fn set_personality(&mut self, personality: Personality) -> Result<()> {
        match std::mem::replace(&mut self.unwinding()?.personality, personality) {
            Personality::Unstated => Ok(()),
            _ => Err(Problem::new(
                self.statement,
                "this function already has a personality routine, or `.cantunwind`",
            )),
        }
    }

    pub(crate) fn unwind_never(&mut self) -> Result<()> {
        self.set_personality(Personality::CannotUnwind)
    }

    pub(crate) fn unwind_personality(&mut self, cursor: &mut Cursor) -> Result<()> {
        let routine = Expr::symbol(self.symbols.intern(cursor.name()?));
        self.set_personality(Personality::Custom(routine))
    }

    pub(crate) fn unwind_personality_index(&mut self, cursor: &mut Cursor) -> Result<()> {
        let routine = self.constant_in(cursor, "the number of the routine", 0..=2)?;
        self.set_personality(Personality::Standard(routine as u8))
    }

    pub(crate) fn unwind_save(&mut self, cursor: &mut Cursor, by_vpush: bool) -> Result<()> {
        let start = *cursor;
        let list = self.register_list(cursor)?;
        let function = self.unwinding()?;
        match list {
            Arg::List { list, .. } if !by_vpush => function.save_core(list.0),
            Arg::VfpList { precision: Precision::Double, first, count } if by_vpush => {
                function.save_doubles(first, count)
            }
            Arg::VfpList { precision: Precision::Double, first, count } if first + count <= 16 => {
                function.save_padded_doubles(first, count);
            }
            _ => {
                return Err(start.expected(if by_vpush {
                    "a list of D registers"
                } else {
                    "a list of core registers"
                }));
            }
        }
        Ok(())
    }

    fn stack_offset(&mut self, cursor: &mut Cursor) -> Result<i64> {
        cursor.eat(b'#');
        let start = cursor.position();
        let offset = i32::try_from(self.constant(cursor)?).ok().filter(|offset| offset % 4 == 0);
        let problem = || Problem::new(cursor.span_from(start), "this offset must be a 32-bit multiple of 4");
        offset.map(i64::from).ok_or_else(problem)
    }

    fn optional_stack_offset(&mut self, cursor: &mut Cursor) -> Result<i64> {
        if cursor.eat(b',') { self.stack_offset(cursor) } else { Ok(0) }
    }

    pub(crate) fn unwind_pad(&mut self, cursor: &mut Cursor) -> Result<()> {
        let offset = self.stack_offset(cursor)?;
        let function = self.unwinding()?;
        function.frame_size += offset;
        function.pending += offset;
        Ok(())
    }

    pub(crate) fn unwind_set_frame(&mut self, cursor: &mut Cursor) -> Result<()> {
        let frame = self.core_register(cursor)?;
        cursor.expect(b',')?;
        let start = *cursor;
        let (from, offset) = (self.core_register(cursor)?, self.optional_stack_offset(cursor)?);
        let function = self.unwinding()?;
        if from != Reg::Sp && from != function.frame_register {
            return Err(start.expected("`sp`, or the register of the last `.movsp`"));
        }
        function.frame_offset =
            if from == Reg::Sp { function.frame_size } else { function.frame_offset } - offset;
        function.frame_register = frame;
        function.uses_frame_register = true;
        Ok(())
    }

    pub(crate) fn unwind_move_stack(&mut self, cursor: &mut Cursor) -> Result<()> {
        let start = *cursor;
        let (register, offset) = (self.core_register(cursor)?, self.optional_stack_offset(cursor)?);
        if matches!(register, Reg::Sp | Reg::Pc) {
            return Err(start.expected("a register other than SP and PC"));
        }
        let function = self.unwinding()?;
        function.add(&[op::SET_SP | register as u8]);
        function.frame_register = register;
        function.frame_offset = function.frame_size - offset;
        function.just_moved_sp = true;
        Ok(())
    }

    pub(crate) fn unwind_raw(&mut self, cursor: &mut Cursor) -> Result<()> {
        let offset = self.stack_offset(cursor)?;
        let mut instructions = Vec::new();
        while cursor.eat(b',') {
            instructions.push(self.constant_in(cursor, "an unwinding byte", 0..=u8::MAX.into())? as u8);
        }
        let function = self.unwinding()?;
        function.add(&instructions);
        function.frame_size += offset;
        Ok(())
    }

    pub(crate) fn unwind_handler_data(&mut self) -> Result<()> {
        let span = self.statement;
        let function = self.unwinding()?;
        if function.table_entry.is_some() || matches!(function.personality, Personality::CannotUnwind) {
            return Err(Problem::new(span, "this function already has handler data, or `.cantunwind`"));
        }
        let (words, personality, code) = (function.words()?, function.personality, function.code);
        self.unwinding()?.table_entry = Some(self.write_table_entry(code, personality, &words));
        Ok(())
    }

    pub(crate) fn unwind_end(&mut self) -> Result<()> {
        let span = self.statement;
        let mut function = self
            .unwind
            .function
            .take()
            .ok_or_else(|| Problem::new(span, "this `.fnend` has no `.fnstart`"))?;
        let mut inline = CANNOT_UNWIND;
        if function.table_entry.is_none() && !matches!(function.personality, Personality::CannotUnwind) {
            let mut words = function.words()?;
            if let Personality::Standard(0) = function.personality {
                inline = words[0];
            } else {
                // The list of handlers is empty.
                words.push(0);
                function.table_entry =
                    Some(self.write_table_entry(function.code, function.personality, &words));
            }
        }
        let index = self.enter_unwind_section(function.code, true);
        if let Personality::Standard(routine) = function.personality
            && self.unwind.routines_named.insert((index, routine))
        {
            let routine = self.symbols.intern(format!("__aeabi_unwind_cpp_pr{routine}").as_bytes());
            self.annotate(self.sections.here(), elf::R_ARM_NONE, Expr::symbol(routine));
        }
        for place in [Some(function.start), function.table_entry].into_iter().flatten() {
            let label = self.label_at(place);
            self.emit_address(label, Some(elf::R_ARM_PREL31));
        }
        if function.table_entry.is_none() {
            self.sections.emit_integer(inline.into(), 4);
        }
        self.sections.switch_to(function.code);
        Ok(())
    }

    fn write_table_entry(&mut self, code: SubsectionId, personality: Personality, words: &[u32]) -> Location {
        self.enter_unwind_section(code, false);
        let entry = self.sections.here();
        if let Personality::Custom(routine) = personality {
            self.emit_address(routine, Some(elf::R_ARM_PREL31));
        }
        words.iter().for_each(|&word| self.sections.emit_integer(word.into(), 4));
        entry
    }

    /// Goes to the index or the table that belongs to the section of `code`.
    fn enter_unwind_section(&mut self, code: SubsectionId, is_index: bool) -> SectionId {
        let code = self.sections[code].section;
        let SectionKey { name, group, unique, .. } = &self.sections[code].key;
        let prefix: &[u8] = if is_index { b".ARM.exidx" } else { b".ARM.extab" };
        let name = [prefix, if &name[..] == b".text" { b"" } else { name }].concat().into();
        let key = SectionKey {
            name,
            group: *group,
            link: is_index.then_some(Link::Section(code)),
            unique: *unique,
        };
        let section = self.sections.intern(key, self.statement);
        self.sections[section].flags |= elf::SHF_ALLOC;
        self.sections.switch_to_end(section);
        self.align_with_zeros(4);
        self.sections.mark(Content::Data);
        section
    }
}
