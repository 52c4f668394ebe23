//! Prints instructions in unified syntax.

use core::fmt::{self, Write};

use super::{Arg, Form, MemoryOffset, Slot};
use crate::{Cond, Indexing, Insn, InstructionSet, ItState, Precision, Reg, RegList, Shift};

/// Constants from here up are printed in hexadecimal.
const HEXADECIMAL_FROM: u64 = 4096;

impl Reg {
    #[inline]
    pub const fn name(self) -> &'static str {
        ["r0", "r1", "r2", "r3", "r4", "r5", "r6", "r7", "r8", "r9", "r10", "r11", "r12", "sp", "lr", "pc"]
            [self as usize]
    }
}

impl fmt::Display for Reg {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl Cond {
    #[inline]
    pub const fn name(self) -> &'static str {
        ["eq", "ne", "cs", "cc", "mi", "pl", "vs", "vc", "hi", "ls", "ge", "lt", "gt", "le", "al"]
            [self as usize]
    }
}

impl Shift {
    #[inline]
    pub const fn name(self) -> &'static str {
        ["lsl", "lsr", "asr", "ror", "rrx"][self as usize]
    }
}

impl Insn {
    /// Its text when it is at `address`.
    pub fn display(&self, address: u32) -> impl fmt::Display + use<> {
        struct Text(Insn, u32);
        impl fmt::Display for Text {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                self.0.write_text(f, self.1)
            }
        }
        Text(*self, address)
    }

    /// Writes its text, or an `.inst` directive if it has none.
    pub fn write_text(&self, out: &mut impl Write, address: u32) -> fmt::Result {
        match self.form() {
            Some(form) => self.write_as(form, form.suffix(), out, address),
            None => self.write_directive(out),
        }
    }

    /// Writes it in `form`, with `suffix` after its condition.
    pub fn write_as(
        &self,
        form: &'static Form,
        suffix: &str,
        out: &mut impl Write,
        address: u32,
    ) -> fmt::Result {
        out.write_str(form.mnemonic)?;
        if self.has_s_suffix(form) {
            out.write_char('s')?;
        }
        let (word, pc) = (self.bits, self.set.pc(address));
        if let [block @ Slot::IfThen(_)] = form.slots {
            return block.read(word, pc).write(out);
        }
        let cond = self.cond_suffix();
        if cond != Cond::Al {
            out.write_str(cond.name())?;
        }
        if !suffix.is_empty() {
            out.write_str(suffix)?;
        }
        let (slots, rotated) = form.split_rotated(word);
        for (index, slot) in slots.iter().enumerate() {
            if index != 0 {
                out.write_char(',')?;
            }
            out.write_char(' ')?;
            slot.read(word, pc).write(out)?;
        }
        rotated.map_or(Ok(()), |[byte, rotation]| write!(out, ", {byte}, {rotation}"))
    }

    /// Writes the directive that assembles to its bits.
    pub fn write_directive(&self, out: &mut impl Write) -> fmt::Result {
        match (self.set, self.size) {
            (InstructionSet::Arm, _) => write!(out, ".inst {:#010x}", self.bits),
            (InstructionSet::Thumb, 2) => write!(out, ".inst.n {:#06x}", self.bits),
            (InstructionSet::Thumb, _) => write!(out, ".inst.w {:#010x}", self.bits),
        }
    }
}

impl fmt::Display for Arg<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.write(f)
    }
}

impl Arg<'_> {
    #[inline]
    fn write(&self, out: &mut impl Write) -> fmt::Result {
        match *self {
            Arg::Reg(reg) => write_reg(out, reg),
            Arg::WriteBack(reg) => write!(out, "{reg}!"),
            Arg::Imm(value) => write_constant(out, value < 0, value.unsigned_abs()),
            Arg::Float(value) => write!(out, "#{value:?}"),
            Arg::Target(address) => {
                out.write_str("0x")?;
                write_digits::<16>(out, address.into())
            }
            Arg::Shift(shift, amount) => write_shift(out, shift, amount),
            Arg::ShiftByReg(shift, rs) => write!(out, "{} {rs}", shift.name()),
            Arg::List { list, caret } => write_list(out, list, caret),
            Arg::Memory { base, offset, indexing } => write_address(out, base, offset, indexing),
            Arg::Single(number) => write_numbered(out, 's', number),
            Arg::Double(number) => write_numbered(out, 'd', number),
            Arg::Scalar { d, index } => write!(out, "d{d}[{index}]"),
            Arg::VfpList { precision, first, count } => {
                let letter = if precision == Precision::Single { 's' } else { 'd' };
                match u32::from(count) {
                    0 => out.write_str("{}"),
                    1 => write!(out, "{{{letter}{first}}}"),
                    count => write!(out, "{{{letter}{first}-{letter}{}}}", u32::from(first) + count - 1),
                }
            }
            Arg::Coprocessor(number) => write_numbered(out, 'p', number),
            Arg::CoprocessorReg(number) => write_numbered(out, 'c', number),
            Arg::Option(value) => write!(out, "{{{value}}}"),
            Arg::Name(name) => out.write_str(name),
            Arg::IfThen(state) => write_block(out, state),
        }
    }
}

/// Several times as fast as `write!`, for the numbers that most instructions have.
#[inline]
fn write_digits<const RADIX: u64>(out: &mut impl Write, mut value: u64) -> fmt::Result {
    let mut digits = [0; 20];
    let mut count = 0;
    while value != 0 || count == 0 {
        digits[count] = b"0123456789abcdef"[(value % RADIX) as usize];
        value /= RADIX;
        count += 1;
    }
    digits[..count].iter().rev().try_for_each(|digit| out.write_char(char::from(digit & 0x7f)))
}

/// Two characters are quicker to write than a string of unknown length.
#[inline]
fn write_reg(out: &mut impl Write, reg: Reg) -> fmt::Result {
    if reg > Reg::R9 {
        return out.write_str(reg.name());
    }
    out.write_char('r')?;
    out.write_char(char::from(b'0' + reg as u8))
}

fn write_numbered(out: &mut impl Write, letter: char, number: u8) -> fmt::Result {
    out.write_char(letter)?;
    write_digits::<10>(out, number.into())
}

#[inline]
fn write_constant(out: &mut impl Write, negative: bool, magnitude: u64) -> fmt::Result {
    out.write_str(if negative { "#-" } else { "#" })?;
    if magnitude < HEXADECIMAL_FROM {
        return write_digits::<10>(out, magnitude);
    }
    out.write_str("0x")?;
    write_digits::<16>(out, magnitude)
}

fn write_shift(out: &mut impl Write, shift: Shift, amount: i64) -> fmt::Result {
    out.write_str(shift.name())?;
    if shift == Shift::Rrx {
        return Ok(());
    }
    out.write_char(' ')?;
    write_constant(out, amount < 0, amount.unsigned_abs())
}

fn write_list(out: &mut impl Write, list: RegList, caret: bool) -> fmt::Result {
    out.write_char('{')?;
    let mut separator = "";
    for reg in list.iter() {
        out.write_str(separator)?;
        out.write_str(reg.name())?;
        separator = ", ";
    }
    out.write_str(if caret { "}^" } else { "}" })
}

fn write_address(out: &mut impl Write, base: Reg, offset: MemoryOffset, indexing: Indexing) -> fmt::Result {
    out.write_char('[')?;
    write_reg(out, base)?;
    let (separator, end) = match indexing {
        Indexing::Offset
            if base != Reg::Pc && offset == (MemoryOffset::Imm { magnitude: 0, subtract: false }) =>
        {
            return out.write_char(']');
        }
        Indexing::Offset => (", ", "]"),
        Indexing::Pre => (", ", "]!"),
        Indexing::Post => ("], ", ""),
    };
    out.write_str(separator)?;
    match offset {
        MemoryOffset::Imm { magnitude, subtract } => write_constant(out, subtract, magnitude.into())?,
        MemoryOffset::Reg { rm, subtract, shift } => {
            if subtract {
                out.write_char('-')?;
            }
            out.write_str(rm.name())?;
            if let Some((shift, amount)) = shift {
                out.write_str(", ")?;
                write_shift(out, shift, amount)?;
            }
        }
        MemoryOffset::Option(value) => write!(out, "{{{value}}}")?,
    }
    out.write_str(end)
}

/// What follows `it`: a letter for each further instruction, then the first condition.
fn write_block(out: &mut impl Write, first: ItState) -> fmt::Result {
    let condition_bits = |state: ItState| state.0 >> 4;
    let mut state = first.advance();
    while state.in_block() {
        out.write_char(if condition_bits(state) == condition_bits(first) { 't' } else { 'e' })?;
        state = state.advance();
    }
    out.write_char(' ')?;
    out.write_str(if condition_bits(first) == 15 { "nv" } else { first.cond().name() })
}
